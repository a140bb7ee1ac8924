"""Find the cheapest way to a target error.

`tuning` sweeps the policies and `probes` the baselines, who send `reports`, each into a
`frontier` of pings against error. `choice` picks from them.
"""

from queueping_agents.offline.comparison.choice import Choice as Choice
from queueping_agents.offline.comparison.choice import Comparison as Comparison
from queueping_agents.offline.comparison.choice import compare as compare
from queueping_agents.offline.comparison.frontier import Frontier as Frontier
from queueping_agents.offline.comparison.frontier import Point as Point
from queueping_agents.offline.comparison.probes import probe_frontier as probe_frontier
