"""Drop the pings that cannot show in any estimate, so that at most one a step is replayed.

PICO may send millions that a higher ping hides. This knows just enough of the paper's estimators to
leave those out; the estimate itself still comes from the policy.
"""

from __future__ import annotations

import numpy as np

from queueping import Policy
from queueping.policies.pico import Pico
from queueping.policies.poa import Poa
from queueping_agents.offline.simulation.pings import Received
from queueping_agents.trace import Grid, Ints


def decisive(grid: Grid, policy: Policy, received: Received) -> Received:
    """The pings that matter. For a policy that is not the paper's, that is all of them."""
    if len(received) and isinstance(policy, Poa):
        order = np.lexsort((received.pings.position, received.stamp, received.step))
        return received.take(order[np.diff(received.step[order], append=grid.steps) > 0])
    if len(received) and isinstance(policy, Pico):
        pings = received.pings
        w = pings.step - grid.arrival[pings.member] + 1
        stands = np.floor(3 * policy.settings.epsilon * w + 1e-9) + 1
        end = np.ceil(received.stamp + stands).clip(max=grid.steps).astype(np.int64)
        return received.take(_ever_highest(received.step, end, pings.position.astype(np.int64)))
    return received


def _ever_highest(first: Ints, end: Ints, height: Ints) -> Ints:
    """Which of the spans `first <= k < end` are the highest at some k.

    Two blocks of the same power of two cover any span. `best[k]` is the highest block that starts
    at k, and each round halves the blocks until they are single steps.
    """
    origin = first.min()
    first, end = first - origin, end - origin
    if end.max() > 8 * len(first):  # few spans over many steps: count only where one starts or ends
        ranks = np.unique(np.append(first, end), return_inverse=True)[1]
        first, end = ranks[: len(first)], ranks[len(first) :]
    level = np.frexp(np.maximum(0, end - first))[1] - 1
    key = height << 32 | np.arange(len(first))
    best = np.zeros(max(0, end.max()), np.int64)
    for power in range(level.max(), -1, -1):
        size = 1 << power
        best[size:] = np.maximum(best[size:], best[:-size])
        spans = np.flatnonzero(level == power)
        np.maximum.at(best, first[spans], key[spans])
        np.maximum.at(best, end[spans] - size, key[spans])
    shown = np.zeros(len(first), np.bool_)
    shown[best[best > 0] & 0xFFFFFFFF] = True
    return np.flatnonzero(shown)
