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


def false_pings(grid: Grid, devices: Devices, honest: int, step_s: float | None = None) -> Received:
    """The false pings that go with so many honest ones, at uniformly random steps.

    Each claims a position x, log-uniform from 1 to 1,000 times the queue's peak. Half are arrivals
    at x. Half are farewells from the head, with a real member's wait and a trail that starts at x.
    Given the seconds of a step, they come with their reports.
    """
    random = devices.for_false_pings
    count = int(devices.faults.false_pings * honest + random.random())
    step = random.integers(grid.steps, size=count)
    highest = min(_PEAKS * max(1, grid.truth.peak), MAX_POSITION)
    claimed = np.rint(np.exp(random.uniform(0, math.log(highest), count))).astype(np.int64)
    waits = (grid.departure - grid.arrival)[grid.departure > grid.arrival]
    waited = random.choice(waits, count) * (random.random(count) < 0.5)
    said = None
    if step_s is not None:
        waits_s = np.minimum(waited * step_s, MAX_WAIT_S)
        said = [
            Report(1, wait_s, ((0.0, x),), left=True) if wait_s else Report(x)
            for x, wait_s in zip(claimed.tolist(), waits_s.tolist(), strict=True)
        ]
    pings = Pings.of(np.full(count, NOBODY), step, np.where(waited, 1, claimed), said)
    return Received(pings, step, step.astype(np.float64), waited)
