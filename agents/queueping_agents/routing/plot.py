"""Delay against messages, with a mark for each routing."""

from __future__ import annotations

from collections.abc import Sequence

from matplotlib.figure import Figure

from queueping_agents.offline.plots import set_title
from queueping_agents.routing.names import Routing
from queueping_agents.routing.outcome import Outcome

# Blue goes by the estimates, orange by exact lengths, and grey by nothing.
_MARKS = {
    Routing.ADVICE: ("o", "#0072B2"),
    Routing.ESTIMATED_SHORTEST: ("x", "#0072B2"),
    Routing.FIXED: ("s", "0.55"),
    Routing.BEST_FIXED: ("+", "0.15"),
    Routing.SHORTEST: ("^", "#E69F00"),
    Routing.LEAST_WAIT: ("1", "#D55E00"),
    Routing.TWO_CHOICES: ("D", "#E69F00"),
}


def delay_figure(title: str, outcomes: Sequence[Outcome]) -> Figure:
    figure = Figure((10, 4), layout="constrained")
    mean, tail = figure.subplots(1, 2, sharex=True)
    for outcome in outcomes:
        delays, (marker, colour) = outcome.delays, _MARKS[outcome.routing]
        messages = delays.pings_per_member + delays.reads_per_member
        for axes, delay_s in (mean, delays.mean_delay_s), (tail, delays.p95_delay_s):
            axes.plot(messages, delay_s, marker, color=colour, markersize=9, label=outcome.routing)
    for axes, name in (mean, "mean"), (tail, "95th percentile"):
        set_title(axes, title if axes is mean else "")
        axes.set(xlabel="messages a member (pings and reads)", ylabel=f"{name} delay, s")
        axes.set_ylim(0, 1.1 * axes.get_ylim()[1])
        axes.grid(color="0.92")
    tail.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    return figure
