"""How well `scout` keeps its promise in real crowds, and what it saves, on a folder of traces.

    python -m benchmarks.scout traces --step slurm-black=10 --step wagap-1d=60

Prints the tables of docs/scout.md. These are accuracy figures: they are seeded, and do not depend
on the machine's speed.
"""

import argparse
import math
from collections.abc import Iterable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from statistics import fmean, geometric_mean, median

import numpy as np

from queueping import Outlook, QueueSettings
from queueping_agents.offline import Faults, probe_frontier
from queueping_agents.offline.simulation import Inbox, listen
from queueping_agents.sources import open_source
from queueping_agents.trace import Grid

TARGET = 0.1
FIRST_SEED = 900_000  # far from any seed that the constants were chosen on
QUOTES = 300  # members a run
NOTHING = Outlook(0.0, True, 0.0, 0.0)

CLEAN = "Clean"
# Each crowd, and whether the settings are told of it.
CROWDS = {
    CLEAN: (Faults(), True),
    "Share 10%, told": (Faults(silent=0.9), True),
    "Share 3%, told": (Faults(silent=0.97), True),
    "Share 10%, not told": (Faults(silent=0.9), False),
    "Noise 20%, told": (Faults(noise=0.2), True),
    "Noise 20%, not told": (Faults(noise=0.2), False),
    "Jitter 10%, told": (Faults(jitter=0.1), True),
    "Restarts 20%": (Faults(restarts=0.2), True),
    "False 1%": (Faults(false_pings=0.01), True),
    "All at once, told": (Faults(silent=0.7, noise=0.1, restarts=0.05, false_pings=0.01), True),
}


@dataclass(frozen=True)
class Waits:
    error: float
    last_served_error: float
    in_range: float


@dataclass(frozen=True)
class Cell:
    """One crowd on one trace: means over the seeds."""

    error: float
    pings: float
    in_band: float
    half_width: float
    """Over the mean error plus one member."""
    participation_off: float
    """The median factor between the measured share and the true one."""
    waits: Waits | None
    probe_pings: float | None


@cache
def grid_of(path: Path, step_s: float) -> Grid:
    (grid,) = open_source(str(path)).on_grid(step_s).values()
    return grid


def measure(path: Path, step_s: float, crowd: str, runs: int, reads: int) -> Cell:
    grid, (faults, is_told) = grid_of(path, step_s), CROWDS[crowd]
    mean = grid.truth.mean
    told = faults.told() if is_told else {}
    settings = QueueSettings(epsilon=TARGET / 2, tolerance=TARGET * mean / 2, step_s=step_s, **told)
    seen, truths, pings, waits = [], [], [], []
    for seed in range(FIRST_SEED, FIRST_SEED + runs):
        random = np.random.default_rng(seed)
        sent, inbox = listen(grid, settings, seed=seed, faults=faults)
        steps = some_steps(grid, reads, random)
        seen += [outlook or NOTHING for outlook in inbox.outlooks(steps)]
        truths += grid.truth.at(steps).tolist()
        pings.append(len(sent) / len(grid))
        if crowd == CLEAN:
            waits.append(score_waits(grid, inbox, random))

    error, in_band, width = score_band(seen, truths)
    shares = [one.participation / faults.participation for one in seen if one.participation]
    return Cell(
        error / mean,
        fmean(pings),
        in_band,
        width,
        median([max(share, 1 / share) for share in shares] or [math.inf]),
        Waits(*np.mean(waits, axis=0)) if waits else None,
        probe_frontier(grid, down_to=error / mean).pings_at(error / mean) if waits else None,
    )


def some_steps(grid: Grid, reads: int, random: np.random.Generator) -> np.ndarray:
    """One at random in each of so many equal spans."""
    count = min(reads, grid.steps)
    return ((np.arange(count) + random.random(count)) * grid.steps / count).astype(int)


def score_band(seen: list[Outlook], truths: list[int]) -> tuple[float, float, float]:
    """The mean error; how often the band holds a queue that is not empty; and its width."""
    pairs = [*zip(seen, truths, strict=True)]
    error = fmean(abs(one.length - truth) for one, truth in pairs)
    in_band = fmean(one.low - 1e-6 <= truth <= one.high + 1e-6 for one, truth in pairs if truth)
    return error, in_band, fmean((one.high - one.low) / 2 for one in seen) / (error + 1)


def score_waits(grid: Grid, inbox: Inbox, random: np.random.Generator) -> tuple[float, ...]:
    """Quote some members a step before they join. No quote counts as 0, and as out of range."""
    members = random.choice(np.flatnonzero(grid.arrival > 0), QUOTES)
    every_wait = (grid.departure - grid.arrival) * grid.step_s
    waits, asked = every_wait[members], grid.arrival[members] - 1
    quotes = [outlook or NOTHING for outlook in inbox.outlooks(asked)]
    order = np.argsort(grid.departure, kind="stable")
    served = np.searchsorted(grid.departure[order], asked, side="right")
    last_served = np.append(0, every_wait[order])[served]
    return (
        np.abs(waits - [one.wait_s or 0 for one in quotes]).mean(),
        np.abs(waits - last_served).mean(),
        fmean(
            one.wait_s is not None and one.wait_low_s <= wait <= one.wait_high_s
            for one, wait in zip(quotes, waits, strict=True)
        ),
    )


def crowd_table(cells: dict[str, dict[str, Cell]]) -> str:
    rows = []
    for crowd, traces in cells.items():
        row, worst = traces.values(), max(traces, key=lambda name: traces[name].error)
        rows.append(
            [
                crowd,
                f"{geometric_mean(cell.error for cell in row):.1%}",
                f"{traces[worst].error:.1%} ({worst})",
                f"{geometric_mean(cell.pings for cell in row):.3f}",
                f"{fmean(cell.in_band for cell in row):.0%}",
                f"{fmean(cell.half_width for cell in row):.1f}",
                f"{median(cell.participation_off for cell in row):.2f}",
            ]
        )
    head = ["Crowd", "Error", "Worst", "Pings a member", "In band", "Width", "Share off by"]
    return _table(head, rows)


def trace_table(traces: dict[str, Cell]) -> str:
    def figures(cell: Cell) -> list[float]:
        saving = cell.probe_pings / cell.pings if cell.probe_pings else math.nan
        wait = cell.waits.error / cell.waits.last_served_error
        return [cell.error, cell.pings, saving, wait, cell.waits.in_range]

    rows = {name: figures(cell) for name, cell in traces.items()}
    *ratios, in_range = zip(*rows.values(), strict=True)
    rows["Mean"] = [*map(geometric_mean, ratios), fmean(in_range)]
    formats = (".1%", ".3f", ".2f", ".2f", ".0%")
    head = ["Trace", "Error", "Pings a member", "× probes", "Wait's error", "Waits in range"]
    return _table(head, ([name, *map(format, row, formats)] for name, row in rows.items()))


def _table(head: list[str], rows: Iterable[list[str]]) -> str:
    lines = [head, ["---", *["--:"] * (len(head) - 1)], *rows]
    return "\n".join(f"| {' | '.join(cells)} |" for cells in lines)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, help="of plain CSV traces")
    parser.add_argument("--step", action="append", default=[], metavar="TRACE=SECONDS")
    parser.add_argument("--crowd", action="append", choices=CROWDS, help="all unless given")
    parser.add_argument("--runs", type=int, default=20)
    parser.add_argument("--reads", type=int, default=300, help="steps scored in each run")
    parser.add_argument("--cells", action="store_true", help="also print every trace's error")
    options = parser.parse_args()
    steps = dict(step.split("=") for step in options.step)
    with ProcessPoolExecutor() as pool:
        jobs = {
            crowd: {
                path.stem: pool.submit(
                    measure,
                    path,
                    float(steps.get(path.stem, 1)),
                    crowd,
                    options.runs,
                    options.reads,
                )
                for path in sorted(options.folder.glob("*.csv"))
            }
            for crowd in options.crowd or CROWDS
        }
        cells = {}
        for crowd, traces in jobs.items():
            cells[crowd] = {name: job.result() for name, job in traces.items()}
            if options.cells:
                errors = (f"{name} {cell.error:.1%}" for name, cell in cells[crowd].items())
                print(f"{crowd}: {', '.join(errors)}", flush=True)
    print(crowd_table(cells))
    if CLEAN in cells:
        print(f"\n{trace_table(cells[CLEAN])}")


if __name__ == "__main__":
    main()
