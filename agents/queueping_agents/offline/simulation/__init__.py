"""Score one policy on a trace.

The members' half is `coins` or `rules`, which read `positions`. Their `pings` pass through
`faults` to the server's half, `estimates`. `run` joins the two.
"""

from queueping_agents.offline.simulation.faults import NO_FAULTS, Faults
from queueping_agents.offline.simulation.run import (
    Run,
    TooManyPings,
    Track,
    generator,
    quietly,
    score_queues,
    simulate,
)

__all__ = [
    "NO_FAULTS",
    "Faults",
    "Run",
    "TooManyPings",
    "Track",
    "generator",
    "quietly",
    "score_queues",
    "simulate",
]
