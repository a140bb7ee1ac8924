"""`scout`: a sample of the members says when it joins and leaves, and the server reckons the rest.

It aims at ALG ≤ epsilon × OPT + tolerance on any arrivals and departures, with no rates supplied.

The model: one member in c is a scout, and misjudges positions by a factor of deviation σ. Joining
at x says that the length was x. A trail says how many have left. So

    length = the last scout's position − departures since + whoever has come or gone unseen.

    sampling, rule   who is a scout, and when it pings
    summary          which pings are kept, their bytes, and how they merge

    1  evidence     read the pings, less any far above the rest          with trail
    2  departures   join the trails into one curve             with readings and groups
    3  crowd        measure c and σ, and do 2 again if they differ
    4  tail         track the last scout: predict, gate, update
    5  census       count who remains at the newest trail
    6  rates        predict the unseen, at each end                      with flow
    7  forecast     report the length                    with habit, band, waits and expiry

docs/scout.md gives each constant its reason, and says what is argued and what is measured.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from random import Random

from queueping.policies.base import Forecast, PingLike, Policy, Rule, Summary
from queueping.policies.scout import summary as summaries
from queueping.policies.scout.forecast import Projection
from queueping.policies.scout.rule import Member
from queueping.policies.scout.sampling import Sampling
from queueping.settings import QueueSettings

# Where "the front" ends, for the part of a summary that release 1.0 reads.
_FRONT_SPACINGS = 1.5

# By the recipe, tolerance / epsilon is the queue's mean length. Where a tolerance has been set,
# even a first ping waits for company if it claims this many times that, and over a thousand.
_WILDEST, _TAME = 30, 1_000
_UNSET = (0, 1)  # none, and the default


class Scout(Policy):
    name = "scout"
    uses_tolerance = True

    def __init__(self, settings: QueueSettings) -> None:
        super().__init__(settings)
        self._step_s = settings.step_s
        self._sampling = Sampling.promising(settings)
        self._wildest = math.inf
        if settings.tolerance not in _UNSET:
            self._wildest = max(_TAME, _WILDEST * settings.tolerance / settings.epsilon)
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
        return Projection(summary, self._sampling, self._step_s, self._wildest)
