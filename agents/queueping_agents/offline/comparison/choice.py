"""Every policy and baseline on one source, and the cheapest settings for a target error."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from queueping import POLICIES, InputError, Policy, QueueSettings
from queueping.policies.poa import ConstantArrivals, ConstantDepartures
from queueping_agents.offline.comparison.frontier import Frontier, Point
from queueping_agents.offline.comparison.probes import (
    comert_cetin_frontier,
    every_step,
    probe_frontier,
)
from queueping_agents.offline.comparison.tuning import Tuner, estimate_service_rate, knob
from queueping_agents.offline.simulation import Track, quietly, score_queues
from queueping_agents.score import Score
from queueping_agents.trace import Grid, Source

# A few probes make a noisy estimate, and fewer seeds would make their frontier ragged.
_BASELINE_RUNS = 10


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

    @property
    def frontiers(self) -> dict[str, Frontier]:
        return {**self.policies, **self.baselines}

    @property
    def recommendation(self) -> Choice | None:
        return next((choice for choice in self.choices if choice.meets_target), None)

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
            "notes": list(self.notes),
        }


def compare(
    source: Source,
    *,
    target_error: float = 0.1,
    step_s: float = 1.0,
    service_rate: float | None = None,
    policies: Sequence[str] | None = None,
    runs: int = 5,
    seed: int = 0,
    track: Track = quietly,
) -> Comparison:
    """Sweep `policies`, or all of them, beside the baselines. Errors are summed over the queues."""
    if not 0.001 <= target_error < 1:
        raise InputError(
            "--target-error is a share of the mean length, at least 0.001 and below 1 "
            f"(0.05 for 5%), not {target_error:g}"
        )
    if runs < 1:
        raise InputError(f"--runs must be 1 or more, not {runs}")
    names = list(dict.fromkeys(policies or POLICIES))
    for name in names:  # refuse a bad option before any long work
        rate = 1.0 if service_rate is None else service_rate
        QueueSettings(policy=name, step_s=step_s, service_rate=rate)
    grids = source.on_grid(step_s)
    if not any(grid.lengths.any() for grid in grids.values()):
        raise InputError(f"nobody in {source.name} waits for a whole step; lower --step")

    rates, notes = _service_rates(source, grids, service_rate)
    tuner = Tuner(grids, rates, target_error, range(seed, seed + runs))
    swept = tuner.tune(names, track)
    baselines = [
        search(
            grids, seed=seed, runs=max(runs, _BASELINE_RUNS), down_to=target_error / 2, track=track
        )
        for search in (probe_frontier, comert_cetin_frontier)
    ]
    baselines += [_every_arrival(tuner), every_step(grids)]
    choices = [_choose(tuner, frontier) for frontier in swept.values() if frontier.points]
    choices.sort(key=lambda c: (0, c.point.cost) if c.meets_target else (1, c.point.error))
    by_name = {frontier.method: frontier for frontier in baselines}
    return Comparison(source.name, grids, target_error, seed, swept, by_name, choices, notes)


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
        score = Score.total([*score_queues(tuner.grids, policies).values()])
        points.append(Point({"drains": drains}, [score]))
    return Frontier("every-arrival", [min(points, key=lambda point: point.error)])
