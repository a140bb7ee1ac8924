"""The contract that every policy keeps.

A policy has two halves. The *rule* runs in a member and sees only that member's position and wait.
The *estimator* runs in the server and sees only pings, which it folds into a *summary*:

- `add` and `merge` are commutative, associative and idempotent, byte for byte, so retries,
  reordering, restarts and replicas cannot change an estimate;
- a summary's size is bounded, whatever the number of pings;
- the estimate is a pure function of summary and time, for any time from the newest ping on.

Times are seconds and never negative, so that big-endian doubles sort as bytes.
"""

from __future__ import annotations

import math
import struct
from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass
from functools import reduce
from random import Random
from typing import ClassVar, NamedTuple, Protocol, TypeAlias

from queueping.settings import QueueSettings

Summary: TypeAlias = bytes
"""Opaque to stores. Unless empty, it starts with the time of the newest ping."""

EMPTY: Summary = b""
SUMMARY_FORMAT = 1

QUIET_STEPS = 60
"""How long an estimate stays live after its policy has stopped explaining the silence."""

TIME = struct.Struct(">d")


def newest_time(summary: Summary) -> float:
    """When the newest ping of a non-empty summary happened."""
    time: float = TIME.unpack_from(summary)[0]
    return time


class Report(NamedTuple):
    """What a rule has to say: a ping without its queue and time. `Ping` explains the fields."""

    position: int
    wait_s: float = 0.0
    trail: tuple[tuple[float, float], ...] = ()
    left: bool = False


class PingLike(Protocol):
    """What an estimator reads: a `Ping`, a `Report`, or anything else with these fields."""

    @property
    def position(self) -> int: ...
    @property
    def wait_s(self) -> float: ...
    @property
    def trail(self) -> tuple[tuple[float, float], ...]: ...
    @property
    def left(self) -> bool: ...


class Estimate(NamedTuple):
    """The server's view of a queue at one time. What a policy cannot tell is None."""

    length: float
    stale: bool
    low: float | None = None
    high: float | None = None
    wait_s: float | None = None


@dataclass(slots=True)
class Outlook:
    """An `Estimate`, and all else that a policy can tell. Unlike a tuple, it may gain fields."""

    length: float
    stale: bool
    low: float | None = None
    high: float | None = None
    wait_s: float | None = None
    wait_low_s: float | None = None
    wait_high_s: float | None = None
    participation: float | None = None
    """The share of members who take part, as measured."""
    service_rate: float | None = None
    """Departures a second while anyone waits, lately."""


class Rule(ABC):
    """One member's decisions over one visit. Steps count from 0, the step of its arrival.

    A rule sleeps, so that a waiting member costs nothing. Whoever drives it calls `observe` at
    step 0, and then at the first step that is `wake_step` or later, or whose position is
    `wake_below` or less, or `wake_above` or more. Calls in between are allowed and change nothing.
    There is at most one call a step.
    """

    __slots__ = ("wake_above", "wake_below", "wake_step")

    def __init__(self) -> None:
        self.wake_step: float = 0
        self.wake_below: float = 0
        self.wake_above: float = math.inf

    @abstractmethod
    def observe(self, step: int, position: int) -> Report | None:
        """See the position at this step, and perhaps ping."""

    def resume(self, step: int, position: int) -> Report | None:
        """Take over a visit that began `step` steps ago, in place of `observe` at step 0.

        Whatever it says must not pass for an arrival.
        """
        self.observe(0, position)
        return self.observe(step, position)

    def leave(self, step: int) -> Report | None:
        """Learn that this is the first step out of the queue, and perhaps ping."""
        return None


class Forecast(ABC):
    """A summary, read once: the estimate at every time until another ping comes.

    Making one may take some work and asking it takes little, so keep it while its summary stands.
    """

    __slots__ = ()

    @abstractmethod
    def length(self, time: float) -> float:
        """The estimated length alone."""

    @abstractmethod
    def at(self, time: float) -> Estimate:
        """The length, its band and the wait."""

    def outlook(self, time: float) -> Outlook:
        """All that the policy can tell."""
        return Outlook(*self.at(time))


class Policy(ABC):
    """A rule and an estimator, for one queue's settings."""

    name: ClassVar[str]
    needs_service_rate: ClassVar[bool] = False
    uses_tolerance: ClassVar[bool] = False

    def __init__(self, settings: QueueSettings) -> None:
        self.settings = settings

    @abstractmethod
    def rule(self, random: Random) -> Rule:
        """A fresh rule for one visit."""

    @abstractmethod
    def summarise(self, time: float, ping: PingLike) -> Summary:
        """The summary of one ping that happened at `time`."""

    @abstractmethod
    def merge(self, one: Summary, other: Summary) -> Summary:
        """The summary of the pings of both."""

    @abstractmethod
    def forecast(self, summary: Summary) -> Forecast:
        """Read a non-empty summary."""

    def continues(self, earlier: QueueSettings) -> bool:
        """Whether summaries made under `earlier` keep their meaning under these settings."""
        return (earlier.policy, earlier.step_s) == (self.settings.policy, self.settings.step_s)

    def merge_all(self, parts: Iterable[Summary]) -> Summary:
        """The summary of the pings of all, which a policy may find faster than pair by pair."""
        return reduce(self.merge, parts, EMPTY)

    def add(self, summary: Summary, time: float, ping: PingLike) -> Summary:
        """The summary with one more ping."""
        return self.merge(summary, self.summarise(time, ping))

    def estimate(self, summary: Summary, time: float) -> Estimate | None:
        """The estimate at `time`, or None before any ping: unknown is not zero."""
        return self.forecast(summary).at(time) if summary else None


class CoinPolicy(Policy):
    """A policy whose members flip a coin of chance min(1, `scale` / (h w)) and remember nothing.

    Here h is the position, and w is 1 at arrival and grows by 1 a step. Saying so lets a
    simulator flip the coins of a million members at once.
    """

    every_step: ClassVar[bool]
    """Whether the coin is flipped at every step, or on arrival alone."""

    scale: float

    def chance(self, position: float, step: int = 0) -> float:
        """The chance of a ping from `position`, `step` steps after arrival."""
        if step and not self.every_step:
            return 0.0
        return min(1.0, self.scale / (position * (step + 1)))
