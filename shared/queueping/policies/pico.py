"""Ping continuously (PICO), for any arrivals and departures: the paper's section 5.

At every step, a member at position h in its w-th step pings with chance

    min(1, 5 ln(1/ε) / (ε² h w)).

The ping stands for its own step and ⌊3εw⌋ more. The estimate is (1 + 3ε) times the largest
position among the pings that stand, or 0. For ε < 1/5, E[ALG] ≤ 10ε OPT.

The summary is the staircase of standing pings that no other beats on both expiry and position:
16 bytes a stair, and never more stairs than the queue is long.
"""

from __future__ import annotations

import math
import struct
from bisect import bisect_right
from dataclasses import dataclass
from random import Random

from queueping.policies.base import (
    QUIET_STEPS,
    TIME,
    CoinPolicy,
    Estimate,
    Forecast,
    PingLike,
    Report,
    Rule,
    Summary,
    newest_time,
)
from queueping.settings import QueueSettings

_STAIR = struct.Struct(">dd")  # expiry, position; expiries rise and positions fall

MAX_STAIRS = 2_048
"""A guard against invented pings. Past it the lowest stairs go, and merging is no longer exact."""

# 3εw is often a whole number that floating point lands just under.
_ROUNDING = 1e-9

# How far a sleeping member may advance, as a ratio of positions, before it draws again.
_ADVANCE = 4


class EveryStep(Rule):
    """A coin a step, without flipping them all.

    While the position stays above `wake_below`, no coming step has a chance over `_ceiling`. So
    the rule sleeps until a coin of that chance would land, and then pings with chance / ceiling.
    """

    __slots__ = ("_ceiling", "_policy", "_random")

    def __init__(self, policy: CoinPolicy, random: Random) -> None:
        super().__init__()
        self._policy = policy
        self._random = random
        self._ceiling = 1.0

    def observe(self, step: int, position: int) -> Report | None:
        if position <= self.wake_below:
            self._ceiling = 1.0  # the ceiling no longer holds: flip this step's own coin
        elif step < self.wake_step:
            return None
        policy, uniform = self._policy, self._random.random
        pings = uniform() * self._ceiling < policy.chance(position, step)

        self.wake_below = position // _ADVANCE
        self._ceiling = policy.chance(self.wake_below + 1, step + 1)
        self.wake_step = step + 1
        if self._ceiling < 1:
            self.wake_step += int(math.log1p(-uniform()) / math.log1p(-self._ceiling))
        return Report(position, step * policy.settings.step_s) if pings else None

    def resume(self, step: int, position: int) -> Report | None:
        return self.observe(step, position)


@dataclass(frozen=True, slots=True)
class Staircase(Forecast):
    expiries: tuple[float, ...]
    positions: tuple[float, ...]
    inflation: float
    stale_after: float

    def length(self, time: float) -> float:
        stair = bisect_right(self.expiries, time)
        return self.inflation * self.positions[stair] if stair < len(self.positions) else 0.0

    def at(self, time: float) -> Estimate:
        return Estimate(self.length(time), stale=time > self.stale_after)


class Pico(CoinPolicy):
    name = "pico"
    every_step = True

    def __init__(self, settings: QueueSettings) -> None:
        super().__init__(settings)
        self.scale = 5 * math.log(1 / settings.epsilon) / settings.epsilon**2

    def rule(self, random: Random) -> Rule:
        return EveryStep(self, random)

    def summarise(self, time: float, ping: PingLike) -> Summary:
        step_s = self.settings.step_s
        w = ping.wait_s / step_s + 1
        steps = math.floor(3 * self.settings.epsilon * w + _ROUNDING) + 1
        return TIME.pack(time) + _STAIR.pack(time + steps * step_s, ping.position)

    def merge(self, one: Summary, other: Summary) -> Summary:
        if not (one and other):
            return one or other
        newest = max(newest_time(one), newest_time(other))
        stairs: list[bytes] = []
        highest = 0.0
        for expiry, position in sorted(_stairs(one) + _stairs(other), reverse=True):
            if expiry <= newest:
                break
            if position > highest:
                stairs.append(_STAIR.pack(expiry, position))
                highest = position
        return TIME.pack(newest) + b"".join(stairs[::-1][:MAX_STAIRS])

    def forecast(self, summary: Summary) -> Forecast:
        expiries, positions = zip(*_stairs(summary), strict=True)
        stale_after = expiries[-1] + QUIET_STEPS * self.settings.step_s
        return Staircase(expiries, positions, 1 + 3 * self.settings.epsilon, stale_after)


def _stairs(summary: Summary) -> list[tuple[float, float]]:
    return list(_STAIR.iter_unpack(summary[TIME.size :]))
