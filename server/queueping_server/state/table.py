"""The state machine: a partition's queues, as a pure function of its log.

A record may be applied to a queue that a checkpoint saved later. Eras make that harmless. A ping
counts only in the era that it was summarised for, and no change reaches a queue that was saved
after a later change of its era or settings. Everything else is idempotent.
"""

import math
from collections.abc import Sequence

from pydantic import ValidationError
from sortedcontainers import SortedList

from queueping.messages import MAX_BATCH
from queueping.policies.base import TIME, newest_time
from queueping_server.errors import cause_of
from queueping_server.state.clock import SLACK_S
from queueping_server.state.queue import Queue, policy_of
from queueping_server.state.settings import patched
from queueping_server.stores.base import Snapshot
from queueping_server.stores.records import (
    Addition,
    Change,
    Configure,
    Create,
    Damaged,
    Delete,
    Expire,
    Record,
    Requires,
    Reset,
    Retune,
    settings_text,
)

FINEST_S = 0.25
COARSEST_S = 64.0
SAVES_PER_S = 256
"""History coarsens so that all queues together make about this many moments a second."""

_MOST_UNMERGED = 48


class Table:
    def __init__(self, snapshot: Snapshot, partitions: int = 1) -> None:
        self.position = snapshot.position
        self.queues = {row.id: Queue.restored(row) for row in snapshot.queues}
        self.ids = SortedList(self.queues)
        self.declared = {id for id, queue in self.queues.items() if queue.declared}
        self.changed: set[str] = set()  # since the last seal
        self.fresh_pings = 0
        self.resolution_s = FINEST_S  # the span of a moment of history
        self._saves_per_s = SAVES_PER_S / partitions
        queues = self.queues.values()
        # No record or ping is from later than this.
        self._latest = max((newest_time(q.saved) for q in queues if q.saved), default=0.0)
        self._saved_after = {q.id: q.revision for q in queues if q.revision > self.position}
        for position, record in snapshot.log:
            self.apply(position, record)

    def apply(self, position: int, record: Record) -> bool:
        """Returns whether every ping still found its queue in the era that it was meant for."""
        before, self.position = self.position, position
        try:
            for change in record.changes:
                self._change(change, record.time)
        except ValidationError as error:  # To step over the record would lose its pings unseen.
            self.position = before
            cause = cause_of(error.errors()[0])
            raise Damaged(
                f"the store holds settings that this server cannot use: {cause}"
            ) from None
        for id in record.misdated:
            if (queue := self.queues.get(id)) and queue.has_pings_after(record.time + SLACK_S):
                queue.set_aside()
                self.changed.add(id)
        return self.add(record.pings, record.time)

    def misdated(self, pings: Sequence[Addition], now: float) -> set[str]:
        """Those of their queues in which they would lose to pings from a wrong clock's future."""
        if self._latest <= now + SLACK_S:
            return set()
        queues = filter(None, map(self.queues.get, {id for id, _, _ in pings}))
        return {queue.id for queue in queues if queue.has_pings_after(now + SLACK_S)}

    def add(self, pings: Sequence[Addition], now: float) -> bool:
        # Every ping passes through this loop, so it makes no call that it can do without.
        find, time_of, span_s = self.queues.get, TIME.unpack_from, self.resolution_s
        all_taken, latest = True, max(self._latest, now)
        for id, era, summary in pings:
            queue = find(id)
            if queue is None or queue.era != era:
                all_taken = False
                continue
            if now > queue.active_at:
                queue.active_at = now
            queue.reading = None
            start = time_of(summary)[0] // span_s * span_s
            if start > latest:
                latest = start
            fresh = queue.fresh
            if fresh is None:
                queue.fresh = {start: [summary]}
                self.changed.add(queue.id)
            elif parts := fresh.get(start):
                parts.append(summary)
                if len(parts) > _MOST_UNMERGED:
                    queue.merged(parts)
            elif len(fresh) < MAX_BATCH:
                fresh[start] = [summary]
            else:  # A flood of backdated pings counts, but may not make every read slow.
                queue.saved = queue.policy.merge(queue.saved, summary)
        self.fresh_pings += len(pings)
        self._latest = latest
        if len(self.changed) > span_s * self._saves_per_s and span_s < COARSEST_S:
            self._set_resolution(len(self.changed))
        return all_taken

    def seal(self) -> list[str]:
        """Set aside all that has changed for a checkpoint at this position, and name its queues."""
        changed = sorted(self.changed)
        for id in changed:
            if queue := self.queues.get(id):
                queue.sealed, queue.fresh = queue.fresh, None
        self.changed = set()
        self.fresh_pings = 0
        self._set_resolution(len(changed))
        return changed

    def _set_resolution(self, busy_queues: int) -> None:
        """To a power of two, so that spans of different lengths nest."""
        wanted_s = min(max(busy_queues / self._saves_per_s, FINEST_S), COARSEST_S)
        self.resolution_s = 2.0 ** math.ceil(math.log2(wanted_s))

    def _change(self, change: Change, now: float) -> None:
        if isinstance(change, Requires):
            return
        if isinstance(change, Create):
            for id in change.queues:
                if id not in self.queues:
                    self._put(Queue(id, change.settings, self.position, False, now))
            return

        if self.position <= self._saved_after.get(change.queue, 0):
            return
        queue = self.queues.get(change.queue)
        match change:
            case Configure(id, settings, declared) if declared or id not in self.declared:
                wanted = Queue(id, settings, self.position, declared, now)
                if queue and queue.policy.settings == wanted.policy.settings:
                    queue.declared = declared
                    wanted = queue
                self._put(wanted)
            case Retune(_, changes, declared) if queue and (declared or not queue.declared):
                self._retune(queue, changes, declared, now)
            case Reset(id) if queue:
                self._put(Queue(id, queue.settings, self.position, queue.declared, now))
            case Delete(id) if queue:
                self._remove(id)
            case Expire(id, since) if queue and not queue.declared and queue.active_at <= since:
                self._remove(id)

    def _retune(self, queue: Queue, changes: str, declared: bool, now: float) -> None:
        earlier = queue.policy.settings
        try:
            settings = settings_text(patched(earlier, changes))
        except ValidationError:  # It was valid until another change came first.
            return
        policy = policy_of(settings)
        if policy.settings != earlier:
            if policy.continues(earlier):
                queue.retune(settings, self.position, now)
            else:
                queue = Queue(queue.id, settings, self.position, declared, now)
        queue.declared = declared
        self._put(queue)

    def _put(self, queue: Queue) -> None:
        if queue.id not in self.queues:
            self.ids.add(queue.id)
        if queue.declared:
            self.declared.add(queue.id)
        self.queues[queue.id] = queue
        self.changed.add(queue.id)

    def _remove(self, id: str) -> None:
        del self.queues[id]
        self.ids.remove(id)
        self.declared.discard(id)
        self.changed.add(id)
