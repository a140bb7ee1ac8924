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
from queueping_agents.fleet.conditions import Conditions, Device, Stay
from queueping_agents.fleet.views import Counting, Judging, View
from queueping_agents.offline.simulation.devices import NEVER, Sight
from queueping_agents.offline.simulation.positions import Sighted
from queueping_agents.trace import Grid

_SOUND = Device()


@dataclass(slots=True)
class _Member:
    rule: Rule
    sight: Sight
    joined: int
    restart: int
    departure: int
    alarm: float = math.inf


class Crowd:
    """`stays` come in order of arrival, and may never end. Only the first `steps` are scored."""

    def __init__(
        self,
        policy: Policy,
        stays: Iterable[Stay],
        random: Random,
        view: View | None = None,
        *,
        conditions: Conditions | None = None,
        steps: float = math.inf,
    ) -> None:
        self.policy = policy
        self.steps = steps
        self.arrived = 0
        self._stays = iter(stays)
        self._coming = next(self._stays, None)
        self._random = random
        self._view = view or Counting()
        self._conditions = conditions
        self._step = -1
        self._present: dict[int, _Member | None] = {}  # None for one who takes no part
        self._departures: defaultdict[int, list[int]] = defaultdict(list)
        self._alarms: defaultdict[int, list[int]] = defaultdict(list)

    @classmethod
    def of(
        cls, grid: Grid, policy: Policy, random: Random, conditions: Conditions | None = None
    ) -> Crowd:
        stays = zip(map(int, grid.arrival), map(int, grid.departure), strict=True)
        view = None if grid.sightings is None else Judging(Sighted(grid, grid.sightings))
        return cls(policy, stays, random, view, conditions=conditions, steps=grid.steps)

    def __len__(self) -> int:
        return len(self._present)

    def advance(self) -> list[Report]:
        """Live through the next step, and return the members' pings."""
        self._step = step = self._step + 1
        reports = [self._leave(number) for number in self._departures.pop(step, ())]
        alarms = self._alarms.pop(step, ())
        rung = [n for n in alarms if (member := self._present[n]) and member.alarm == step]
        reports += map(self._observe, sorted({*rung, *self._view.roused()}))
        while self._coming is not None and self._coming[0] <= step:
            device = next(self._conditions.devices) if self._conditions else _SOUND
            if self._coming[1] > step:
                reports += self._join(self.arrived, device, departure=self._coming[1])
            self.arrived += 1
            self._coming = next(self._stays, None)
        return [report for report in reports if report is not None]

    def false_pings(self) -> list[Report]:
        """The pings of the latest step that no member sent."""
        return self._conditions.false_pings(self._step) if self._conditions else []

    def _join(self, number: int, device: Device, departure: int) -> list[Report | None]:
        self._departures[departure].append(number)
        self._view.join(number)
        if not device.takes_part:
            self._present[number] = None
            return []
        rule = self.policy.rule(self._random)
        self._present[number] = _Member(rule, device.sight, self._step, device.restart, departure)
        reports = []
        if device.restart == self._step:  # it has one look before it loses its state
            position = self._view.position(number, self._step)
            reports.append(rule.observe(0, device.sight.look(self._step, position)))
        return [*reports, self._observe(number)]

    def _leave(self, number: int) -> Report | None:
        member = self._present.pop(number)
        self._view.leave(number)
        return member.rule.leave(self._step - member.joined) if member else None

    def _observe(self, number: int) -> Report | None:
        member, step = self._present[number], self._step
        assert member is not None  # nothing wakes one who takes no part
        if step == member.restart:
            member.rule, member.joined, member.restart = self.policy.rule(self._random), step, NEVER
        rule, sight = member.rule, member.sight
        position = self._view.position(number, step)
        report = rule.observe(step - member.joined, sight.look(step, position))
        until = min(member.joined + rule.wake_step, member.restart, member.departure)
        below, above = sight.reach(rule.wake_below), sight.onset(rule.wake_above)
        alarm = max(step + 1, math.ceil(self._view.watch(number, step, below, above, until)))
        if alarm != member.alarm and alarm < member.departure:
            self._alarms[alarm].append(number)
        member.alarm = alarm
        return report
