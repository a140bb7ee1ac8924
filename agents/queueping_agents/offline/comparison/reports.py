"""What periodic probes tell a server, from the same crowd and network as a policy's pings."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np

from queueping_agents.curve import Curve, envelope, slots
from queueping_agents.offline.simulation import Faults
from queueping_agents.offline.simulation.devices import Devices
from queueping_agents.offline.simulation.false_pings import false_pings
from queueping_agents.offline.simulation.pings import Pings
from queueping_agents.offline.simulation.positions import portions, positions_of, spread
from queueping_agents.trace import Grid, Ints

_REPORTS_AT_ONCE = 1 << 18


class Candidates:
    """Those who take part in one run, each with the draw that decides whether it is a probe.

    A member who restarts is two candidates: it draws again, and reports as an arrival.
    """

    def __init__(self, grid: Grid, faults: Faults, random: np.random.Generator) -> None:
        self.grid, self.devices = grid, Devices(grid, faults, random)
        member = np.flatnonzero(self.devices.takes_part)
        visits = self.devices.cut_at_restarts(member, grid.arrival[member], grid.departure[member])
        self.member, self.first, self.end = visits
        draws = random.random(len(grid))[member]
        self.draws = np.append(draws, random.random(len(self.member) - len(member)))


class Reports:
    """A share of the candidates report on arrival and once a period. A report stands that long."""

    def __init__(self, candidates: Candidates, share: float, period: int) -> None:
        self.grid, self._devices = candidates.grid, candidates.devices
        self.share = share * self._devices.faults.participation
        """Of all members."""
        self._period = period
        probes = np.flatnonzero(candidates.draws < share)
        self._member, self._first = candidates.member[probes], candidates.first[probes]
        self._counts = -((self._first - candidates.end[probes]) // period)
        self.count = int(self._counts.sum())
        self._false = None
        if self._devices.faults.false_pings and self.count:
            self._false = false_pings(self.grid, self._devices, self.count)

    def highest(self) -> Curve[np.int64]:
        """The highest position that stands, or 0."""
        return self._standing((step, position) for _, step, position in self._received())

    def newest(self) -> tuple[Curve[np.int64], Ints]:
        """The position of the probe that joined last, or 0, and for each piece when that was."""
        joined = self._first
        if self._false is not None:
            joined = np.append(joined, self._false.step - self._false.waited)
        order = np.argsort(joined, kind="stable")
        rank = np.argsort(order, kind="stable")
        newest = self._standing(
            (step, rank[probe] << 32 | position) for probe, step, position in self._received()
        )
        position = Curve(newest.starts, newest.values & 0xFFFFFFFF, newest.steps)
        return position, np.append(joined[order], 0)[newest.values >> 32]

    def _received(self) -> Iterator[tuple[Ints, Ints, Ints]]:
        """(probe, step, position), a batch at a time. Each false ping passes for another probe."""
        devices, positions = self._devices, positions_of(self.grid)
        for part in portions(self._counts, _REPORTS_AT_ONCE):
            probe, nth = spread(self._counts[part])
            probe += part.start
            member, step = self._member[probe], self._first[probe] + nth * self._period
            position = devices.judge(member, step, positions.at(member, step))
            if devices.faults.in_network:
                index, step, _ = devices.carry(Pings.of(member, step, position))
                probe, position = probe[index], position[index]
            yield probe, step, position
        if (false := self._false) is not None:
            probe = len(self._first) + np.arange(len(false))
            yield probe, false.step, false.pings.position.astype(np.int64)

    def _standing(self, batches: Iterable[tuple[Ints, Ints]]) -> Curve[np.int64]:
        """The greatest of the values that came at these steps, over the last period."""
        kept: list[tuple[Ints, Ints]] = []
        for batch in batches:
            kept.append(_greatest_by_step([batch]))
            if sum(len(step) for step, _ in kept) > 2 * len(kept[0][0]) + _REPORTS_AT_ONCE:
                kept = [_greatest_by_step(kept)]
        step, value = _greatest_by_step(kept) if len(kept) > 1 else kept[0]
        return envelope(step, step + self._period, value, self.grid.steps)


def _greatest_by_step(batches: list[tuple[Ints, Ints]]) -> tuple[Ints, Ints]:
    step, value = map(np.concatenate, zip(*batches, strict=True))
    steps, slot = slots(step)
    greatest = np.zeros(len(steps), np.int64)
    np.maximum.at(greatest, slot, value)
    heard = np.flatnonzero(greatest)
    return steps[heard], greatest[heard]
