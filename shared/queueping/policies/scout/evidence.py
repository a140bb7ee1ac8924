"""Stage 1, read: a summary's arrivals and trails, less any that stand far above all the others."""

from __future__ import annotations

import math
from operator import attrgetter

from queueping.policies.base import Summary
from queueping.policies.scout.sampling import LONE_LIFE, Sampling
from queueping.policies.scout.summary import ARRIVALS, LATEST, unpack
from queueping.policies.scout.trail import SKEW_STEPS, Trail

IMPLAUSIBLE = 8.0
"""That this many spacings hold no scout has chance e⁻⁸, less than that a ping is false."""

DISAGREE = 2.0
"""No noise explains two readings of one thing that differ by this factor."""

_RECORD = 4  # so many pings make a record

# False pings gather in a quiet queue's summary, and a few will agree by chance. So one that is
# five times the eighth highest needs two others like it, from within a lone ping's life.
_WILD, _USUAL_RANK = 5.0, 8

_NEWEST_FIRST = attrgetter("step", "last", "position")


class Evidence:
    __slots__ = ("arrivals", "arrivals_after", "overtaking", "time", "trails", "trails_after")

    def __init__(self, summary: Summary, crowd: Sampling, wildest: float) -> None:
        self.time, self.arrivals, latest, hindmost = unpack(summary)
        """`arrivals` are (step, position), oldest first."""
        self.trails = list(map(Trail, dict.fromkeys(latest + hindmost)))
        """Newest first; within a step, those who stayed, and then those furthest back."""

        # Every ping later than these steps is here. Earlier ones may have been dropped.
        self.arrivals_after = self.arrivals[0][0] if len(self.arrivals) >= ARRIVALS else -math.inf
        self.trails_after = latest[-1][0] if len(latest) >= LATEST else -math.inf

        for trail in self.trails:
            if not trail.joined_at:
                trail.begin(self.arrivals)
        self._screen(crowd, wildest)
        self.trails.sort(key=_NEWEST_FIRST, reverse=True)
        self.overtaking = self._shows_overtaking()

    @property
    def blur(self) -> int:
        return self.trails[0].blur if self.trails else SKEW_STEPS

    def _screen(self, crowd: Sampling, wildest: float) -> None:
        """Set aside the highest pings until one has company. With no record, `wildest` decides."""
        pings = [(x, step) for step, x in self.arrivals]
        pings += [(trail.joined_at, trail.joined) for trail in self.trails]
        pings.sort()
        highest = pings[-1][0]
        while pings and not _has_company(pings, crowd, wildest):
            pings.pop()
        if (top := pings[-1][0] if pings else 0) < highest:
            self.arrivals = [arrival for arrival in self.arrivals if arrival[1] <= top]
            self.trails = [trail for trail in self.trails if trail.joined_at <= top]

    def _shows_overtaking(self) -> bool:
        """Whether someone left while a scout who had joined ahead of it stayed."""
        for index, leaver in enumerate(self.trails):
            if not leaver.left or leaver.position == 1:
                continue
            blur, joined = leaver.blur, leaver.joined
            for other in self.trails[:index]:
                if other.joined > joined + blur or other.step <= leaver.step + blur:
                    continue
                far_ahead = DISAGREE * other.joined_at < leaver.joined_at
                was_ahead = other.joined < joined - blur or far_ahead
                if was_ahead and other.position_at(leaver.last) < leaver.position:
                    return True
        return False


def _has_company(pings: list[tuple[int, int]], crowd: Sampling, wildest: float) -> bool:
    """Whether the last of these (position, step) is plausible beside the lower ones."""
    top, step = pings[-1]
    second = pings[-2][0] if len(pings) > 1 else 0
    if len(pings) < _RECORD:
        return top <= max(wildest, DISAGREE * second)
    least = top - IMPLAUSIBLE * crowd.spacing(second)
    if least > DISAGREE * second:
        return False
    if least <= _WILD * pings[-min(_USUAL_RANK, len(pings) - 1)][0]:
        return True
    return sum(DISAGREE * x >= least and abs(t - step) <= LONE_LIFE for x, t in pings) > 2
