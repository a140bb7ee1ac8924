"""Members on their way through a network. Each visit to a queue is a member of that queue's trace.

A `World` is all that the seed decides: who comes when, and when each queue would serve. Runs in one
world differ only by the routes taken, so that comparing them takes few seeds.
"""

from __future__ import annotations

import heapq
import math
from array import array
from bisect import bisect_right
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from itertools import accumulate
from random import Random
from typing import TypeAlias

import numpy as np

from queueping import InputError
from queueping_agents.sources.synthetic.networks import Entrance, Fork, Network, Station
from queueping_agents.sources.synthetic.patterns import MAX_EVENTS, Pattern
from queueping_agents.sources.synthetic.presets import DEFAULT_MEMBERS
from queueping_agents.sources.synthetic.stations import Line, Service
from queueping_agents.trace import MAX_MEMBERS, Floats, Ints

Chooser: TypeAlias = Callable[[Fork, float, int], int]
"""Given a fork, the time and a member, the number of the route that it takes."""

Split: TypeAlias = Mapping[Fork, Sequence[float]]

# When, and where: a queue's number or, beyond those, a fork's. Then who, and the rest of its path.
_Event: TypeAlias = tuple[float, int, int, tuple[int, ...]]

_SPLIT_ROUNDS = 200
_SHARPNESS = 20


class World:
    """`logs` has the arrival times, from 0, of each entrance that names a trace."""

    def __init__(self, network: Network, logs: Mapping[str, Floats], seed: int) -> None:
        self.network, self.logs, self.seed = network, logs, seed
        entering = {
            name: entrance.arrival_rate or len(logs[name]) / max(1.0, logs[name][-1])
            for name, entrance in network.entrances.items()
        }
        self.flows = network.flows(entering)
        rate = sum(entering.values()) + sum(each.arrival_rate for each in network.queues.values())
        until_s = network.duration_s or max((log[-1] for log in logs.values()), default=math.inf)
        most = network.members or (DEFAULT_MEMBERS if until_s == math.inf else math.inf)
        visits = min(most, rate * until_s) * sum(self.flows.values()) / rate
        if visits > MAX_MEMBERS:
            raise InputError(
                f"the members would make {visits:,.0f} visits, and the limit is {MAX_MEMBERS:,}; "
                "lower --members"
            )
        self.entry_s, self.entry_place = self._entries(most, until_s)
        if not len(self.entry_s):
            raise InputError("nobody comes within duration_s")
        self.services = {
            name: Service(name, station, [seed, at, 1], MAX_EVENTS // len(network.queues))
            for at, (name, station) in enumerate(network.queues.items())
        }
        for service in self.services.values():
            service.extend(float(self.entry_s[-1]))

    def __len__(self) -> int:
        return len(self.entry_s)

    def reseeded(self, seed: int) -> World:
        return self if seed == self.seed else World(self.network, self.logs, seed)

    def fixed_split(self) -> dict[Fork, list[float]]:
        """Shares in proportion to capacity, as it turns out on average while members come.

        A path's capacity is its bottleneck's, and paths that share a queue share its capacity.
        """
        until_s = float(self.entry_s[-1])
        rates = {name: max(1e-9, each.mean_rate(until_s)) for name, each in self.services.items()}
        return {fork: _filling(fork, rates) for fork in self.network.forks.values()}

    def _entries(self, most: float, until_s: float) -> tuple[Floats, Ints]:
        """The first arrivals from outside, in order: when, and at which place."""
        times, places = np.empty(0), np.empty(0, np.int64)
        doors: list[tuple[str, Station | Entrance]] = [*self.network.queues.items()]
        for at, (name, door) in enumerate([*doors, *self.network.entrances.items()]):
            if door.arrival_rate:
                more = _arrivals(door, door.arrival_rate, most, until_s, [self.seed, at, 0])
            elif isinstance(door, Entrance):
                more = self.logs[name]
            else:
                continue
            more = more[more <= until_s]
            times, places = np.append(times, more), np.append(places, np.full(len(more), at))
            first = np.argsort(times, kind="stable")[: int(min(most, MAX_MEMBERS))]
            times, places = times[first], places[first]
        return times, places


def _arrivals(
    door: Station | Entrance, rate: float, most: float, until_s: float, seed: list[int]
) -> Floats:
    """At least `most` arrivals, or else all until `until_s`."""
    count = int(min(most, rate * until_s + 1024))
    while True:
        times = Pattern.parse(door.arrivals).times(count, rate, np.random.default_rng(seed))
        if isinstance(door, Entrance) and (swing := door.swing):
            phase = np.linspace(0, 1, 1025)
            come_by_phase = phase + swing.by * (1 - np.cos(math.tau * phase)) / math.tau
            cycles, come = np.divmod(times / swing.period_s, 1)
            times = (cycles + np.interp(come, come_by_phase, phase)) * swing.period_s
        if count >= min(most, MAX_MEMBERS) or times[-1] > until_s:
            return times
        count = int(min(most, 2 * count))


def _filling(fork: Fork, rates: Mapping[str, float]) -> list[float]:
    """The split that can carry the most: scale each route's flow by the room in its fullest queue.

    A smooth maximum makes a route through two full queues give way to those through one.
    """
    passed = Counter(name for route in fork.routes for name in route.queues)
    # A queue that every route passes limits them all alike, and says nothing of the split.
    paths = [
        [name for name in route.queues if passed[name] < len(fork.routes)] or route.queues
        for route in fork.routes
    ]
    flows = [1.0] * len(paths)
    for _ in range(_SPLIT_ROUNDS):
        loads = dict.fromkeys(passed, 0.0)
        for route, flow in zip(fork.routes, flows, strict=True):
            for name in route.queues:
                loads[name] += flow / rates[name]
        for at, path in enumerate(paths):
            flows[at] /= sum(loads[name] ** _SHARPNESS for name in path) ** (1 / _SHARPNESS)
    return [flow / sum(flows) for flow in flows]


def draws(world: World, split: Split, stream: str = "choices") -> Chooser:
    """Routes drawn by fixed shares."""
    bounds = {fork: [*accumulate(shares)][:-1] for fork, shares in split.items()}
    draw = Random(f"{stream} {world.seed}").random
    return lambda fork, _time_s, _member: bisect_right(bounds[fork], draw())


class Circulation:
    """One run. `on_join` hears of each visit: its queue, its member, its arrival and departure."""

    def __init__(
        self,
        world: World,
        choose: Chooser,
        on_join: Callable[[str, int, float, float], None] | None = None,
    ) -> None:
        network = world.network
        self.lines = {name: Line(service) for name, service in world.services.items()}
        self.taken = {fork: [0] * len(fork.routes) for fork in network.forks.values()}
        """How many took each route."""
        self.entered = 0
        members = len(world) if network.forks else 0
        self.waited_s, self.travelled_s = (array("d", bytes(8 * members)) for _ in range(2))
        """By member. Only a network with forks keeps them."""
        self._choose, self._on_join = choose, on_join
        self._names, self._lines = [*self.lines], [*self.lines.values()]
        self._forks = [*network.forks.values()]  # entrances first, as `World` numbers them
        number = {name: at for at, name in enumerate(self._names)}
        fork_at = {name: at for at, name in enumerate(network.forks, len(number))}
        self._paths = {
            fork: [(tuple(map(number.__getitem__, r.queues)), r.travel_s) for r in fork.routes]
            for fork in self._forks
        }
        self._onward = [
            ([*accumulate(each.next.values())], [number[target] for target in each.next])
            if isinstance(each.next, dict)
            else ([1.0], [fork_at[f"queues.{name}"]])
            for name, each in network.queues.items()
        ]
        self._draw = Random(f"routing {world.seed}").random
        self._entries = enumerate(zip(world.entry_s.data, world.entry_place.data, strict=True))
        self._entry = next(self._entries, None)
        self._events: list[_Event] = []
        self._last_departure_s = 0.0

    def is_over(self, time_s: float) -> bool:
        """Whether everyone has come and gone."""
        return not (self._entry or self._events) and self._last_departure_s <= time_s

    def run_until(self, until_s: float = math.inf) -> None:
        events = self._events
        while self._entry and self._entry[1][0] <= until_s:
            member, (time_s, place) = self._entry
            while events and events[0][0] <= time_s:
                self._reach(*heapq.heappop(events))
            self._reach(time_s, place, member, ())
            self.entered, self._entry = member + 1, next(self._entries, None)
        while events and events[0][0] <= until_s:
            self._reach(*heapq.heappop(events))

    def _reach(self, time_s: float, place: int, member: int, path: tuple[int, ...]) -> None:
        if place < len(self._lines):
            self._visit(time_s, place, member, path)
            return
        fork = self._forks[place - len(self._lines)]
        route = self._choose(fork, time_s, member) if len(fork.routes) > 1 else 0
        self.taken[fork][route] += 1
        path, travel_s = self._paths[fork][route]
        if travel_s:
            self.travelled_s[member] += travel_s
            heapq.heappush(self._events, (time_s + travel_s, path[0], member, path[1:]))
        else:
            self._visit(time_s, path[0], member, path[1:])

    def _visit(self, time_s: float, at: int, member: int, path: tuple[int, ...]) -> None:
        departure_s = self._lines[at].join(time_s)
        if departure_s > self._last_departure_s:
            self._last_departure_s = departure_s
        if self.waited_s:
            self.waited_s[member] += departure_s - time_s
        if self._on_join:
            self._on_join(self._names[at], member, time_s, departure_s)
        if path:
            heapq.heappush(self._events, (departure_s, path[0], member, path[1:]))
            return
        thresholds, targets = self._onward[at]
        if (turn := bisect_right(thresholds, self._draw())) < len(targets):
            heapq.heappush(self._events, (departure_s, targets[turn], member, ()))
