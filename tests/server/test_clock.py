"""A clock that is set wrongly, and then set right."""

import asyncio
import time

import pytest

from queueping import POLICIES
from queueping_server.config import DAY_S
from queueping_server.state import checkpoint, clock, queues
from tests.server.support import (
    clock_off_by,
    connected,
    eventually,
    expected_length,
    post,
    reaches,
    scrape,
    settings_of,
    started,
    status_of,
)

HOUR_S = 3_600


@pytest.mark.parametrize("saved", ["in the log", "in a checkpoint"])
async def test_the_next_ping_wins_over_one_from_the_future(saved, request, caplog):
    settle = request.getfixturevalue("checkpoints") if saved == "in a checkpoint" else None
    now = time.time() // 1
    async with started() as api:
        for policy in POLICIES:
            await api.declare(policy, settings_of(policy))
        await api.pings([{"queue": id, "position": 40, "time": now - 20} for id in POLICIES])
        past = [await api.length(id, at=now - 20) for id in POLICIES]
        with clock_off_by(HOUR_S):
            await api.pings([{"queue": id, "position": 500} for id in POLICIES])
            if settle:
                await settle()

        for id in POLICIES:
            assert (await api.estimate(id))["status"] == "stale"
            ping = {"queue": id, "position": 7, "time": now}
            await api.ping(**ping)
            assert await api.length(id, at=now) == expected_length(settings_of(id), [ping], now)
            assert (await api.estimate(id))["status"] == "live"
        for _ in range(2):
            assert [await api.length(id, at=now - 20) for id in POLICIES] == past
            if settle:
                await settle()
        assert (await scrape(api))["clock_steps_total",] == 2
    assert "the clock stepped ahead by 3600 s" in caplog.messages
    assert "the clock stepped back by 3600 s" in caplog.messages


async def test_the_future_gives_way_after_a_restart_and_for_good(
    durable_store, checkpoints, caplog
):
    with clock_off_by(HOUR_S):
        async with started(durable_store) as api:
            await api.ping(500)
            await checkpoints()
    async with started(durable_store) as api:
        await api.ping(7)
        assert await api.length() == 7
    assert "the clock has gone back" in caplog.text
    async with started(durable_store) as api:
        assert await api.length() == 7


async def test_it_gives_way_on_every_replica(shared_store):
    async with started(shared_store) as one, started(shared_store) as other:
        with clock_off_by(HOUR_S):
            await one.ping(500)
        await other.ping(7)
        assert await other.length() == 7
        await reaches(one, "default", 7)


async def test_a_ping_that_was_dated_before_the_clock_was_set_right_is_to_be_sent_again(api):
    await api.ping(5)
    head, gap, body = post({"position": 6}, b"expect: 100-continue\r\n").partition(b"\r\n\r\n")
    async with connected(api) as (reader, writer):
        with clock_off_by(-HOUR_S):
            writer.write(head + gap)
            assert await status_of(reader) == 100
            await api.ping(1, queue="other")
        writer.write(body)
        assert await status_of(reader) == 503


async def test_a_late_ping_and_a_little_skew_set_nothing_aside(api):
    with clock_off_by(clock.SLACK_S / 2):
        await api.ping(500)
    await api.ping(7)
    await api.ping(8, age_s=HOUR_S)
    row = await api.estimate()
    assert (row["length"], row["status"]) == (500, "live")


@pytest.mark.parametrize("store", ["memory", "sqlite", "redis"], indirect=True)
@pytest.mark.parametrize("days", [8, -8])
async def test_a_brief_jump_deletes_nothing_and_a_lasting_one_is_believed(
    store, days, checkpoints, monkeypatch
):
    async def is_forgotten():
        is_gone = (await api.get("/queues/idle")).status_code == 404
        return is_gone and await api.length(at=now - 15) is None

    monkeypatch.setattr(queues, "_SWEEP_GAP_S", 0.02)
    monkeypatch.setattr(checkpoint, "_PRUNE_GAP_S", 0.02)
    monkeypatch.setattr(clock, "PROBATION_S", 0)
    now = time.time()
    async with started(store) as api:
        for queue in ("default", "idle", "pinged"):
            await api.pings([{"queue": queue, "position": n, "time": now - n} for n in (20, 10)])
        await checkpoints()

        monkeypatch.setattr(clock, "PROBATION_S", HOUR_S)
        with clock_off_by(days * DAY_S):
            await api.ping(1, queue="pinged")
            await asyncio.sleep(0.2)
        await asyncio.sleep(0.05)
        monkeypatch.setattr(clock, "PROBATION_S", 0)
        await api.ping(2, queue="pinged")
        await asyncio.sleep(0.1)
        for queue in ("default", "idle", "pinged"):
            assert await api.length(queue, at=now - 15) == 20
        assert await api.length("idle") == 10

        with clock_off_by(8 * DAY_S):
            await eventually(is_forgotten, "a week to pass")


def test_each_step_puts_the_clock_on_probation_again(monkeypatch):
    running_s = time.monotonic()
    watched = clock.Clock()
    assert not watched.can_judge(DAY_S)
    monkeypatch.setattr(time, "monotonic", lambda: running_s + 2 * HOUR_S)
    with clock_off_by(2 * HOUR_S):
        watched.now()
        assert (watched.steps, watched.can_judge(DAY_S)) == (0, True)
    watched.now()
    assert (watched.steps, watched.can_judge(DAY_S)) == (1, False)


async def test_redis_is_checkpointed_and_trimmed_after_its_own_clock_was_ahead(redis, checkpoints):
    async def is_trimmed():
        await api.ping(5)
        return redis.client.xrange(log, count=1)[0][0] > ahead

    redis.client.flushall()
    log, lease = "queueping:{0}:log", "queueping:{0}:lease"
    async with started(redis.url) as api:
        await checkpoints()
        # What such a clock leaves behind: a record, and the lease of a replica that then died.
        ((_, empty),) = redis.client.xrange(log, count=1)
        ahead = redis.client.xadd(log, empty, f"{int((time.time() + DAY_S) * 1e6)}-0")
        redis.client.set(lease, "gone", ex=DAY_S)
        await api.ping(4)
        await eventually(lambda: redis.client.ttl(lease) <= 5, "the lease to be cut short")
        redis.client.delete(lease)
        await eventually(is_trimmed, "the log to be trimmed")
