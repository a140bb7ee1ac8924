"""Past estimates, computed when they are asked for.

History keeps moments, each the summary of a queue's pings in a short span, and not lengths. The
estimate at a past time is the forecast of the moments before it, merged. So it drains between
pings just as the live estimate did, and a quiet queue costs nothing to remember.
"""

import math
from collections.abc import Sequence
from itertools import pairwise

from queueping import EMPTY, Outlook, Policy, Summary
from queueping.policies.base import newest_time
from queueping_server.estimates.long_reads import LongRead
from queueping_server.estimates.rows import EstimateRow, Reading, estimate_row, outlook_of
from queueping_server.state.queue import KEYFRAME_EVERY, Queue
from queueping_server.state.queues import Queues
from queueping_server.state.table import FINEST_S
from queueping_server.stores.records import Moment

# Enough to reach a keyframe, with room for late pings to have come between.
_LOOK_BACK = 2 * KEYFRAME_EVERY
_TIMES_A_FETCH = 32


def sample_times(queue: Queue, start: float, end: float, points: int) -> list[float]:
    """At most `points` times from the queue's first ping on, evenly spaced, and `end` the last.

    The others lie on a grid that starts at 1970, so a chart that slides does not shimmer.
    """
    start = max(start, min([queue.first_time, *(moment.start for moment in queue.unsaved())]))
    if start > end:
        return []
    end_ms = math.floor(end * 1000 + 1e-3)  # the addend undoes a float's error in whole ms
    if points == 1:
        return [end_ms / 1000]
    finest_ms = int(FINEST_S * 1000)
    step_ms = finest_ms * max(1, math.ceil((end - start) / FINEST_S / (points - 1)))
    first_ms = math.ceil(start * 1000 / step_ms) * step_ms
    return [ms / 1000 for ms in (*range(first_ms, end_ms, step_ms), end_ms)]


async def rows_at(queues: Queues, queue: Queue, times: Sequence[float]) -> list[EstimateRow]:
    """The estimate at each of some rising times. Other work runs between."""
    live = queue.read()
    latest = _Rows(queue, queue.summary(), live)
    past = [at for at in times if live and at < live[0]]
    rows: list[EstimateRow] = []
    read = LongRead()
    if past:
        store, replay = queues.partition_of(queue.id).store, _Replay(queue)
        spans = list(pairwise([-1.0, *past]))
        for first in range(0, len(spans), _TIMES_A_FETCH):
            some = spans[first : first + _TIMES_A_FETCH]
            async with queues.history_lock:
                found = await store.history(queue.series, some, _LOOK_BACK)
                rows += await read.collect(
                    map(replay.advance, past[first : first + _TIMES_A_FETCH], found)
                )
    return rows + await read.collect(latest.row(at) for at in times[len(past) :])


async def outlook_at(queues: Queues, queue: Queue, at: float) -> Outlook | None:
    """All that lies behind the row for this time, or None if no ping had come."""
    live = queue.read()
    if not live or at >= live[0]:
        return _Rows(queue, queue.summary(), live).outlook(at, as_of=at)
    async with queues.history_lock:
        store = queues.partition_of(queue.id).store
        (saved,) = await store.history(queue.series, [(-1.0, at)], _LOOK_BACK)
    rows, as_of = _Replay(queue).reach(at, saved)
    return rows.outlook(at, as_of=as_of)


class _Rows:
    """The rows of one summary, each by the settings that the queue had at its time."""

    def __init__(self, queue: Queue, summary: Summary, reading: Reading | None = None) -> None:
        self.summary = summary
        self._queue = queue
        self._policy = queue.policy
        self._reading = reading

    def row(self, at: float, *, as_of: float | None = None) -> EstimateRow:
        policy = self._read_for(at)
        return estimate_row(self._queue.id, policy, self._reading, at, as_of=as_of)

    def outlook(self, at: float, *, as_of: float) -> Outlook | None:
        self._read_for(at)
        return outlook_of(self._reading, as_of) if self._reading else None

    def _read_for(self, at: float) -> Policy:
        policy = self._queue.policy_at(at)
        if self.summary and (self._reading is None or policy is not self._policy):
            self._policy = policy
            self._reading = newest_time(self.summary), policy.forecast(self.summary)
        return policy


class _Replay:
    def __init__(self, queue: Queue) -> None:
        self._queue = queue
        self._unsaved = sorted([*queue.aside, *queue.unsaved()], reverse=True)
        self._unfinished: list[Moment] = []  # begun by the last time asked for, with pings after it
        self._rows = _Rows(queue, EMPTY)

    def advance(self, at: float, saved: list[Moment]) -> EstimateRow:
        rows, as_of = self.reach(at, saved)
        return rows.row(at, as_of=as_of)

    def reach(self, at: float, saved: list[Moment]) -> tuple[_Rows, float]:
        """What was known at this time, and up to when."""
        moments = self._unfinished + saved
        while self._unsaved and self._unsaved[-1].start <= at:
            moments.append(self._unsaved.pop())

        policy, summary = self._queue.policy, self._rows.summary
        self._unfinished = []
        for moment in sorted(moments):
            if newest_time(moment.summary) <= at:
                summary = policy.merge(summary, moment.summary)
            else:
                self._unfinished.append(moment)
        if summary != self._rows.summary:
            self._rows = _Rows(self._queue, summary)

        # A moment cannot be split, and to forecast past its start would ignore some of its pings.
        as_of = self._unfinished[0].start if self._unfinished else at
        return self._rows, max(as_of, newest_time(summary)) if summary else as_of
