"""The one task that talks to a store: it commits in groups, follows the log and checkpoints.

Whatever is submitted while a commit is under way goes into the next, so a lone ping waits for
one write, and a crowd shares one.
"""

import asyncio
import logging
import time
from collections.abc import Iterable, Sequence
from typing import TypeAlias

from queueping import QueuepingError
from queueping_server.errors import Diverged, StoreFailure, Unavailable
from queueping_server.state.checkpoint import MAX_FRESH_PINGS, Checkpoint
from queueping_server.state.table import Table
from queueping_server.stores.base import Snapshot, Store
from queueping_server.stores.records import Addition, Change, Configure, Record

log = logging.getLogger("queueping")

TICK_S = 0.5
_SAVE_RETRY_S = 2.0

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


class Partition:
    def __init__(self, store: Store, partitions: int, seed: Sequence[Configure]) -> None:
        """`seed` is applied at the start, and again wherever the store has lost its queue."""
        self.store = store
        self.table = Table(Snapshot(0, (), ()))
        self.pending = 0  # pings and changes that are submitted and not yet answered
        self.synced_at = 0.0  # the table has all that was committed before this monotonic time
        self.written_at = 0.0
        self.is_failing = False

        self._partitions = partitions
        self._seed = seed
        self._checkpoint = Checkpoint(self.table, store)
        self._save_from = 0.0
        self._changes: list[Change] = []
        self._pings: list[Addition] = []
        self._must_write = False
        self._waiters: list[Waiter] = []
        self._wake = asyncio.Event()
        self._loop = asyncio.get_running_loop()  # asking for it takes a system call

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
        if pings and self.table.fresh_pings > 3 * MAX_FRESH_PINGS:
            raise Unavailable("the store is behind with its checkpoint")
        self._changes += changes
        self._pings += pings
        self.pending += len(changes) + len(pings)
        self._must_write = True
        self._waiters += waiters
        self._wake.set()

    def sync(self) -> Waiter:
        """Catch up with all that other replicas have committed by now."""
        self._waiters.append(waiter := self._loop.create_future())
        self._wake.set()
        return waiter

    async def start(self) -> None:
        await self._load(is_first=True)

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
            waiting = len(self._waiters)
            await asyncio.sleep(0)
            await asyncio.sleep(0)
            if len(self._waiters) == waiting or len(self._pings) >= _WORTH_A_COMMIT:
                return

    async def _step(self) -> None:
        waiters, pings_before = self._waiters, self.table.fresh_pings
        size = len(self._changes) + len(self._pings)
        # With nobody else to try it, an empty record finds out whether the store has recovered.
        writes = self._must_write or (self.is_failing and not waiters)
        record = Record(time.time(), self._changes, self._pings) if writes else None
        self._changes, self._pings, self._waiters, self._must_write = [], [], [], False
        try:
            all_taken = await self._commit(record)
        except Exception as error:  # Whatever it is, this task must live to try again.
            self._note_failure(error)
            for waiter in waiters:
                if not waiter.done():
                    waiter.set_exception(StoreFailure(error))
        else:
            answer(waiters, all_taken)
        finally:
            self.pending -= size
        if not self.is_failing and time.monotonic() >= self._save_from:
            new_pings = max(0, self.table.fresh_pings - pings_before)
            await self._save(new_pings // 4 + (_BUSY_SLICE if waiters else _IDLE_SLICE))

    async def _save(self, most_queues: int) -> None:
        try:
            await self._checkpoint.advance(most_queues)
        except Exception as error:
            self._note_failure(error)
            self._save_from = time.monotonic() + _SAVE_RETRY_S
        else:
            if self._checkpoint.has_work:
                await asyncio.sleep(0)
                self._wake.set()

    async def _commit(self, record: Record | None) -> bool:
        started_at = time.monotonic()
        try:
            records = await self.store.append(self.table.position, record)
        except Diverged:
            log.warning("the store's log has a gap, as after a failover; loading it again")
            await self._load(is_first=False)
            records = await self.store.append(self.table.position, record)
        all_taken = True
        for position, committed in records:
            all_taken = self.table.apply(position, committed)  # the last is this replica's own
        self.synced_at = started_at
        if record:
            self.written_at = started_at
            if self.is_failing:
                log.warning("the store is taking writes again")
                self.is_failing = False
        return all_taken

    async def _load(self, *, is_first: bool) -> None:
        table = Table(await self.store.load(), self._partitions)
        seed = [change for change in self._seed if is_first or change.queue not in table.queues]
        record = Record(time.time(), [*seed], []) if seed else None
        for position, committed in await self.store.append(table.position, record):
            table.apply(position, committed)
        self.table, self._checkpoint = table, Checkpoint(table, self.store)

    def _note_failure(self, error: Exception) -> None:
        if not self.is_failing:
            log.error("%s", error, exc_info=not isinstance(error, QueuepingError))
        self.is_failing = True
