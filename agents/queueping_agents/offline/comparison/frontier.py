"""Pings against error: what one method costs at each accuracy."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from statistics import stdev
from typing import Any

from queueping_agents.score import Score


@dataclass(frozen=True)
class Point:
    """One choice of a method's parameters, scored over several seeds."""

    parameters: Mapping[str, float]
    runs: Sequence[Score]

    @cached_property
    def score(self) -> Score:
        return Score.mean(self.runs)

    @property
    def error(self) -> float:
        return self.score.error_ratio

    @property
    def cost(self) -> float:
        """Pings a member."""
        return self.score.pings_per_member

    @property
    def error_sd(self) -> float:
        return _deviation([run.error_ratio for run in self.runs])

    @property
    def cost_sd(self) -> float:
        return _deviation([run.pings_per_member for run in self.runs])

    def spread(self) -> dict[str, float | None]:
        is_known = len(self.runs) > 1
        return {
            "runs": len(self.runs),
            "error_ratio_sd": self.error_sd if is_known else None,
            "pings_per_member_sd": self.cost_sd if is_known else None,
        }

    def as_dict(self) -> dict[str, Any]:
        return {"parameters": dict(self.parameters), **self.score.as_dict(), **self.spread()}


@dataclass(frozen=True)
class Frontier:
    method: str
    points: Sequence[Point]

    def cheapest(self, error: float) -> Point | None:
        """The measured point with the fewest pings whose error is at most `error`."""
        return next((point for point in unbeaten(self.points) if point.error <= error), None)

    def pings_at(self, error: float) -> float | None:
        """Pings a member at `error`, interpolated on log axes; None if it is never reached.

        Where even the cheapest point does better than `error`, this is that point's cost.
        """
        worse = None
        for point in unbeaten(self.points):
            if point.error <= error:
                if worse is None or not (point.error and worse.cost):
                    return point.cost
                along = math.log(worse.error / error) / math.log(worse.error / point.error)
                return worse.cost * math.pow(point.cost / worse.cost, along)
            worse = point
        return None


def unbeaten(points: Iterable[Point]) -> list[Point]:
    """The points that no other beats on both pings and error, cheapest first."""
    kept: list[Point] = []
    for point in sorted(points, key=lambda point: (point.cost, point.error)):
        if not kept or point.error < kept[-1].error:
            kept.append(point)
    return kept


def _deviation(values: Sequence[float]) -> float:
    return stdev(values) if len(values) > 1 else 0.0
