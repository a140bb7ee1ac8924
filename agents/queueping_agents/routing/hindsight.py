"""The best fixed split: the shares under which this very run has the least mean delay.

One more member in a line delays everyone behind it until the line next empties, by one service
each. So its cost to all is the time from its arrival to the end of that busy period, which a run
shows for every line at once. Shares move away from the routes where that cost is high.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from queueping_agents.sources.synthetic.circulation import Circulation, Split
from queueping_agents.sources.synthetic.stations import Line

_RUNS = 24
_FIRST_STRIDE = 0.1  # the most that a share changes, relative to itself


def best_split(start: Split, run: Callable[[Split], Circulation]) -> Split:
    """A local search, which never ends worse than it starts."""
    split, stride = start, _FIRST_STRIDE
    best, least_s = start, np.inf
    for _ in range(_RUNS):
        outcome = run(split)
        if (total_s := np.sum(outcome.waited_s) + np.sum(outcome.travelled_s)) < least_s:
            best, least_s, stride = split, total_s, 1.3 * stride
        else:
            stride *= 0.7
        costs_s = {name: _cost_of_one_more(line) for name, line in outcome.lines.items()}
        moved = {}
        for fork, shares in split.items():
            costs = np.array([r.travel_s + sum(costs_s[q] for q in r.queues) for r in fork.routes])
            excess = costs / max(1e-12, costs @ shares) - 1
            weights = np.array(shares) * np.exp(-stride * excess.clip(-1, 1))
            moved[fork] = (weights / weights.sum()).tolist()
        split = moved
    return best


def _cost_of_one_more(line: Line) -> float:
    arrival_s, departure_s = np.asarray(line.arrival_s), np.asarray(line.departure_s)
    if not len(arrival_s):
        return 1 / line.service.station.service_rate
    empties_s = departure_s[np.append(arrival_s[1:] >= departure_s[:-1], True)]
    return float(np.mean(empties_s[np.searchsorted(empties_s, arrival_s, "right")] - arrival_s))
