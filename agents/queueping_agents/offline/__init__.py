"""Policies without a server: `simulation` scores one, `comparison` all, and `paper` its claims."""

import sys

from queueping_agents.offline.comparison import (
    Choice,
    Comparison,
    Frontier,
    Point,
    compare,
    frontier,
    probe_frontier,
    probes,
    tuning,
)
from queueping_agents.offline.paper import Breakage, Verdict, broken, claims, instances, reproduce
from queueping_agents.offline.simulation import Faults, Run, faults, pings, positions, simulate
from queueping_agents.score import Score

__all__ = [
    "Breakage",
    "Choice",
    "Comparison",
    "Faults",
    "Frontier",
    "Point",
    "Run",
    "Score",
    "Verdict",
    "compare",
    "probe_frontier",
    "reproduce",
    "simulate",
]

# Version 1.0 had these directly under `offline`, where programs and their pickles look for them.
for _module in (broken, claims, faults, frontier, instances, pings, positions, probes, tuning):
    sys.modules[f"{__name__}.{_module.__name__.rpartition('.')[2]}"] = _module
