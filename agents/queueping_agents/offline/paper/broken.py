"""Policies broken on purpose, to show that each check of the paper can fail."""

from __future__ import annotations

import math
from dataclasses import dataclass
from enum import StrEnum

from queueping import POLICIES, Estimate, Forecast, QueueSettings
from queueping.policies.base import CoinPolicy


class Breakage(StrEnum):
    ZERO = "zero"
    """The estimate is always 0."""
    DOUBLE = "double"
    """The estimate is twice what the paper says."""
    TIMID = "timid"
    """Members ping 10,000 times less readily."""
    EAGER = "eager"
    """A rule that pings only on arrival always does."""
    CHATTY = "chatty"
    """A rule that pings continuously does so three times as readily."""


@dataclass(frozen=True, slots=True)
class _Scaled(Forecast):
    forecast: Forecast
    factor: float

    def length(self, time: float) -> float:
        return self.factor * self.forecast.length(time)

    def at(self, time: float) -> Estimate:
        return self.forecast.at(time)._replace(length=self.length(time))


def coin_policy(
    settings: QueueSettings, breakage: Breakage | None, scale: float | None = None
) -> CoinPolicy:
    """A private copy of one of the paper's policies, perhaps with another scale, perhaps broken."""
    policy = POLICIES[settings.policy](settings)
    assert isinstance(policy, CoinPolicy)
    if scale is not None:
        policy.scale = scale
    match breakage:
        case Breakage.ZERO | Breakage.DOUBLE:
            sound, factor = policy.forecast, 2 if breakage == Breakage.DOUBLE else 0
            vars(policy)["forecast"] = lambda summary: _Scaled(sound(summary), factor)
        case Breakage.TIMID:
            policy.scale /= 10_000
        case Breakage.EAGER if not policy.every_step:
            policy.scale = math.inf
        case Breakage.CHATTY if policy.every_step:
            policy.scale *= 3
    return policy
