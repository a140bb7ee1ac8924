"""Every policy and baseline on one source, and the cheapest settings for a target error."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from queueping import POLICIES, InputError, Policy, QueueSettings
from queueping.policies.poa import ConstantArrivals, ConstantDepartures
from queueping_agents.offline.comparison.frontier import Frontier, Point
from queueping_agents.offline.comparison.probes import (
    comert_cetin_frontier,
    every_step,
    probe_frontier,
)
from queueping_agents.offline.comparison.tuning import (
    Tuner,
    busy_steps,
    estimate_service_rate,
    knob,
)
from queueping_agents.offline.simulation import NO_FAULTS, Faults, Track, quietly, score_queues
from queueping_agents.score import Score
from queueping_agents.trace import Grid, Source

# A few probes make a noisy estimate, and fewer seeds would make their frontier ragged.
_BASELINE_RUNS = 10

# Sampling saves little where the target allows an error of under so many members, and meeting it
# takes over so many pings from each who takes part.
_SMALL_ERROR, _MANY_PINGS = 3.0, 0.5


@dataclass(frozen=True)
class Choice:
    """One policy's cheapest settings that meet the target, or else its most accurate."""

    policy: str
    point: Point
    settings: Mapping[str, QueueSettings]
    meets_target: bool

    def request_bodies(self) -> dict[str, dict[str, Any]]:
        """For each queue, what to send to `PUT /queues/{id}`."""
        return {name: queue.model_dump(exclude_unset=True) for name, queue in self.settings.items()}

    def as_dict(self) -> dict[str, Any]:
        head = {"policy": self.policy, "meets_target": self.meets_target}
        return head | {"settings": self.request_bodies()} | self.point.as_dict()


@dataclass(frozen=True)
class Comparison:
    source: str
    grids: Mapping[str, Grid]
    target_error: float
    seed: int
    policies: Mapping[str, Frontier]
    baselines: Mapping[str, Frontier]
    choices: Sequence[Choice]
    """One a policy: those that meet the target, cheapest first, then the rest, closest first."""
    notes: Sequence[str]
    faults: Faults = NO_FAULTS

    @property
    def frontiers(self) -> dict[str, Frontier]:
        return {**self.policies, **self.baselines}

    @property
    def recommendation(self) -> Choice | None:
        return next((choice for choice in self.choices if choice.meets_target), None)

    @property
    def caveat(self) -> str | None:
        """Words for a queue so short that sampling saves little."""
        grids = self.grids.values()
        waits = np.concatenate([grid.departure - grid.arrival for grid in grids])
        length = waits.sum() / sum(map(busy_steps, grids))
        taking_part = np.count_nonzero(waits) * self.faults.participation
        choice = self.recommendation
        thrifty = choice is not None and choice.point.score.pings < _MANY_PINGS * taking_part
        if thrifty or self.target_error * length >= _SMALL_ERROR:
            return None
        return (
            f"The queue is so short that sampling saves little: its mean length is {length:.3g} "
            "while anyone waits, so most members who take part must ping."
        )

    def as_dict(self) -> dict[str, Any]:
        return {
            "source": self.source,
            "target_error": self.target_error,
            "recommendation": self.recommendation and self.recommendation.as_dict(),
            "choices": [choice.as_dict() for choice in self.choices],
            "frontiers": [
                {
                    "method": method,
                    "baseline": method in self.baselines,
                    "pings_per_member_at_target": frontier.pings_at(self.target_error),
                    "points": [point.as_dict() for point in frontier.points],
                }
                for method, frontier in self.frontiers.items()
            ],
            "notes": [*self.notes, *filter(None, [self.caveat])],
        }


def compare(
    source: Source,
    *,
    target_error: float = 0.1,
    step_s: float = 1.0,
    service_rate: float | None = None,
    policies: Sequence[str] | None = None,
    faults: Faults = NO_FAULTS,
    participation: float | None = None,
    position_noise: float | None = None,
    runs: int = 5,
    seed: int = 0,
    track: Track = quietly,
) -> Comparison:
    """Sweep `policies`, or all of them, beside the baselines. Errors are summed over the queues.

    Every method gets the same `faults`. `participation` and `position_noise` are those that are
    right for them, unless given.
    """
    if not 0.001 <= target_error < 1:
        raise InputError(
            "--target-error is a share of the mean length, at least 0.001 and below 1 "
            f"(0.05 for 5%), not {target_error:g}"
        )
    if runs < 1:
        raise InputError(f"--runs must be 1 or more, not {runs}")
    if faults.silent == 1:
        raise InputError("with --silent 1 nobody takes part, so there is nothing to compare")
    given = {"participation": participation, "position_noise": position_noise}
    told = faults.told() | {name: value for name, value in given.items() if value is not None}
    names = list(dict.fromkeys(policies or POLICIES))
    for name in names:  # refuse a bad option before any long work
        rate = 1.0 if service_rate is None else service_rate
        QueueSettings(policy=name, step_s=step_s, service_rate=rate, **told)
    grids = source.on_grid(step_s)
    if not any(grid.truth.peak for grid in grids.values()):
        raise InputError(f"nobody in {source.name} waits for a whole step; lower --step")

    rates, notes = _service_rates(source, grids, service_rate)
    tuner = Tuner(grids, rates, target_error, range(seed, seed + runs), faults, told)
    swept = tuner.tune(names, track)
    baselines = [
        search(
            grids,
            seed=seed,
            runs=max(runs, _BASELINE_RUNS),
            down_to=target_error / 2,
            faults=faults,
            track=track,
        )
        for search in (probe_frontier, comert_cetin_frontier)
    ]
    baselines += [_every_arrival(tuner), every_step(grids, seed=seed, faults=faults)]
    choices = [_choose(tuner, frontier) for frontier in swept.values() if frontier.points]
    choices.sort(key=lambda c: (0, c.point.cost) if c.meets_target else (1, c.point.error))
    by_name = {frontier.method: frontier for frontier in baselines}
    return Comparison(
        source.name, grids, target_error, seed, swept, by_name, choices, notes, faults
    )


def _service_rates(
    source: Source, grids: Mapping[str, Grid], given: float | None
) -> tuple[dict[str, float], list[str]]:
    known = {name: given or source.queues[name].service_rate for name in grids}
    rates = {name: known[name] or estimate_service_rate(grid) for name, grid in grids.items()}
    if all(known.values()):
        return rates, []
    value = f" as {next(iter(rates.values())):g} a second" if len(rates) == 1 else " for each queue"
    return rates, [
        f"the service rate was estimated from the trace{value} (departures over the time that "
        "anyone waited); give --service-rate if you know it"
    ]


def _choose(tuner: Tuner, frontier: Frontier) -> Choice:
    if meeting := [point for point in frontier.points if tuner.meets_target(point)]:
        point = min(meeting, key=lambda point: point.cost)
    else:
        point = min(frontier.points, key=lambda point: point.error)
    settings = tuner.settings(frontier.method, point.parameters[knob(frontier.method)])
    return Choice(frontier.method, point, settings, bool(meeting))


def _every_arrival(tuner: Tuner) -> Frontier:
    """Every member pings once, on arrival. The server holds or drains, whichever does better."""
    points = []
    for drains, estimator in enumerate((ConstantArrivals, ConstantDepartures)):
        policies: dict[str, Policy] = {}
        for name, settings in tuner.settings(estimator.name, 0.5).items():
            policies[name] = policy = estimator(settings)
            policy.scale = math.inf
        # Nothing is left to chance but the faults.
        seeds = range(1) if tuner.faults == NO_FAULTS else tuner.seeds
        runs = (score_queues(tuner.grids, policies, seed=s, faults=tuner.faults) for s in seeds)
        points.append(Point({"drains": drains}, [Score.total([*run.values()]) for run in runs]))
    return Frontier("every-arrival", [min(points, key=lambda point: point.error)])
