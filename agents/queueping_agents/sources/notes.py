"""Telling the user about a source: warnings, and the wording that its notes share."""

from collections.abc import Collection

import numpy as np

from queueping_agents.trace import Floats, Trace

WARNING = "warning: "
"""Starts a note that the answer may be about another queue than the user meant."""

_DURATIONS = (("days", 86_400, 2), ("h", 3600, 2), ("min", 60, 2), ("s", 1, 1), ("ms", 1e-3, 0))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def rounded(value: float) -> str:
    """Three significant digits, and no exponent on a large number."""
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def duration(seconds: float) -> str:
    """In the largest unit that leaves a handy number."""
    for unit, size_s, least in _DURATIONS:
        if seconds and seconds >= least * size_s:
            return f"{rounded(seconds / size_s)} {unit}"
    return "0 s"


def mean_length(arrival_s: Floats, departure_s: Floats) -> float:
    """The total wait over the span."""
    span_s = departure_s.max() - arrival_s.min() if len(arrival_s) else 0
    return float((departure_s - arrival_s).sum() / span_s) if span_s else 0.0


def overtaking_note(traces: Collection[Trace]) -> str:
    """How far recorded queues are from first in, first out, which the paper's guarantees assume."""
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
