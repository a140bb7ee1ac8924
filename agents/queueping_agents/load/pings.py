"""Realistic pings: what a policy's own rule says in a small simulated queue.

The queue is first in, first out, with Poisson arrivals and departures at about one a step. Its
length swings around 200. Only the share `participation` of its members take part. The seed is
fixed, so every run sends the same pings.
"""

import json
import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from itertools import islice
from random import Random
from typing import NamedTuple

from queueping import InputError, QueueSettings, Report, Rule, policy_for

QUEUE_PREFIX = "queueping-load-"
"""Reserved for made-up queues. Every run reuses the same ones, so runs do not fill a server."""

SERVICE_RATE = 1.0

_LENGTH = 200
_SWING = 100
_PERIOD_STEPS = 1_200
_STEPS = 2 * _PERIOD_STEPS
_WARM_UP_STEPS = 300
_VARIETY = 4_096


@dataclass(frozen=True)
class Cost:
    """What the simulated queue cost under one policy."""

    pings: int
    members: int
    mean_length: float
    duration_s: float

    def waiting_at(self, pings_per_s: float) -> float:
        """How many members, waiting at once in such queues, send that many pings."""
        return pings_per_s * self.mean_length * self.duration_s / self.pings

    def joining_at(self, pings_per_s: float) -> float:
        """How many of them join a second."""
        return pings_per_s * self.members / self.pings


class _Step(NamedTuple):
    joined: int
    length: int
    reports: list[Report]


def _steps(settings: QueueSettings) -> Iterator[_Step]:
    policy = policy_for(settings)
    # Apart from the coins, so that every policy meets the same queue.
    traffic, coins, crowd = Random(1), Random(2), Random(3)
    line: deque[tuple[int, Rule | None]] = deque()
    for step in range(-_WARM_UP_STEPS, _STEPS):
        said = []
        for _ in range(min(len(line), _poisson(traffic, SERVICE_RATE))):
            since, rule = line.popleft()
            if rule is not None:
                said.append(rule.leave(step - since))
        # Arrivals chase the swing, which also fills the queue at the start.
        wanted = _LENGTH + _SWING * math.sin(math.tau * step / _PERIOD_STEPS)
        joined = _poisson(traffic, SERVICE_RATE + (wanted - len(line)) / 100)
        for _ in range(joined):
            takes_part = crowd.random() < settings.participation
            line.append((step, policy.rule(coins) if takes_part else None))
        for position, (since, rule) in enumerate(line, start=1):
            if rule is None:
                continue
            if step - since >= rule.wake_step or not rule.wake_below < position < rule.wake_above:
                said.append(rule.observe(step - since, position))
        if step >= 0:
            yield _Step(joined, len(line), [report for report in said if report])


@cache
def sample_reports(settings: QueueSettings) -> tuple[Report, ...]:
    """The simulated queue's first few thousand pings, or all if it sends fewer."""
    every = (report for step in _steps(settings) for report in step.reports)
    if reports := tuple(islice(every, _VARIETY)):
        return reports
    raise InputError(
        "with these settings almost nobody pings: lower --epsilon or --tolerance, "
        "or raise --participation"
    )


@cache
def cost(settings: QueueSettings) -> Cost:
    counts = [(len(step.reports), step.joined, step.length) for step in _steps(settings)]
    pings, members, member_steps = map(sum, zip(*counts, strict=True))
    # A silent run does not show that a policy is free.
    return Cost(max(1, pings), members, member_steps / _STEPS, _STEPS * settings.step_s)


def _poisson(random: Random, mean: float) -> int:
    count, elapsed = 0, random.expovariate(1)
    while elapsed < mean:
        count, elapsed = count + 1, elapsed + random.expovariate(1)
    return count


class Bodies:
    """An endless run of pings as JSON. Ping n goes to queue n mod `queues`.

    Each queue replays the simulated one from its own starting point, round and round. The pings
    carry no time, so the server takes each as new.
    """

    def __init__(self, settings: QueueSettings, queues: int, *, name_policy: bool = False) -> None:
        named = {"policy": settings.policy} if name_policy else {}
        self._queues = queues
        self._templates = [
            json.dumps(
                {"queue": f"{QUEUE_PREFIX}%d"} | _fields(report) | named, separators=(",", ":")
            ).encode()
            for report in sample_reports(settings)
        ]

    def ping(self, n: int) -> bytes:
        turn, queue = divmod(n, self._queues)
        return self._templates[(turn + queue * 7_919) % len(self._templates)] % queue

    def batch(self, first: int, count: int) -> bytes:
        return b"[%b]" % b",".join(map(self.ping, range(first, first + count)))


def _fields(report: Report) -> dict[str, object]:
    defaults = Report._field_defaults
    said = report._asdict().items()
    return {name: value for name, value in said if name not in defaults or value != defaults[name]}
