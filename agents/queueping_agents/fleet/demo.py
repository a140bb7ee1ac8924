"""The demo: one endless queue, played under several policies at once.

It is a passport control. Flights land and empty into the hall, and the desks work at a steady
mean rate. So `poa-poisson-departures` fits, and `poa-poisson-arrivals` does not.
"""

from __future__ import annotations

import math
import socket
from collections.abc import Callable, Iterator
from itertools import count
from random import Random

from queueping import QueueSettings, policy_for
from queueping.messages import DEFAULT_QUEUE
from queueping_agents.client import clock
from queueping_agents.fleet.api import Tokens
from queueping_agents.fleet.conditions import Conditions, Stay, in_lots
from queueping_agents.fleet.crowd import Crowd
from queueping_agents.fleet.fleet import Fleet
from queueping_agents.fleet.pace import Pace
from queueping_agents.fleet.remote import Notify, set_up
from queueping_agents.fleet.truth import Scene, serving
from queueping_agents.offline.simulation import NO_FAULTS, Faults, generator

SPEED = 10
SERVED_A_STEP = 6.0

# The default policy aims at an error of 10% on a mean length of about 280.
_LEAD = QueueSettings(epsilon=0.05, tolerance=14)
_RIVALS = (
    QueueSettings(policy="pico"),
    QueueSettings(policy="poa-poisson-departures", service_rate=SERVED_A_STEP),
    QueueSettings(policy="poa-poisson-arrivals"),
)

ROUGH_CROWD = Faults(silent=0.7, noise=0.1, restarts=0.05, false_pings=0.01)

_STALL_S = 2.0
_DRIFT_S = 0.05  # ahead of the server's clock
_STEPS_BETWEEN_LOOKS = 100  # at that clock


def passengers(seed: int) -> Iterator[Stay]:
    """A first flight that the desks clear in about 120 steps, and then flights without end."""
    random = Random(seed)
    arrival = departure = 0.0
    size, may_overlap = 700, False
    while True:
        busiest = random.uniform(22, 30)
        for number in range(size):
            # The crowd from a flight thickens, and then thins out.
            arrival += random.expovariate(busiest * (0.3 + 0.7 * math.sin(math.pi * number / size)))
            departure = max(departure, arrival) + random.expovariate(SERVED_A_STEP)
            yield math.ceil(arrival), math.ceil(departure)
        overlaps = may_overlap and random.random() < 0.6
        still_waiting = random.uniform(120, 280) if overlaps else random.uniform(0, 50)
        arrival = max(arrival, departure - still_waiting / SERVED_A_STEP)
        size, may_overlap = random.randint(350, 800), not overlaps


def demo_fleet(seed: int, faults: Faults = NO_FAULTS) -> Fleet:
    """All policies get the same crowd. The default one is told its participation and noise."""

    def crowd(settings: QueueSettings) -> Crowd:
        policy, conditions = policy_for(settings.sped_up(SPEED)), None
        if faults != NO_FAULTS:
            conditions = Conditions(in_lots(passengers(seed)), policy, faults, generator(seed, 0))
        return Crowd(policy, passengers(seed), Random(seed + 1), conditions=conditions)

    lineup = {DEFAULT_QUEUE: _LEAD.model_copy(update=faults.told())}
    lineup |= {settings.policy: settings for settings in _RIVALS}
    return Fleet({queue: crowd(settings) for queue, settings in lineup.items()})


async def perform(
    scene: Scene,
    url: str,
    listener: socket.socket,
    *,
    tokens: Tokens,
    duration_s: float | None,
    on_start: Callable[[], None],
    notify: Notify,
) -> None:
    """Play the scene and serve its truth, for `duration_s` or until cancelled."""
    async with set_up(url, tokens, scene.settings, notify) as remote, serving(scene, listener):
        on_start()
        pace = Pace(next(iter(scene.settings.values())).step_s, await remote.time())
        end = math.inf if duration_s is None else clock.now() + duration_s
        for step in count():
            await pace.wait_for(step)
            if clock.now() >= end and step:
                return
            if pace.behind_s > _STALL_S or step % _STEPS_BETWEEN_LOOKS == 0:
                await _rejoin_present(pace, step, await remote.time(), notify)
            await scene.play(step, remote, pace)


async def _rejoin_present(pace: Pace, step: int, server_time: float, notify: Notify) -> None:
    """A show has no use for the past: after a stall, a sleep or a clock's drift, skip to now."""
    late_s = server_time - pace.time(step)
    if late_s > _STALL_S:
        notify(f"the fleet was {late_s:,.1f} s behind; carrying on from now")
    if not -_DRIFT_S <= late_s <= _STALL_S:
        pace.restart(step, server_time)
        await pace.wait_for(step)
