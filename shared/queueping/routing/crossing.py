"""What each route can carry, where routes pass several lines or share them.

A path that takes up two bottlenecks may look as quick as any, and yet each member on it displaces
two others: Braess's paradox. So the lines' capacity goes first to the routes that take least of it
from others, and such a path gets what they leave.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from functools import lru_cache
from itertools import takewhile
from typing import NamedTuple

from queueping.routing.lines import IDLE_TRUST, Lines
from queueping.routing.routes import Route

LATER_WEIGHT = 0.5
"""What a later line's wait counts for. It will have changed by the time that one gets there."""

THRIFT = 3
"""A route's burden is the number of shared lines on it, times their service of one member. With
twice the burden it fills 2³ times more slowly. A strict order would jump with every rough rate."""

_AMPLE = 100.0  # the capacity, in mean lines, of a route that passes only what all routes pass


class Layout(NamedTuple):
    """Routes by the numbers of their lines. A line that every route passes decides nothing."""

    queues: list[str]
    paths: list[list[int]]
    shared: frozenset[int]
    later: frozenset[int]
    """The lines that come after another on some path."""
    approaches: list[list[str]]
    """For each route, the queues that it passes with all the others before it parts from them."""
    detours_s: list[float]
    """Each route's travel, beyond the least."""
    stages: int
    """The most lines on a path."""
    is_parallel: bool
    """Whether each route is one line of its own."""

    def along_routes(self, lines: Lines) -> tuple[list[float], list[float]]:
        """Each route's capacity and wait."""
        if self.is_parallel:
            return lines.capacities, lines.waits_s
        # A fast line is seldom busy and so reads slow. Too little room there would turn its
        # feeders' members on to a line that has none.
        capacities = [
            max(capacity, lines.ratios[at] ** IDLE_TRUST) if at in self.later else capacity
            for at, capacity in enumerate(lines.capacities)
        ]
        waits_s = [
            sum([lines.waits_s[at] * (LATER_WEIGHT if turn else 1) for turn, at in enumerate(path)])
            for path in self.paths
        ]
        return self._fill(capacities), waits_s

    def _fill(self, capacities: Sequence[float]) -> list[float]:
        """Raise every route's flow, each at its own speed, until one of its lines is full."""
        paths, room = self.paths, [*capacities]
        flows = [0.0 if path else _AMPLE for path in paths]
        speeds = {at: self._speed(path, capacities) for at, path in enumerate(paths) if path}
        while speeds:
            filling: dict[int, float] = {}
            for route, speed in speeds.items():
                for line in paths[route]:
                    filling[line] = filling.get(line, 0.0) + speed
            until, full = min([(room[line] / speed, line) for line, speed in filling.items()])
            for line, speed in filling.items():
                room[line] = max(0.0, room[line] - until * speed)
            for route, speed in speeds.items():
                flows[route] += until * speed
            speeds = {route: speed for route, speed in speeds.items() if full not in paths[route]}
        return flows

    def _speed(self, path: Sequence[int], capacities: Sequence[float]) -> float:
        services = [1 / capacities[line] for line in path if line in self.shared]
        burden = len(services) * sum(services) or 1.0
        return min([capacities[line] for line in path]) / burden**THRIFT


@lru_cache(maxsize=256)
def layout_of(routes: tuple[Route, ...]) -> Layout:
    users = Counter(queue for route in routes for queue in route.queues)
    queues = [queue for queue, count in users.items() if count < len(routes)]
    number = {queue: at for at, queue in enumerate(queues)}
    paths = [[number[queue] for queue in route.queues if queue in number] for route in routes]
    nearest_s = min(route.travel_s for route in routes)
    return Layout(
        queues,
        paths,
        shared=frozenset(number[queue] for queue in queues if users[queue] > 1),
        later=frozenset(line for path in paths for line in path[1:]),
        approaches=[[*takewhile(lambda q: q not in number, route.queues)] for route in routes],
        detours_s=[route.travel_s - nearest_s for route in routes],
        stages=max(map(len, paths)),
        is_parallel=paths == [[at] for at in range(len(routes))],
    )
