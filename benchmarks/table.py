"""The targets, and how the rounds become a verdict on each."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from statistics import median

from benchmarks.wrk import Sample

Rounds = dict[str, list[Sample]]
"""Each contender's samples, in the order of the rounds."""

Pairs = dict[str, list[tuple[Sample, Sample]]]
"""Today's code and the release, each time that they were measured side by side."""

Line = tuple[str, str, str, str]
"""Work, what was measured, target, verdict."""

OF_RELEASE = 0.9
"""The share of the release's rate that every contender must keep."""


def _spread(ratios: list[float]) -> str:
    ends = f" ({min(ratios):.2f} to {max(ratios):.2f})" if len(ratios) > 1 else ""
    return f"{median(ratios):.2f}{ends}"


def verdict(met: bool) -> str:
    return "met" if met else "**missed**"


@dataclass(frozen=True)
class Ratio:
    """A contender against another in the same round: the median over the rounds must reach `bound`.

    For `p99` it must not pass it.
    """

    work: str
    contender: str
    against: str
    bound: float
    p99: bool = False

    def line(self, rounds: Rounds) -> Line:
        against = f"{self.against}'s p99" if self.p99 else self.against
        target = f"{'≤' if self.p99 else '≥'} {self.bound:g} × {against}"
        if self.contender not in rounds or self.against not in rounds:
            return self.work, "none", target, "**failed**"
        pairs = zip(rounds[self.contender], rounds[self.against], strict=True)
        ratios = [a.p99_ms / b.p99_ms if self.p99 else a.per_s / b.per_s for a, b in pairs]
        middle = median(ratios)
        met = middle <= self.bound if self.p99 else middle >= self.bound
        return self.work, _spread(ratios), target, verdict(met)


def _durable(store: str) -> list[Ratio]:
    work, contender = f"`POST /ping`, {store}", f"ping, {store}"
    return [
        Ratio(work, contender, "baseline", 2.5),
        Ratio(work, contender, "baseline", 1, p99=True),
    ]


def rows(*, pings: int, queues: int) -> dict[str, list[Ratio]]:
    """The ratios under each name that the command line takes."""
    memory = "`POST /ping`, memory", "ping, memory"
    streams = "`POST /ping`, SQLite, 500 streams open", "ping, SQLite, with streams"
    wide = f"`GET /estimate` of {queues:,} queues"
    return {
        "memory": [Ratio(*memory, "baseline", 3.5)],
        "pushgateway": [
            Ratio(*memory, "Pushgateway", 1),
            Ratio(*memory, "Pushgateway, unchecked", 1),
        ],
        "ceiling": [],
        "sqlite": _durable("SQLite"),
        "redis": _durable("Redis"),
        "batch": [Ratio("`POST /pings` of 1,000, SQLite", "batches, SQLite", "baseline", 20)],
        "estimate": [Ratio("`GET /estimate`", "estimate", "baseline", 2)],
        "aged": [Ratio(f"`GET /estimate` after {pings:,} pings", "estimate, aged", "baseline", 2)],
        "wide": [
            Ratio(wide, "estimate, wide", "baseline", 2),
            Ratio(f"{wide}, first reads", "estimate, wide, first reads", "baseline", 2),
        ],
        "route": [Ratio("`GET /route` over eight queues", "route", "baseline", 1)],
        "streams": [Ratio(*streams, "ping, SQLite", 0.7)],
        "load": [Ratio("`queueping load`, one core", "queueping load", "bare aiohttp", 0.8)],
    }


def contender_table(rounds: Rounds, pairs: Pairs) -> str:
    """Medians over the rounds, and the comparison with the release if there was one."""
    header = ["Contender", "A second", "p99, ms", "CPU µs each"]
    if pairs:
        header += [f"Rate, ≥ {OF_RELEASE:g} × release", "CPU × release"]
    lines = []
    for name, samples in rounds.items():
        p99s = [sample.p99_ms for sample in samples if sample.p99_ms is not None]
        cells = [
            name,
            f"{median(sample.per_s for sample in samples):,.0f}",
            f"{median(p99s):,.1f}" if p99s else "",
            f"{median(sample.cpu_us for sample in samples):,.1f}",
            *(_beside_release(pairs[name]) if name in pairs else ("", "")),
        ]
        lines.append(cells[: len(header)])
    return markdown(header, lines)


def _beside_release(samples: list[tuple[Sample, Sample]]) -> tuple[str, str]:
    rates = [today.per_s / release.per_s for today, release in samples]
    cost = median(today.cpu_us / release.cpu_us for today, release in samples)
    miss = "" if median(rates) >= OF_RELEASE else f" {verdict(False)}"
    return _spread(rates) + miss, f"{cost:.2f}"


def of_release(name: str) -> str:
    return f"{name} (release)"


def markdown(header: Sequence[str], lines: Iterable[Sequence[str]]) -> str:
    cells = [header, *lines]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * width for width in widths])
    padded = (map(str.ljust, line, widths) for line in cells)
    return "\n".join(f"| {' | '.join(line)} |" for line in padded)
