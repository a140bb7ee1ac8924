"""The ways to pick a route: by the server's advice, and by its baselines."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Callable, Mapping, Sequence
from itertools import accumulate
from random import Random
from typing import Protocol

from queueping_agents.routing.names import Routing
from queueping_agents.sources.synthetic.networks import Fork
from queueping_agents.sources.synthetic.stations import Line


class Answers(Protocol):
    """What a server says, as of the last whole step."""

    def length(self, queue: str) -> float:
        """The estimate. No data counts as 0."""

    def shares(self, fork: Fork) -> Sequence[float]: ...


class Router:
    """Only the exact baselines look at `lines`, which they see as they are at that instant."""

    def __init__(
        self,
        routing: Routing,
        split: Mapping[Fork, Sequence[float]],
        lines: Mapping[str, Line],
        answers: Answers,
        seed: int,
    ) -> None:
        self.reads = 0
        """Requests: one for each question to a server, or one for each line looked at."""
        self._bounds = {fork: [*accumulate(shares)] for fork, shares in split.items()}
        self._lines, self._answers = lines, answers
        self._random = Random(f"choices {seed}")
        self.choose: Callable[[Fork, float], int] = {
            Routing.ADVICE: self._as_advised,
            Routing.FIXED: self.by_split,
            Routing.BEST_FIXED: self.by_split,
            Routing.SHORTEST: self._shortest,
            Routing.LEAST_WAIT: self._least_wait,
            Routing.TWO_CHOICES: self._better_of_two,
            Routing.ESTIMATED_SHORTEST: self._estimated_shortest,
        }[routing]

    def by_split(self, fork: Fork, time_s: float) -> int:
        return self._drawn(self._bounds[fork])

    def _as_advised(self, fork: Fork, time_s: float) -> int:
        self.reads += 1
        return self._drawn([*accumulate(self._answers.shares(fork))])

    def _estimated_shortest(self, fork: Fork, time_s: float) -> int:
        self.reads += 1
        return self._least([sum(map(self._answers.length, route.queues)) for route in fork.routes])

    def _shortest(self, fork: Fork, time_s: float) -> int:
        lengths = self._look(fork, range(len(fork.routes)), time_s)
        return self._least([sum(map(lengths.__getitem__, route.queues)) for route in fork.routes])

    def _least_wait(self, fork: Fork, time_s: float) -> int:
        """It knows each line's rate of the moment, too."""
        waits_s = {
            queue: (length + 1) / max(1e-12, self._lines[queue].service.rate_at(time_s))
            for queue, length in self._look(fork, range(len(fork.routes)), time_s).items()
        }
        return self._least(
            [route.travel_s + sum(map(waits_s.__getitem__, route.queues)) for route in fork.routes]
        )

    def _better_of_two(self, fork: Fork, time_s: float) -> int:
        """Two routes drawn by capacity: drawn evenly, they would swamp the slow lines."""
        first = second = self.by_split(fork, time_s)
        for _ in range(100):
            if (second := self.by_split(fork, time_s)) != first:
                break
        lengths = self._look(fork, (first, second), time_s)
        return min(
            first, second, key=lambda at: sum(map(lengths.__getitem__, fork.routes[at].queues))
        )

    def _look(self, fork: Fork, routes: Sequence[int], time_s: float) -> dict[str, int]:
        lines = self._lines
        lengths = {q: lines[q].length(time_s) for at in routes for q in fork.routes[at].queues}
        self.reads += len(lengths)
        return lengths

    def _drawn(self, bounds: Sequence[float]) -> int:
        return bisect_right(bounds, self._random.random(), hi=len(bounds) - 1)

    def _least(self, costs: Sequence[float]) -> int:
        least = min(costs)
        return self._random.choice([at for at, cost in enumerate(costs) if cost == least])
