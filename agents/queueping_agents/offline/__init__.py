"""Policies without a server: score one, compare them all, or check the paper's claims."""

from queueping_agents.offline.broken import Breakage
from queueping_agents.offline.claims import Verdict, reproduce
from queueping_agents.offline.comparison import Choice, Comparison, compare
from queueping_agents.offline.faults import Faults
from queueping_agents.offline.frontier import Frontier, Point
from queueping_agents.offline.probes import probe_frontier
from queueping_agents.offline.simulation import Run, simulate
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
