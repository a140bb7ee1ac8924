"""A scout's later ping: where it is, or was when it left, and the way that it came."""

from __future__ import annotations

import math
from bisect import bisect_left
from itertools import accumulate

from queueping.messages import MAX_POSITION
from queueping.policies.scout.sampling import usual_gain
from queueping.policies.scout.summary import Record, unpack_bends

SKEW_STEPS = 4
"""Pings this close in time may tell of the same moment, through clocks that disagree."""


class Trail:
    __slots__ = (
        *("step", "left", "last", "position", "joined", "joined_at", "resumed", "blur"),
        *("_bends", "_points"),
    )

    def __init__(self, record: Record) -> None:
        self.step, waiting, nearness, self.joined, self.joined_at, self._bends = record
        self.left = not waiting
        self.last = self.step - self.left
        """Its last step in the queue, at which it stood at `position`."""
        self.position = MAX_POSITION - nearness
        self.resumed = False
        """If so, `joined` and `joined_at` tell where the trail begins, which was no arrival."""
        wait = self.step - self.joined
        # Skew can be undone only if waits dwarf it.
        self.blur = SKEW_STEPS if wait >= 8 * SKEW_STEPS else wait // 8
        self._points: tuple[list[int], list[float]] | None = None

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

    @property
    def usual_gain(self) -> float:
        return usual_gain(self.joined_at - self.position, self.step - self.joined)

    def points(self) -> tuple[list[int], list[float]]:
        """Rising steps from `joined` to `last`, and the position at each."""
        if self._points is None:
            steps, places, now, last = [self.joined], [self.joined_at + 0.0], self.step, self.last
            bends = iter(unpack_bends(self._bends))
            for ago in bends:
                if not (position := next(bends)):
                    break
                if steps[-1] < (step := now - int(ago + 0.5)) < last:
                    steps.append(step)
                    places.append(position)
            if last > steps[-1]:
                steps.append(last)
                places.append(self.position)
            if places != sorted(places, reverse=True):
                places[1:-1] = _never_rising(places)[1:-1]
            self._points = steps, places
        return self._points

    def position_at(self, step: int) -> int:
        """Level beyond its ends. Rounded up: a place is gained at the point that records it."""
        if step >= self.last:
            return self.position
        if step <= self.joined:
            return self.joined_at
        steps, places = self._points or self.points()
        return math.ceil(interpolate(steps, places, step) - 1e-9)

    def gains_beside(self, other: Trail) -> tuple[int, int, int] | None:
        """What each gained while both waited, and the step at which that ends."""
        start = self.joined if self.joined > other.joined else other.joined
        end = self.last if self.last < other.last else other.last
        if self.step != other.step:
            end -= self.blur
        if start >= end:
            return None
        own = self.position_at(start) - self.position_at(end)
        return own, other.position_at(start) - other.position_at(end), end


def _never_rising(places: list[float]) -> list[float]:
    """A wobbling trail, smoothed: half way between the lowest so far and the highest to come."""
    low, high = sorted((places[0], places[-1]))
    ahead = reversed([*accumulate(reversed(places), max)])
    pairs = zip(accumulate(places, min), ahead, strict=True)
    return [min(high, max(low, (before + after) / 2)) for before, after in pairs]


def interpolate(steps: list[int], values: list[float], step: float) -> float:
    """`step` must lie after the first of `steps`, and not after the last."""
    i = bisect_left(steps, step)
    return values[i] + (values[i - 1] - values[i]) * (steps[i] - step) / (steps[i] - steps[i - 1])
