"""One run of a network under one routing, a step at a time, whoever plays the server."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from queueping import InputError, QueueSettings
from queueping_agents.offline.simulation.faults import Faults
from queueping_agents.routing.hindsight import best_split
from queueping_agents.routing.names import Routing
from queueping_agents.routing.outcome import Delays, Outcome
from queueping_agents.routing.routers import Answers, Router
from queueping_agents.routing.voices import Heard, Voices
from queueping_agents.running_score import Sums
from queueping_agents.score import Score
from queueping_agents.sources.synthetic.circulation import Circulation, Split, World, draws
from queueping_agents.sources.synthetic.networks import Fork

MAX_STEPS = 5_000_000


class Trial:
    """Members who do not take part neither ping nor ask: they keep to the fixed split.

    Whoever chooses during a step goes by `answers`, which are as of the step before. So the driver
    takes turns: `advance`, deliver its pings, bring `answers` up to that step, and `score`.
    `pinging` has members ping even under a routing that needs no pings.
    """

    def __init__(
        self,
        world: World,
        routing: Routing,
        settings: Mapping[str, QueueSettings],
        faults: Faults,
        answers: Answers,
        *,
        pinging: bool = False,
    ) -> None:
        self._world, self._routing = world, routing
        self._pinging = pinging or routing.needs_pings
        self.step, self.step_s = -1, next(iter(settings.values())).step_s
        if self._pinging and world.entry_s[-1] / self.step_s > MAX_STEPS:
            raise InputError(
                f"members come for {world.entry_s[-1] / self.step_s:,.0f} steps, and the limit "
                f"for routing is {MAX_STEPS:,}; raise --step, or lower --members"
            )
        chances = np.random.default_rng([world.seed, 0x50415254]).random(len(world))
        self._takes_part: list[bool] = (chances >= faults.silent).tolist()
        self._answers = answers
        self._voices = Voices(settings, faults, self._takes_part, world.seed)
        self._fixed = split = world.fixed_split()
        self._by_habit = draws(world, split, "habit")
        on_join = self._voices.join if self._pinging else None
        self.circulation = Circulation(world, self._choose, on_join)
        tuned = best_split(split, self._under) if routing is Routing.BEST_FIXED else split
        self._router = Router(routing, tuned, self.circulation.lines, answers, world.seed)
        self._sums = {name: Sums() for name in settings}

    @property
    def time_s(self) -> float:
        return self.step * self.step_s

    @property
    def is_over(self) -> bool:
        return self.circulation.is_over(self.time_s)

    def advance(self) -> list[Heard]:
        """Live through the next step, and return the pings that reach the server."""
        self.step += 1
        self.circulation.run_until(self.time_s)
        return self._voices.hear(self.step)

    def score(self) -> None:
        time_s = self.time_s
        for name, line in self.circulation.lines.items():
            self._sums[name].add(line.length(time_s), self._answers.length(name))

    def finish(self) -> None:
        """Run to the end at once, for a routing that needs no server."""
        self.circulation.run_until(math.inf)

    def outcome(self) -> Outcome:
        """Of the members who have come so far, and the visits that they have begun."""
        run, members = self.circulation, max(1, self.circulation.entered)
        wait_s = np.asarray(run.waited_s)[:members]
        delay_s = wait_s + np.asarray(run.travelled_s)[:members]
        delays = Delays(
            members=run.entered,
            mean_wait_s=float(wait_s.mean()),
            p95_wait_s=float(np.quantile(wait_s, 0.95)),
            mean_delay_s=float(delay_s.mean()),
            p95_delay_s=float(np.quantile(delay_s, 0.95)),
            pings_per_member=self._voices.sent.total() / members,
            reads_per_member=self._router.reads / members,
        )
        shares = {fork.name: _shares(fork, taken) for fork, taken in run.taken.items()}
        queues = {name: self._score_of(name) for name in run.lines if self._pinging}
        return Outcome(self._routing, delays, shares, queues)

    def _choose(self, fork: Fork, time_s: float, member: int) -> int:
        if self._takes_part[member]:
            return self._router.choose(fork, time_s)
        return self._by_habit(fork, time_s, member)

    def _under(self, split: Split) -> Circulation:
        """A whole run in which those who take part go by this split, with this run's draws."""
        by_habit, by_split = draws(self._world, self._fixed, "habit"), draws(self._world, split)

        def choose(fork: Fork, time_s: float, member: int) -> int:
            return (by_split if self._takes_part[member] else by_habit)(fork, time_s, member)

        run = Circulation(self._world, choose)
        run.run_until(math.inf)
        return run

    def _score_of(self, name: str) -> Score:
        members = len(self.circulation.lines[name].arrival_s)
        return replace(self._sums[name].score(members), pings=self._voices.sent[name])


def _shares(fork: Fork, taken: Sequence[int]) -> dict[str, float]:
    routes = zip(fork.routes, taken, strict=True)
    return {route.via: count / max(1, sum(taken)) for route, count in routes}
