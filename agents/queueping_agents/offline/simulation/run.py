"""Score a policy on a trace without a server, with the rule and estimator that run live."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from random import Random
from typing import Protocol, TypeVar

import numpy as np

from queueping import InputError, Policy, QueueSettings, policy_for
from queueping.policies.base import CoinPolicy
from queueping_agents.curve import Curve
from queueping_agents.offline.simulation.coins import flip_coins
from queueping_agents.offline.simulation.decisive import decisive
from queueping_agents.offline.simulation.devices import Devices
from queueping_agents.offline.simulation.estimates import Inbox
from queueping_agents.offline.simulation.false_pings import false_pings
from queueping_agents.offline.simulation.faults import NO_FAULTS, Faults
from queueping_agents.offline.simulation.pings import Pings, Received
from queueping_agents.offline.simulation.readings import is_sparse
from queueping_agents.offline.simulation.rules import drive_rules
from queueping_agents.score import Score
from queueping_agents.trace import Floats, Grid

MAX_PINGS = 100_000_000

T = TypeVar("T")


class TooManyPings(InputError):
    """A run would need more memory than it is fair to ask."""


class Track(Protocol):
    """Goes through `items`, perhaps showing how far it has come."""

    def __call__(self, items: Iterable[T], description: str, /) -> Iterable[T]: ...


def quietly(items: Iterable[T], description: str, /) -> Iterable[T]:
    return items


@dataclass(init=False)
class Run:
    """`estimate` may also be a curve, or what makes one when it is first needed."""

    score: Score
    estimate: Floats
    pings: Pings

    def __init__(
        self,
        score: Score,
        estimate: Floats | Callable[[], Curve[np.float64]] | Curve[np.float64],
        pings: Pings,
        inbox: Inbox | None = None,
    ) -> None:
        self.score = score
        self.pings = pings
        """Every ping that a member sent, whether or not it arrived."""
        self.inbox = inbox
        """What the server received, as `listen` gives it."""
        self._estimate = estimate

    @cached_property
    def curve(self) -> Curve[np.float64]:
        """The estimated length."""
        estimate = self._estimate() if callable(self._estimate) else self._estimate
        return estimate if isinstance(estimate, Curve) else Curve.of(estimate)

    @cached_property  # type: ignore[no-redef]
    def estimate(self) -> Floats:
        """The estimated length at each step. `curve` is far smaller where most steps are empty."""
        return self.curve.each_step()


def simulate(
    grid: Grid, settings: QueueSettings | Policy, *, seed: int = 0, faults: Faults = NO_FAULTS
) -> Run:
    """One run on one queue. Pass a `Policy` to try one that is not registered."""
    return _run(grid, settings, generator(seed, 0), faults)


def listen(
    grid: Grid, settings: QueueSettings | Policy, *, seed: int = 0, faults: Faults = NO_FAULTS
) -> tuple[Pings, Inbox]:
    """The first half of `simulate`: what the members send, and what the server receives.

    Under the paper's policies, the inbox leaves out pings that a simultaneous or higher one hides.
    """
    return _listen(grid, settings, generator(seed, 0), faults)


def score_queues(
    grids: Mapping[str, Grid],
    settings: Mapping[str, QueueSettings | Policy],
    *,
    seed: int = 0,
    faults: Faults = NO_FAULTS,
) -> dict[str, Score]:
    """One run on several queues, each with its own settings. `Score.total` sums the result."""
    return {
        name: _run(grid, settings[name], generator(seed, number), faults).score
        for number, (name, grid) in enumerate(grids.items())
    }


def generator(seed: int, queue: int) -> np.random.Generator:
    """Randomness for one queue, unrelated to that of a workload made from the same seed."""
    return np.random.default_rng([seed % 2**64, queue, 0x50494E47])


def send(
    grid: Grid, policy: Policy, devices: Devices, random: np.random.Generator
) -> Iterator[Pings]:
    """The members' pings, a batch at a time."""
    if isinstance(policy, CoinPolicy):
        return flip_coins(grid, policy, devices, random)
    return drive_rules(grid, policy, devices, Random(random.bytes(16)))


def _run(
    grid: Grid, settings: QueueSettings | Policy, random: np.random.Generator, faults: Faults
) -> Run:
    pings, inbox = _listen(grid, settings, random, faults)
    # A sparse trace's estimate would outweigh all else in the run, so it is scored and let go.
    whole = None if is_sparse(grid) else inbox.estimate()
    parts = inbox.estimate_in_parts() if whole is None else [whole]
    score = Score.between(grid.truth, parts, members=len(grid), pings=len(pings))
    return Run(score, whole or inbox.estimate, pings, inbox)


def _listen(
    grid: Grid, settings: QueueSettings | Policy, random: np.random.Generator, faults: Faults
) -> tuple[Pings, Inbox]:
    policy = settings if isinstance(settings, Policy) else policy_for(settings)
    if not math.isclose(policy.settings.step_s, grid.step_s):
        raise InputError(
            f"the settings have a step of {policy.settings.step_s:g} s, "
            f"and the grid one of {grid.step_s:g} s"
        )
    devices = Devices(grid, faults, random)
    sent, received, count = [], [], 0
    for pings in send(grid, policy, devices, random):
        if (count := count + len(pings)) > MAX_PINGS:
            raise TooManyPings(
                f"{policy.name} sends over {MAX_PINGS:,} pings here, which is the limit of a run. "
                "Raise --epsilon or --step"
            )
        sent.append(pings)
        received.append(decisive(grid, policy, devices.deliver(pings)))
    if faults.false_pings and count:
        received.append(false_pings(grid, devices, count, grid.step_s))
    inbox = Inbox(grid, policy, decisive(grid, policy, Received.joined(received)))
    return Pings.joined(sent), inbox
