"""The paper's upper bounds: how wrong its policies can be, and how much they ping.

At ε = 0.1 an estimate of zero meets 37ε and 10ε, and on a short queue everybody pings. So each
theorem is tried at an ε that puts its bound well under 1, on a queue where most stay silent.
"""

from __future__ import annotations

import math

import numpy as np

from queueping_agents.offline.paper import instances
from queueping_agents.offline.paper.lab import Check, Evidence, Lab
from queueping_agents.trace import Trace
from queueping_agents.workloads import workload

_PICO_EPSILON = 0.05

# The theorems fix a queue and average over the coins. These queues are long with this seed.
_QUEUE_SEED = 0


def constant_departures(lab: Lab) -> Evidence:
    trace = _flooded("constant", rate=1)
    return _theorem(lab, trace, "poa-constant-departures", 0.002, 37)


def poisson_departures(lab: Lab) -> Evidence:
    # The proof gives 37ε + 4ε, and an additive O(1/ε⁵) that is not allowed for here.
    trace = _flooded("poisson", rate=100)
    return _theorem(lab, trace, "poa-poisson-departures", 0.002, 41)


def constant_arrivals(lab: Lab) -> Evidence:
    return _theorem(lab, _gated("constant"), "poa-constant-arrivals", 0.02, 4)


def poisson_arrivals(lab: Lab) -> Evidence:
    return _theorem(lab, _gated("poisson"), "poa-poisson-arrivals", 0.02, 4)


def pico(lab: Lab) -> Evidence:
    return _theorem(lab, _surging(), "pico", _PICO_EPSILON, 10)


def pico_under(lab: Lab) -> Evidence:
    return _one_side(lab, "under-estimate", -1, _PICO_EPSILON)


def pico_over(lab: Lab) -> Evidence:
    return _one_side(lab, "over-estimate", 1, 9 * _PICO_EPSILON)


def overhead(lab: Lab) -> Evidence:
    """On a queue that stays at h, the lemma's sum is 2 H(h) / h: a multiple of POA's 1 / h."""
    epsilon, heights = 0.1, np.array([2_000, 8_000, 32_000, 96_000])
    harmonic = np.log(heights) + np.euler_gamma
    bounds = {
        "departures": 5 * harmonic / epsilon,
        "arrivals": 2.5 * math.log(1 / epsilon) * harmonic / epsilon,
    }
    ratios = {end: np.zeros(len(heights)) for end in bounds}
    for number, h in enumerate(heights.tolist()):
        grid = instances.steady(h, 2 * h).on_grid(1)
        pico = lab.count_pings(grid, "pico", epsilon, first_member=h)
        for end, ratio in ratios.items():
            poa = lab.count_pings(grid, f"poa-constant-{end}", epsilon, first_member=h, runs=30)
            ratio[number] = pico / poa if poa else math.inf
    # POA's 2,400 pings at each h vary by 2%, so allow five times that.
    return Evidence(
        [
            Check(f"worst ratio over its bound, steady {end}", max(ratios[end] / bound), "≤", 1.1)
            for end, bound in bounds.items()
        ],
        {"5 H(h) / ε": bounds["departures"], "measured": ratios["departures"]},
        heights,
        "length h",
        "PICO's pings / POA's",
    )


def total_delay(lab: Lab) -> Evidence:
    """Count member-steps three ways: by step, by member, and by a ping from each at each."""
    grid = workload("mm1", seed=lab.seed, members=2_000).on_grid(1)
    waits = grid.departure - grid.arrival
    certain = float(grid.lengths.max() * waits.max())
    pings = lab.run(grid, "pico", 0.1, scale=certain).pings
    opt = grid.lengths.sum() / grid.steps
    return Evidence(
        [
            Check("total delay / T, against OPT", waits.sum() / grid.steps, "=", opt),
            Check("pings / T when all ping at every step", len(pings) / grid.steps, "=", opt),
        ],
        {"true length": grid.lengths, "pings": np.bincount(pings.step, minlength=grid.steps)},
    )


def _theorem(lab: Lab, trace: Trace, policy: str, epsilon: float, factor: int) -> Evidence:
    grid = trace.on_grid(1)
    run = lab.run(grid, policy, epsilon, service_rate=trace.service_rate)
    silent = np.mean(np.bincount(run.pings.member, minlength=len(grid)) == 0)
    return Evidence(
        [
            Check(f"error at ε = {epsilon}", run.score.error_ratio, "≤", factor * epsilon),
            Check("share of members who never ping", float(silent), "≥", 0.5),
        ],
        {"true length": grid.lengths, "estimate": run.estimate},
    )


def _one_side(lab: Lab, what: str, sign: int, bound: float) -> Evidence:
    grid = _surging().on_grid(1)
    excess = np.maximum(0, sign * (lab.run(grid, "pico", _PICO_EPSILON).estimate - grid.lengths))
    return Evidence(
        [Check(f"{what} at ε = {_PICO_EPSILON}", excess.sum() / grid.lengths.sum(), "≤", bound)],
        {"true length": grid.lengths, what: excess},
    )


def _flooded(departures: str, rate: float) -> Trace:
    """Bursts of some 30,000 arrivals, served steadily at `rate`."""
    return workload(
        "bursty",
        seed=_QUEUE_SEED,
        members=400_000,
        arrivals=f"bursty:{30_000 / rate}",
        departures=departures,
        arrival_rate=rate,
        utilization=1,
    )


def _gated(arrivals: str) -> Trace:
    """An arrival a step, let out in bursts of some 4,000. It ends empty, as the theorem assumes."""
    trace = workload(
        "dm1", seed=_QUEUE_SEED, members=100_000, arrivals=arrivals, departures="bursty:4000"
    )
    return Trace(trace.arrival_s, np.minimum(trace.departure_s, trace.arrival_s[-1] + 1))


def _surging() -> Trace:
    """Bursts of some 100,000 at both ends."""
    return workload(
        "bursty",
        seed=_QUEUE_SEED,
        members=800_000,
        arrivals="bursty:20",
        departures="bursty:20",
        arrival_rate=5_000,
        utilization=1.5,
    )
