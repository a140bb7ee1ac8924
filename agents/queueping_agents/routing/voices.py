"""The pings of a network's members, each planned as its visit begins.

In a FIFO line a member's whole visit is settled once it joins, so its rule can be driven to the end
at once. The pings are then held back until their steps come.
"""

from __future__ import annotations

import math
from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from random import Random
from typing import NamedTuple

import numpy as np

from queueping import QueueSettings, Report, policy_for
from queueping.messages import MAX_AHEAD_S, MAX_POSITION
from queueping_agents.offline.simulation.devices import EXACT, Sight, factors
from queueping_agents.offline.simulation.faults import Faults
from queueping_agents.offline.simulation.rules import visit_counting

_JITTERS = 65_537
_FALSE_PEAKS = 1_000


class Heard(NamedTuple):
    """A ping as it reaches the server."""

    queue: str
    stamp: float
    """When the server takes it to have happened, in steps."""
    report: Report


class Voices:
    """The faults mean what they do in `simulate`, but for when false pings come: with true ones."""

    def __init__(
        self,
        settings: Mapping[str, QueueSettings],
        faults: Faults,
        takes_part: Sequence[bool],
        seed: int,
    ) -> None:
        self.sent = Counter[str]()
        """The pings of each queue that are due by now, whether or not they arrive."""
        self._policies = {queue: policy_for(each) for queue, each in settings.items()}
        self._step_s = next(iter(settings.values())).step_s
        self._faults, self._takes_part = faults, takes_part
        self._ahead: dict[str, list[int]] = {queue: [] for queue in settings}
        self._peak = dict.fromkeys(settings, 1)
        self._said: defaultdict[int, list[tuple[str, float, Report]]] = defaultdict(list)
        self._underway: defaultdict[int, list[Heard]] = defaultdict(list)
        self._for_rules, self._random = Random(f"rules {seed}"), Random(f"faults {seed}")
        noise, jitter = np.random.default_rng([seed, 0x524F5554]).spawn(2)
        self._factors = factors(faults.noise, len(takes_part), noise) if faults.noise else None
        self._jitters = factors(faults.jitter, _JITTERS, jitter) if faults.jitter else np.ones(1)
        self._jitter_range = float(self._jitters.min()), float(self._jitters.max())

    def join(self, queue: str, member: int, arrival_s: float, departure_s: float) -> None:
        start, end = math.ceil(arrival_s / self._step_s), math.ceil(departure_s / self._step_s)
        if start == end:
            return
        ahead = self._ahead[queue]
        del ahead[: bisect_right(ahead, start)]
        if self._takes_part[member]:
            self._plan(queue, member, start, end)
        ahead.append(end)
        if len(ahead) > self._peak[queue]:
            self._peak[queue] = len(ahead)

    def hear(self, step: int) -> list[Heard]:
        """What reaches the server at this step. Steps must come one by one."""
        faults, random = self._faults, self._random
        for queue, skew, report in self._said.pop(step, ()):
            self.sent[queue] += 1
            if random.random() < faults.false_pings:
                self._underway[step].append(Heard(queue, step, self._lie(queue, report)))
            if random.random() < faults.loss:
                continue
            for _ in range(1 + (random.random() < faults.duplicates)):
                received = step + round(random.uniform(0, faults.delay_s / self._step_s))
                if (step + skew - received) * self._step_s <= MAX_AHEAD_S:
                    stamp = min(step + skew, received)
                    self._underway[received].append(Heard(queue, stamp, report))
        return self._underway.pop(step, [])

    def _plan(self, queue: str, member: int, start: int, end: int) -> None:
        faults, random, policy = self._faults, self._random, self._policies[queue]
        sight, ahead = self._sight(member), self._ahead[queue]
        said: list[tuple[int, Report]] = []
        if faults.restarts and end - start > 1 and random.random() < faults.restarts:
            restart = random.randrange(start + 1, end)
            visit_counting(policy.rule(self._for_rules), start, restart, ahead, sight, said)
            start = restart
        rule = policy.rule(self._for_rules)
        visit_counting(rule, start, end, ahead, sight, said)
        if (farewell := rule.leave(end - start)) is not None:
            said.append((end, farewell))
        if said:
            skew = random.uniform(-1, 1) * faults.clock_skew_s / self._step_s
            for step, report in said:
                self._said[step].append((queue, skew, report))

    def _sight(self, member: int) -> Sight:
        if self._factors is None and not self._faults.jitter:
            return EXACT
        factor = 1.0 if self._factors is None else self._factors.item(member)
        least, most = (factor * jitter for jitter in self._jitter_range)
        jitters = self._jitters.data.cast("B").cast("d")
        return Sight(factor, least, most, jitters, self._random.randrange(_JITTERS))

    def _lie(self, queue: str, like: Report) -> Report:
        """An arrival, or a farewell after as long a wait as `like` tells of, from anywhere."""
        highest = min(_FALSE_PEAKS * self._peak[queue], MAX_POSITION)
        position = round(highest ** self._random.random())
        if like.wait_s:
            return Report(1, like.wait_s, ((0.0, position),), left=True)
        return Report(position)
