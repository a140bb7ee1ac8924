"""The closed loop without a server: the same summaries and the same advice, kept in memory."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence

from queueping import EMPTY, Forecast, Outlook, QueueSettings, policy_for
from queueping.routing import advise
from queueping_agents.offline.simulation.faults import NO_FAULTS, Faults
from queueping_agents.routing.names import Routing
from queueping_agents.routing.outcome import Outcome
from queueping_agents.routing.trial import Trial
from queueping_agents.routing.voices import Heard
from queueping_agents.sources.synthetic.circulation import World
from queueping_agents.sources.synthetic.networks import Fork


def simulate_routing(
    world: World,
    routing: Routing,
    settings: Mapping[str, QueueSettings],
    faults: Faults = NO_FAULTS,
) -> Outcome:
    """One run, in which the world's seed also decides the pings and the draws."""
    server = LocalServer(settings, faults.clock_skew_s)
    trial = Trial(world, routing, settings, faults, server)
    if not routing.needs_pings:
        trial.finish()
        return trial.outcome()
    while not trial.is_over:
        heard = trial.advance()
        server.take(trial.step, heard)
        trial.score()
    return trial.outcome()


class LocalServer:
    def __init__(self, settings: Mapping[str, QueueSettings], skew_s: float = 0.0) -> None:
        self._policies = {queue: policy_for(each) for queue, each in settings.items()}
        self._step_s = next(iter(settings.values())).step_s
        self._zero = 1 + math.ceil(skew_s / self._step_s)  # summaries hold no negative time
        self._time = 0.0
        self._summaries = dict.fromkeys(settings, EMPTY)
        self._forecasts: dict[str, Forecast] = {}
        self._advice: dict[Fork, Sequence[float]] = {}

    def take(self, step: int, heard: Iterable[Heard]) -> None:
        """Move on to this step, and add its pings."""
        self._time = (self._zero + step) * self._step_s
        self._advice.clear()
        summaries, policies, pinged = self._summaries, self._policies, set()
        for queue, stamp, report in heard:
            time = (self._zero + stamp) * self._step_s
            summaries[queue] = policies[queue].add(summaries[queue], time, report)
            pinged.add(queue)
        for queue in pinged:
            self._forecasts[queue] = policies[queue].forecast(summaries[queue])

    def length(self, queue: str) -> float:
        forecast = self._forecasts.get(queue)
        return forecast.length(self._time) if forecast else 0.0

    def shares(self, fork: Fork) -> Sequence[float]:
        if fork not in self._advice:
            queues = {queue for route in fork.routes for queue in route.queues}
            outlooks = {queue: self._outlook(queue) for queue in queues}
            self._advice[fork] = advise(fork.routes, outlooks, self._step_s)
        return self._advice[fork]

    def _outlook(self, queue: str) -> Outlook | None:
        forecast = self._forecasts.get(queue)
        return forecast.outlook(self._time) if forecast else None
