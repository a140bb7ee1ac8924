"""The wall clock, which may be set at any moment, rightly or wrongly.

The server always goes by the time that it reads. Two rules keep a wrong one from doing harm:

- pings dated well ahead of the clock give way to the next (`Queue.set_aside`);
- nothing is deleted for its age until the clock has run for a while without a step.
"""

import logging
import time

log = logging.getLogger("queueping")

SLACK_S = 30.0
"""How far replicas' clocks may differ. A ping that is dated further ahead is a wrong clock's."""

PROBATION_S = 3_600.0

_LEAST_STEP_S = 5.0


class Clock:
    def __init__(self) -> None:
        self.steps = 0
        self._steady_from = time.monotonic()  # It may have been set just before the start.
        self._offset_s = time.time() - self._steady_from

    def now(self) -> float:
        now, running = time.time(), time.monotonic()
        step_s, self._offset_s = now - running - self._offset_s, now - running
        if abs(step_s) >= _LEAST_STEP_S:
            self.steps += 1
            self._steady_from = running
            log.warning(
                "the clock stepped %s by %.0f s", "ahead" if step_s > 0 else "back", abs(step_s)
            )
        return now

    def can_judge(self, age_s: float) -> bool:
        """Whether the last `now` may be trusted to say that something is `age_s` old."""
        return time.monotonic() - self._steady_from >= min(PROBATION_S, age_s / 4)
