"""The shares at which every route in use costs the same.

Flows are in members a second, and add up to the routes' capacity. How many really come is left out
on purpose: with fewer the lines are short whatever the advice, and more come in bursts that no
estimate foresees.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

from queueping.policies.base import Outlook
from queueping.routing.lines import Lines, believe
from queueping.routing.routes import Route

TRAVEL_WEIGHT = 1 / 3
"""A second of travel costs less than one in line, where a member also delays those behind it."""

TRICKLE = 0.01
"""This share is spread evenly, so that no line can be written off for good."""

_ROUNDS = 40
_SETTLED = 1e-3  # a change in any share


class _Map(NamedTuple):
    """Routes by the numbers of their lines."""

    queues: list[str]
    paths: list[list[int]]
    users: list[int]
    """How many routes pass each line."""
    is_disjoint: bool


def advise(
    routes: Sequence[Route], outlooks: Mapping[str, Outlook | None], step_s: float = 1.0
) -> list[float]:
    """The share of members to send along each route. Each is positive, and they sum to 1.

    `outlooks` has every queue of the routes, all at one time, with None for one without data.
    `step_s` is the queues' setting of that name.
    """
    if len(routes) == 1:
        return [1.0]
    layout = _map_of(tuple(routes))
    lines = believe([outlooks[queue] for queue in layout.queues], step_s)
    flows = _level(routes, layout, lines)
    scale, trickle = (1 - TRICKLE) / sum(flows), TRICKLE / len(flows)
    return [trickle + scale * flow for flow in flows]


@lru_cache(maxsize=256)
def _map_of(routes: tuple[Route, ...]) -> _Map:
    users = Counter(queue for route in routes for queue in route.queues)
    number = {queue: at for at, queue in enumerate(users)}
    paths = [[number[queue] for queue in route.queues] for route in routes]
    return _Map([*users], paths, [*users.values()], users.total() == len(users))


def _level(routes: Sequence[Route], layout: _Map, lines: Lines) -> list[float]:
    """Newton's method: take each route's cost for a straight line in its flow, and level those.

    A cost is straight but where a line runs empty, so a round or two is exact. Routes that share a
    line all move it at once, so there each takes a smaller step, and it takes more rounds.
    """
    waits_s, rates, _ = lines
    _, paths, users, is_disjoint = layout
    lags_s = _lags(routes, layout, lines)
    # A line that every route passes costs them all the same.
    paths = paths if is_disjoint else [[at for at in p if users[at] < len(paths)] for p in paths]
    flows = [min([rates[at] / users[at] for at in path], default=0.0) for path in paths]
    capacity = sum(flows) or max(rates)
    runs_empty = [False] * len(rates)
    for _ in range(_ROUNDS):
        fed = _fed(paths, flows, len(rates))
        costs_s = []
        for route, path, flow in zip(routes, paths, flows, strict=True):
            cost_s, slope = TRAVEL_WEIGHT * route.travel_s, 0.0
            for at in path:
                rate = rates[at]
                per_flow = (1 / rate if runs_empty[at] else 1 / rate + lags_s[at]) / rate
                cost_s += per_flow * fed[at] + (0 if runs_empty[at] else waits_s[at] - lags_s[at])
                slope += per_flow * users[at]
            costs_s.append((cost_s - slope * flow, slope or capacity**-2))
        before, flows = flows, _pour(capacity, costs_s)
        were_empty, runs_empty = (
            runs_empty,
            [
                wait_s + lag_s * (flow / rate - 1) < 0
                for wait_s, lag_s, flow, rate in zip(
                    waits_s, lags_s, _fed(paths, flows, len(rates)), rates, strict=True
                )
            ],
        )
        if is_disjoint and runs_empty == were_empty:
            break
        if max([abs(a - b) for a, b in zip(before, flows, strict=True)]) < _SETTLED * capacity:
            break
    return flows


def _lags(routes: Sequence[Route], layout: _Map, lines: Lines) -> list[float]:
    """For each line, the mean over its routes of the time until it shows who was sent."""
    lags_s = [lines.blind_s] * len(layout.queues)
    for route, path in zip(routes, layout.paths, strict=True):
        on_the_way_s = route.travel_s
        for at in path:
            lags_s[at] += on_the_way_s / layout.users[at]
            on_the_way_s += lines.waits_s[at]
    return lags_s


def _fed(paths: list[list[int]], flows: list[float], lines: int) -> list[float]:
    fed = [0.0] * lines
    for path, flow in zip(paths, flows, strict=True):
        for at in path:
            fed[at] += flow
    return fed


def _pour(total: float, costs: list[tuple[float, float]]) -> list[float]:
    """Share out `total` like water, among routes that each cost `base + slope × flow`."""
    rising = sorted(costs)
    lowest = rising[0][0]  # heights count from here, or a long wait would swallow small amounts
    level, width = float("inf"), 0.0
    for base, slope in rising:
        if base - lowest >= level:
            break
        total += (base - lowest) / slope
        width += 1 / slope
        level = total / width
    return [max(0.0, (level - (base - lowest)) / slope) for base, slope in costs]
