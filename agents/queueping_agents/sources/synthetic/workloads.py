"""Made-up queues: a pattern of arrivals, served first in, first out by a pattern of departures.

Departures are the paper's tokens: each releases the head of the queue, and is wasted if there is
none. Poisson tokens are therefore the same as exponential service.
"""

from __future__ import annotations

import numpy as np

from queueping import InputError
from queueping_agents.sources.options import check_range
from queueping_agents.sources.synthetic.patterns import MAX_EVENTS, Pattern
from queueping_agents.sources.synthetic.presets import DEFAULT_MEMBERS, WORKLOADS
from queueping_agents.trace import MAX_MEMBERS, Floats, Trace


def workload(
    name: str,
    *,
    seed: int = 0,
    members: int | None = None,
    arrivals: str | None = None,
    departures: str | None = None,
    arrival_rate: float | None = None,
    utilization: float | None = None,
) -> Trace:
    """The preset `name`, with any of its parts replaced.

    `arrivals` and `departures` are patterns, such as `poisson` or `traffic-light:120`. Members come
    at `arrival_rate` a second (1 unless given) and can leave at that over `utilization`.
    """
    if name not in WORKLOADS:
        raise InputError(f"unknown workload {name!r}; choose one of {', '.join(WORKLOADS)}")
    preset = WORKLOADS[name]
    members = DEFAULT_MEMBERS if members is None else members
    arrival_rate = 1.0 if arrival_rate is None else arrival_rate
    utilization = preset.utilization if utilization is None else utilization
    check_range("--members", members, 1, MAX_MEMBERS)
    check_range("--arrival-rate", arrival_rate, 1e-6, 1e6)
    check_range("--utilization", utilization, 1e-3, 1e3)
    check_range("--seed", seed, 0, np.inf)

    coming = Pattern.parse(preset.arrivals if arrivals is None else arrivals)
    going = Pattern.parse(preset.departures if departures is None else departures)
    arrival_s = coming.times(members, arrival_rate, np.random.default_rng([seed, 0]))
    service_rate = arrival_rate / utilization
    departure_s = _serve(arrival_s, going, service_rate, seed)
    return Trace(arrival_s, departure_s, service_rate=service_rate)


def _serve(arrival_s: Floats, pattern: Pattern, rate: float, seed: int) -> Floats:
    """Give each member the first token after its arrival that nobody ahead of it takes."""
    order = np.arange(len(arrival_s))
    count = int(1.1 * max(arrival_s[-1] * rate, len(arrival_s))) + 1000
    while count <= MAX_EVENTS:
        tokens = pattern.times(count, rate, np.random.default_rng([seed, 1]))
        first = np.searchsorted(tokens, arrival_s, side="right")
        taken = order + np.maximum.accumulate(first - order)
        if taken[-1] < count:
            return tokens[taken]
        count *= 2
    raise InputError(
        f"this workload needs over {MAX_EVENTS:,} chances to depart; "
        "lower --members or raise --utilization"
    )
