"""The queues that the paper constructs, with a step of one second."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from queueping_agents.trace import Ints, Trace


def departures_lower_bound(h: int, epsilon: float, *, phases: int = 200, seed: int = 0) -> Trace:
    """Section 4, one departure a step: whenever the length is back at h, up to 8εh join at once."""
    jumps = _jumps(h, epsilon, phases, seed)
    arrival = np.append(np.zeros(h), np.repeat(np.cumsum(jumps) - jumps, jumps))
    return _trace(arrival, np.arange(len(arrival)) + 1, service_rate=1.0)


def arrivals_lower_bound(h: int, epsilon: float, *, phases: int = 200, seed: int = 0) -> Trace:
    """Section 4, one arrival a step: whenever the length is back at h, up to 8εh leave at once."""
    jumps = _jumps(h, epsilon, phases, seed)
    steps = int(jumps.sum())
    arrival = np.append(np.zeros(h), np.arange(steps) + 1)
    drops = np.repeat(np.cumsum(jumps) - jumps + 1, jumps)
    return _trace(arrival, np.append(drops, np.full(h, steps + 1)))


def bursty(h: int, *, steps: int = 600, seed: int = 0) -> Trace:
    """Section 4: at each step h leave with chance 2/3, and then h join with chance 1/3."""
    joins, leaves = np.random.default_rng(seed).spawn(2)
    arrivals = np.flatnonzero(np.append(True, joins.random(steps - 1) < 1 / 3))
    departures = [0]
    for arrival in arrivals.tolist():
        departures.append(max(departures[-1], arrival) + leaves.geometric(2 / 3))
    return _trace(np.repeat(arrivals, h), np.repeat(departures[1:], h))


def straggler(h: int, *, stays: bool = True) -> Trace:
    """Example 5.1: h join, and leave a step later, but for the last if it `stays` h steps more."""
    departure = np.ones(h)
    departure[-1] += h * stays
    return _trace(np.zeros(h), departure, horizon_s=h + 1)


def doubling(h: int, *, seed: int = 0) -> Trace:
    """Example 5.2: h join at once, and the i-th leaves after either 2^i or 2^(i+1) steps."""
    late = np.random.default_rng(seed).integers(2, size=h)
    return _trace(np.zeros(h), 2 ** (np.arange(1, h + 1) + late), horizon_s=2 ** (h + 1))


def steady(h: int, steps: int) -> Trace:
    """Section 5: h join at once, and then for `steps` steps one leaves and one joins."""
    arrival = np.append(np.zeros(h), np.arange(steps) + 1)
    return _trace(arrival, np.arange(h + steps) + 1, service_rate=1.0)


def _jumps(h: int, epsilon: float, phases: int, seed: int) -> Ints:
    most = min(h, max(1, round(8 * epsilon * h)))
    return np.random.default_rng(seed).integers(1, most + 1, phases)


def _trace(
    arrival: ArrayLike,
    departure: ArrayLike,
    *,
    horizon_s: float | None = None,
    service_rate: float | None = None,
) -> Trace:
    arrival_s, departure_s = np.asarray(arrival, np.float64), np.asarray(departure, np.float64)
    return Trace(arrival_s, departure_s, horizon_s, service_rate)
