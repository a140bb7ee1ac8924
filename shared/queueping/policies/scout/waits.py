"""How long one who joins now will wait: its position, times the pace that scouts have met.

A scout's pace is its wait over the places that it gained. For one who has left that is the whole
position at which it joined, so the pace suits any order of service.
"""

from __future__ import annotations

import math
from typing import NamedTuple, TypeAlias

from queueping.policies.scout.departures import Departures
from queueping.policies.scout.evidence import Evidence
from queueping.policies.scout.sampling import HEARTBEAT_STEPS

_SCOUTS = 12  # the newest trails, which give the pace
_OUTLIER = 4.0  # a pace or a halt this many times the others is no habit of the queue
_REACH = 10.0  # no wait is quoted from fewer than a tenth of the places that it spans
_LEAST_SPREAD = 1.15  # scouts who wait together meet one pace, which hides how it varies
_RECENT_PLACES = 20  # departures that give a rate within about a fifth

Quote: TypeAlias = "tuple[float | None, float | None, float | None]"
"""A wait in seconds, and the low and high ends of its range."""
NO_QUOTE: Quote = (None, None, None)


class Halt(NamedTuple):
    """The longest that the queue stood still. Only `habit` steps of it are expected again."""

    start: int
    end: int
    habit: int

    def excess(self, start: int, end: int) -> int:
        """The steps between these two that were lost once only, as before opening time."""
        if end <= self.start or self.end <= start:
            return 0
        return max(0, min(end, self.end) - max(start, self.start) - self.habit)


class Pace(NamedTuple):
    usual: float
    """Steps a place, as are `low` and `high`."""
    low: float
    high: float
    places: float
    """How many places it was measured over."""
    halt: float
    """Steps for which the queue is in the habit of standing still."""
    burst: float
    """How many others one joins with. It stands half way down them."""
    wait: float
    """The scouts' mean wait, in steps."""
    flatness: float
    """From 0 to 1, how far waits have been the same whatever the position, as for a bus."""

    def quote(self, length: float, margin: float, step_s: float) -> Quote:
        """For a length that is known within `margin`."""
        usual, fast, slow, places, halt, burst, mean_wait, flatness = self
        if length > _REACH * places:
            return NO_QUOTE
        margin = max(margin, math.sqrt(2 * length + 2))  # a few uneven services do not average out
        low = (length - margin) * fast - halt / 2
        high = (length + 1 + margin + burst) * slow + halt
        wait = (length + 1 + burst / 2) * usual
        if flatness:
            wait += flatness * (mean_wait - wait)
            low, high = min(low, wait), max(high, wait)
        return wait * step_s, low * step_s if low > 0 else 0.0, high * step_s


def longest_halt(departures: Departures, resolution: float) -> Halt:
    """A halt ends with the first gain that a scout notices."""
    steps, later, gaps = departures.steps, departures.later, departures.gaps
    start = end = runner_up = since = 0
    for i in range(1, len(steps)):
        gain = later[i - 1] - later[i]
        if gain > 2 * resolution or (gaps and (steps[i - 1], steps[i]) in gaps):
            since = 0
            continue
        since = since or steps[i - 1]
        if steps[i] - since > end - start:
            runner_up = runner_up if since == start else end - start
            start, end = since, steps[i]
        elif steps[i] - since > runner_up:
            runner_up = steps[i] - since
        if gain > 0:
            since = 0
    is_habit = end - start <= max(_OUTLIER * runner_up, HEARTBEAT_STEPS)
    return Halt(start, end, end - start if is_habit else runner_up)


def pace(evidence: Evidence, halt: Halt, burst: float) -> Pace | None:
    """None until the queue has been seen to move."""
    paces = []
    for trail in evidence.trails[:_SCOUTS]:
        places = trail.joined_at if trail.left else trail.joined_at - trail.position
        if places > 0:
            wait = trail.step - trail.joined - halt.excess(trail.joined, trail.step)
            paces.append((wait / places, wait, places))
    if not paces:
        return None
    paces.sort()
    while paces[-1][0] > _OUTLIER * paces[(len(paces) - 1) // 2][0]:
        paces.pop()
    _, waits, moves = zip(*paces, strict=True)
    if not (usual := sum(waits) / sum(moves)):
        return None  # all that is known is a halt, and its end
    tenth = len(paces) // 10
    low = min(paces[tenth][0], usual / _LEAST_SPREAD)
    high = max(paces[-1 - tenth][0], usual * _LEAST_SPREAD)
    spread = _LEAST_SPREAD**2 * (max(waits) + 1) / (min(waits) + 1)
    flatness = max(0.0, 1 - math.log(spread) / math.log(high / low)) if low else 0.0
    return Pace(usual, low, high, sum(moves), halt.habit, burst, sum(waits) / len(waits), flatness)


def service_rate(departures: Departures, halt: Halt) -> float | None:
    """Departures a step while anyone waits: the mean of the recent rate and the whole curve's."""
    steps, later, end = departures.steps, departures.later, departures.end
    if len(steps) < 2:
        return None
    lately = end - HEARTBEAT_STEPS
    if departures.since(lately) <= 0 and departures.covers(lately, end):
        return 0.0
    # Until a few have left, one quick departure would pass for the rate since a halt.
    has_reopened = departures.since(halt.end) >= _OUTLIER

    def rate_since(point: int) -> float:
        start = steps[point]
        idle = sum([b - a for a, b in departures.gaps if a >= start])
        idle += has_reopened * halt.excess(start, end)
        return max(0.0, later[point]) / max(1, end - start - idle)

    recent = len(steps) - 2
    while recent and later[recent] < _RECENT_PLACES:
        recent -= 1
    return (rate_since(0) + rate_since(recent)) / 2
