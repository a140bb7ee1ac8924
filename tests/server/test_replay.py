"""A crash at any point of a checkpoint leaves rows and a log that add up to the same queues."""

import asyncio
import tempfile
from functools import reduce
from pathlib import Path
from unittest.mock import patch

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from queueping import POLICIES, QueuepingError, QueueSettings, Report
from queueping_server.state import checkpoint
from queueping_server.state.checkpoint import Checkpoint
from queueping_server.state.clock import Clock
from queueping_server.state.table import COARSEST_S, FINEST_S, Table
from queueping_server.stores.base import Retention, Snapshot
from queueping_server.stores.records import (
    FORMAT,
    Configure,
    Create,
    Delete,
    Expire,
    Record,
    Requires,
    Reset,
    Retune,
    pack,
    unpack_record,
)
from queueping_server.stores.sqlite import open_sqlite

ids = st.sampled_from("abc")
texts = st.sampled_from(
    [QueueSettings(policy=p, service_rate=1).model_dump_json() for p in POLICIES]
)
patches = st.sampled_from(
    [
        *('{"epsilon": 0.1}', '{"epsilon": 0.2}', '{"participation": 0.5}'),
        *('{"service_rate": null}', '{"service_rate": 1}', '{"policy": "poa-constant-departures"}'),
    ]
)
changes = st.one_of(
    st.builds(Create, st.lists(ids, min_size=1, max_size=3), texts),
    st.builds(Configure, ids, texts, st.booleans()),
    st.builds(Retune, ids, patches, st.booleans()),
    st.builds(Reset, ids),
    st.builds(Delete, ids),
    st.builds(Expire, ids, st.integers(0, 30).map(float)),
)
pings = st.tuples(ids, st.integers(0, 40).map(float), st.integers(1, 99))
steps = st.tuples(st.lists(changes, max_size=2), st.lists(pings, max_size=4), st.booleans())


def state_of(table):
    def summary(queue):
        return reduce(queue.policy.merge, (m.summary for m in queue.unsaved()), queue.saved)

    assert list(table.ids) == sorted(table.queues)
    assert table.declared == {id for id, queue in table.queues.items() if queue.declared}
    return {
        id: (
            queue.settings,
            queue.era,
            queue.declared,
            queue.active_at,
            queue.tunings,
            summary(queue),
        )
        for id, queue in table.queues.items()
    }


async def run_and_reload(script, folder):
    async with open_sqlite(Path(folder, "queues.db"), Retention(1e9, 10**9)) as (store,):
        table = Table(await store.load())
        saving = Checkpoint(table, store, Clock(), 1e9)
        for now, (some_changes, some_pings, saves) in enumerate(script):
            additions = [
                (id, queue.era, queue.policy.summarise(time, Report(position, time)))
                for id, time, position in some_pings
                if (queue := table.queues.get(id))
            ]
            record = Record.of(float(now), some_changes, additions)
            table.apply(*(await store.append(table.position, record))[-1])
            if saves:
                await saving.advance(most_queues=1)
            assert state_of(Table(await store.load())) == state_of(table)


@settings(max_examples=150)
@given(st.lists(steps, min_size=8, max_size=30))
def test_a_reload_at_any_moment_gives_the_same_queues(script):
    with patch.object(checkpoint, "MAX_FRESH_PINGS", 0), tempfile.TemporaryDirectory() as folder:
        asyncio.run(run_and_reload(script, folder))


def test_history_coarsens_with_the_number_of_busy_queues_and_recovers():
    def resolution_after_pinging(count):
        table.apply(table.position + 1, Record(0, [Create(names[:count], settings)], []))
        queues = [table.queues[name] for name in names[:count]]
        table.add([(q.id, q.era, q.policy.summarise(1, Report(1))) for q in queues], 1)
        table.seal()
        return table.resolution_s

    table = Table(Snapshot(0, (), ()))
    names, settings = [*map(str, range(20_000))], QueueSettings().model_dump_json()
    found = [resolution_after_pinging(count) for count in (64, 256, 1_000, 20_000, 3)]
    assert found == [FINEST_S, 1, 4, COARSEST_S, FINEST_S]


def test_a_record_that_cannot_be_applied_is_not_stepped_over():
    table = Table(Snapshot(7, (), ()))
    with pytest.raises(QueuepingError, match="unknown policy"):
        table.apply(8, Record(0, [Configure("q", '{"policy": "their own"}', True)], []))
    assert table.position == 7


def test_a_record_of_a_later_format_is_refused_by_its_mark():
    later = Record(0, [Requires(FORMAT)], [])
    later.changes[0].format += 1
    with pytest.raises(QueuepingError, match="upgrade this replica"):
        unpack_record(pack(later))
