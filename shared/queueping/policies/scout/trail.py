"""A scout's later ping: where it is, or was when it left, and the way that it came."""

from __future__ import annotations

from bisect import bisect_left
from itertools import accumulate
from math import ceil

from queueping.messages import MAX_POSITION
from queueping.policies.scout.sampling import usual_gain
from queueping.policies.scout.summary import Record, unpack_bends

SKEW_STEPS = 4
"""Pings this close in time may tell of the same moment, through clocks that disagree."""

_LONG_WAIT = 8 * SKEW_STEPS  # skew can be undone only if waits dwarf it


class Trail:
    """Steps count from `now`, that of the summary's newest ping."""

    __slots__ = (
        *("step", "left", "last", "position", "joined", "joined_at", "resumed", "blur"),
        *("_bends", "_points"),
    )

    def __init__(self, record: Record, now: int) -> None:
        step, waiting, nearness, joined, self.joined_at, self._bends = record
        self.step = step = step - now
        self.joined = joined = joined - now
        self.left = not waiting
        self.last = step if waiting else step - 1
        """Its last step in the queue, at which it stood at `position`."""
        self.position = MAX_POSITION - nearness
        self.resumed = False
        """If so, `joined` and `joined_at` tell where the trail begins, which was no arrival."""
        self.blur = SKEW_STEPS if step - joined >= _LONG_WAIT else (step - joined) // 8
        self._points: tuple[list[float], list[float]] | None = None

    def begin(self, arrivals: list[tuple[int, int]]) -> None:
        """Find the start of a ping that names no arrival.

        A resumed visit begins at its first point. A ping with no trail continues an arrival of
        its moment, or else has not moved.
        """
        ago, position = unpack_bends(self._bends)[:2]
        if position:
            self.resumed = True
            self.joined, self.joined_at = min(self.step - round(ago), self.last), int(position)
        else:
            near = [x for step, x in arrivals if abs(step - self.joined) <= 1]
            self.joined_at = min((x for x in near if x >= self.position), default=self.position)

    def usual_gain(self) -> float:
        return usual_gain(self.joined_at - self.position, self.step - self.joined)

    def points(self) -> tuple[list[float], list[float]]:
        """Back from `last` to `joined`: the steps before `step`, and the position at each."""
        if self._points is None:
            bends = unpack_bends(self._bends)
            unused = bends[1::2].count(0.0)
            # Floats throughout, since Python is slow to compare them with integers.
            agos = [float(self.left), *bends[-2::-2][unused:], float(self.step - self.joined)]
            places = [float(self.position), *bends[::-2][unused:], float(self.joined_at)]
            is_sound = agos == sorted(agos) and places == sorted(places)
            self._points = (agos, places) if is_sound else _mended(agos, places)
        return self._points

    def position_at(self, step: float) -> int:
        """Level beyond its ends. Rounded up: a place is gained at the point that records it."""
        if step >= self.last:
            return self.position
        if step <= self.joined:
            return self.joined_at
        agos, places = self._points or self.points()
        ago = float(self.step - step)
        i = bisect_left(agos, ago)
        before, then = places[i], agos[i]
        return ceil(before - (before - places[i - 1]) * (then - ago) / (then - agos[i - 1]) - 1e-9)

    def is_twin_of(self, other: Trail) -> bool:
        """Whether their visits begin and end alike, within an eighth."""
        steps = abs(self.joined - other.joined) + abs(self.step - other.step)
        places = abs(self.joined_at - other.joined_at) + abs(self.position - other.position)
        return 8 * steps < self.step - self.joined and 8 * places < self.joined_at - self.position

    def gains_beside(self, other: Trail) -> tuple[int, int, int]:
        """What each gained while both waited, and the step at which that ends."""
        start = self.joined if self.joined > other.joined else other.joined
        end = self.last if self.last < other.last else other.last
        if self.step != other.step:
            end -= self.blur
        if start >= end:
            return 0, 0, end
        own = self.position_at(start) - self.position_at(end)
        return own, other.position_at(start) - other.position_at(end), end


def _mended(agos: list[float], places: list[float]) -> tuple[list[float], list[float]]:
    """Without points that are out of order, and with any wobble smoothed.

    A smoothed point is half way between the lowest before it and the highest after it.
    """
    for i in range(len(agos) - 2, 0, -1):
        if not agos[0] < agos[i] < agos[i + 1]:
            del agos[i], places[i]
    low, high = sorted((places[0], places[-1]))
    lowest_before = reversed([*accumulate(reversed(places), min)])
    pairs = zip(lowest_before, accumulate(places, max), strict=True)
    places[1:-1] = [min(high, max(low, (before + after) / 2)) for before, after in pairs][1:-1]
    return agos, places
