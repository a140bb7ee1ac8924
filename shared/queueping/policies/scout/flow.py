"""One end of the queue between pings: a flow that either still runs or has stopped.

If it runs, the unseen members are its rate times the time. If it has stopped, they are those who
slipped by after its last scout. The longer a silence, counted in scouts that should have been
heard, the likelier it has stopped.
"""

from dataclasses import dataclass
from math import exp, inf


@dataclass(slots=True)
class Flow:
    since: float
    """The step up to which it is known."""
    rate: float
    """Members a step, while it runs."""
    doubt: float
    """The chance that it stops before its next scout."""
    spacing: float
    rest: float
    """How many it leaves unseen if it has stopped."""
    next_scout: float = 0.0
    """How many pass before a scout is due: 0 if unknown, and infinite if no scout waits."""

    def expect(self, next_scout: float) -> None:
        """It may stop anywhere before that scout, and so half way on average."""
        self.next_scout, self.rest = next_scout, (next_scout - 1.0) / 2.0

    def unseen(self, step: float, most: float = inf) -> float:
        """By `step`. Once `most` have passed, silence is no sign of a stop."""
        due = self.rate * (step - self.since)
        if due <= 0.0:
            return 0.0
        spacing, passed = self.spacing, due if due < most else most
        silent = exp(-passed / spacing)
        stopped = self.doubt * (1.0 - silent)
        if self.next_scout:
            late = passed - self.next_scout
            silent = exp(-late / spacing) if late > 0.0 else 1.0
        running = (1.0 - self.doubt) * silent
        hidden = due - due / spacing  # scouts would have been heard
        rest = self.rest if 2.0 * self.rest < hidden else hidden / 2.0
        return (running * hidden + stopped * rest) / (running + stopped) if running else rest
