"""Drop the pings that cannot show in any estimate, so that at most one a step is replayed.

PICO may send millions that a higher ping hides. This knows just enough of the paper's estimators to
leave those out; the estimate itself still comes from the policy.
"""

from __future__ import annotations

import numpy as np

from queueping import Policy
from queueping.policies.pico import Pico
from queueping.policies.poa import Poa
from queueping_agents.curve import envelope
from queueping_agents.offline.simulation.pings import Received
from queueping_agents.trace import Grid


def decisive(grid: Grid, policy: Policy, received: Received) -> Received:
    """The pings that matter. For a policy that is not the paper's, that is all of them."""
    if len(received) and isinstance(policy, Poa):
        if (received.stamp == received.step).all():  # one key, nearly in order, sorts far quicker
            order = np.argsort(received.step << 32 | received.pings.position, kind="stable")
        else:
            order = np.lexsort((received.pings.position, received.stamp, received.step))
        return received.take(order[np.diff(received.step[order], append=grid.steps) > 0])
    if len(received) and isinstance(policy, Pico):
        stands = np.floor(3 * policy.settings.epsilon * (received.waited + 1) + 1e-9) + 1
        end = np.ceil(received.stamp + stands).clip(max=grid.steps).astype(np.int64)
        key = received.pings.position.astype(np.int64) << 32 | np.arange(len(received))
        highest = envelope(received.step, end, key, grid.steps).values
        shown = np.zeros(len(received), np.bool_)
        shown[highest[highest > 0] & 0xFFFFFFFF] = True
        return received.take(np.flatnonzero(shown))
    return received
