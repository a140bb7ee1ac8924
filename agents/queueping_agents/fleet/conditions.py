"""A live crowd's faults, drawn by the simulator's own code, so that both mean the same by them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from queueping import InputError, Policy, Report
from queueping_agents.offline.simulation import Faults
from queueping_agents.offline.simulation.devices import EXACT, NEVER, Devices, Sight
from queueping_agents.offline.simulation.false_pings import false_pings
from queueping_agents.offline.simulation.run import send
from queueping_agents.trace import Grid

Stay = tuple[int, int]
"""The step of an arrival, and the first step after it out of the queue."""

_MEMBERS_A_LOT = 2_000


class Device(NamedTuple):
    takes_part: bool = True
    sight: Sight = EXACT
    restart: int = NEVER
    """The step at which it loses its state."""


class Conditions:
    """Members are drawn in lots, each a grid and the step at which it begins."""

    def __init__(
        self,
        lots: Iterable[tuple[int, Grid]],
        policy: Policy,
        faults: Faults,
        random: np.random.Generator,
    ) -> None:
        if faults.in_network:
            raise InputError(
                "a fleet's network is real: only `simulate` and `compare` make up "
                "loss, delay, duplicates and clock skew"
            )
        self._policy, self._faults, self._random = policy, faults, random
        self._false: defaultdict[int, list[Report]] = defaultdict(list)
        self.devices = (device for lot in lots for device in self._draw(*lot))
        """One for each member, in order of arrival."""

    def false_pings(self, step: int) -> list[Report]:
        """Those of this step. Ask at every step, after taking its arrivals' devices."""
        return self._false.pop(step, [])

    def _draw(self, first: int, grid: Grid) -> Iterator[Device]:
        devices = Devices(grid, self._faults, self._random)
        if self._faults.false_pings:
            # To spread them evenly takes the number of honest pings in advance: rehearse.
            honest = sum(map(len, send(grid, self._policy, devices, self._random)))
            false = false_pings(grid, devices, honest, self._policy.settings.step_s).pings
            for step, report in zip(false.step.tolist(), false.reports or (), strict=True):
                self._false[first + step].append(report)
        for member in range(len(grid)):
            restart = NEVER if devices.restart is None else first + devices.restart.item(member)
            yield Device(devices.takes_part.item(member), devices.sight(member), restart)


def in_lots(stays: Iterable[Stay]) -> Iterator[tuple[int, Grid]]:
    """Stays that may never end, as the lots of `Conditions`."""
    coming = iter(stays)
    while lot := [*islice(coming, _MEMBERS_A_LOT)]:
        first = lot[0][0]
        arrival, departure = np.array(lot).T - first
        yield first, Grid(arrival, departure, max(1, int(departure.max())))
