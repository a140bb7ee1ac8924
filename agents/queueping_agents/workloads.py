"""The public names of `sources.synthetic`: made-up queues."""

from queueping_agents.sources.synthetic.presets import WORKLOADS
from queueping_agents.sources.synthetic.workloads import workload

__all__ = ["WORKLOADS", "workload"]
