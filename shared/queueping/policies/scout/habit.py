"""A second opinion on the length: the tail's position, carried on as the queue's past suggests.

Where scouts are sparse, the reckoning is more guess than count, and a steady queue is better told
by its own past. The two are weighed by their variances, so with dense scouts this has no say.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from queueping.policies.scout.tail import Belief

_FADE = 0.25  # what a slope keeps of the gap before the last
_FURTHEST_GAPS = 3  # a trend is not followed into a silence that is rare by chance, e⁻³
_DRIFT = 0.3  # trends change too: the share of one gap's variance that grows with time squared
_SURPRISE = 0.03  # a reckoned change of several deviations is believed, whatever the past


@dataclass(slots=True)
class Habit:
    position: float
    gap: float
    """Steps between arrivals."""
    trend: float
    """The change in length to expect over one gap."""
    wander: float
    """The variance of that change."""

    @classmethod
    def of(cls, past: Sequence[Belief], spacing: float) -> Habit | None:
        """Regress each change in position on what the slope before it foretold."""
        if len(past) < 3:
            return None
        foretold = matched = changed = rise = run = slope = 0.0
        for earlier, later in pairwise(past):
            change, steps = later.position - earlier.position, later.step - earlier.step
            guess = slope * steps
            foretold += guess * guess
            matched += guess * change
            changed += change * change
            rise, run = _FADE * rise + change, _FADE * run + steps
            slope = rise / run
        # The addend keeps a few small slopes from earning full weight.
        weight = min(1.0, matched / (foretold + changed / 10)) if matched > 0 else 0.0
        missed = max(0.0, changed - 2 * weight * matched + weight**2 * foretold)
        gaps = len(past) - 1
        gap = (past[-1].step - past[0].step) / gaps
        return cls(past[-1].position, gap, weight * slope * gap, (missed + spacing**2 / 3) / gaps)

    def weigh(self, steps: float, reckoned: float, variance: float) -> tuple[float, float]:
        """The length `steps` after the tail joined, and the weight in it of the reckoning."""
        gaps = steps / self.gap
        usual = max(0.0, self.position + self.trend * min(gaps, _FURTHEST_GAPS))
        doubt = self.wander * gaps * (1 + _DRIFT * gaps)
        doubt += _SURPRISE * (reckoned - usual) ** 4 / (doubt + variance)
        trust = doubt / (doubt + variance)
        return usual + trust * (reckoned - usual), trust
