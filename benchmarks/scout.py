"""How well `scout` keeps its promise, and what it saves, on a folder of traces.

    python -m benchmarks.scout traces --step slurm-black=10 --step wagap-1d=60

Prints the tables of docs/scout.md. These are accuracy figures: they are seeded, and do not depend
on the machine's speed.
"""

import argparse
from collections.abc import Iterable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean, geometric_mean

import numpy as np

from queueping import EMPTY, POLICIES, QueueSettings, policy_for
from queueping_agents.offline import Faults, Frontier, Point, Run, probe_frontier, simulate
from queueping_agents.offline.comparison.tuning import estimate_service_rate
from queueping_agents.score import Score
from queueping_agents.sources import open_source
from queueping_agents.trace import Grid

TARGETS = (0.1, 0.05)
FIRST_SEED = 700_000  # far from any seed that the constants were chosen on
BAND_READS = 400  # a run

# POA's chance is scale / h. Its epsilon must be below 1, which leaves cheaper settings out of its
# reach, so a scout that is cheaper still is compared with POA's cheapest.
POA_EPSILONS = np.geomspace(0.95, 0.005, 16)
PICO_EPSILONS = (0.2, 0.1, 0.05, 0.03, 0.02, 0.013, 0.008, 0.005, 0.003)


@dataclass(frozen=True)
class Row:
    trace: str
    target: float
    score: Score
    faulty: Score
    coverage: float
    savings: dict[str, float | None]
    """A rival's pings over scout's, at scout's error; None if it never gets that close."""


def measure(path: Path, step_s: float, runs: int, rivals: bool) -> list[Row]:
    (grid,) = open_source(str(path)).on_grid(step_s).values()
    seeds = range(FIRST_SEED, FIRST_SEED + runs)
    faults = Faults(loss=0.05, delay_s=2 * step_s, clock_skew_s=2)
    rows = []
    for target in TARGETS:
        tolerance = target * float(grid.lengths.mean()) / 2
        settings = QueueSettings(
            policy="scout", epsilon=target / 2, tolerance=tolerance, step_s=step_s
        )
        clean = [simulate(grid, settings, seed=seed) for seed in seeds]
        faulty = [simulate(grid, settings, seed=seed, faults=faults).score for seed in seeds]
        score = Score.mean([run.score for run in clean])
        coverage = fmean(band_coverage(grid, settings, run) for run in clean)
        rows.append(Row(path.stem, target, score, Score.mean(faulty), coverage, {}))
    if rivals:
        for name, frontiers in rival_frontiers(grid, min(r.score.error_ratio for r in rows)):
            for row in rows:
                costs = [cost for f in frontiers if (cost := f.pings_at(row.score.error_ratio))]
                row.savings[name] = min(costs) / row.score.pings_per_member if costs else None
    return rows


def band_coverage(grid: Grid, settings: QueueSettings, run: Run) -> float:
    """The share of evenly spread steps with anyone waiting at which low <= truth <= high."""
    policy, summary = policy_for(settings), EMPTY
    pings = sorted(zip(run.pings.step.tolist(), run.pings.reports or (), strict=True), key=_step)
    busy = np.flatnonzero(grid.lengths)
    reads = busy[:: max(1, len(busy) // BAND_READS)].tolist()
    covered = taken = 0
    for step in reads:
        while taken < len(pings) and pings[taken][0] <= step:
            summary = policy.add(summary, pings[taken][0] * grid.step_s, pings[taken][1])
            taken += 1
        if estimate := policy.estimate(summary, step * grid.step_s):
            covered += estimate.low - 1e-6 <= grid.lengths[step] <= estimate.high + 1e-6
    return covered / len(reads)


def _step(ping: tuple[int, object]) -> int:
    return ping[0]


def rival_frontiers(grid: Grid, error: float) -> Iterable[tuple[str, list[Frontier]]]:
    yield "probes", [probe_frontier(grid, down_to=error)]
    variants = [name for name in POLICIES if name.startswith("poa") and "poisson" not in name]
    yield "poa", [sweep(grid, name, POA_EPSILONS, error, runs=10) for name in variants]
    yield "pico", [sweep(grid, "pico", PICO_EPSILONS, error, runs=1)]


def sweep(grid: Grid, policy: str, epsilons: Iterable[float], error: float, runs: int) -> Frontier:
    rate, points = estimate_service_rate(grid), []
    for epsilon in map(float, epsilons):
        settings = QueueSettings(
            policy=policy, epsilon=epsilon, service_rate=rate, step_s=grid.step_s
        )
        scores = [simulate(grid, settings, seed=seed).score for seed in range(runs)]
        points.append(Point({"epsilon": epsilon}, scores))
        if points[-1].error <= error:
            break
    return Frontier(policy, points)


def table(rows: list[Row]) -> str:
    rivals = list(rows[0].savings)
    head = ["Trace", "Error", "Bias", "Pings a member", *(f"× {name}" for name in rivals)]
    head += ["Error with faults", "In band"]
    lines = [head, ["---", *["--:"] * (len(head) - 1)]]
    for row in rows:
        score = row.score
        cells = [f"{score.error_ratio:.1%}", f"{score.bias:+.1%}", f"{score.pings_per_member:.3f}"]
        cells += map(_factor, row.savings.values())
        lines.append([row.trace, *cells, f"{row.faulty.error_ratio:.1%}", f"{row.coverage:.0%}"])
    if rivals:
        columns = ([row.savings[name] for row in rows] for name in rivals)
        means = [_factor(geometric_mean(c)) if all(c) else "" for c in columns]
        lines.append(["Geometric mean", "", "", "", *means, "", ""])
    return "\n".join(f"| {' | '.join(cells)} |" for cells in lines)


def _factor(value: float | None) -> str:
    return "never" if value is None else f"{value:,.{0 if value >= 10 else 2}f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, help="of plain CSV traces")
    parser.add_argument("--step", action="append", default=[], metavar="TRACE=SECONDS")
    parser.add_argument("--runs", type=int, default=20)
    parser.add_argument("--no-rivals", action="store_true", help="leave out the slow sweeps")
    options = parser.parse_args()
    steps = dict(step.split("=") for step in options.step)
    with ProcessPoolExecutor() as pool:
        jobs = [
            pool.submit(
                measure, path, float(steps.get(path.stem, 1)), options.runs, not options.no_rivals
            )
            for path in sorted(options.folder.glob("*.csv"))
        ]
        rows = [row for job in jobs for row in job.result()]
    for target in TARGETS:
        print(f"\nE = {target:.0%}\n\n{table([row for row in rows if row.target == target])}")


if __name__ == "__main__":
    main()
