"""One queue's members, each with its own rule, moved on a step at a time.

A rule is shown its member's position and wait and nothing else. It is called only at the steps it
asked for, so a step costs its arrivals, departures and wake-ups, however many members sleep.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from random import Random

from queueping import Policy, Report, Rule
from queueping_agents.fleet.views import Counting, Judging, View
from queueping_agents.offline.simulation.positions import Sighted
from queueping_agents.trace import Grid

Stay = tuple[int, int]
"""The step of an arrival, and the first step after it out of the queue."""


@dataclass(slots=True)
class _Member:
    rule: Rule
    arrival: int
    departure: int
    alarm: float = math.inf


class Crowd:
    """`stays` come in order of arrival, and may never end."""

    def __init__(
        self, policy: Policy, stays: Iterable[Stay], random: Random, view: View | None = None
    ) -> None:
        self.policy = policy
        self.arrived = 0
        self._stays = iter(stays)
        self._coming = next(self._stays, None)
        self._random = random
        self._view = view or Counting()
        self._step = -1
        self._present: dict[int, _Member] = {}
        self._departures: defaultdict[int, list[int]] = defaultdict(list)
        self._alarms: defaultdict[int, list[int]] = defaultdict(list)

    @classmethod
    def of(cls, grid: Grid, policy: Policy, random: Random) -> Crowd:
        stays = zip(map(int, grid.arrival), map(int, grid.departure), strict=True)
        view = None if grid.sightings is None else Judging(Sighted(grid, grid.sightings))
        return cls(policy, stays, random, view)

    def __len__(self) -> int:
        return len(self._present)

    def advance(self) -> list[Report]:
        """Live through the next step, and return its pings."""
        self._step = step = self._step + 1
        reports = [self._leave(number) for number in self._departures.pop(step, ())]
        rung = [n for n in self._alarms.pop(step, ()) if self._present[n].alarm == step]
        reports += map(self._observe, sorted({*rung, *self._view.roused()}))
        while self._coming is not None and self._coming[0] <= step:
            if self._coming[1] > step:
                reports.append(self._join(self.arrived, departure=self._coming[1]))
            self.arrived += 1
            self._coming = next(self._stays, None)
        return [report for report in reports if report is not None]

    def _join(self, number: int, departure: int) -> Report | None:
        self._present[number] = _Member(self.policy.rule(self._random), self._step, departure)
        self._departures[departure].append(number)
        self._view.join(number)
        return self._observe(number)

    def _leave(self, number: int) -> Report | None:
        member = self._present.pop(number)
        self._view.leave(number)
        return member.rule.leave(self._step - member.arrival)

    def _observe(self, number: int) -> Report | None:
        member, step = self._present[number], self._step
        rule = member.rule
        report = rule.observe(step - member.arrival, self._view.position(number, step))
        until = min(member.arrival + rule.wake_step, member.departure)
        alarm = max(step + 1, math.ceil(self._view.watch(number, step, rule, until)))
        if alarm != member.alarm and alarm < member.departure:
            self._alarms[alarm].append(number)
        member.alarm = alarm
        return report
