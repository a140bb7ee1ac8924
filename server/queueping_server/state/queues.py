"""Every queue of the server: what the routes talk to."""

import asyncio
import heapq
import math
import sys
import time
import zlib
from collections import defaultdict
from collections.abc import AsyncIterator, Awaitable, Callable, Iterable, Iterator, Sequence
from contextlib import asynccontextmanager, contextmanager, suppress
from itertools import islice
from typing import TypeAlias, TypeVar

from pydantic import ValidationError

from queueping import QueueSettings
from queueping.messages import DEFAULT_QUEUE, MAX_QUEUE_ID
from queueping_server.config import DAY_S, ServerConfig
from queueping_server.errors import Invalid, Refusal, Unavailable
from queueping_server.state.clock import Clock
from queueping_server.state.partition import Partition
from queueping_server.state.queue import Queue
from queueping_server.state.settings import note_fresh_start, patched
from queueping_server.stores import open_stores
from queueping_server.stores.records import (
    Change,
    Configure,
    Create,
    Delete,
    Expire,
    Reset,
    Retune,
    settings_text,
)

Item = TypeVar("Item")
Finder: TypeAlias = Callable[[str], Queue | None]

MAX_LAG_S = 0.05
"""A read waits for the shared log if the last look at it began longer ago than this."""

_PROBE_GAP_S = 0.25
_SWEEP_GAP_S = 60.0
_PAGE = 128


class Queues:
    def __init__(self, config: ServerConfig) -> None:
        self.config = config
        self.partitions: list[Partition] = []
        self.shared = False
        self.history_lock = asyncio.Lock()  # so that a commit waits behind one query at most
        self._defaults = settings_text(config.defaults)
        self.clock = Clock()
        self._creating: set[str] = set()

    @asynccontextmanager
    async def opened(self) -> AsyncIterator[None]:
        async with open_stores(self.config) as stores:
            seeds: list[list[Configure]] = [[] for _ in stores]
            for change in self._seed():
                seeds[_index(change.queue, len(stores))].append(change)
            self.shared = stores[0].shared
            self.partitions = [
                Partition(store, len(stores), seed, self.clock, self.config.history_days * DAY_S)
                for store, seed in zip(stores, seeds, strict=True)
            ]
            for partition in self.partitions:
                await partition.start()
            tasks = {asyncio.create_task(partition.run()) for partition in self.partitions}
            tasks.add(asyncio.create_task(self._expire_idle()))
            try:
                yield
            finally:  # All that was acknowledged is in the log, so there is nothing to flush.
                while tasks:  # A timeout inside a store's client can swallow a cancellation.
                    for task in tasks:
                        task.cancel()
                    _, tasks = await asyncio.wait(tasks, timeout=0.05)

    @property
    def count(self) -> int:
        return sum(len(partition.table.queues) for partition in self.partitions)

    def count_with(self, prefix: str) -> int:
        past = prefix + chr(sys.maxunicode) * MAX_QUEUE_ID
        lists = [partition.table.ids for partition in self.partitions]
        return sum(ids.bisect_right(past) - ids.bisect_left(prefix) for ids in lists)

    @property
    def pending(self) -> int:
        return sum(partition.pending for partition in self.partitions)

    def partition_of(self, id: str) -> Partition:
        partitions = self.partitions
        return partitions[0] if len(partitions) == 1 else partitions[_index(id, len(partitions))]

    def peek(self, id: str) -> Queue | None:
        """The queue as this replica last saw it."""
        return self.partition_of(id).table.queues.get(id)

    def finder(self) -> Finder:
        """`peek` at its fastest, good until the next `await`."""
        partitions = self.partitions
        return partitions[0].table.queues.get if len(partitions) == 1 else self.peek

    async def get(self, id: str, max_lag_s: float = MAX_LAG_S) -> Queue:
        partition = self.partition_of(id)
        if self.shared and (
            id not in partition.table.queues or time.monotonic() - partition.synced_at >= max_lag_s
        ):
            await partition.sync()
        if queue := partition.table.queues.get(id):
            return queue
        raise Refusal(404, "unknown_queue", "no such queue: a first ping or a PUT creates it")

    async def sync(self, partitions: Sequence[Partition] = ()) -> None:
        """Make these partitions, or else all, fit to read."""
        if self.shared:
            since = time.monotonic() - MAX_LAG_S
            await all_of(p.sync() for p in partitions or self.partitions if p.synced_at <= since)

    async def probe(self) -> None:
        """Raise `Unavailable` unless every partition has just taken a write, and takes pings."""
        self.check_room(1)
        for partition in self.partitions:
            partition.check_backlog()
        since = time.monotonic() - _PROBE_GAP_S
        await all_of(
            p.submit() for p in self.partitions if p.health.failure or p.written_at < since
        )

    async def is_readable(self, within_s: float) -> bool:
        """`sync`, for a reader that would rather know soon that the store is not answering."""
        if not self.shared:
            return True
        if any(p.health.failure and not p.health.is_full for p in self.partitions):
            return False
        asked_at = time.monotonic()
        try:
            await asyncio.wait_for(all_of(p.sync() for p in self.partitions), within_s)
        except Unavailable:
            return False
        except TimeoutError:  # A store that is only busy has answered something else meanwhile.
            return all(p.answered_at > asked_at for p in self.partitions)
        return True

    def check_room(self, pings: int) -> None:
        """Raise `Unavailable` if so many more may not wait for the store."""
        pending = self.pending
        if pending and pending + pings > self.config.max_pending:
            raise Unavailable("too many pings are waiting for the store")

    def scan(self, prefix: str = "") -> Iterator[Queue]:
        """The queues whose id starts with `prefix`, in order of id. Safe to pause."""
        start, inclusive = prefix, True
        while True:
            ranges = [p.table.ids.irange(start, None, (inclusive, True)) for p in self.partitions]
            page = list(islice(heapq.merge(*ranges), _PAGE))
            for id in page:
                if not id.startswith(prefix):
                    return
                if queue := self.peek(id):
                    yield queue
            if len(page) < _PAGE:
                return
            start, inclusive = page[-1], False

    async def create(self, ids: Sequence[str]) -> None:
        """Start these queues with the server's defaults, unless someone else is first."""
        groups = self.group(ids, key=str).items()
        with self._room_for(ids):
            await all_of(p.submit([Create(group, self._defaults)]) for p, group in groups)

    async def configure(self, id: str, settings: QueueSettings) -> None:
        await self.sync([self.partition_of(id)])
        before = self.peek(id)
        with self._room_for([] if before else [id]):
            await self.partition_of(id).submit([Configure(id, settings_text(settings), True)])
        note_fresh_start(before, self.peek(id))

    async def retune(self, id: str, changes: str) -> QueueSettings:
        """Change the settings that a JSON object names, and give all as they then stand.

        The log holds only the changes, so those made at once through several replicas all count.
        """
        before = await self.get(id, max_lag_s=0)
        _check_changes(before, changes)
        await self.partition_of(id).submit([Retune(id, changes, True)])
        after = await self.get(id, max_lag_s=math.inf)
        _check_changes(after, changes)  # If another's came first, it may have been left undone.
        note_fresh_start(before, after)
        return after.policy.settings

    async def reset(self, id: str) -> None:
        await self.get(id, max_lag_s=0)
        await self.partition_of(id).submit([Reset(id)])

    async def delete(self, id: str) -> None:
        await self.get(id, max_lag_s=0)
        changes: list[Change] = [Delete(id)]
        if id == DEFAULT_QUEUE:
            changes.append(Configure(id, self._defaults, False))
        await self.partition_of(id).submit(changes)

    def group(
        self, items: Sequence[Item], key: Callable[[Item], str]
    ) -> dict[Partition, list[Item]]:
        """Sort items by the partition of the queue that `key` names. No group is empty."""
        if items and len(self.partitions) == 1:
            return {self.partitions[0]: list(items)}
        groups = defaultdict(list)
        for item in items:
            groups[self.partition_of(key(item))].append(item)
        return groups

    @contextmanager
    def _room_for(self, ids: Sequence[str]) -> Iterator[None]:
        """Count new queues against the cap while they are on their way to the store."""
        reserved = [id for id in ids if id not in self._creating]
        most = self.config.max_queues
        if reserved and self.count + len(self._creating) + len(reserved) > most:
            raise Refusal(429, "too_many_queues", f"the server holds at most {most} queues")
        self._creating.update(reserved)
        try:
            yield
        finally:
            self._creating.difference_update(reserved)

    def _seed(self) -> Iterator[Configure]:
        if DEFAULT_QUEUE not in self.config.queues:
            yield Configure(DEFAULT_QUEUE, self._defaults, False)
        for id, settings in self.config.queues.items():
            yield Configure(id, settings_text(settings), True)

    async def _expire_idle(self) -> None:
        idle_s = self.config.idle_days * DAY_S
        while True:
            await asyncio.sleep(min(_SWEEP_GAP_S, max(idle_s / 4, 0.1)))
            for partition in self.partitions:
                since = self.clock.now() - idle_s
                if not self.clock.can_judge(idle_s):
                    break
                expired = [
                    Expire(id, since)
                    for id, queue in partition.table.queues.items()
                    if queue.active_at <= since and not queue.declared and id != DEFAULT_QUEUE
                ]
                with suppress(Unavailable):
                    for first in range(0, len(expired), _PAGE):
                        await partition.submit(expired[first : first + _PAGE])


async def all_of(commits: Iterable[Awaitable[bool]]) -> bool:
    return all(await asyncio.gather(*commits))


def _check_changes(queue: Queue, changes: str) -> None:
    try:
        patched(queue.policy.settings, changes)
    except ValidationError as error:
        raise Invalid(error.errors(include_input=False), "body") from None


def _index(id: str, partitions: int) -> int:
    return zlib.crc32(id.encode()) % partitions
