"""`scout`: a sample of the members says when it joins and leaves, and the server reckons the rest.

It aims at ALG ≤ epsilon × OPT + tolerance on any arrivals and departures, with no rates supplied.
One member in c = max(1, 1.15 tolerance, 0.575 εh) is a scout, and sends a little over two pings.
docs/scout.md says what is argued and what is measured.

    sampling     the constants and chances that both halves know
    rule         the member's half
    summary      which pings are kept, their bytes, and how they merge
    evidence     those pings, read back
    departures   speed, order, and who left along with whom
    reckoning    the last scout's position, brought up to the newest report
    forecast     what has happened since, unseen; the band, the wait and the expiry
"""

from __future__ import annotations

from collections.abc import Iterable
from random import Random

from queueping.policies.base import Forecast, PingLike, Policy, Rule, Summary
from queueping.policies.scout import summary as summaries
from queueping.policies.scout.forecast import Projection
from queueping.policies.scout.rule import Member
from queueping.policies.scout.sampling import Sampling
from queueping.settings import QueueSettings

# So few stand ahead of "the front" that losing sight of them is within the tolerance.
_FRONT_SPACINGS = 1.5


class Scout(Policy):
    name = "scout"
    uses_tolerance = True

    def __init__(self, settings: QueueSettings) -> None:
        super().__init__(settings)
        self._step_s = settings.step_s
        self._sampling = Sampling.promising(settings.epsilon, settings.tolerance)
        self._front = 1 + _FRONT_SPACINGS * (self._sampling.least_spacing - 1)

    def rule(self, random: Random) -> Rule:
        return Member(self._sampling, self._step_s, random)

    def summarise(self, time: float, ping: PingLike) -> Summary:
        return summaries.summarise(time, ping, self._step_s, self._front)

    def merge(self, one: Summary, other: Summary) -> Summary:
        return summaries.merge(one, other)

    def merge_all(self, parts: Iterable[Summary]) -> Summary:
        return summaries.merge_all(parts)

    def forecast(self, summary: Summary) -> Forecast:
        return Projection(summary, self._sampling, self._step_s)
