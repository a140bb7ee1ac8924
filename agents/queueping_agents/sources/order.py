"""How far a recorded queue is from first in, first out, which the paper's guarantees assume."""

from collections.abc import Collection

import numpy as np

from queueping_agents.trace import Trace


def overtaking_note(traces: Collection[Trace]) -> str:
    members = sum(map(len, traces))
    early = sum(
        int(np.count_nonzero(trace.departure_s < np.maximum.accumulate(trace.departure_s)))
        for trace in traces
    )
    if not early:
        return "the trace is FIFO: nobody leaves before an earlier arrival"
    return (
        f"the trace is not FIFO: {early:,} of {members:,} members ({early / members:.1%}) "
        "overtake, leaving before an earlier arrival"
    )
