"""The pings of any policy: each member's own `Rule`, woken only when it asks to be."""

from __future__ import annotations

import math
from bisect import bisect_right, insort
from collections.abc import Iterator
from random import Random

from queueping import Policy, Report, Rule
from queueping.messages import MAX_POSITION
from queueping_agents.offline.simulation.faults import Devices
from queueping_agents.offline.simulation.pings import Pings
from queueping_agents.offline.simulation.positions import Sighted, positions_of
from queueping_agents.trace import Grid

_MEMBERS_AT_ONCE = 1 << 14

# What a member said, and at which step.
_Said = list[tuple[int, Report]]


def drive_rules(grid: Grid, policy: Policy, devices: Devices, random: Random) -> Iterator[Pings]:
    """The members' pings, a batch at a time."""
    sighted = None if grid.sightings is None else positions_of(grid)
    ahead: list[int] = []  # when the earlier arrivals leave, soonest first
    for first in range(0, len(grid), _MEMBERS_AT_ONCE):
        part = slice(first, first + _MEMBERS_AT_ONCE)
        del ahead[: bisect_right(ahead, grid.arrival[first])]
        members: list[int] = []
        said: _Said = []
        columns = (grid.arrival[part], grid.departure[part], devices.takes_part[part])
        visits = zip(*(column.tolist() for column in columns), strict=True)
        for member, (arrival, departure, takes_part) in enumerate(visits, first):
            if takes_part:
                rule = policy.rule(random)
                factor = 0.0 if devices.factor is None else float(devices.factor[member])
                if isinstance(sighted, Sighted):
                    _visit_sighted(rule, sighted, member, factor, said)
                else:
                    _visit(rule, arrival, departure, ahead, factor, said)
                if (report := rule.leave(departure - arrival)) is not None:
                    said.append((departure, report))
                if len(said) > len(members):
                    members += [member] * (len(said) - len(members))
            if departure > arrival:
                insort(ahead, departure)
        reports = [report for _, report in said]
        steps, positions = [step for step, _ in said], [report.position for report in reports]
        yield Pings.of(members, steps, positions, reports)


def _visit(
    rule: Rule, arrival: int, departure: int, ahead: list[int], factor: float, said: _Said
) -> None:
    """One visit by a member who counts those ahead; a `factor` of 0 means it counts exactly."""
    step, last = arrival, len(ahead) + 1
    while step < departure:
        position = last - bisect_right(ahead, step)
        seen = _misjudged(position, factor) if factor else position
        if (report := rule.observe(step - arrival, seen)) is not None:
            said.append((step, report))
        wake, below = arrival + rule.wake_step, rule.wake_below
        if wake <= step + 1 or seen <= below or seen >= rule.wake_above:
            step += 1
            continue
        if below >= 1:
            # The position is x or less once the x-th last of those ahead has left.
            x = min(int((int(below) + 0.5) / factor), position - 1) if factor else int(below)
            if x and ahead[-x] < wake:
                wake = ahead[-x]
        if wake >= departure:
            return
        step = math.ceil(wake)


def _visit_sighted(rule: Rule, sighted: Sighted, member: int, factor: float, said: _Said) -> None:
    """One visit by a member whose sightings may rise as well as fall."""
    rows = slice(sighted.start[member], sighted.start[member + 1])
    arrival = int(sighted.first[rows.start])
    columns = (sighted.first[rows], sighted.end[rows], sighted.position[rows])
    for step, end, position in zip(*(column.tolist() for column in columns), strict=True):
        seen = _misjudged(position, factor) if factor else position
        while step < end:
            if rule.wake_below < seen < rule.wake_above and step < arrival + rule.wake_step:
                step = math.ceil(min(end, arrival + rule.wake_step))
                continue
            if (report := rule.observe(step - arrival, seen)) is not None:
                said.append((step, report))
            step += 1


def _misjudged(position: int, factor: float) -> int:
    return min(max(1, int(position * factor + 0.5)), MAX_POSITION)
