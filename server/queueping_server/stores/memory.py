"""The store that forgets: history alone, until the process ends."""

from bisect import bisect_left, bisect_right, insort
from collections import deque
from collections.abc import Sequence
from operator import itemgetter

from queueping_server.stores.base import Retention, Slice, Snapshot, Store
from queueping_server.stores.records import Moment, Record

# What Python spends on a moment, beyond its summary, when it is the only one of its series.
_OVERHEAD_BYTES = 400

_start = itemgetter(0)


class MemoryStore(Store):
    def __init__(self, retention: Retention) -> None:
        self._retention = retention
        self._series: dict[bytes, list[Moment]] = {}
        self._by_age: deque[tuple[float, bytes, Moment]] = deque()
        self._size_bytes = 0

    async def load(self) -> Snapshot:
        return Snapshot(0, (), ())

    async def append(self, after: int, record: Record | None) -> list[tuple[int, Record]]:
        return [(after + 1, record)] if record else []

    async def save(self, part: Slice) -> bool:
        for series, moment in part.moments:
            insort(self._series.setdefault(series, []), moment)
            self._by_age.append((part.time, series, moment))
            self._size_bytes += len(moment.summary) + _OVERHEAD_BYTES

        oldest, size_bytes = part.oldest_kept(self._retention), self._retention.size_bytes
        by_age = self._by_age
        while by_age and (self._size_bytes > size_bytes or by_age[0][0] < oldest):
            _, series, moment = by_age.popleft()
            self._size_bytes -= len(moment.summary) + _OVERHEAD_BYTES
            moments = self._series[series]
            del moments[bisect_left(moments, moment)]
            if not moments:
                del self._series[series]
        return True

    async def history(
        self, series: bytes, spans: Sequence[tuple[float, float]], most: int
    ) -> list[list[Moment]]:
        moments = self._series.get(series, [])
        found = []
        for after, until in spans:
            end = bisect_right(moments, until, key=_start)
            found.append(moments[max(end - most, bisect_right(moments, after, key=_start)) : end])
        return found
