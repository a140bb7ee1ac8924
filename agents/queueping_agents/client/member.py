"""One visit's rule, kept on its grid of steps while the host reports whenever it likes.

Step k falls `k × step_s` after joining, and sees the position last reported. A resumed visit joins
at the number of whole steps that it has waited, and at least 1, since step 0 is an arrival.
There is no clock here: times are passed in.

The host calls `move` and sets `left`; all else runs on the client's thread. They share no lock,
since a signal handler may interrupt its holder. The host writes the position and then reads the
rule's bounds, and the client's thread does the reverse, so one of them always sees a crossing.
"""

from __future__ import annotations

import math
from random import Random

from queueping import QueueSettings, Report, Rule, policy_for
from queueping.messages import MAX_WAIT_S
from queueping_agents.client.outbox import Letter

# An alarm set for a step may ring this share of a step early, through rounding alone.
_ROUNDING = 1e-6


class Member:
    def __init__(self, queue: str, position: int, joined: float, waited_s: float = 0.0) -> None:
        self.queue = queue
        self.position = self.first_position = position
        self.joined = joined
        self.waited_s = waited_s
        self.left: float | None = None
        self.settings: QueueSettings | None = None
        self._rule: Rule | None = None
        self._is_expected = False  # a crossing is known of, so the host need not tell again
        self._step = self._first_step = 0
        self._step_s = math.inf

    def follow(self, settings: QueueSettings, random: Random) -> Letter | None:
        """Start a rule from the moment of joining, however late the settings became known."""
        self.settings = settings
        self._rule = policy_for(settings).rule(random)
        self._step_s = settings.step_s
        if self.waited_s:
            step = max(1, math.floor(self.waited_s / self._step_s + _ROUNDING))
            report = self._rule.resume(step, self.first_position)
        else:
            step, report = 0, self._rule.observe(0, self.first_position)
        self._step = self._first_step = step
        return self._letter(report, self.joined)

    def plain_ping(self) -> Letter:
        """What the member knew on joining, which needs no settings."""
        return Letter(self.queue, None, Report(self.first_position, self.waited_s), self.joined)

    def move(self, position: int) -> bool:
        """Take a new position. True if `due` must be asked again."""
        self.position = position
        if self._is_expected or not self._is_roused():
            return False
        self._is_expected = True
        return True

    def due(self, now: float) -> float:
        """When `look` is next needed, unless the position changes first. It may be never."""
        if self._rule is None or self.left is not None:
            return math.inf
        self._is_expected = False  # first, so that a move during the next line is told of
        self._is_expected = is_roused = self._is_roused()
        step = min(self._rule.wake_step, self._step_at(now) + 1 if is_roused else math.inf)
        if step == math.inf:
            return step
        return self._time_of(max(math.ceil(step), self._step + 1))

    def look(self, now: float) -> Letter | None:
        """Show the rule the current step, unless it has seen it."""
        step = self._step_at(now)
        if self._rule is None or self.left is not None or step <= self._step:
            return None
        self._step = step
        report = self._rule.observe(step, self.position)
        return self._letter(report, self._time_of(step))

    def farewell(self) -> Letter | None:
        """If the member has left, tell the rule so, once."""
        if self._rule is None or self.left is None:
            return None
        step = self._first_step + math.ceil((self.left - self.joined) / self._step_s)
        report = self._rule.leave(max(self._step + 1, step))
        self._rule = None
        # Dated now and not at the step's end, which the host may not live to see.
        return self._letter(report, self.left)

    def _is_roused(self) -> bool:
        """Whether the position is one that the rule asked to be woken at."""
        rule = self._rule
        return rule is not None and not rule.wake_below < self.position < rule.wake_above

    def _step_at(self, time: float) -> int:
        return self._first_step + math.floor((time - self.joined) / self._step_s + _ROUNDING)

    def _time_of(self, step: int) -> float:
        return self.joined + (step - self._first_step) * self._step_s

    def _letter(self, report: Report | None, happened: float) -> Letter | None:
        if report is None or self.settings is None or report.wait_s > MAX_WAIT_S:
            return None
        return Letter(self.queue, self.settings.policy, report, happened)
