"""The truth about a queue: who came and went when, in seconds and on a grid of steps."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from queueping import InputError
from queueping_agents.curve import Curve, running_count
from queueping_agents.curve import Floats as Floats
from queueping_agents.curve import Ints as Ints

MAX_MEMBERS = 20_000_000
MAX_STEPS = 50_000_000

# A time this close to a step, in steps, is on it: 0.1 + 0.2 must not round up to 0.4.
_ROUNDING = 1e-6


@dataclass(frozen=True, eq=False)
class Sightings:
    """Positions as members judged them, where they cannot count those ahead.

    Member i's rows are `start[i]:start[i + 1]`: at least one, in time order. Each holds until the
    next.
    """

    start: Ints
    time_s: Floats
    position: Ints


@dataclass(frozen=True, eq=False)
class Trace:
    """One queue's members in order of arrival; those who arrive together keep their file order."""

    arrival_s: Floats
    departure_s: Floats
    horizon_s: float | None = None
    """When scoring ends, if that is after the last departure."""
    service_rate: float | None = None
    """Departures a second, where the source knows them."""
    sightings: Sightings | None = None

    def __len__(self) -> int:
        return len(self.arrival_s)

    def on_grid(self, step_s: float, origin_s: float | None = None) -> Grid:
        """Round times up to steps of `step_s`, counted from `origin_s` or the first arrival."""
        if not (math.isfinite(step_s) and step_s > 0):
            raise InputError(f"the step must be a positive number of seconds, not {step_s:g}")
        if not len(self):
            raise InputError("the trace has no members")
        origin = float(self.arrival_s[0]) if origin_s is None else origin_s
        end = float(self.departure_s.max())
        span_s = (end if self.horizon_s is None else max(end, self.horizon_s)) - origin
        if span_s / step_s > MAX_STEPS:
            raise InputError(
                f"the trace spans {span_s / 86_400:,.0f} days, which is {span_s / step_s:,.0f} "
                f"steps of {step_s:g} s; the limit is {MAX_STEPS:,}. "
                "Look for a stray date, or raise --step"
            )
        return Grid(
            arrival=to_steps(self.arrival_s - origin, step_s),
            departure=to_steps(self.departure_s - origin, step_s),
            steps=max(1, math.ceil(span_s / step_s - _ROUNDING)),
            step_s=step_s,
            origin_s=origin,
            sightings=self.sightings,
        )


@dataclass(frozen=True, eq=False)
class Grid:
    """A trace in whole steps. Member i is present in steps `arrival[i] <= k < departure[i]`."""

    arrival: Ints
    departure: Ints
    steps: int
    step_s: float = 1.0
    origin_s: float = 0.0
    sightings: Sightings | None = None

    def __len__(self) -> int:
        return len(self.arrival)

    @cached_property
    def truth(self) -> Curve[np.int64]:
        """The true length."""
        return running_count(self.arrival, self.departure, self.steps)

    @cached_property
    def lengths(self) -> Ints:
        """The true length at each step. `truth` is far smaller where most steps are empty."""
        return self.truth.each_step()


@dataclass(frozen=True, eq=False)
class Source:
    """What a workload or a file holds: one queue, or the several of a network or a road map."""

    name: str
    queues: Mapping[str, Trace]
    notes: list[str] = field(default_factory=list)
    """What the user should know about the reading, such as skipped rows."""

    def on_grid(self, step_s: float) -> dict[str, Grid]:
        """Every queue that has members, on one grid that starts at the first arrival of all."""
        queues = {name: trace for name, trace in self.queues.items() if len(trace)}
        if not queues:
            raise InputError(f"{self.name} has no members")
        origin = min(float(trace.arrival_s[0]) for trace in queues.values())
        grids = {name: trace.on_grid(step_s, origin) for name, trace in queues.items()}
        steps = max(grid.steps for grid in grids.values())
        return {
            name: Grid(grid.arrival, grid.departure, steps, step_s, origin, grid.sightings)
            for name, grid in grids.items()
        }


def to_steps(seconds: Floats, step_s: float) -> Ints:
    """Seconds since the origin, rounded up to whole steps."""
    return np.ceil(seconds / step_s - _ROUNDING).astype(np.int64)
