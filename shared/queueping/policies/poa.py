"""Ping on arrival (POA): at most one ping a member, for queues that are steady at one end.

A member who joins at position h pings with chance min(1, scale / h). The server keeps the ping
with the greatest (time, position), 12 bytes, and assumes that nobody has joined since.

    steady end            scale           between pings     guarantee            paper
    constant departures   2 ln(1/ε) / ε   drain linearly    ALG ≤ 37ε OPT        section 3
    Poisson departures    2 ln(1/ε) / ε   drain at random   O(ε) OPT + O(1/ε⁵)   appendix A
    constant arrivals     4 / ε           hold              ALG ≤ 4ε OPT         appendix B
    Poisson arrivals      4 / ε           hold              ALG ≤ 4ε OPT         appendix D
"""

from __future__ import annotations

import math
import struct
from dataclasses import dataclass
from random import Random

from queueping.policies.base import (
    QUIET_STEPS,
    CoinPolicy,
    Estimate,
    Forecast,
    Outlook,
    PingLike,
    Report,
    Rule,
    Summary,
)
from queueping.policies.poisson_clock import ticks
from queueping.settings import QueueSettings

_PING = struct.Struct(">dI")  # time, position

# With an arrival a step, a silence of ten mean gaps between pings has chance e⁻¹⁰.
_SILENT_GAPS = 10


class OnArrival(Rule):
    __slots__ = ("_policy", "_random")

    def __init__(self, policy: CoinPolicy, random: Random) -> None:
        super().__init__()
        self._policy = policy
        self._random = random

    def observe(self, step: int, position: int) -> Report | None:
        if step < self.wake_step:
            return None
        self.wake_step = math.inf
        return Report(position) if self._random.random() < self._policy.chance(position) else None

    def resume(self, step: int, position: int) -> Report | None:
        self.wake_step = math.inf  # its one chance has passed
        return None


@dataclass(frozen=True, slots=True)
class Held(Forecast):
    position: int
    stale_after: float

    def length(self, time: float) -> float:
        return float(self.position)

    def at(self, time: float) -> Estimate:
        return Estimate(self.length(time), stale=time > self.stale_after)


@dataclass(frozen=True, slots=True)
class LinearDrain(Forecast):
    since: float
    position: int
    rate: float
    stale_after: float

    def length(self, time: float) -> float:
        return max(0.0, self.position - self.rate * max(0.0, time - self.since))

    def at(self, time: float) -> Estimate:
        length = self.length(time)
        return Estimate(length, stale=time > self.stale_after, wait_s=length / self.rate)

    def outlook(self, time: float) -> Outlook:
        return Outlook(*self.at(time), service_rate=self.rate)


class PoissonDrain(LinearDrain):
    __slots__ = ()

    def length(self, time: float) -> float:
        # The ping seeds the clock, so every read and every replica sees the same ticks.
        seed = _PING.pack(self.since, self.position)
        return float(self.position - ticks(seed, self.rate * (time - self.since), self.position))


class Poa(CoinPolicy):
    every_step = False

    def rule(self, random: Random) -> Rule:
        return OnArrival(self, random)

    def summarise(self, time: float, ping: PingLike) -> Summary:
        return _PING.pack(time, ping.position)

    def merge(self, one: Summary, other: Summary) -> Summary:
        return max(one, other)


class ConstantDepartures(Poa):
    name = "poa-constant-departures"
    needs_service_rate = True
    _drain: type[LinearDrain] = LinearDrain

    def __init__(self, settings: QueueSettings) -> None:
        super().__init__(settings)
        self.scale = 2 * math.log(1 / settings.epsilon) / settings.epsilon

    def forecast(self, summary: Summary) -> Forecast:
        time, position = _PING.unpack(summary)
        rate = self.settings.service_rate
        assert rate is not None  # QueueSettings checks `needs_service_rate`
        stale_after = time + position / rate + QUIET_STEPS * self.settings.step_s
        return self._drain(time, position, rate, stale_after)


class PoissonDepartures(ConstantDepartures):
    name = "poa-poisson-departures"
    _drain = PoissonDrain


class ConstantArrivals(Poa):
    name = "poa-constant-arrivals"

    def __init__(self, settings: QueueSettings) -> None:
        super().__init__(settings)
        self.scale = 4 / settings.epsilon

    def forecast(self, summary: Summary) -> Forecast:
        time, position = _PING.unpack(summary)
        silent_steps = max(QUIET_STEPS, _SILENT_GAPS / self.chance(position))
        return Held(position, stale_after=time + silent_steps * self.settings.step_s)


class PoissonArrivals(ConstantArrivals):
    name = "poa-poisson-arrivals"
