"""Pings in bulk, as members send them and as the server receives them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from queueping import Report
from queueping_agents.trace import Floats, Ints

NOBODY = -1
"""The member of a false ping."""


@dataclass(frozen=True, eq=False)
class Pings:
    """What was sent: one entry a ping, in no particular order."""

    member: NDArray[np.int32]
    step: NDArray[np.int32]
    position: NDArray[np.int32]
    reports: Sequence[Report] | None = None
    """All that each ping said, unless it is a coin policy's: those say position and wait alone."""

    @classmethod
    def of(cls, member: Any, step: Any, position: Any, reports: Any = None) -> Pings:
        member, step, position = (np.asarray(a, np.int32) for a in (member, step, position))
        return cls(member, step, position, reports)

    @classmethod
    def joined(cls, batches: Sequence[Pings]) -> Pings:
        reports = None
        if all(batch.reports is not None for batch in batches if len(batch)):
            reports = [report for batch in batches for report in batch.reports or ()]
        batches = batches or [cls.of([], [], [])]
        return cls(
            np.concatenate([batch.member for batch in batches]),
            np.concatenate([batch.step for batch in batches]),
            np.concatenate([batch.position for batch in batches]),
            reports or None,
        )

    def __len__(self) -> int:
        return len(self.step)

    def take(self, index: Ints) -> Pings:
        reports = self.reports and [self.reports[i] for i in index.tolist()]
        return Pings(self.member[index], self.step[index], self.position[index], reports)


@dataclass(frozen=True, eq=False)
class Received:
    """What got through, copies included."""

    pings: Pings
    step: Ints
    """The first step whose estimate can use the ping."""
    stamp: Floats
    """When the server takes it to have happened, in steps. Never after `step`."""
    waited: Ints
    """The steps since its member joined, or joined afresh."""

    @classmethod
    def joined(cls, batches: Sequence[Received]) -> Received:
        return cls(
            Pings.joined([batch.pings for batch in batches]),
            np.concatenate([np.empty(0, np.int64), *(batch.step for batch in batches)]),
            np.concatenate([np.empty(0), *(batch.stamp for batch in batches)]),
            np.concatenate([np.empty(0, np.int64), *(batch.waited for batch in batches)]),
        )

    def __len__(self) -> int:
        return len(self.step)

    def take(self, index: Ints) -> Received:
        return Received(
            self.pings.take(index), self.step[index], self.stamp[index], self.waited[index]
        )
