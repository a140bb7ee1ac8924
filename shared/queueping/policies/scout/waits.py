"""How long one who joins now will wait: its position, times the pace that scouts have met.

A scout's pace is its wait over the places that it gained. For one who has left that is the whole
position at which it joined, so the pace suits any order of service.
"""

from __future__ import annotations

from bisect import bisect_left
from dataclasses import dataclass
from math import log, sqrt
from operator import attrgetter, mul
from typing import TypeAlias

from queueping.policies.scout.departures import Departures
from queueping.policies.scout.evidence import Evidence
from queueping.policies.scout.sampling import HEARTBEAT_STEPS
from queueping.policies.scout.tail import Belief

_OUTLIER = 4.0  # a pace or a halt this many times the others is no habit of the queue
_REACH = 10.0  # no wait is quoted from fewer than a tenth of the places that it spans
_LEAST_SPREAD = 1.15  # scouts who wait together meet one pace, which hides how it varies
_RECENT_PLACES = 20  # departures that give a rate within about a fifth

_SCOUTS_IN = attrgetter("scouts")

Quote: TypeAlias = "tuple[float | None, float | None, float | None]"
"""A wait in seconds, and the low and high ends of its range."""
NO_QUOTE: Quote = (None, None, None)


@dataclass(slots=True)
class Halt:
    """The longest that the queue stood still. Only `habit` steps of it are expected again."""

    start: float
    end: float
    habit: float

    def was_once(self) -> bool:
        return self.end - self.start > self.habit

    def excess(self, start: float, end: float) -> float:
        """The steps between these two that were lost once only, as before opening time."""
        return max(0, min(end, self.end) - max(start, self.start) - self.habit)


@dataclass(slots=True)
class Pace:
    usual: float
    """Steps a place, as are `fast` and `slow`."""
    fast: float
    slow: float
    places: float
    """How many places it was measured over."""
    halt: float
    """Steps for which the queue is in the habit of standing still."""
    burst: float
    """How many others one joins with."""
    wait: float
    """The scouts' mean wait, in steps."""
    flatness: float
    """From 0 to 1, how far waits have been the same whatever the position, as for a bus."""

    def quote(self, length: float, margin: float, step_s: float) -> Quote:
        """For a length that is known within `margin`."""
        if length > _REACH * self.places:
            return NO_QUOTE
        uneven = sqrt(2.0 * length + 2.0)  # a few uneven services do not average out
        margin = margin if margin > uneven else uneven
        low = (length - margin) * self.fast - self.halt / 2.0
        high = (length + 1.0 + margin + self.burst) * self.slow + self.halt
        # It stands half way down its burst, which counts as far as the scouts' paces agree.
        agreement = _LEAST_SPREAD**2 * self.fast / self.slow
        wait = (length + 1.0 + agreement * self.burst / 2.0) * self.usual
        if self.flatness > 0.0:
            wait += self.flatness * (self.wait - wait)
            low, high = min(low, wait), max(high, wait)
        return wait * step_s, low * step_s if low > 0.0 else 0.0, high * step_s


def longest_halt(departures: Departures, resolution: float) -> Halt:
    """A halt ends with the first gain that a scout notices."""
    agos, gone, gaps = departures.agos, departures.gone, departures.gaps
    start = longest = runner_up = since = 0.0
    for i in range(len(agos) - 1, 0, -1):
        gain = gone[i] - gone[i - 1]
        if gain > 2.0 * resolution or (gaps and (agos[i - 1], agos[i]) in gaps):
            since = 0.0
            continue
        since = since or agos[i]
        if (steps := since - agos[i - 1]) > longest:
            start, longest, runner_up = since, steps, runner_up if since == start else longest
        elif steps > runner_up:
            runner_up = steps
        if gain > 0.0:
            since = 0.0
    is_habit = longest <= HEARTBEAT_STEPS or longest <= _OUTLIER * runner_up
    start = departures.end - start
    return Halt(start, start + longest, longest if is_habit else runner_up)


def burst(past: list[Belief], evidence: Evidence, spacing: float) -> float:
    """How many others a member has lately joined with."""
    sizes = [*map(_SCOUTS_IN, past)]
    if (scouts := sum(sizes)) == len(past):
        return 0.0
    # Groups that follow one another at once are a stream, cut up by the allowance for skew.
    gaps = len(past) - 1
    if gaps > 1 and evidence.blur and past[-1].step - past[0].step < 2 * (evidence.blur + 1) * gaps:
        return 0.0
    return (sum(map(mul, sizes, sizes)) / scouts - 1) * spacing


def pace(evidence: Evidence, halt: Halt, burst: float) -> Pace | None:
    """None until the queue has been seen to move."""
    paces = []
    was_once = halt.was_once()
    for trail in evidence.trails:
        places = trail.joined_at if trail.left else trail.joined_at - trail.position
        if places > 0:
            wait: float = trail.step - trail.joined
            if was_once:
                wait -= halt.excess(trail.joined, trail.step)
            paces.append((wait / places, wait, places))
    if not paces:
        return None
    paces.sort()
    while paces[-1][0] > _OUTLIER * paces[(len(paces) - 1) // 2][0]:
        paces.pop()
    _, waits, moves = zip(*paces, strict=True)
    waited, moved, tenth = sum(waits), sum(moves), len(paces) // 10
    if not (usual := waited / moved):
        return None  # all that is known is a halt, and its end
    fast = min(paces[tenth][0], usual / _LEAST_SPREAD)
    slow = max(paces[-1 - tenth][0], usual * _LEAST_SPREAD)
    spread = _LEAST_SPREAD**2 * (max(waits) + 1) / (min(waits) + 1)
    flatness = 1.0 - log(spread) / log(slow / fast) if fast else 0.0
    return Pace(usual, fast, slow, moved, halt.habit, burst, waited / len(waits), flatness)


def service_rate(departures: Departures, halt: Halt) -> float | None:
    """Departures a step while anyone waits: the mean of the recent rate and the whole curve's."""
    agos, gone, end = departures.agos, departures.gone, departures.end
    if len(agos) < 2:
        return None
    lately = end - HEARTBEAT_STEPS
    if gone[1] <= 0.0 and departures.since(lately) <= 0.0 and departures.covers(lately, end):
        return 0.0
    # Until a few have left, one quick departure would pass for the rate since a halt.
    has_reopened = halt.was_once() and departures.since(halt.end) >= _OUTLIER
    rate = 0.0
    for point in -1, bisect_left(gone, _RECENT_PLACES, 1, len(gone) - 1):
        busy = agos[point]
        if departures.gaps:
            busy -= sum([far - near for near, far in departures.gaps if far <= agos[point]])
        if has_reopened:
            busy -= halt.excess(end - agos[point], end)
        rate += gone[point] / (busy if busy > 1.0 else 1.0) / 2.0
    return rate if rate > 0.0 else 0.0
