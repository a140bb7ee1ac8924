"""What fleets do today: a fixed share of members report at a fixed period.

A share p of members, the probes, report their position on arrival and every τ steps. Two estimators
read the reports of the last τ steps, and both say 0 when there is none:

- `probes`: the highest position, plus b (1/p − 1) for the members hidden behind the last probe;
- `comert-cetin`: the position of the probe that joined last, plus b (1 − p) λ for each step since
  it joined. With b = 1 that is the expected number of other arrivals, λ being the true mean rate.

Each gets the best (p, τ, b) in hindsight, for the very trace that it is scored on: settings are
chosen on two seeds and scored on others. No deployment could tune them so well.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import product

import numpy as np

from queueping_agents.offline.comparison.frontier import Frontier, Point, unbeaten
from queueping_agents.offline.simulation import Track, generator, quietly
from queueping_agents.offline.simulation.positions import portions, positions_of, spread
from queueping_agents.score import Score
from queueping_agents.trace import Floats, Grid, Ints

_WEIGHTS = (0.0, 0.5, 1.0)
_TUNING_RUNS = 2
_REPORTS_AT_ONCE = 1 << 18


class _Reports:
    """One run's reports, reduced to what the estimators read."""

    def __init__(self, grid: Grid, share: float, period: int, draws: Floats) -> None:
        self.grid, self.share, self.period = grid, share, period
        probes = np.flatnonzero(draws < share)
        counts = -((grid.arrival[probes] - grid.departure[probes]) // period)
        self.count = int(counts.sum())
        self.highest = np.zeros(grid.steps, np.int64)
        self.newest = np.zeros(grid.steps, np.int64)  # member << 32 | position
        for part in portions(counts, _REPORTS_AT_ONCE):
            probe, nth = spread(counts[part])
            member = probes[part][probe]
            step = grid.arrival[member] + nth * period
            position = positions_of(grid).at(member, step)
            np.maximum.at(self.highest, step, position)
            np.maximum.at(self.newest, step, member << 32 | position)


# From reports to (the position heard, the members presumed behind it) at each step.
_Estimator = Callable[[_Reports], tuple[Ints, Floats]]


def _highest(reports: _Reports) -> tuple[Ints, Floats]:
    position = _trailing_max(reports.highest, reports.period)
    return position, np.where(position > 0, 1 / reports.share - 1, 0.0)


def _comert_cetin(reports: _Reports) -> tuple[Ints, Floats]:
    grid = reports.grid
    # A probe reports once a period, so the last period holds just one report of each.
    newest = _trailing_max(reports.newest, reports.period)
    rate = np.count_nonzero(grid.departure > grid.arrival) / grid.steps
    since = np.arange(grid.steps) - grid.arrival[newest >> 32]
    return newest & 0xFFFFFFFF, (newest > 0) * since * ((1 - reports.share) * rate)


def probe_frontier(
    grids: Grid | Mapping[str, Grid],
    *,
    seed: int = 0,
    runs: int = 10,
    down_to: float = 0.01,
    track: Track = quietly,
) -> Frontier:
    """Hindsight-tuned probes: `.pings_at(error)` is their pings a member at that error.

    The search goes from cheap to dear, and ends once the error is safely under `down_to`.
    """
    return _tuned("probes", _highest, _queues(grids), seed, runs, down_to, track)


def comert_cetin_frontier(
    grids: Grid | Mapping[str, Grid],
    *,
    seed: int = 0,
    runs: int = 10,
    down_to: float = 0.01,
    track: Track = quietly,
) -> Frontier:
    """The same search for Comert and Cetin's estimator."""
    return _tuned("comert-cetin", _comert_cetin, _queues(grids), seed, runs, down_to, track)


def every_step(grids: Mapping[str, Grid]) -> Frontier:
    """Every member reports at every step, which is exact unless positions are misjudged."""
    scores = []
    for grid in grids.values():
        if grid.sightings is None:
            estimate, pings = grid.lengths, int(grid.lengths.sum())
        else:
            reports = _Reports(grid, 1.0, 1, np.zeros(len(grid)))
            estimate, pings = reports.highest, reports.count
        scores.append(
            Score.of(grid.lengths, estimate.astype(float), members=len(grid), pings=pings)
        )
    return Frontier("every-step", [Point({}, [Score.total(scores)])])


def _queues(grids: Grid | Mapping[str, Grid]) -> list[Grid]:
    return [grids] if isinstance(grids, Grid) else list(grids.values())


def _tuned(
    method: str,
    estimator: _Estimator,
    grids: Sequence[Grid],
    seed: int,
    runs: int,
    down_to: float,
    track: Track,
) -> Frontier:
    def points(share: float, period: int, weights: Iterable[float], seeds: range) -> list[Point]:
        scores = defaultdict(list)
        for run, (number, grid) in product(seeds, enumerate(grids)):
            reports = _Reports(grid, share, period, generator(run, number).random(len(grid)))
            heard, behind = estimator(reports)
            for weight in weights:
                estimate = heard + weight * behind
                score = Score.of(grid.lengths, estimate, members=len(grid), pings=reports.count)
                scores[weight, run].append(score)
        return [
            Point(
                {"share": share, "period_steps": period, "weight": weight},
                [Score.total(scores[weight, run]) for run in seeds],
            )
            for weight in weights
        ]

    tried: list[Point] = []
    for share, period in track(_cheapest_first(grids), f"Tuning {method}"):
        tried += points(share, period, _WEIGHTS, range(seed + runs, seed + runs + _TUNING_RUNS))
        if min(point.error for point in tried[-len(_WEIGHTS) :]) < 0.8 * down_to:
            break
    scored = []
    for point in track(unbeaten(tried), f"Scoring {method}"):
        share, steps, weight = point.parameters.values()
        scored += points(share, int(steps), [weight], range(seed, seed + runs))
    return Frontier(method, unbeaten(scored))


def _cheapest_first(grids: Sequence[Grid]) -> list[tuple[float, int]]:
    """20 shares from 0.002 to 1 by periods 1.5^k up to 657; more for long queues or waits."""
    waits = np.concatenate([grid.departure - grid.arrival for grid in grids])
    longest = max(float(grid.lengths.mean()) for grid in grids)
    ratio = 500 ** (1 / 19)
    rarest = max(19, round(math.log(max(1, longest / 5), ratio)))
    slowest = max(16, round(math.log(max(1, waits.mean() / 4), 1.5)))
    shares = [ratio**-k for k in range(rarest + 1)]
    periods = sorted({round(1.5**k) for k in range(slowest + 1)})
    reports = {period: int(-(-waits // period).sum()) for period in periods}
    return sorted(product(shares, periods), key=lambda pair: pair[0] * reports[pair[1]])


def _trailing_max(values: Ints, window: int) -> Ints:
    """The greatest of the last `window` values, at each place."""
    result, covered = values.copy(), 1
    while covered < window:
        shift = min(covered, window - covered)
        result[shift:] = np.maximum(result[shift:], result[:-shift])
        covered += shift
    return result
