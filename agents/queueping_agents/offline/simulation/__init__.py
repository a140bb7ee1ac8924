"""Score one policy on a trace.

The members' half is `coins` or `rules`, which read `positions` through `devices` that have the
run's `faults`. Their `pings`, and any `false_pings`, go to the server's half, `estimates`, which
takes `readings`. `run` joins the two.
"""

from queueping_agents.offline.simulation.estimates import Inbox as Inbox
from queueping_agents.offline.simulation.faults import NO_FAULTS as NO_FAULTS
from queueping_agents.offline.simulation.faults import Faults as Faults
from queueping_agents.offline.simulation.run import Run as Run
from queueping_agents.offline.simulation.run import TooManyPings as TooManyPings
from queueping_agents.offline.simulation.run import Track as Track
from queueping_agents.offline.simulation.run import generator as generator
from queueping_agents.offline.simulation.run import listen as listen
from queueping_agents.offline.simulation.run import quietly as quietly
from queueping_agents.offline.simulation.run import score_queues as score_queues
from queueping_agents.offline.simulation.run import simulate as simulate
