"""Play a source's queues against a live server, and score what the server answers."""

from __future__ import annotations

import asyncio
import math
from collections.abc import Awaitable, Callable, Iterable, Mapping, Set
from contextlib import suppress
from dataclasses import dataclass
from random import Random

from pydantic import ValidationError

from queueping import InputError, QueueSettings, policy_for
from queueping_agents.client.client import check_queue
from queueping_agents.fleet.api import Tokens
from queueping_agents.fleet.conditions import Conditions
from queueping_agents.fleet.crowd import Crowd
from queueping_agents.fleet.fleet import Fleet
from queueping_agents.fleet.pace import Pace
from queueping_agents.fleet.remote import Notify, Remote, set_up
from queueping_agents.offline.simulation import NO_FAULTS, Faults, Track, generator, quietly
from queueping_agents.score import Score
from queueping_agents.trace import Grid

SHORTEST_STEP_S = 1e-4
"""No round trip is this quick, and Unix times are too coarse for much shorter steps."""

FLEET_QUEUE = "queueping-fleet"
"""Not `default`: a fleet empties its queues, and leaves its settings on them."""

_NO_TOKENS = Tokens()
_LATE_S = 1.0


@dataclass(frozen=True)
class Replay:
    queues: dict[str, Score]
    """By the source's own names for its queues."""
    behind_s: float
    """The most that any step began late."""
    finished: bool
    """False after Ctrl-C: the scores then cover the steps that were played."""

    @property
    def score(self) -> Score:
        return Score.total(list(self.queues.values()))


def replay(
    grids: Mapping[str, Grid],
    settings: Mapping[str, QueueSettings],
    *,
    url: str,
    queue: str = FLEET_QUEUE,
    speed: float = 1.0,
    seed: int = 0,
    faults: Faults = NO_FAULTS,
    tokens: Tokens = _NO_TOKENS,
    notify: Notify = lambda _note: None,
    track: Track = quietly,
) -> Replay:
    """Empty and set up each queue on the server, then play it `speed` times faster than life.

    `queue` is the id of a lone queue, or what goes before the names of several. `notify` hears of
    falling behind and of a server's restart. `faults` may be the crowd's, not the network's: the
    seed picks the same silent members, noise, restarts and false pings as in `simulate`.
    """
    ids = queue_ids(list(grids), queue)
    steps_s = {grid.step_s for grid in grids.values()} | {settings[name].step_s for name in grids}
    speed = usable_speed(speed, steps_s, notify)
    crowds = {}
    for number, (name, grid) in enumerate(grids.items()):
        policy = policy_for(sped_up(settings[name], speed))
        conditions = None
        if faults != NO_FAULTS:
            conditions = Conditions([(0, grid)], policy, faults, generator(seed, number))
        crowds[ids[name]] = Crowd.of(grid, policy, Random(f"{seed}/{number}"), conditions)
    fleet = Fleet(crowds)
    # The step after the last is not scored, but its leavers may have something to say.
    steps = track(range(1 + max(grid.steps for grid in grids.values())), "Replaying")
    behind_s, finished = in_time(fleet.play, steps, fleet.settings, url, tokens, notify)
    scores = fleet.scores()
    return Replay({name: scores[ids[name]] for name in grids}, behind_s, finished)


def in_time(
    play: Callable[[int, Remote, Pace], Awaitable[object]],
    steps: Iterable[int],
    settings: Mapping[str, QueueSettings],
    url: str,
    tokens: Tokens,
    notify: Notify,
) -> tuple[float, bool]:
    """Set the queues up, and play each step when it is due, until the last or Ctrl-C.

    Returns the most that any step began late, and whether all were played.
    """
    behind_s, finished = 0.0, False

    async def play_all() -> None:
        nonlocal behind_s, finished
        async with set_up(url, tokens, settings, notify) as remote:
            pace = Pace(next(iter(settings.values())).step_s, await remote.time())
            worth_telling_s = _LATE_S
            for step in steps:
                await pace.wait_for(step)
                behind_s = max(behind_s, pace.behind_s)
                if behind_s > worth_telling_s:
                    worth_telling_s = 4 * behind_s
                    notify(f"the fleet is {behind_s:,.1f} s behind; the score is not affected")
                await play(step, remote, pace)
            finished = True

    with suppress(KeyboardInterrupt):
        asyncio.run(play_all())
    return behind_s, finished


def queue_ids(names: list[str], queue: str) -> dict[str, str]:
    check_queue(queue)
    return {name: queue if len(names) == 1 else check_queue(f"{queue}.{name}") for name in names}


def usable_speed(speed: float, steps_s: Set[float], notify: Notify) -> float:
    if not 0 < speed < math.inf:
        raise InputError(f"--speed must be a positive number, not {speed:g}")
    if len(steps_s) != 1:
        raise InputError("there must be a queue, and all grids and settings must share one step")
    fastest = min(steps_s) / SHORTEST_STEP_S
    if speed > fastest:
        notify(f"playing at --speed {fastest:g}, which is already as fast as a server can answer")
    return min(speed, fastest)


def sped_up(settings: QueueSettings, speed: float) -> QueueSettings:
    try:
        return settings.sped_up(speed)
    except ValidationError as error:
        problem = error.errors()[0]
        setting, rule = problem["loc"][0], problem["msg"]
        raise InputError(f"--speed {speed:g} takes {setting} out of range: {rule}") from None
