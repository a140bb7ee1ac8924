"""The model read literally, a member and a step at a time, to test the quick paths against."""

import math
from random import Random

import numpy as np
from hypothesis import strategies as st

from queueping import EMPTY, POLICIES, QueueSettings, Report
from queueping.policies.base import CoinPolicy
from queueping_agents.trace import Sightings, Trace, to_steps

COIN_POLICIES = [name for name, policy in POLICIES.items() if issubclass(policy, CoinPolicy)]


def settings_for(policy, epsilon=0.3, step_s=1.0):
    return QueueSettings(policy=policy, epsilon=epsilon, service_rate=0.9 / step_s, step_s=step_s)


def random_grid(order, *, members=60, wait=40, seed=0, step_s=1.0):
    """`order` is fifo, overtaking, or sighted: overtaking, with positions that jump about."""
    random = np.random.default_rng(seed)
    arrival = np.sort(random.integers(0, members, members)).astype(float)
    departure = arrival + random.integers(0, wait, members)
    if order == "fifo":
        departure = np.maximum.accumulate(departure)
    sightings = None
    if order == "sighted":
        shares = np.sort(random.uniform(-0.2, 1.2, (members, 4)))
        times = arrival[:, None] + shares * (departure - arrival)[:, None]
        positions = random.integers(0, 50, 4 * members)
        sightings = Sightings(4 * np.arange(members + 1), times.ravel() * step_s, positions)
    return Trace(arrival * step_s, departure * step_s, sightings=sightings).on_grid(step_s)


ORDERS = ("fifo", "overtaking", "sighted")
grids = st.builds(
    random_grid,
    st.sampled_from(ORDERS),
    members=st.integers(1, 30),
    wait=st.integers(1, 30),
    seed=st.integers(0, 10**6),
)


def position(grid, member, step):
    if (sightings := grid.sightings) is None:
        return 1 + int((grid.departure[:member] > step).sum())
    rows = slice(*sightings.start[member : member + 2])
    past = to_steps(sightings.time_s[rows] - grid.origin_s, grid.step_s) <= step
    return max(1, int(sightings.position[rows][max(0, past.sum() - 1)]))


def member_steps(grid):
    """Every (member, step, position) of someone in the queue."""
    return [
        (member, step, position(grid, member, step))
        for member in range(len(grid))
        for step in range(grid.arrival[member], grid.departure[member])
    ]


def looks(grid, devices):
    """Every (member, step it joined or joined afresh, step, position seen) of a participant."""
    return [
        (
            member,
            joined(grid, devices, member, step),
            step,
            int(devices.judge(member, step, np.int64(true))),
        )
        for member, step, true in member_steps(grid)
        if devices.takes_part[member]
    ]


def restart_of(devices, member):
    return math.inf if devices.restart is None else int(devices.restart[member])


def joined(grid, devices, member, step):
    restart = restart_of(devices, member)
    return restart if step >= restart else int(grid.arrival[member])


def pings_step_by_step(grid, policy, devices):
    """Show every rule every step, whether or not it asked: (member, step, report)."""
    pings, random = [], Random(0)
    for member, start, step, seen in looks(grid, devices):
        if step == grid.arrival[member] == restart_of(devices, member):
            pings.append((member, step, policy.rule(random).observe(0, seen)))
        if step == start:
            rule = policy.rule(random)
        pings.append((member, step, rule.observe(step - start, seen)))
        if step + 1 == grid.departure[member]:
            pings.append((member, step + 1, rule.leave(step + 1 - start)))
    return [ping for ping in pings if ping[2] is not None]


def estimate_step_by_step(grid, policy, received):
    """Add every ping, and read at every step, on the simulator's clock. For whole `step_s`."""
    zero = 1 + math.ceil(max(0, -received.stamp.min(initial=0)))
    summary, estimate, pings = EMPTY, [], received.pings
    for step in range(grid.steps):
        for i in np.flatnonzero(received.step == step):
            report = Report(int(pings.position[i]), int(received.waited[i]) * grid.step_s)
            time = float(zero + received.stamp[i]) * grid.step_s
            summary = policy.add(summary, time, pings.reports[i] if pings.reports else report)
            forecast = policy.forecast(summary)
        estimate.append(forecast.at((zero + step) * grid.step_s).length if summary else 0)
    return estimate
