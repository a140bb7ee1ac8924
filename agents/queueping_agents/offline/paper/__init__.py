"""Check the paper's claims by experiment.

`claims` lists them. Its `guarantees` and `limits` run in the `lab`, on the paper's `instances`,
and must fail for a policy that is `broken`.
"""

from queueping_agents.offline.paper.broken import Breakage as Breakage
from queueping_agents.offline.paper.claims import CLAIMS as CLAIMS
from queueping_agents.offline.paper.claims import Verdict as Verdict
from queueping_agents.offline.paper.claims import reproduce as reproduce
