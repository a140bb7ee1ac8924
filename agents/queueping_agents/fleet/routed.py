"""A network with choices, played against a live server and routed by its `/route`.

Those who choose in one step share one request, and each draws from the shares by the seed. So the
run is the very one that `simulate` makes, if the server answers as the core does.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import count, takewhile

from queueping import QueueSettings, Report
from queueping.routing import Route
from queueping_agents.client.outbox import Letter
from queueping_agents.fleet.api import Tokens
from queueping_agents.fleet.pace import Pace
from queueping_agents.fleet.remote import Notify, Remote
from queueping_agents.fleet.replay import FLEET_QUEUE, in_time, queue_ids, sped_up, usable_speed
from queueping_agents.offline.simulation import Faults, Track, quietly
from queueping_agents.routing.names import Routing
from queueping_agents.routing.outcome import Outcome
from queueping_agents.routing.trial import Trial
from queueping_agents.sources.synthetic.circulation import World
from queueping_agents.sources.synthetic.networks import Fork


class RoutedFleet:
    """A trial in life's time, whose server runs `speed` times faster and knows queues by `ids`.

    Members ping under every routing, so that a dashboard can watch a baseline too.
    """

    def __init__(
        self,
        world: World,
        routing: Routing,
        settings: Mapping[str, QueueSettings],
        faults: Faults,
        *,
        ids: Mapping[str, str],
        speed: float,
    ) -> None:
        self.settings = {ids[name]: sped_up(each, speed) for name, each in settings.items()}
        self.trial = Trial(world, routing, settings, faults, self, pinging=True)
        self._ids, self._speed = ids, speed
        self._questions = {
            fork: [
                Route(tuple(map(ids.__getitem__, route.queues)), route.travel_s / speed)
                for route in fork.routes
            ]
            for fork in world.network.forks.values()
            if routing is Routing.ADVICE and len(fork.routes) > 1
        }
        self._lengths: dict[str, float] = {}
        self._shares: dict[Fork, Sequence[float]] = {}

    def length(self, queue: str) -> float:
        return self._lengths.get(self._ids[queue], 0.0)

    def shares(self, fork: Fork) -> Sequence[float]:
        return self._shares[fork]

    async def play(self, step: int, remote: Remote, pace: Pace) -> None:
        """Play the trial's next step as the pace's step `step`."""
        if self.trial.step < 0:
            await self._ask(remote, pace.reading_time(step - 1))
        moment, time = pace.moment(step), pace.time(step)
        letters = [
            Letter(
                id := self._ids[queue],
                self.settings[id].policy,
                self._hurried(report),
                moment,
                time,
            )
            for queue, _, report in self.trial.advance()
        ]
        self._lengths = await remote.exchange(letters, pace.reading_time(step))
        await self._ask(remote, pace.reading_time(step))
        self.trial.score()

    async def _ask(self, remote: Remote, at: float) -> None:
        for fork, routes in self._questions.items():
            self._shares[fork] = await remote.shares(routes, at)

    def _hurried(self, report: Report) -> Report:
        trail = tuple((wait_s / self._speed, position) for wait_s, position in report.trail)
        return report._replace(wait_s=report.wait_s / self._speed, trail=trail)


@dataclass(frozen=True)
class RoutedReplay:
    outcome: Outcome
    behind_s: float
    finished: bool


def replay_routed(
    world: World,
    routing: Routing,
    settings: Mapping[str, QueueSettings],
    faults: Faults,
    *,
    url: str,
    tokens: Tokens,
    queue: str = FLEET_QUEUE,
    speed: float = 1.0,
    notify: Notify = lambda _note: None,
    track: Track = quietly,
) -> RoutedReplay:
    """As `replay`. The outcome's times are life's, whatever the speed."""
    speed = usable_speed(speed, {each.step_s for each in settings.values()}, notify)
    ids = queue_ids(list(settings), queue)
    fleet = RoutedFleet(world, routing, settings, faults, ids=ids, speed=speed)
    steps = track(takewhile(lambda _: not fleet.trial.is_over, count()), "Replaying")
    behind_s, finished = in_time(fleet.play, steps, fleet.settings, url, tokens, notify)
    return RoutedReplay(fleet.trial.outcome(), behind_s, finished)
