"""How far off the length may be: the deviation of the census, of the unseen, and of the silence."""

from __future__ import annotations

import math
from dataclasses import dataclass

from queueping.policies.scout.crowd import Measurement
from queueping.policies.scout.tail import PAST, Tail

_DEVIATIONS = 1.7  # hold nine normal errors in ten
_UNSURE = 1.4  # twice the variance, for a crowd that is measured and not told, or that overtakes


@dataclass(slots=True)
class Band:
    variance: float
    """Of the census."""
    slack: float
    """How many members stand between two scouts."""

    @classmethod
    def of(
        cls, tail: Tail, variance: float, spacings: tuple[float, float], measured: Measurement
    ) -> Band:
        """`spacings` are those of the inflow and of the outflow."""
        # Restarts never read high, so the high surprises show what the model has missed.
        surprises = sorted(tail.surprises[-PAST:]) or [0.0]
        missed = min(tail.beliefs[-1].position, surprises[len(surprises) * 7 // 8] - spacings[0])
        variance *= _UNSURE**2 if measured.is_noisier else 1
        # The length waits for firm evidence of a wider spacing. The band does not.
        slack = max(spacings) * max(1.0, measured.stretch / measured.crowd.stretch) - 1
        slack *= _UNSURE if measured.overtaking or measured.crowd.stretch > 1 else 1
        return cls(variance + max(0.0, missed) ** 2, slack)

    def margin(self, length: float, trust: float, overdue: float) -> float:
        """`trust` is the reckoning's weight against the habit, which guesses less.

        `overdue` runs from 0 to 1 at expiry, as it grows likelier that all have gone unheard.
        """
        unseen = (1 + 4 * trust) / 8 * self.slack**2
        return 1 + _DEVIATIONS * math.sqrt(self.variance + unseen + (length * overdue**2 / 2) ** 2)
