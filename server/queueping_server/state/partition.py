"""The one task that talks to a store: it commits in groups, follows the log and checkpoints.

Whatever is submitted while a commit is under way goes into the next, so a lone ping waits for
one write, and a crowd shares one.
"""

import asyncio
import logging
import time
from collections.abc import Iterable, Sequence
from functools import partial
from typing import TypeAlias

from queueping_server.errors import Diverged, StoreFailure, StoreFull, Unavailable
from queueping_server.state.checkpoint import MAX_FRESH_PINGS, Checkpoint
from queueping_server.state.clock import Clock
from queueping_server.state.health import Health
from queueping_server.state.settings import changes_at_start, note_fresh_start
from queueping_server.state.table import Table
from queueping_server.stores.base import Snapshot, Store
from queueping_server.stores.records import Addition, Change, Configure, Record

log = logging.getLogger("queueping")

TICK_S = 0.5
_SAVE_RETRY_S = 2.0
_ROOM_AT_START_S = 10.0  # longer than the lease of a replica that has died

_GATHERINGS = 4
_WORTH_A_COMMIT = 256  # pings

# A slice of a checkpoint delays the next commit, so it is small while requests wait. It grows
# with the commit before it, or heavy batches would outrun the checkpoint.
_BUSY_SLICE = 24
_IDLE_SLICE = 256

Waiter: TypeAlias = asyncio.Future[bool]
"""Done after a commit. False if some ping of that commit missed its queue's era."""


def answer(waiters: Iterable[Waiter], result: bool) -> None:
    for waiter in waiters:
        if not waiter.done():  # its request may have been cancelled
            waiter.set_result(result)


def _fail(waiters: Iterable[Waiter], error: Exception) -> None:
    for waiter in waiters:
        if not waiter.done():
            waiter.set_exception(StoreFailure(error))


class Partition:
    def __init__(
        self,
        store: Store,
        partitions: int,
        seed: Sequence[Configure],
        clock: Clock,
        history_s: float,
    ) -> None:
        """`seed` is applied at the start, and again wherever the store has lost its queue."""
        self.store = store
        self.table = Table(Snapshot(0, (), ()))
        self.health = Health()
        self.pending = 0  # pings and changes that are submitted and not yet answered
        self.synced_at = 0.0  # the table has all that was committed before this monotonic time
        self.written_at = 0.0
        self.answered_at = 0.0  # when the store last answered

        self._partitions = partitions
        self._seed = seed
        self._clock = clock
        self._checkpoint_of = partial(Checkpoint, store=store, clock=clock, history_s=history_s)
        self._checkpoint = self._checkpoint_of(self.table)
        self._save_from = self._probe_from = 0.0
        self._changes: list[Change] = []
        self._pings: list[Addition] = []
        self._writers: list[Waiter] = []
        self._readers: list[Waiter] = []
        self._wake = asyncio.Event()
        self._loop = asyncio.get_running_loop()  # asking for it takes a system call

    def check_backlog(self) -> None:
        """Raise `Unavailable` if the log has grown too long to take more pings."""
        if self.table.fresh_pings > 3 * MAX_FRESH_PINGS:
            raise Unavailable("the store is behind with its checkpoint")

    def submit(self, changes: Sequence[Change] = (), pings: Sequence[Addition] = ()) -> Waiter:
        """Commit and apply."""
        waiter = self._loop.create_future()
        self.submit_for([waiter], changes, pings)
        return waiter

    def submit_for(
        self,
        waiters: Sequence[Waiter],
        changes: Sequence[Change] = (),
        pings: Sequence[Addition] = (),
    ) -> None:
        if pings:
            self.check_backlog()
        self._changes += changes
        self._pings += pings
        self.pending += len(changes) + len(pings)
        self._writers += waiters
        self._wake.set()

    def sync(self) -> Waiter:
        """Catch up with all that other replicas have committed by now."""
        self._readers.append(waiter := self._loop.create_future())
        self._wake.set()
        return waiter

    async def start(self) -> None:
        """Load the queues and give them their settings. A full store is given time to recover."""
        await self._load()
        await self._commit(None)  # A load may be long, and the changes depend on what is there.
        changes = [*changes_at_start(self._seed, self.table.queues)]
        before = [self.table.queues.get(change.queue) for change in changes]
        deadline = time.monotonic() + _ROOM_AT_START_S
        while True:
            try:
                await self._commit(Record.of(self._clock.now(), changes, []))
                break
            except StoreFull as error:
                if time.monotonic() > deadline:
                    raise
                self.health.note_failure(error)
                if not changes:
                    break
                await self._make_room()
                await asyncio.sleep(0 if self._checkpoint.has_work else TICK_S)
        for queue in filter(None, before):
            note_fresh_start(queue, self.table.queues.get(queue.id))

    async def run(self) -> None:
        while True:
            timer = self._loop.call_later(TICK_S, self._wake.set)
            await self._wake.wait()
            timer.cancel()
            await self._gather()
            self._wake.clear()
            await self._step()

    async def _gather(self) -> None:
        """Let requests that are already on their way join in: a commit costs as much as ten pings.

        Each wait is two turns of the loop, and a lone request is held for only one.
        """
        for _ in range(_GATHERINGS):
            waiting = len(self._writers) + len(self._readers)
            await asyncio.sleep(0)
            await asyncio.sleep(0)
            if (
                len(self._writers) + len(self._readers) == waiting
                or len(self._pings) >= _WORTH_A_COMMIT
            ):
                return

    async def _step(self) -> None:
        writers, readers, pings_before = self._writers, self._readers, self.table.fresh_pings
        size, now, health = len(self._changes) + len(self._pings), self._clock.now(), self.health
        # With nobody else to try it, an empty record finds out whether the store has recovered.
        record = None
        if writers or (health.failure and time.monotonic() >= self._probe_from):
            record = Record.of(now, self._changes, self._pings)
            self._probe_from = time.monotonic() + TICK_S / 2
        self._changes, self._pings, self._writers, self._readers = [], [], [], []
        try:
            answer(writers, await self._commit(record))
        except Exception as error:  # Whatever it is, this task must live to try again.
            health.note_failure(error)
            _fail(writers if health.is_full else writers + readers, error)
        finally:
            self.pending -= size

        if health.is_full:
            await self._make_room(readers)
            return
        answer(readers, True)
        if not health.failure:
            new_pings = max(0, self.table.fresh_pings - pings_before)
            await self._save(new_pings // 4 + (_BUSY_SLICE if writers or readers else _IDLE_SLICE))

    async def _make_room(self, readers: Sequence[Waiter] = ()) -> None:
        """A full store can still be read, and most of what fills it is a log that can go."""
        try:
            await self._commit(None)
            answer(readers, True)
            await self._save(_IDLE_SLICE, is_urgent=True)
            await self.store.make_room()
        except Exception as error:
            self.health.note_failure(error)
            _fail(readers, error)

    async def _save(self, most_queues: int, *, is_urgent: bool = False) -> None:
        if time.monotonic() < self._save_from:
            return
        try:
            await self._checkpoint.advance(most_queues, is_urgent=is_urgent)
        except Exception as error:
            self.health.note_save(error)
            self._save_from = time.monotonic() + _SAVE_RETRY_S
        else:
            self.health.note_save(None)
            if self._checkpoint.has_work:
                await asyncio.sleep(0)
                self._wake.set()

    async def _commit(self, record: Record | None) -> bool:
        started_at = time.monotonic()
        all_taken = await self._append(record)
        if record:
            await self._overrule_future(record.pings)
            self.written_at = started_at
            self.health.note_write()
        self.synced_at, self.answered_at = started_at, time.monotonic()
        return all_taken

    async def _overrule_future(self, pings: list[Addition]) -> None:
        """Commit again those that lost to a wrong clock's pings, this time in their place.

        The clock is read after the log, so a commit that was merely slow is never taken for a step.
        """
        now = self._clock.now()
        if ids := self.table.misdated(pings, now):
            again = [ping for ping in pings if ping[0] in ids]
            await self._append(Record(now, [], again, tuple(sorted(ids))))
            self.health.note_misdated()

    async def _append(self, record: Record | None) -> bool:
        try:
            records = await self.store.append(self.table.position, record)
        except Diverged:
            log.warning("the store's log has a gap, as after a failover; loading it again")
            await self._load(restores_seed=True)
            records = await self.store.append(self.table.position, record)
        all_taken = True
        for position, committed in records:
            all_taken = self.table.apply(position, committed)  # the last is this replica's own
        return all_taken

    async def _load(self, *, restores_seed: bool = False) -> None:
        table = Table(await self.store.load(), self._partitions)
        if restores_seed and (lost := [c for c in self._seed if c.queue not in table.queues]):
            record = Record.of(self._clock.now(), lost, [])
            for position, committed in await self.store.append(table.position, record):
                table.apply(position, committed)
        self.table, self._checkpoint = table, self._checkpoint_of(table)
