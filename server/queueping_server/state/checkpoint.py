"""Moving what has changed from the log to the store's rows and history, a slice at a time.

Every replica seals its changes now and then. The one whose turn it is writes them. The others
wait until the store's checkpoint has passed their seal, and then merely let theirs go. So any of
them can take over, and a write costs the same whatever the size of the summaries.
"""

import time

from queueping_server.state.clock import Clock
from queueping_server.state.table import Table
from queueping_server.stores.base import Slice, Store, Turn

MAX_FRESH_PINGS = 1_000_000
"""Bounds the log, and so the time that a restart takes."""

# Spread this widely, pings wait unmerged and memory is the tighter bound.
_MANY_QUEUES = 32_768
_MAX_SPREAD_PINGS = 250_000

_SHORTEST_GAP_S = 1.0
_QUIET_S = 0.4
_PRUNE_GAP_S = 60.0


class Checkpoint:
    def __init__(self, table: Table, store: Store, clock: Clock, history_s: float) -> None:
        self._clock = clock
        self._history_s = history_s
        self._table = table
        self._store = store
        self._position = 0
        self._sealed_at = time.monotonic()
        self._ids: list[str] | None = None  # None between checkpoints
        self._next = 0
        self._turn = Turn.WAIT
        self._claimed_at = 0.0
        self._pings_seen, self._pings_seen_at = 0, 0.0

    @property
    def has_work(self) -> bool:
        """Whether `advance` would get somewhere if called again at once."""
        return self._ids is not None and self._turn is not Turn.WAIT

    async def advance(self, most_queues: int, *, is_urgent: bool = False) -> None:
        now = time.monotonic()
        if self._ids is None:
            if not self._is_due(now, is_urgent):
                return
            self._ids, self._position = self._table.seal(), self._table.position
            self._sealed_at, self._turn, self._claimed_at = now, Turn.WAIT, 0.0
        if self._turn is Turn.WAIT:
            if now - self._claimed_at < _QUIET_S:
                return
            # Rows written in an earlier turn may since have been overwritten with older ones.
            self._claimed_at, self._next = now, 0
            self._turn = await self._store.claim(self._position)
        if self._turn is not Turn.WAIT:
            await self._settle(self._ids, most_queues)

    def _is_due(self, now: float, is_urgent: bool) -> bool:
        table = self._table
        if table.fresh_pings != self._pings_seen:
            self._pings_seen, self._pings_seen_at = table.fresh_pings, now
        is_spread = len(table.changed) > _MANY_QUEUES
        if table.fresh_pings >= (_MAX_SPREAD_PINGS if is_spread else MAX_FRESH_PINGS):
            return True
        if is_urgent:
            gap_s = _SHORTEST_GAP_S
        elif not table.changed:
            gap_s = _PRUNE_GAP_S  # history ages, and probes lengthen the log, even with no pings
        elif now - self._pings_seen_at > _QUIET_S:
            gap_s = _SHORTEST_GAP_S
        else:
            gap_s = max(_SHORTEST_GAP_S, table.resolution_s)
        return now - self._sealed_at >= gap_s

    async def _settle(self, ids: list[str], most_queues: int) -> None:
        part = Slice(self._clock.now(), ages=self._clock.can_judge(self._history_s))
        queues = []
        end = self._next
        while end < len(ids) and max(end - self._next, len(part.moments) / 2) < most_queues:
            if queue := self._table.queues.get(ids[end]):
                series = queue.series
                part.moments += [(series, moment) for moment in queue.settle()]
                part.queues.append(queue.row())
                queues.append(queue)
            else:
                part.deleted.append(ids[end])
            end += 1
        if end == len(ids):
            part.completes = self._position

        if self._turn is Turn.MINE and not await self._store.save(part):
            self._turn = Turn.WAIT
            return
        for queue in queues:
            queue.sealed, queue.aside = None, ()
        self._next = end
        if end == len(ids):
            self._ids = None
