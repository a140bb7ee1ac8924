"""The paper's lower bounds: what cannot be done with few pings, or with pings on arrival alone.

A poor estimator failing would show nothing. So the weak rule gets a server that is told more than
any real one could know, and must fail even so, where the paper's own policy succeeds.
"""

from __future__ import annotations

from collections.abc import Callable
from statistics import fmean

import numpy as np

from queueping_agents.offline.paper import instances
from queueping_agents.offline.paper.lab import Check, Evidence, Lab
from queueping_agents.trace import Floats, Grid, Ints

_EPSILON = 0.02
_H = 2_000
_EXAMPLE_EPSILON = 0.03
_REPEATS = 20


def departures_lower_bound(lab: Lab) -> Evidence:
    grid = instances.departures_lower_bound(_H, _EPSILON, seed=lab.seed).on_grid(1)
    return _too_few_pings(lab, grid, "poa-constant-departures", np.unique(grid.arrival), 1)


def arrivals_lower_bound(lab: Lab) -> Evidence:
    grid = instances.arrivals_lower_bound(_H, _EPSILON, seed=lab.seed).on_grid(1)
    starts = np.append(0, np.unique(grid.departure)[:-1])
    return _too_few_pings(lab, grid, "poa-constant-arrivals", starts, -1)


def _too_few_pings(lab: Lab, grid: Grid, policy: str, starts: Ints, side: int) -> Evidence:
    """Starve the rule to a chance of 1 / (48εh). Phases begin at `starts`, on this `side` of h.

    Its server is told when each phase starts, and is exact throughout any phase that has a ping.
    In the others it answers the median of what the length can still be.
    """
    paper = lab.run(grid, policy, _EPSILON, service_rate=1)
    starved = lab.run(grid, policy, _EPSILON, service_rate=1, scale=1 / (48 * _EPSILON))
    step = np.arange(grid.steps)
    phase = np.searchsorted(starts, step, side="right") - 1
    heard = np.isin(phase, [0, len(starts) - 1, *phase[starved.pings.step]])
    guess = _H + side * (8 * _EPSILON * _H - (step - starts[phase])) / 2
    told = np.where(heard, grid.lengths, guess)
    floor = 5 * _EPSILON / (12 * (1 + 8 * _EPSILON))  # the constant in the proof
    shown = slice(starts[1], starts[11])
    return Evidence(
        [
            Check("error with chance 1 / (48εh), best server", _error(grid, told), "≥", floor),
            Check(f"POA's error at ε = {_EPSILON}", paper.score.error_ratio, "≤", _EPSILON),
        ],
        {
            "true length": grid.lengths[shown],
            "POA": paper.estimate[shown],
            "too few pings": told[shown],
        },
    )


def bursty(lab: Lab) -> Evidence:
    """Let everyone ping on arrival: the server then knows the length at each arrival, and no more.

    The best it can answer is the median length, in hindsight, for that length and the time since.
    Its error ratio does not depend on h, so it is measured with h = 1 over many steps.
    """
    long = instances.bursty(1, steps=10_000, seed=lab.seed).on_grid(1)
    step = np.arange(long.steps)
    latest = long.arrival[np.searchsorted(long.arrival, step, side="right") - 1]
    known = long.lengths[latest] * long.steps + step - latest
    best = np.zeros(long.steps)
    for case in np.unique(known):
        best[known == case] = np.median(long.lengths[known == case])

    h, steps = 50_000, 50
    grid = instances.bursty(h, steps=steps, seed=lab.seed).on_grid(1)
    pico, bound = lab.run(grid, "pico", _EXAMPLE_EPSILON), 5 * _EXAMPLE_EPSILON
    return Evidence(
        [
            Check("error when all ping on arrival, best server", _error(long, best), "≥", bound),
            Check(f"PICO's error at ε = {_EXAMPLE_EPSILON}", pico.score.error_ratio, "≤", bound),
        ],
        {
            "true length": grid.lengths[:steps],
            "PICO": pico.estimate[:steps],
            "best POA": h * best[:steps],
        },
    )


def straggler(lab: Lab) -> Evidence:
    grid = instances.straggler(40_000).on_grid(1)
    return _needs_continuous_pings(lab, lambda repeat: grid)


def doubling(lab: Lab) -> Evidence:
    return _needs_continuous_pings(
        lab, lambda repeat: instances.doubling(12, seed=lab.seed + repeat).on_grid(1)
    )


def _needs_continuous_pings(lab: Lab, instance: Callable[[int], Grid]) -> Evidence:
    """Let the last member ping on arrival with chance 1/10, and tell the server of every departure.

    It then answers with the highest position that it heard of, less the departures so far.
    """
    errors = []
    for repeat in reversed(range(_REPEATS)):
        grid = instance(repeat)
        run = lab.run(grid, "poa-constant-arrivals", 0.5, scale=len(grid) / 10, repeat=repeat)
        told = np.maximum(0.0, run.pings.position.max(initial=0) - (len(grid) - grid.lengths))
        errors.append(_error(grid, told))
    pico, bound = lab.run(grid, "pico", _EXAMPLE_EPSILON), 10 * _EXAMPLE_EPSILON
    return Evidence(
        [
            Check("error with pings at both ends of a visit", fmean(errors), "≥", bound),
            Check(f"PICO's error at ε = {_EXAMPLE_EPSILON}", pico.score.error_ratio, "≤", bound),
        ],
        {"true length": grid.lengths, "PICO": pico.estimate, "at both ends": told},
        np.arange(grid.steps) + 1,
    )


def _error(grid: Grid, estimate: Floats) -> float:
    return float(np.abs(estimate - grid.lengths).sum() / grid.lengths.sum())
