"""The contract that every store keeps.

A store holds three things for one partition of the queues, and understands none of them:

- the *log*, records in one order that every replica sees, each at a rising position;
- the *checkpoint*, a row for each queue, which lets the start of the log be dropped;
- *history*, moments by series and time, the oldest of which give way to the newest.

The checkpoint and the log after it always add up to every record that `append` has returned.
A checkpoint is written in slices, so a row may be ahead of the checkpoint's position: applying
a record twice is harmless. One task makes all calls but `history`, one at a time. A store that
cannot be reached or written raises `StoreFailure`, and the call may or may not have taken effect.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import ClassVar, NamedTuple

from queueping_server.stores.records import Moment, Record, SavedQueue

NO_SENTINEL = (
    "--store does not take Redis Sentinel; give redis:// an address that follows the primary, "
    "as a proxy or a managed Redis does, or use redis+cluster://"
)


class Retention(NamedTuple):
    """History is dropped when it passes either bound."""

    seconds: float
    size_bytes: int


class Snapshot(NamedTuple):
    position: int
    queues: Iterable[SavedQueue]
    log: Iterable[tuple[int, Record]]


@dataclass(slots=True)
class Slice:
    """A part of a checkpoint, and the history that goes with it."""

    time: float
    queues: list[SavedQueue] = field(default_factory=list)
    deleted: list[str] = field(default_factory=list)
    moments: list[tuple[bytes, Moment]] = field(default_factory=list)
    completes: int = 0
    """On the last slice: the position up to which the log is no longer needed."""
    ages: bool = True
    """False while `time` cannot be trusted. History is then dropped for its size alone."""

    def oldest_kept(self, retention: Retention) -> float:
        return self.time - retention.seconds if self.ages else 0.0


class Turn(Enum):
    """Who writes a checkpoint."""

    MINE = auto()
    WAIT = auto()
    DONE = auto()


class Store(ABC):
    shared: ClassVar[bool] = False
    """Whether other processes may append to the same log."""

    @abstractmethod
    async def load(self) -> Snapshot:
        """The checkpoint and the log after it."""

    @abstractmethod
    async def append(self, after: int, record: Record | None) -> list[tuple[int, Record]]:
        """Commit `record`, if there is one, and return the log past `after`, which ends with it.

        The store's format rises to the record's in the same commit.
        Raises `Diverged`, having written nothing, if the log no longer has the position `after`.
        """

    async def claim(self, position: int) -> Turn:
        """Ask to write the checkpoint at `position`. Another replica may be at it, or past it."""
        return Turn.MINE

    @abstractmethod
    async def save(self, part: Slice) -> bool:
        """Write a slice and drop old history, or do neither and say False if the claim lapsed."""

    async def make_room(self) -> None:  # noqa: B027 (only a shared store keeps any)
        """Drop the checkpointed part of the log, which is kept for replicas that lag.

        This, `claim` and `save` must work after `append` has raised `StoreFull`.
        """

    @abstractmethod
    async def history(
        self, series: bytes, spans: Sequence[tuple[float, float]], most: int
    ) -> list[list[Moment]]:
        """For each span (after, until], the `most` moments that start last in it, in any order."""
