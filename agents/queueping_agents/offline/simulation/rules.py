"""The pings of any policy: each member's own `Rule`, woken only when it asks to be."""

from __future__ import annotations

import math
from bisect import bisect_right, insort
from collections.abc import Iterator
from random import Random

import numpy as np

from queueping import Policy, Report, Rule
from queueping_agents.offline.simulation.devices import EXACT, NEVER, Devices, Sight
from queueping_agents.offline.simulation.pings import Pings
from queueping_agents.offline.simulation.positions import Sighted, positions_of
from queueping_agents.trace import Grid

_MEMBERS_AT_ONCE = 1 << 14

# What a member said, and at which step.
_Said = list[tuple[int, Report]]


def drive_rules(grid: Grid, policy: Policy, devices: Devices, random: Random) -> Iterator[Pings]:
    """The members' pings, a batch at a time."""
    sighted = None if grid.sightings is None else positions_of(grid)
    restarts = np.broadcast_to(NEVER, len(grid)) if devices.restart is None else devices.restart
    ahead: list[int] = []  # when the earlier arrivals leave, soonest first
    for first in range(0, len(grid), _MEMBERS_AT_ONCE):
        part = slice(first, first + _MEMBERS_AT_ONCE)
        del ahead[: bisect_right(ahead, grid.arrival[first])]
        members: list[int] = []
        said: _Said = []
        columns = (grid.arrival, grid.departure, restarts, devices.takes_part)
        visits = zip(*(column[part].tolist() for column in columns), strict=True)
        for member, (joined, departure, restart, takes_part) in enumerate(visits, first):
            if takes_part:
                sight = devices.sight(member)
                lives = [(joined, departure)]
                if restart != NEVER:
                    lives = [(joined, max(restart, joined + 1)), (restart, departure)]
                for start, end in lives:
                    rule = policy.rule(random)
                    if isinstance(sighted, Sighted):
                        _visit_sighted(rule, start, end, sighted, member, sight, said)
                    else:
                        visit_counting(rule, start, end, ahead, sight, said)
                if (report := rule.leave(departure - start)) is not None:
                    said.append((departure, report))
                if len(said) > len(members):
                    members += [member] * (len(said) - len(members))
            if departure > joined:
                insort(ahead, departure)
        reports = [report for _, report in said]
        steps, positions = [step for step, _ in said], [report.position for report in reports]
        yield Pings.of(members, steps, positions, reports)


def visit_counting(
    rule: Rule, start: int, end: int, ahead: list[int], sight: Sight, said: _Said
) -> None:
    """The steps from `start` up to `end` of a member who counts those ahead."""
    step, last, exact = start, len(ahead) + 1, sight is EXACT
    wake: float = start
    below, above = 0.0, math.inf
    while step < end:
        position = last - bisect_right(ahead, step)
        seen = position if exact else sight.look(step, position)
        if step >= wake or not below < seen < above:
            if (report := rule.observe(step - start, seen)) is not None:
                said.append((step, report))
            wake, below, above = start + rule.wake_step, rule.wake_below, rule.wake_above
            reach = int(below) if exact else sight.reach(below)
        step += 1
        if wake <= step or position <= reach:
            continue
        if above < math.inf and sight.may_wake(position, below, above):
            continue
        # The position is x or less once the x-th last of those ahead has left.
        until = ahead[-reach] if reach > 0 and ahead[-reach] < wake else wake
        if until >= end:
            return
        step = math.ceil(until)


def _visit_sighted(
    rule: Rule, start: int, end: int, sighted: Sighted, member: int, sight: Sight, said: _Said
) -> None:
    """The same for a member whose sightings may rise as well as fall."""
    rows = slice(sighted.start[member], sighted.start[member + 1])
    step = start
    wake: float = start
    for row_end, position in zip(
        sighted.end[rows].clip(max=end).tolist(), sighted.position[rows].tolist(), strict=True
    ):
        while step < row_end:
            seen = position if sight is EXACT else sight.look(step, position)
            if step >= wake or not rule.wake_below < seen < rule.wake_above:
                if (report := rule.observe(step - start, seen)) is not None:
                    said.append((step, report))
                wake = start + rule.wake_step
            step += 1
            if step < row_end and not sight.may_wake(position, rule.wake_below, rule.wake_above):
                step = max(step, math.ceil(min(row_end, wake)))
