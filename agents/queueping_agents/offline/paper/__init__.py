"""Check the paper's claims by experiment.

`claims` lists them. Its `guarantees` and `limits` run in the `lab`, on the paper's `instances`,
and must fail for a policy that is `broken`.
"""

from queueping_agents.offline.paper.broken import Breakage
from queueping_agents.offline.paper.claims import CLAIMS, Verdict, reproduce

__all__ = ["CLAIMS", "Breakage", "Verdict", "reproduce"]
