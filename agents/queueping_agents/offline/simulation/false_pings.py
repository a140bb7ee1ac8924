"""Pings that no member sent."""

from __future__ import annotations

import math

import numpy as np

from queueping import Report
from queueping.messages import MAX_POSITION, MAX_WAIT_S
from queueping_agents.offline.simulation.devices import Devices
from queueping_agents.offline.simulation.pings import NOBODY, Pings, Received
from queueping_agents.trace import Grid

_PEAKS = 1_000


def false_pings(grid: Grid, devices: Devices, honest: int, step_s: float) -> Received:
    """The false pings that go with so many honest ones, at uniformly random steps.

    Each claims a position x, log-uniform from 1 to 1,000 times the queue's peak. Half are arrivals
    at x. Half are farewells from the head, with a real member's wait and a trail that starts at x.
    """
    random = devices.for_false_pings
    count = int(devices.faults.false_pings * honest + random.random())
    step = random.integers(grid.steps, size=count)
    highest = min(_PEAKS * max(1, grid.truth.peak), MAX_POSITION)
    claimed = np.rint(np.exp(random.uniform(0, math.log(highest), count))).astype(np.int64)
    waits = (grid.departure - grid.arrival)[grid.departure > grid.arrival]
    waits = waits.clip(max=int(MAX_WAIT_S / step_s))
    waited = random.choice(waits, count) * (random.random(count) < 0.5)
    said = [
        Report(1, steps * step_s, ((0.0, x),), left=True) if steps else Report(x)
        for x, steps in zip(claimed.tolist(), waited.tolist(), strict=True)
    ]
    pings = Pings.of(np.full(count, NOBODY), step, np.where(waited, 1, claimed), said)
    return Received(pings, step, step.astype(np.float64), waited)
