"""The demo's second scene: one crowd in two halls of lanes, and advice in only one of them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from queueping import QueueSettings
from queueping_agents.fleet.pace import Pace
from queueping_agents.fleet.remote import Remote
from queueping_agents.fleet.routed import RoutedFleet
from queueping_agents.fleet.truth import true_length_gauge
from queueping_agents.offline.simulation import Faults
from queueping_agents.routing.names import Routing
from queueping_agents.routing.trial import Trial
from queueping_agents.sources.synthetic.circulation import Circulation, World
from queueping_agents.sources.synthetic.networks import Network

SPEED = 10
TRAVEL_S = 30
DAY_S = 7_200
"""The halls then empty and a new day begins, which keeps memory bounded."""

_SETTINGS = QueueSettings(epsilon=0.3, tolerance=2)
_RATES = {"Lane 1": 0.7, "Lane 2": 1.0, "Lane 3": 0.7, "Lane 4": 0.7}
_SPELLS = [{"to": 0.1, "at_s": at_s, "for_s": 250} for at_s in range(40, DAY_S, 750)]


def _network() -> Network:
    queues: dict[str, Any] = {name: {"service_rate": rate} for name, rate in _RATES.items()}
    queues["Lane 2"]["slowdowns"] = _SPELLS
    hall = {"arrival_rate": 1.9, "via": [*_RATES], "travel_s": TRAVEL_S}
    return Network.model_validate(
        {"duration_s": DAY_S, "entrances": {"hall": hall}, "queues": queues}
    )


@dataclass(frozen=True)
class Waits:
    members: int = 0
    total_s: float = 0.0

    @property
    def mean_s(self) -> float | None:
        return self.total_s / self.members if self.members else None

    def plus(self, run: Circulation, until_s: float) -> Waits:
        """With all who have joined a lane, each counted for as long as it has waited so far."""
        members, total_s = self.members, self.total_s
        for line in run.lines.values():
            members += len(line.arrival_s)
            total_s += float(np.sum(np.minimum(line.departure_s, until_s) - line.arrival_s))
        return Waits(members, total_s)


class Lanes(Collector):
    """Only the advised hall is on the server. The other keeps to the fixed split, and is silent."""

    def __init__(self, seed: int, faults: Faults) -> None:
        self._seed, self._faults = seed, faults
        self._in_life = dict.fromkeys(_RATES, _SETTINGS.model_copy(update=faults.told()))
        self._earlier = {True: Waits(), False: Waits()}
        self._time_ms, self._behind_s = 0, 0.0
        self._open()
        self.settings = self._fleet.settings

    def waits(self, *, advised: bool) -> Waits:
        hall = self._halls[advised]
        return self._earlier[advised].plus(hall.circulation, hall.time_s)

    async def play(self, step: int, remote: Remote, pace: Pace) -> None:
        if all(hall.is_over for hall in self._halls.values()):
            self._earlier = {advised: self.waits(advised=advised) for advised in self._halls}
            self._seed += 1
            self._open()
        self._halls[False].advance()
        await self._fleet.play(step, remote, pace)
        self._time_ms, self._behind_s = round(pace.time(step) * 1000), pace.behind_s

    def since(self, since_ms: float) -> dict[str, Any]:
        """The present alone. There are no `queues`, since no policies are compared."""
        halls = [
            {
                "advised": advised,
                "mean_wait_s": self.waits(advised=advised).mean_s,
                "lanes": [
                    {
                        "queue": name,
                        "length": line.length(hall.time_s),
                        "slowed": line.service.rate_at(hall.time_s) < _RATES[name],
                    }
                    for name, line in hall.circulation.lines.items()
                ],
            }
            for advised, hall in self._halls.items()
        ]
        pace = {"time_ms": self._time_ms, "speed": SPEED, "behind_s": self._behind_s}
        return pace | {"queues": [], "travel_s": TRAVEL_S, "halls": halls}

    def collect(self) -> Iterator[GaugeMetricFamily]:
        gauge, hall = true_length_gauge(), self._halls[True]
        for name, line in hall.circulation.lines.items():
            gauge.add_metric([name], line.length(hall.time_s))
        yield gauge

    def _open(self) -> None:
        world, ids = World(_network(), {}, self._seed), {name: name for name in _RATES}
        crowd = self._in_life, self._faults
        self._fleet = RoutedFleet(world, Routing.ADVICE, *crowd, ids=ids, speed=SPEED)
        self._halls = {
            True: self._fleet.trial,
            False: Trial(world, Routing.FIXED, *crowd, self._fleet),
        }
