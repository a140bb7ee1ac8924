"""Find the cheapest way to a target error.

`tuning` sweeps the policies and `probes` the baselines, who send `reports`, each into a
`frontier` of pings against error. `choice` picks from them.
"""

from queueping_agents.offline.comparison.choice import Choice, Comparison, compare
from queueping_agents.offline.comparison.frontier import Frontier, Point
from queueping_agents.offline.comparison.probes import probe_frontier

__all__ = ["Choice", "Comparison", "Frontier", "Point", "compare", "probe_frontier"]
