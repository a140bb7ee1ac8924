"""Score one policy on a trace.

The members' half is `coins` or `rules`, which read `positions` through `devices` that have the
run's `faults`. Their `pings`, and any `false_pings`, go to the server's half, `estimates`, which
takes `readings`. `run` joins the two.
"""

from queueping_agents.offline.simulation.estimates import Inbox
from queueping_agents.offline.simulation.faults import NO_FAULTS, Faults
from queueping_agents.offline.simulation.run import (
    Run,
    TooManyPings,
    Track,
    generator,
    listen,
    quietly,
    score_queues,
    simulate,
)

__all__ = [
    "NO_FAULTS",
    "Faults",
    "Inbox",
    "Run",
    "TooManyPings",
    "Track",
    "generator",
    "listen",
    "quietly",
    "score_queues",
    "simulate",
]
