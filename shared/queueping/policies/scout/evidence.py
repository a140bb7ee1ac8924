"""Stage 1, read: a summary's arrivals and trails, less any that stand far above all the others."""

from __future__ import annotations

import math
from operator import attrgetter

from queueping.policies.base import Summary
from queueping.policies.scout.sampling import Sampling
from queueping.policies.scout.summary import ARRIVALS, LATEST, unpack
from queueping.policies.scout.trail import SKEW_STEPS, Trail

IMPLAUSIBLE = 8.0
"""That this many spacings hold no scout has chance e⁻⁸, less than that a ping is false."""

DISAGREE = 2.0
"""No noise explains two readings of one thing that differ by this factor."""

_RECORD = 4  # so many pings make a record
_WILD = 5.0  # this many times above the record, two pings that agree may both be false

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
        heights = [x for _, x in self.arrivals] + [trail.joined_at for trail in self.trails]
        heights.sort()
        highest = heights[-1]
        while heights:
            if len(heights) >= _RECORD:
                room = IMPLAUSIBLE * crowd.spacing(heights[-2])
                limit = room + min(DISAGREE * heights[-2], _WILD * heights[-3])
            else:
                limit = max(wildest, DISAGREE * heights[-2] if len(heights) > 1 else 0)
            if heights[-1] <= limit:
                break
            heights.pop()
        if (top := heights[-1] if heights else 0) < highest:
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
