"""A second opinion on the length: the tail's position, carried on as the queue's past suggests.

Where scouts are sparse, the reckoning is more guess than count, and a steady queue is better told
by its own past. The two are weighed by their variances, so with dense scouts this has no say.
"""

from __future__ import annotations

from dataclasses import dataclass

from queueping.policies.scout.tail import Belief

_SURPRISE = 0.03  # a reckoned change of several deviations is believed, whatever the past


@dataclass(slots=True)
class Habit:
    since: float
    position: float
    gap: float
    """Steps between arrivals."""
    trend: float
    """The change in length to expect over one gap."""
    wander: float
    """The variance of that change."""

    @classmethod
    def of(cls, past: list[Belief], spacing: float) -> Habit | None:
        """Regress each change in position on what the slope before it foretold.

        In that slope, each gap counts half as much as the next.
        """
        if (gaps := len(past) - 1) < 2:
            return None
        foretold = matched = changed = rise = run = slope = 0.0
        earlier = past[0]
        for later in past[1:]:
            change, steps = later.position - earlier.position, later.step - earlier.step
            guess = slope * steps
            foretold += guess * guess
            matched += guess * change
            changed += change * change
            rise, run = rise / 2.0 + change, run / 2.0 + steps
            slope, earlier = rise / run, later
        # The addends keep a few small slopes from earning full weight, or full trust.
        weight = min(1.0, matched / (foretold + changed / 10)) if matched > 0.0 else 0.0
        missed = abs(changed - weight * (2.0 * matched - weight * foretold)) + spacing**2 / 10
        gap = (earlier.step - past[0].step) / gaps
        return cls(earlier.step - 0.5, earlier.position, gap, weight * slope * gap, missed / gaps)

    def most_unseen(self, spacing: float, wait: float) -> float:
        """Once every scout has left: twice the arrivals of one wait, the mean by Little's law."""
        return 2.0 * (spacing - 1.0) / self.gap * wait

    def weigh(self, step: float, reckoned: float, variance: float) -> tuple[float, float]:
        """The length at `step`, and the weight in it of the reckoning."""
        gaps = (step - self.since) / self.gap
        usual = self.position + self.trend * gaps
        usual = usual if usual > 0.0 else 0.0
        doubt = self.wander * gaps * (1.0 + gaps)  # the length wanders, and so does its trend
        doubt += _SURPRISE * (reckoned - usual) ** 4 / (doubt + variance)
        trust = doubt / (doubt + variance)
        return usual + trust * (reckoned - usual), trust
