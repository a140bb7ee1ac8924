"""One run's draw of the faults: each member's device, and the network that carries its pings."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from queueping.messages import MAX_AHEAD_S, MAX_POSITION
from queueping_agents.offline.simulation.faults import Faults
from queueping_agents.offline.simulation.pings import Pings, Received
from queueping_agents.trace import Floats, Grid, Ints

NEVER = 1 << 62

# Past this many looks, the jitter's factors come round again. It is prime, so that no two members
# of a regular queue stay in step.
_JITTERS = 262_139


class Jitter:
    """A factor for every look: each member reads on from where the one before it stops."""

    def __init__(self, grid: Grid, deviation: float, random: np.random.Generator) -> None:
        looks = grid.departure - grid.arrival
        self.factors = factors(deviation, int(np.clip(looks.sum(), 1, _JITTERS)), random)
        self.as_floats = self.factors.data.cast("B").cast("d")
        self.offset = np.cumsum(looks) - looks - grid.arrival
        self.least, self.most = float(self.factors.min()), float(self.factors.max())

    def at(self, member: Ints, step: Ints) -> Floats:
        look: Ints = self.offset[member] + step
        return self.factors[look % len(self.factors)]


class Sight(NamedTuple):
    """How one member misjudges its position: `Devices.judge`, a look at a time."""

    factor: float
    least: float
    most: float
    """The bounds of its factor, jitter included."""
    jitters: memoryview[float] | None = None
    offset: int = 0

    def look(self, step: int, position: int) -> int:
        factor, _, _, jitters, offset = self
        if jitters is not None:
            factor *= jitters[(offset + step) % len(jitters)]
        return scaled(position, factor)

    def may_wake(self, position: int, below: float, above: float) -> bool:
        """Whether any look from here could be `below` or less, or `above` or more."""
        return scaled(position, self.least) <= below or scaled(position, self.most) >= above

    def reach(self, below: float) -> int:
        """From behind this true position, no look is `below` or less."""
        return int((int(below) + 0.5) / self.least) if below >= 1 else 0

    def onset(self, above: float) -> float:
        """From ahead of this true position, no look is `above` or more."""
        return (above - 0.5) / self.most if above > 1 else 0


EXACT = Sight(1.0, 1.0, 1.0)


def scaled(position: int, factor: float) -> int:
    seen = int(position * factor + 0.5)
    return (seen or 1) if seen < MAX_POSITION else MAX_POSITION


class Devices:
    """Every fault has a random stream of its own, so adding one leaves the others as they were."""

    def __init__(self, grid: Grid, faults: Faults, random: np.random.Generator) -> None:
        self._grid, self.faults = grid, faults
        silent, noise, skew, self._loss, self._delay, self._copies = random.spawn(6)
        jitter, restarts, self.for_false_pings = random.spawn(3)
        self.takes_part = grid.departure > grid.arrival
        if faults.silent:
            self.takes_part &= silent.random(len(grid)) >= faults.silent
        self._factor = factors(faults.noise, len(grid), noise) if faults.noise else None
        self._jitter = Jitter(grid, faults.jitter, jitter) if faults.jitter else None
        self.restart = _restarts(grid, faults.restarts, restarts) if faults.restarts else None
        """The step at which each member joins afresh, or `NEVER`. In the step of its arrival, that
        comes after its first look."""
        self._skew = None
        if faults.clock_skew_s:
            self._skew = skew.uniform(-1, 1, len(grid)) * faults.clock_skew_s / grid.step_s

    def judge(self, member: Ints, step: Ints | None, position: Ints) -> Ints:
        """Positions as these members misjudge them at these steps, or at none, without jitter."""
        if self._jitter is None or step is None:
            return position if self._factor is None else _scaled(position, self._factor[member])
        return _scaled(position, self._own(member) * self._jitter.at(member, step))

    def lowest(self, member: Ints, position: Ints) -> Ints:
        """The least that these members could make of these positions."""
        if self._jitter is None:
            return self.judge(member, None, position)
        return _scaled(position, self._own(member) * self._jitter.least)

    def sight(self, member: int) -> Sight:
        if self._factor is None and self._jitter is None:
            return EXACT
        factor = 1.0 if self._factor is None else self._factor.item(member)
        if (jitter := self._jitter) is None:
            return Sight(factor, factor, factor)
        bounds = factor * jitter.least, factor * jitter.most
        return Sight(factor, *bounds, jitter.as_floats, jitter.offset.item(member))

    def _own(self, member: Ints) -> Floats | float:
        return 1.0 if self._factor is None else self._factor[member]

    def joined(self, member: Ints, step: Ints) -> Ints:
        """When these members, at these steps, believe that they joined."""
        arrival = self._grid.arrival[member]
        if self.restart is None:
            return arrival
        return np.where(step >= self.restart[member], self.restart[member], arrival)

    def cut_at_restarts(self, member: Ints, first: Ints, end: Ints) -> tuple[Ints, Ints, Ints]:
        """Spans of these members' steps, with no restart inside. The second parts come last."""
        if self.restart is None:
            return member, first, end
        restart = self.restart[member]
        cut = (first <= restart) & (restart < end)
        cut &= (first < restart) | (restart == self._grid.arrival[member])
        ends = np.append(np.where(cut, np.maximum(restart, first + 1), end), end[cut])
        return np.append(member, member[cut]), np.append(first, restart[cut]), ends

    def deliver(self, pings: Pings) -> Received:
        """The pings that reach the server while the grid lasts."""
        index, step, stamp = self.carry(pings)
        pings = pings.take(index)
        sent = pings.step.astype(np.int64)
        return Received(pings, step, stamp, sent - self.joined(pings.member.astype(np.int64), sent))

    def carry(self, pings: Pings) -> tuple[Ints, Ints, Floats]:
        """Which those are, with their `Received.step` and `Received.stamp`."""
        faults, step_s = self.faults, self._grid.step_s
        index = np.arange(len(pings))
        if faults.loss:
            index = index[self._loss.random(len(index)) >= faults.loss]
        if faults.duplicates:
            index = np.append(index, index[self._copies.random(len(index)) < faults.duplicates])
        step = pings.step[index].astype(np.int64)
        stamp = step.astype(np.float64)
        if faults.delay_s:
            late = self._delay.uniform(0, faults.delay_s / step_s, len(index))
            step += np.rint(late).astype(np.int64)
        if self._skew is not None:
            stamp += self._skew[pings.member[index]]
        taken = (step < self._grid.steps) & ((stamp - step) * step_s <= MAX_AHEAD_S)
        return index[taken], step[taken], np.minimum(stamp, step)[taken]


def factors(deviation: float, count: int, random: np.random.Generator) -> Floats:
    """Log-normal, with a mean of 1."""
    variance = np.log1p(deviation**2)
    return random.lognormal(-variance / 2, math.sqrt(variance), count)


def _scaled(position: Ints, factor: Floats | float) -> Ints:
    return (position * factor + 0.5).clip(1, MAX_POSITION).astype(np.int64)


def _restarts(grid: Grid, share: float, random: np.random.Generator) -> Ints:
    chosen, moment = random.random((2, len(grid)))
    step = grid.arrival + (moment * (grid.departure - grid.arrival)).astype(np.int64)
    return np.where(chosen < share, step, NEVER)
