"""A long read gives way, by a clock that the test moves."""

import time
from itertools import count

from queueping_server.estimates import long_reads
from tests.server.support import some_pings, started


async def test_history_of_many_cheap_rows_still_gives_way(monkeypatch):
    ticks, pauses = count(), []

    async def give_way():
        pauses.append(None)

    # A row a microsecond, so that no single fetch of history fills a turn.
    monkeypatch.setattr(long_reads, "perf_counter", lambda: next(ticks) * 1e-6)
    monkeypatch.setattr(long_reads, "_give_way", give_way)
    async with started() as api:
        await api.pings(some_pings("default", 2, until=time.time(), gap_s=5_000))
        rows = await api.read("/history", points=10_000, **{"from": 0})
    assert len(rows) > 5_000
    assert len(pauses) >= len(rows) // 1_000 - 1
