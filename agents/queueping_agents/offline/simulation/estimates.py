"""The server's side of a run: fold pings into the policy's summary, and read it at every step."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from queueping import EMPTY, Forecast, Policy, Report
from queueping.policies.poa import Poa, PoissonDepartures
from queueping_agents.offline.simulation.pings import Received
from queueping_agents.trace import Floats, Grid

_PINGS_AT_ONCE = 1 << 14
_STEPS_AT_ONCE = 256

# A Poisson clock is slow to read. Past this many pings, those from one position share a few clocks.
_OWN_CLOCKS = 100_000
_SHARED_CLOCKS = 128


class _Clock(NamedTuple):
    """Pings of step k happen at `zero_s + k × step_s`, and it is read `late_s` after that."""

    zero_s: float
    step_s: float
    late_s: float

    @classmethod
    def of(cls, grid: Grid, earliest: float) -> _Clock:
        # Summaries hold no negative time, and a slow clock may date even an arrival before step 0.
        zero_s = (1 + math.ceil(max(0.0, -earliest))) * grid.step_s
        # Sums of a step such as 0.1 are inexact: read a hair late, so that what is due has expired.
        late_s = 8 * math.ulp(zero_s + grid.steps * grid.step_s) if grid.step_s % 1 else 0.0
        return cls(zero_s, grid.step_s, late_s)


def replay(grid: Grid, policy: Policy, received: Received) -> Floats:
    """The estimate at each step. Before the first ping it counts as 0."""
    estimate = np.zeros(grid.steps)
    if len(received):
        received = received.take(np.argsort(received.step, kind="stable"))
        clock = _Clock.of(grid, earliest=float(received.stamp.min()))
        read = _read_by_position if _position_decides(policy, received) else _read_in_turn
        read(grid, policy, received, clock, estimate)
    return estimate


def _read_in_turn(
    grid: Grid, policy: Policy, received: Received, clock: _Clock, estimate: Floats
) -> None:
    pings = _in_order(grid, received, clock)
    firsts = np.flatnonzero(np.diff(received.step, prepend=-1))
    counts = np.diff(firsts, append=len(received))
    steps = np.append(received.step[firsts], grid.steps)
    summary = EMPTY
    for step, end, count in zip(steps[:-1].data, steps[1:].data, counts.data, strict=True):
        for time, report in islice(pings, count):
            summary = policy.add(summary, time, report)
        _read(policy.forecast(summary), step, end, clock, estimate)


def _position_decides(policy: Policy, received: Received) -> bool:
    """Whether each ping replaces the last, and what follows depends on its position alone."""
    if not isinstance(policy, Poa):
        return False
    if isinstance(policy, PoissonDepartures) and len(received) <= _OWN_CLOCKS:
        return False
    return bool((received.stamp == received.step).all() and np.diff(received.step).all())


def _read_by_position(
    grid: Grid, policy: Policy, received: Received, clock: _Clock, estimate: Floats
) -> None:
    """Ask for one forecast a position, and lay a copy of it after every ping from there.

    That is exact, but for the Poisson drain, whose forecast is random. There each position has
    several, for its pings to take in turn: every ping still gets a true Poisson clock.
    """
    clocks = _SHARED_CLOCKS if isinstance(policy, PoissonDepartures) else 1
    keys = received.pings.position * np.int64(clocks) + np.arange(len(received)) % clocks
    _, examples, kind = np.unique(keys, return_index=True, return_inverse=True)
    gaps = np.diff(received.step, append=grid.steps)
    longest = np.zeros(len(examples), np.int64)
    np.maximum.at(longest, kind, gaps)
    starts = np.cumsum(longest) - longest
    table = np.empty(longest.sum())
    pings = _in_order(grid, received.take(examples), clock)
    for (time, report), start, steps in zip(pings, starts.data, longest.data, strict=True):
        forecast = policy.forecast(policy.summarise(time, report))
        _read(forecast, 0, steps, clock._replace(zero_s=time), table[start:])
    first = received.step[0]
    place = np.repeat(starts[kind] - received.step, gaps) + np.arange(first, grid.steps)
    estimate[first:] = table[place]


def _in_order(grid: Grid, received: Received, clock: _Clock) -> Iterator[tuple[float, Report]]:
    pings = received.pings
    for first in range(0, len(received), _PINGS_AT_ONCE):
        part = slice(first, first + _PINGS_AT_ONCE)
        times = (clock.zero_s + received.stamp[part] * grid.step_s).tolist()
        if pings.reports is not None:
            yield from zip(times, pings.reports[part], strict=True)
        else:
            waits_s = (pings.step[part] - grid.arrival[pings.member[part]]) * grid.step_s
            reports = map(Report, pings.position[part].tolist(), waits_s.tolist())
            yield from zip(times, reports, strict=True)


def _read(forecast: Forecast, first: int, end: int, clock: _Clock, out: Floats) -> None:
    length, read_s, step_s = forecast.length, clock.zero_s + clock.late_s, clock.step_s
    while end - first > _STEPS_AT_ONCE:
        now = forecast.at(read_s + first * step_s)
        if now.stale and now.length == length(read_s + (end - 1) * step_s):
            # It has come to rest, so a quiet night costs no more than a quiet minute.
            out[first:end] = now.length
            return
        _read(forecast, first, first + _STEPS_AT_ONCE, clock, out)
        first += _STEPS_AT_ONCE
    for step in range(first, end):
        out[step] = length(read_s + step * step_s)
