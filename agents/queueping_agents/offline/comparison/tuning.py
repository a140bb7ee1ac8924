"""Sweep one policy from cheap to accurate, and close in on a target error."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from queueping import POLICIES, QueueSettings
from queueping_agents.offline.comparison.frontier import Frontier, Point
from queueping_agents.offline.simulation import NO_FAULTS, Faults, TooManyPings, Track, score_queues
from queueping_agents.score import Score
from queueping_agents.trace import Grid

# A policy's one knob, its aim: ε, or for a policy with a tolerance the error E that it promises.
_AIMS = (0.99, 0.9, 0.7, 0.5, 0.3, 0.2, 0.1, 0.05, 0.03, 0.02, 0.01, 5e-3, 2e-3, 1e-3, 5e-4, 2e-4)
_COARSE_AIM = 0.1  # above this, two aims may give the same pings by chance
_CONFIRMING_RUNS = 10
_REFINEMENTS = 3
_CLOSE_ENOUGH = 1.15  # as a ratio of pings

# Runs with this many pings are slow, and barely differ.
_STEADY_PINGS = 500_000
# The sweep goes no further than a run with this many.
_DEAREST_PINGS = 20_000_000


@dataclass(frozen=True)
class Tuner:
    grids: Mapping[str, Grid]
    service_rates: Mapping[str, float]
    target_error: float
    seeds: range
    faults: Faults = NO_FAULTS
    told: Mapping[str, float] = field(default_factory=dict)
    """The settings that describe the crowd, for a policy with a tolerance."""

    def settings(self, policy: str, aim: float) -> dict[str, QueueSettings]:
        """Each queue's settings, in the few digits that a user will paste."""
        return {name: self._settings(policy, aim, name) for name in self.grids}

    def _settings(self, policy: str, aim: float, queue: str) -> QueueSettings:
        grid = self.grids[queue]
        values = {"epsilon": aim, "step_s": grid.step_s}
        if POLICIES[policy].uses_tolerance:
            epsilon, tolerance = epsilon_and_tolerance(aim)
            values |= {"epsilon": epsilon, "tolerance": rounded(tolerance * grid.truth.mean, 3)}
            values |= self.told
        if POLICIES[policy].needs_service_rate:
            values["service_rate"] = self.service_rates[queue]
        return QueueSettings.model_validate({"policy": policy, **values})

    def meets_target(self, point: Point) -> bool:
        """With a standard deviation to spare, so that a lucky seed does not choose the settings."""
        return point.error + point.error_sd <= self.target_error

    def tune(self, policies: Sequence[str], track: Track) -> dict[str, Frontier]:
        """Sweep each policy. The cheapest point to meet the target must do so on fresh seeds too.

        It was picked from many for looking good, so its first seeds flatter it.
        """
        sweeps = {policy: self._sweep(policy, {}, track) for policy in policies}
        fresh = range(self.seeds.stop, self.seeds.stop + _CONFIRMING_RUNS)
        confirmed: set[tuple[str, float]] = set()
        while meeting := [
            (point.cost, number, aim)
            for number, points in enumerate(sweeps.values())
            for aim, point in points.items()
            if self.meets_target(point)
        ]:
            _, number, aim = min(meeting)
            policy = policies[number]
            point = sweeps[policy][aim]
            if (policy, aim) in confirmed or point.score.pings > _STEADY_PINGS:
                break
            confirmed.add((policy, aim))
            more = [self._score(policy, aim, seed) for seed in track(fresh, "Confirming")]
            sweeps[policy][aim] = Point(point.parameters, [*point.runs, *more])
            if not any(map(self.meets_target, sweeps[policy].values())):
                self._sweep(policy, sweeps[policy], track)
        return {
            policy: Frontier(policy, [points[aim] for aim in sorted(points, reverse=True)])
            for policy, points in sweeps.items()
        }

    def _sweep(self, policy: str, points: dict[float, Point], track: Track) -> dict[float, Point]:
        """Add to `points`, the policy's measurements so far by aim."""
        swept: list[Point] = []
        for aim in track(_AIMS, f"Sweeping {policy}"):
            try:
                point = points[aim] = points.get(aim) or self._measure(policy, aim)
            except TooManyPings:
                break
            swept.append(point)
            if self._far_enough(swept):
                break

        for _ in range(_REFINEMENTS):
            meets = max((a for a, point in points.items() if self.meets_target(point)), default=1)
            if (misses := min((a for a in points if a > meets), default=None)) is None:
                break
            if points[meets].cost <= _CLOSE_ENOUGH * points[misses].cost:
                break
            if (aim := rounded(math.sqrt(meets * misses), 2)) not in points:
                points[aim] = self._measure(policy, aim)
        return points

    def _far_enough(self, swept: Sequence[Point]) -> bool:
        point = swept[-1]
        if point.score.pings > _DEAREST_PINGS:
            return True
        # Go on to half the target, to show what more accuracy costs, unless that takes long.
        shown = point.error <= self.target_error / 2 or point.score.pings > _STEADY_PINGS
        if shown and self.meets_target(point):
            return True
        if not (fine := swept[_AIMS.index(_COARSE_AIM) :]):
            return False
        if self.faults != NO_FAULTS:
            return len(fine) > 3 and self._has_stalled(fine)
        # Everyone who can ping does so, and a smaller aim has stopped helping.
        previous = swept[-2]
        waiting = sum(np.count_nonzero(g.departure > g.arrival) for g in self.grids.values())
        saturated = point.score.pings == previous.score.pings >= int(waiting)
        return saturated and point.error >= 0.99 * previous.error

    def _has_stalled(self, swept: Sequence[Point]) -> bool:
        """Faults put a floor under the error, which no number of pings gets past.

        The sweep is there when twice again what its last three aims gained would not be enough.
        """
        goal = self.target_error / (2 if any(map(self.meets_target, swept)) else 1)
        earlier, best = (min(point.error for point in part) for part in (swept[:-3], swept))
        return best**3 > goal * earlier**2

    def _measure(self, policy: str, aim: float) -> Point:
        runs = []
        for seed in self.seeds:
            runs.append(self._score(policy, aim, seed))
            if len(runs) >= self._seeds_worth(runs[0]):
                break
        return Point({knob(policy): aim}, runs)

    def _seeds_worth(self, first: Score) -> float:
        """Spend few seeds on settings that are far off the target, or slow and barely varying."""
        excess = max(first.error_ratio / (2 * self.target_error), first.pings / _STEADY_PINGS)
        if excess > 3:
            return 1
        return 2 if excess > 1 or first.error_ratio < 2 / 3 * self.target_error else math.inf

    def _score(self, policy: str, aim: float, seed: int) -> Score:
        scores = score_queues(self.grids, self.settings(policy, aim), seed=seed, faults=self.faults)
        return Score.total([*scores.values()])


def knob(policy: str) -> str:
    """The name under which a sweep's points give their aim."""
    return "promised_error" if POLICIES[policy].uses_tolerance else "epsilon"


def epsilon_and_tolerance(promised_error: float) -> tuple[float, float]:
    """The tolerance is a share of the mean length. On the whole, no other split saves pings."""
    return promised_error / 2, promised_error / 2


def busy_steps(grid: Grid) -> int:
    """The steps in which anyone waits."""
    return int(grid.truth.widths[grid.truth.values > 0].sum())


def estimate_service_rate(grid: Grid) -> float:
    """Departures a second while anyone is waiting."""
    departures = np.count_nonzero(grid.departure > grid.arrival)
    busy_s = busy_steps(grid) * grid.step_s
    return rounded(float(np.clip(departures / busy_s, 1e-9, 1e9)), 4) if busy_s else 1.0


def rounded(value: float, digits: int) -> float:
    return float(f"{value:.{digits}g}")
