"""How far off the length may be: the deviation of the census, of the unseen, and of the silence."""

from __future__ import annotations

from dataclasses import dataclass
from math import sqrt
from operator import attrgetter

from queueping.policies.scout.tail import Belief

_DEVIATIONS = 1.7  # hold nine normal errors in ten
UNTOLD, OVERTAKEN = 3.0, 1.7
"""Times the variance, for a crowd that is measured and not told, and for one that overtakes."""

_SURPRISE = attrgetter("surprise")


@dataclass(slots=True)
class Band:
    variance: float
    """Of the census."""
    slack: float
    """The variance of how many stand between two scouts."""

    @classmethod
    def of(cls, past: list[Belief], variance: float, spacing: float, doubt: float) -> Band:
        """`doubt` multiplies what the model itself expects."""
        variance, slack = doubt * variance, doubt * (spacing - 1.0) ** 2
        # Restarts never read high, so the high surprises show what the model has missed.
        missed = sorted(map(_SURPRISE, past))[len(past) * 7 // 8]
        if missed > 0.0:
            variance += min(missed, past[-1].position) ** 2
        return cls(variance, slack)

    def margin(self, length: float, trust: float, overdue: float) -> float:
        """`trust` is the reckoning's weight against the habit, which guesses less.

        `overdue` runs from 0 to 1 at expiry, as it grows likelier that all have gone unheard.
        """
        unheard = length * overdue * overdue / 2.0
        unseen = (0.125 + 0.4 * trust) * self.slack
        return 1.0 + _DEVIATIONS * sqrt(self.variance + unseen + unheard * unheard)
