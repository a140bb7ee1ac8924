"""The pings of a coin policy, for all members at once and without a coin a step.

Over a stretch of steps in which a position never rises, no chance exceeds that of the last position
at the first wait. Candidates are drawn at that ceiling, and each is kept with chance / ceiling,
which gives every step exactly its own coin. A stretch is halved while its ceiling would waste many
candidates, so the work is O(members × log(wait) + pings).
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from queueping.policies.base import CoinPolicy
from queueping_agents.offline.simulation.devices import Devices
from queueping_agents.offline.simulation.pings import Pings
from queueping_agents.offline.simulation.positions import portions, positions_of, spread
from queueping_agents.trace import Floats, Grid, Ints

_MEMBERS_AT_ONCE = 1 << 14
_CANDIDATES_AT_ONCE = 1 << 18

# From this ceiling up, flipping every coin is cheaper than choosing candidates.
_DENSE = 0.3
# Halving a stretch costs about as much as this many wasted candidates.
_WASTE = 4


def flip_coins(
    grid: Grid, policy: CoinPolicy, devices: Devices, random: np.random.Generator
) -> Iterator[Pings]:
    """The members' pings, a batch at a time."""
    coins = _Coins(grid, policy.scale, devices, random)
    members = np.flatnonzero(devices.takes_part)
    for first in range(0, len(members), _MEMBERS_AT_ONCE):
        member = members[first : first + _MEMBERS_AT_ONCE]
        if policy.every_step:
            yield from coins.at_every_step(member)
        else:
            visits = devices.cut_at_restarts(member, grid.arrival[member], grid.departure[member])
            yield coins.flip(*visits[:2], 1.0)


class _Coins:
    def __init__(
        self, grid: Grid, scale: float, devices: Devices, random: np.random.Generator
    ) -> None:
        self._positions = positions_of(grid)
        self._scale, self._devices, self._random = scale, devices, random

    def _steady(self, member: Ints, step: Ints) -> Ints:
        """The position that each sees, but for jitter."""
        return self._devices.judge(member, None, self._positions.at(member, step))

    def _chance(self, position: Ints, waited: Ints) -> Floats:
        return np.minimum(1.0, self._scale / (position * (waited + 1)))

    def flip(self, member: Ints, step: Ints, ceiling: Floats | float) -> Pings:
        """Keep each candidate, drawn with chance `ceiling`, so that it has its own chance."""
        position = self._devices.judge(member, step, self._positions.at(member, step))
        chance = self._chance(position, step - self._devices.joined(member, step))
        pings = np.flatnonzero(self._random.random(len(member)) * ceiling < chance)
        return Pings.of(member[pings], step[pings], position[pings])

    def at_every_step(self, members: Ints) -> Iterator[Pings]:
        member, first, steps, ceiling = self._tight_stretches(members)
        for part in portions((steps * ceiling).astype(np.int64) + 1, _CANDIDATES_AT_ONCE):
            stretch, nth = self._candidates(steps[part], ceiling[part])
            stretch += part.start
            yield self.flip(member[stretch], first[stretch] + nth, ceiling[stretch])

    def _tight_stretches(self, members: Ints) -> tuple[Ints, Ints, Ints, Floats]:
        """Cut visits into (member, first step, steps, ceiling) whose ceilings waste little."""
        devices = self._devices
        member, first, end = devices.cut_at_restarts(*self._positions.stretches(members))
        tight = []
        while len(member):
            arrival, steps = devices.joined(member, first), end - first
            ceiling = self._chance(self._steady(member, end - 1), first - arrival)
            floor = self._chance(self._steady(member, first), end - 1 - arrival)
            loose = steps * (ceiling - 3 * floor) > _WASTE
            done = np.flatnonzero(~loose)
            tight.append((member[done], first[done], steps[done], ceiling[done]))
            member, first, end = member[loose], first[loose], end[loose]
            middle = (first + end) // 2
            member, first, end = (
                np.tile(member, 2),
                np.append(first, middle),
                np.append(middle, end),
            )
        member, first, steps, ceiling = map(np.concatenate, zip(*tight, strict=True))
        if devices.faults.jitter:
            lowest = devices.lowest(member, self._positions.at(member, first + steps - 1))
            ceiling = self._chance(lowest, first - devices.joined(member, first))
        return member, first, steps, np.where(ceiling < _DENSE, ceiling, 1.0)

    def _candidates(self, steps: Ints, ceiling: Floats) -> tuple[Ints, Ints]:
        """Pick each step of each stretch with chance `ceiling`, as (stretch, step within it)."""
        dense = ceiling == 1
        # A step holds a point of a Poisson process of rate −ln(1 − p) with chance exactly p.
        rate = -np.log1p(-np.where(dense, 0, ceiling))
        stretch = np.repeat(np.arange(len(steps)), self._random.poisson(rate * steps))
        points = np.sort(stretch << 32 | self._random.integers(steps[stretch]))
        points = points[np.diff(points, prepend=-1) > 0]
        every_stretch, every_nth = spread(steps * dense)
        return np.append(points >> 32, every_stretch), np.append(points & 0xFFFFFFFF, every_nth)
