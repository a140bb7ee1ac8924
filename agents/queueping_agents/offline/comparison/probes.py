"""What fleets do today: a fixed share of members report at a fixed period.

A share p of members, the probes, report their position on arrival and every τ steps. Two estimators
read the reports of the last τ steps, and both say 0 when there is none:

- `probes`: the highest position, plus b (1/p − 1) for the members hidden behind the last probe;
- `comert-cetin`: the position of the probe that joined last, plus b (1 − p) λ for each step since
  it joined. With b = 1 that is the expected number of other arrivals, λ being the true mean rate.

Each gets the best (p, τ, b) in hindsight, for the very trace that it is scored on: settings are
chosen on two seeds and scored on others. No deployment could tune them so well. Where only
some take part, probes are drawn from those, and the estimators are told their true share of all.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np

from queueping_agents.curve import Curve, is_dense, overlay
from queueping_agents.offline.comparison.frontier import Frontier, Point, unbeaten
from queueping_agents.offline.comparison.reports import Candidates, Reports
from queueping_agents.offline.simulation import NO_FAULTS, Faults, Track, generator, quietly
from queueping_agents.score import Score
from queueping_agents.trace import Floats, Grid

_WEIGHTS = (0.0, 0.5, 1.0)
_TUNING_RUNS = 2

# In a rough crowd more reports can mean more error. Past this many, the search ends once it has
# raised the reports so many times over without a gain.
_MANY_REPORTS, _FRUITLESS = 1_000_000, 100
_MOST_REPORTS = 200_000_000

# The means of the absolute and of the signed error.
_Errors = tuple[float, float]


class _Reading(NamedTuple):
    heard: Curve[np.int64]
    """The position that the estimate starts from."""
    behind: Floats
    """The members presumed behind it, at the start of each piece."""
    growth: float = 0.0
    """How many more that is at each further step, while a position is heard."""


def _highest(reports: Reports) -> _Reading:
    heard = reports.highest()
    return _Reading(heard, np.where(heard.values > 0, 1 / reports.share - 1, 0.0))


def _comert_cetin(reports: Reports) -> _Reading:
    grid = reports.grid
    # A probe reports once a period, so the last period holds just one report of each.
    heard, joined = reports.newest()
    rate = int(np.count_nonzero(grid.departure > grid.arrival)) / grid.steps
    growth = (1 - reports.share) * rate
    behind = np.where(heard.values > 0, (heard.starts - joined) * growth, 0.0)
    return _Reading(heard, behind, growth)


def probe_frontier(
    grids: Grid | Mapping[str, Grid],
    *,
    seed: int = 0,
    runs: int = 10,
    down_to: float = 0.01,
    faults: Faults = NO_FAULTS,
    track: Track = quietly,
) -> Frontier:
    """Hindsight-tuned probes: `.pings_at(error)` is their pings a member at that error.

    The search goes from cheap to dear, and ends once the error is safely under `down_to`.
    """
    return _Search("probes", _highest, _queues(grids), faults).run(seed, runs, down_to, track)


def comert_cetin_frontier(
    grids: Grid | Mapping[str, Grid],
    *,
    seed: int = 0,
    runs: int = 10,
    down_to: float = 0.01,
    faults: Faults = NO_FAULTS,
    track: Track = quietly,
) -> Frontier:
    """The same search for Comert and Cetin's estimator."""
    search = _Search("comert-cetin", _comert_cetin, _queues(grids), faults)
    return search.run(seed, runs, down_to, track)


def every_step(grids: Mapping[str, Grid], *, seed: int = 0, faults: Faults = NO_FAULTS) -> Frontier:
    """Every member reports at every step, which is exact in a perfect crowd.

    In any other, the frontier is empty if that is too many reports to simulate.
    """
    scores = []
    for number, grid in enumerate(grids.values()):
        truth, count = grid.truth, int((grid.departure - grid.arrival).sum())
        if grid.sightings is None and faults == NO_FAULTS:
            scores.append(Score(len(grid), truth.mean, truth.peak, 0.0, 0.0, count))
        elif count * faults.participation > _MOST_REPORTS:
            return Frontier("every-step", [])
        else:
            reports = Reports(Candidates(grid, faults, generator(seed, number)), 1.0, 1)
            scores += _scores(reports, _highest(reports), [0.0])
    return Frontier("every-step", [Point({}, [Score.total(scores)])])


def _queues(grids: Grid | Mapping[str, Grid]) -> list[Grid]:
    return [grids] if isinstance(grids, Grid) else list(grids.values())


class _Search:
    def __init__(
        self,
        method: str,
        estimator: Callable[[Reports], _Reading],
        grids: Sequence[Grid],
        faults: Faults,
    ) -> None:
        self._method, self._estimator, self._grids = method, estimator, grids
        self._candidates = cache(
            lambda seed, queue: Candidates(grids[queue], faults, generator(seed, queue))
        )

    def run(self, seed: int, runs: int, down_to: float, track: Track) -> Frontier:
        tried: list[Point] = []
        tuning = range(seed + runs, seed + runs + _TUNING_RUNS)
        for share, period in track(_cheapest_first(self._grids), f"Tuning {self._method}"):
            tried += self._points(share, period, _WEIGHTS, tuning)
            best, pings = min(tried, key=lambda point: point.error), tried[-1].score.pings
            fruitless = pings > max(_MANY_REPORTS, _FRUITLESS * best.score.pings)
            if best.error < 0.8 * down_to or fruitless:
                break
        scored = []
        for point in track(unbeaten(tried), f"Scoring {self._method}"):
            share, steps, weight = point.parameters.values()
            scored += self._points(share, int(steps), [weight], range(seed, seed + runs))
        return Frontier(self._method, unbeaten(scored))

    def _points(
        self, share: float, period: int, weights: Sequence[float], seeds: range
    ) -> list[Point]:
        scores = defaultdict(list)
        for seed, queue in product(seeds, range(len(self._grids))):
            reports = Reports(self._candidates(seed, queue), share, period)
            each = _scores(reports, self._estimator(reports), weights)
            for weight, score in zip(weights, each, strict=True):
                scores[weight, seed].append(score)
        return [
            Point(
                {"share": share, "period_steps": period, "weight": weight},
                [Score.total(scores[weight, seed]) for seed in seeds],
            )
            for weight in weights
        ]


def _scores(reports: Reports, reading: _Reading, weights: Iterable[float]) -> list[Score]:
    """At each weight."""
    grid, truth = reports.grid, reports.grid.truth
    dense = is_dense(grid.steps, len(truth.starts) + len(reading.heard.starts))
    errors = (_errors_by_step if dense else _errors_by_piece)(grid, reading, weights)
    return [Score(len(grid), truth.mean, truth.peak, *each, reports.count) for each in errors]


def _errors_by_step(grid: Grid, reading: _Reading, weights: Iterable[float]) -> Iterator[_Errors]:
    heard, widths = reading.heard, reading.heard.widths
    missed = (heard.each_step() - grid.lengths).astype(np.float64)
    behind = np.repeat(reading.behind, widths)
    if reading.growth:
        since = np.arange(grid.steps) - np.repeat(heard.starts, widths)
        behind += since * np.repeat((heard.values > 0) * reading.growth, widths)
    for weight in weights:
        error = missed + weight * behind
        yield float(np.abs(error).mean()), float(error.mean())


def _errors_by_piece(grid: Grid, reading: _Reading, weights: Iterable[float]) -> Iterator[_Errors]:
    """Between changes the error is linear, so its sums are arithmetic series."""
    truth, heard = grid.truth, reading.heard
    starts, true, piece = overlay(truth.starts, heard.starts)
    steps = np.diff(starts, append=grid.steps).astype(np.float64)
    position = heard.values[piece]
    growth = (position > 0) * reading.growth
    behind = reading.behind[piece] + growth * (starts - heard.starts[piece])
    missed = position - truth.values[true]
    for weight in weights:
        first, slope = missed + weight * behind, weight * growth
        total = _series(first, slope, steps)
        under = np.minimum(total, 0)
        # Where it rises through 0, only the steps before that are under.
        turns = np.flatnonzero((first < 0) & (first + slope * (steps - 1) > 0))
        first, slope = first[turns], slope[turns]
        under[turns] = _series(first, slope, np.ceil(-first / slope))
        yield float((total - 2 * under).sum()) / grid.steps, float(total.sum()) / grid.steps


def _series(first: Floats, slope: Floats, terms: Floats) -> Floats:
    return terms * (first + slope * (terms - 1) / 2)


def _cheapest_first(grids: Sequence[Grid]) -> list[tuple[float, int]]:
    """20 shares from 0.002 to 1 by periods 1.5^k up to 657; more for long queues or waits."""
    waits = np.concatenate([grid.departure - grid.arrival for grid in grids])
    longest = max(grid.truth.mean for grid in grids)
    ratio = 500 ** (1 / 19)
    rarest = max(19, round(math.log(max(1, longest / 5), ratio)))
    slowest = max(16, round(math.log(max(1, waits.mean() / 4), 1.5)))
    shares = [ratio**-k for k in range(rarest + 1)]
    periods = sorted({round(1.5**k) for k in range(slowest + 1)})
    reports = {period: int(-(-waits // period).sum()) for period in periods}
    return sorted(product(shares, periods), key=lambda pair: pair[0] * reports[pair[1]])
