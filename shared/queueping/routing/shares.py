"""The share of each route, from its capacity, its wait and the lag."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from queueping.policies.base import Outlook
from queueping.routing.crossing import Layout, layout_of
from queueping.routing.lines import believe
from queueping.routing.routes import Route

FIRMNESS = 3
"""The power of the wait by which a share falls. It also multiplies the lag, so that at first a
share falls by a factor of e for each lag of waiting: any faster, and the lines would swing."""

TRAVEL_WEIGHT = 1 / 3
"""A second of travel costs less than one in line, where a member also delays those behind it."""

TRICKLE = 0.01
"""This share is spread evenly, so that no line can be written off for good."""


def advise(
    routes: Sequence[Route], outlooks: Mapping[str, Outlook | None], step_s: float = 1.0
) -> list[float]:
    """The share of members to send along each route. Each is positive, and they sum to 1.

    `outlooks` has every queue of the routes, all at one time, with None for one without data.
    `step_s` is the queues' setting of that name.
    """
    if len(routes) == 1:
        return [1.0]
    layout = layout_of(tuple(routes))
    lines = believe([outlooks[queue] for queue in layout.queues], step_s, layout.stages)
    capacities, waits_s = layout.along_routes(lines)
    costs_s = [
        wait_s + TRAVEL_WEIGHT * detour_s
        for wait_s, detour_s in zip(waits_s, layout.detours_s, strict=True)
    ]
    least_s = min(costs_s)
    best = costs_s.index(least_s)  # a herd would go there, so its lag is the one that counts
    lag_s = routes[best].travel_s + _held_up_s(layout, best, outlooks) + lines.blind_s
    slack_s = FIRMNESS * lag_s
    weights = [
        capacity * ((slack_s + least_s) / (slack_s + cost_s)) ** FIRMNESS
        for capacity, cost_s in zip(capacities, costs_s, strict=True)
    ]
    scale, trickle = (1 - TRICKLE) / sum(weights), TRICKLE / len(weights)
    return [trickle + scale * weight for weight in weights]


def _held_up_s(layout: Layout, route: int, outlooks: Mapping[str, Outlook | None]) -> float:
    """A wait that all share before the routes part is as good as travel."""
    held_up_s = 0.0
    for queue in layout.approaches[route]:
        if (outlook := outlooks[queue]) and outlook.wait_s:
            held_up_s += outlook.wait_s
    return held_up_s
