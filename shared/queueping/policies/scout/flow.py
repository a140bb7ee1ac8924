"""One end of the queue between pings: a flow that either still runs or has stopped.

If it runs, the unseen members are its rate times the time. If it has stopped, they are those who
slipped by after its last scout. The longer a silence, counted in scouts that should have been
heard, the likelier it has stopped.
"""

import math
from dataclasses import dataclass


@dataclass(slots=True)
class Flow:
    rate: float
    """Members a step, while it runs."""
    doubt: float
    """The chance that it stops before its next scout."""
    spacing: float
    rest: float
    """How many it leaves unseen if it has stopped."""
    at_once: float = 0.0
    """How many went unseen with the last scout, in one jump."""
    next_scout: float = 0.0
    """How many pass before a scout is due: 0 if unknown, and infinite if no scout waits."""

    def unseen(self, steps: float, most: float = math.inf) -> float:
        """After `steps` of silence. Once `most` have passed, silence is no sign of a stop."""
        due, spacing = self.rate * steps, self.spacing
        if due <= 0:
            return self.at_once
        passed = due if due < most else most
        if self.next_scout:
            running = math.exp(-self.doubt * passed / spacing)
            stopped = 1 - running
            if passed > self.next_scout:
                running *= math.exp(2 * (self.next_scout - passed) / spacing)
            rest = min(due, self.next_scout - 1) * (1 - 1 / spacing) / 2
        else:
            silent = math.exp(-passed / spacing)
            running, stopped = (1 - self.doubt) * silent, self.doubt * (1 - silent)
            scouts = due / spacing
            rest = self.rest * (1 - scouts / math.expm1(scouts)) if scouts < 30 else self.rest
        running = running / (running + stopped) if running else 0.0
        unseen = running * due * (1 - 1 / spacing) + (1 - running) * rest
        return unseen if unseen > self.at_once else self.at_once
