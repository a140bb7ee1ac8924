"""Stage 1, read: a summary's arrivals and trails, less any that stand far above all the others.

From here on, steps count from that of the newest ping, so none is positive.
"""

from __future__ import annotations

from operator import attrgetter, itemgetter

from queueping.policies.base import Summary
from queueping.policies.scout.sampling import LONE_LIFE, Sampling
from queueping.policies.scout.summary import ARRIVALS, LATEST, step_of, unpack
from queueping.policies.scout.trail import SKEW_STEPS, Trail

IMPLAUSIBLE = 8.0
"""That this many spacings hold no scout has chance e⁻⁸, less than that a ping is false."""

DISAGREE = 2.0
"""No noise explains two readings of one thing that differ by this factor."""

NEVER = float("-inf")

_RECORD = 4  # so many pings make a record

# False pings gather in a quiet queue's summary, and a few will agree by chance. So one that is
# five times the eighth highest needs two others close behind it, within a lone ping's life.
_WILD, _USUAL_RANK = 5.0, 8

_NEWEST_FIRST = attrgetter("step", "last", "position")
_POSITION, _JOINED_AT = itemgetter(1), attrgetter("joined_at")


class Evidence:
    __slots__ = (
        *("time", "arrivals", "trails", "arrivals_after", "trails_after"),
        *("overtaking", "blur"),
    )

    def __init__(self, summary: Summary, step_s: float, crowd: Sampling, wildest: float) -> None:
        self.time, arrivals, latest, hindmost = unpack(summary)
        now = step_of(self.time, step_s)
        self.arrivals = [(step - now, position) for step, position in arrivals]
        """Oldest first."""
        self.trails = [Trail(record, now) for record in latest + hindmost]
        """Newest first; within a step, those who stayed, and then those furthest back."""

        # Every ping later than these steps is here. Earlier ones may have been dropped.
        self.arrivals_after = self.arrivals[0][0] if len(arrivals) >= ARRIVALS else NEVER
        self.trails_after = latest[-1][0] - now if len(latest) >= LATEST else NEVER

        if not all(map(_JOINED_AT, self.trails)):
            for trail in self.trails:
                if not trail.joined_at:
                    trail.begin(self.arrivals)
        self._screen(crowd, wildest)
        self.trails.sort(key=_NEWEST_FIRST, reverse=True)
        self.blur = self.trails[0].blur if self.trails else SKEW_STEPS
        self.overtaking = self._shows_overtaking()

    def _screen(self, crowd: Sampling, wildest: float) -> None:
        """Set aside the highest pings until one has company."""
        heights = sorted([*map(_POSITION, self.arrivals), *map(_JOINED_AT, self.trails)])
        while heights and not self._has_company(heights, crowd, wildest):
            top = heights[-1]
            del heights[heights.index(top) :]
            self.arrivals = [arrival for arrival in self.arrivals if arrival[1] < top]
            self.trails = [trail for trail in self.trails if trail.joined_at < top]

    def _has_company(self, heights: list[int], crowd: Sampling, wildest: float) -> bool:
        """Whether the highest is plausible beside the others. With no record, `wildest` decides."""
        count, top = len(heights), heights[-1]
        second = heights[-2] if count > 1 else 0
        if count < _RECORD:
            return top <= max(wildest, DISAGREE * second)
        least = top - IMPLAUSIBLE * crowd.spacing(second)
        if least > DISAGREE * second:
            return False
        if least <= _WILD * heights[-_USUAL_RANK if count > _USUAL_RANK else 1]:
            return True
        pings = self.arrivals + [(trail.joined, trail.joined_at) for trail in self.trails]
        step = max(step for step, x in pings if x == top)
        least /= 1 + DISAGREE * crowd.noise
        return sum(x >= least and abs(t - step) <= LONE_LIFE for t, x in pings) > 2

    def _shows_overtaking(self) -> bool:
        """Whether someone left while a scout who had joined ahead of it stayed."""
        earliest = 0  # of the arrivals of those who pinged later
        for leaver in self.trails:
            joined, left_midway = leaver.joined, leaver.left and leaver.position > 1
            if left_midway and earliest <= joined + leaver.blur and self._overtook(leaver):
                return True
            if joined < earliest:
                earliest = joined
        return False

    def _overtook(self, leaver: Trail) -> bool:
        blur, joined = leaver.blur, leaver.joined
        for other in self.trails:
            if other.step <= leaver.step + blur:
                break
            if other.joined <= joined + blur:
                far_ahead = DISAGREE * other.joined_at < leaver.joined_at
                was_ahead = other.joined < joined - blur or far_ahead
                if was_ahead and other.position_at(leaver.last) < leaver.position:
                    return True
        return False
