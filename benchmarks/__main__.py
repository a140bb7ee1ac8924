"""Measure the product beside its peers, and print the table. docs/performance.md has the method."""

import argparse
import signal
import sys
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import httpx

from benchmarks import fleet
from benchmarks.contenders import CONTENDERS, PEERS, Contender
from benchmarks.generator import FREEZE_S, latency_through_a_freeze
from benchmarks.rig import CONNECTIONS, Rig
from benchmarks.table import (
    Line,
    Pairs,
    Rounds,
    contender_table,
    markdown,
    of_release,
    rows,
    verdict,
)
from benchmarks.wrk import Sample
from queueping import InputError, QueuepingError, QueueSettings
from tests.support.release import RELEASE


def _freeze(rig: Rig) -> Iterator[Line]:
    latency, least_ms = latency_through_a_freeze(rig.queueping("memory")), 900 * FREEZE_S
    work = f"`queueping load`, server frozen for {FREEZE_S:g} s"
    measured = f"p50 {latency['p50']:,.1f} ms, p99 {latency['p99']:,.0f} ms"
    # A server that is slow throughout would pass on its p99 alone.
    met = latency["p50"] < 100 and latency["p99"] >= least_ms
    yield work, measured, f"p50 < 100 ms, p99 ≥ {least_ms:g} ms", verdict(met)


# Rows that are measured once, after the rounds.
_SINGLES = ("freeze", "fleet")

_NOT_COMPARED = {*PEERS, "route"}  # The release has no `/route`.


def _positive(text: str) -> int:
    if int(text) < 1:
        raise ValueError
    return int(text)


def _options() -> argparse.Namespace:
    names = [*rows(pings=0, queues=0), *_SINGLES]
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("rows", nargs="*", help=f"any of {', '.join(names)}; all unless given")
    for name, default, meaning in [
        ("--rounds", 5, "turns for each contender"),
        ("--pairings", 3, "turns for each beside the release"),
        ("--seconds", 2, "length of a turn"),
        ("--pings", 10_000_000, "what the aged server takes first"),
        ("--queues", 100_000, "what the wide server holds"),
    ]:
        text = f"{meaning} ({default:,})"
        parser.add_argument(name, type=_positive, default=default, metavar="N", help=text)
    parser.add_argument(
        "--release",
        nargs="?",
        const=RELEASE,
        metavar="COMMIT",
        help=f"also measure this commit ({RELEASE}), and compare each row with it",
    )
    options = parser.parse_args()
    if unknown := set(options.rows) - set(names):
        parser.error(f"no row is called {min(unknown)}; choose from {', '.join(names)}")
    options.rows = options.rows or names
    return options


def _say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


@contextmanager
def _noting_failure(name: str, failures: dict[str, str]) -> Iterator[None]:
    """One contender's failure costs its own rows, and not the minutes spent on the rest."""
    try:
        yield
    except (QueuepingError, OSError, httpx.HTTPError) as error:
        failures[name] = str(error)
        _say(f"{name} failed: {error}")


def _versions(name: str, release: str | None) -> dict[str, str | None]:
    """The names under which something is measured, each with its commit. None is today's code."""
    has_twin = release and name not in _NOT_COMPARED
    return {name: None, of_release(name): release} if has_twin else {name: None}


def _set_up(
    rig: Rig, kinds: list[str], release: str | None, failures: dict[str, str]
) -> dict[str, Contender]:
    ready = {}
    for kind in kinds:
        for name, commit in _versions(kind, release).items():
            _say(f"setting up {name}")
            with rig.running_code_of(commit), _noting_failure(name, failures):
                contender = CONTENDERS[kind](rig)
                contender.turn(1)  # to warm up
                contender.rest()
                ready[name] = contender
    return ready


def _alternate(
    rig: Rig, ready: dict[str, Contender], count: int, failures: dict[str, str]
) -> Rounds:
    names = [name for name in ready if name in CONTENDERS]
    rounds: Rounds = {name: [] for name in names}
    for number in range(count):
        # There and back, so that a drift in the machine's speed favours nobody.
        for name in reversed(names) if number % 2 else names:
            if name not in failures:
                with _noting_failure(name, failures):
                    rounds[name].append(sample := ready[name].turn(rig.seconds))
                    ready[name].rest()
                    _say(f"round {number + 1} of {count}: {sample.per_s:>9,.0f} a second, {name}")
    return {name: samples for name, samples in rounds.items() if name not in failures}


def _pair(rig: Rig, ready: dict[str, Contender], count: int, failures: dict[str, str]) -> Pairs:
    pairs: Pairs = {}
    rig.sharers = 2
    for name, today in ready.items():
        if name not in failures and (release := ready.get(of_release(name))):
            _say(f"beside the release: {name}")
            with _noting_failure(name, failures):
                pairs[name] = [_side_by_side(rig, today, release) for _ in range(count)]
    return pairs


def _side_by_side(rig: Rig, one: Contender, other: Contender) -> tuple[Sample, Sample]:
    """One turn for both at once, and twice as long. Senders share a core as the kernel sees fit."""
    with ThreadPoolExecutor(2) as threads:
        turns = [threads.submit(each.turn, 2 * rig.seconds) for each in (one, other)]
        if one.server and other.server:
            rig.share_core(one.server, other.server, until=turns)
        samples = turns[0].result(), turns[1].result()
        [*threads.map(Contender.rest, (one, other))]
    return samples


def main() -> int:
    options = _options()
    every = rows(pings=options.pings, queues=options.queues)
    ratios = [ratio for name in every if name in options.rows for ratio in every[name]]
    wanted = {name for ratio in ratios for name in (ratio.contender, ratio.against)}
    wanted |= {"baseline", "ceiling"} if "ceiling" in options.rows else set()
    names = [name for name in CONTENDERS if name in wanted]
    sizes = {"seconds": options.seconds, "pings": options.pings, "queues": options.queues}
    failures: dict[str, str] = {}

    with Rig(**sizes) as rig:
        ready = _set_up(rig, names, options.release, failures)
        rounds = _alternate(rig, ready, options.rounds, failures)
        pairs = _pair(rig, ready, options.pairings, failures)
        hardware = rig.hardware()
    lines = [ratio.line(rounds) for ratio in ratios]
    for single in [name for name in _SINGLES if name in options.rows]:
        _say(f"measuring {single}")
        with _noting_failure(single, failures), Rig(**sizes) as rig:
            lines += _freeze(rig) if single == "freeze" else fleet.lines(rig, options.release)

    if lines:
        print(markdown(("Work", "Measured", "Target", "Verdict"), lines), end="\n\n")
    if rounds:
        print(contender_table(rounds, pairs), end="\n\n")
        print(
            f"Medians over {options.rounds} × {options.seconds} s, with {CONNECTIONS} "
            f"connections and {QueueSettings().policy} pings. Redis shares the server's core."
        )
    print(f"{hardware}.")
    for name, cause in failures.items():
        print(f"\n**{name} failed:** {cause}")
    return 1 if failures else 0


if __name__ == "__main__":
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that the servers are stopped
    try:
        sys.exit(main())
    except InputError as error:
        sys.exit(f"benchmarks: {error}")
    except KeyboardInterrupt:
        sys.exit(130)
