"""Beside the real first release: its data, its clients, and its replicas during an upgrade."""

import asyncio
import os
import sqlite3
import subprocess
import sys
import time
from contextlib import asynccontextmanager, closing

import pytest

from queueping import POLICIES
from queueping_agents.client import Client
from tests.server.support import (
    DRAIN,
    HOLD,
    Api,
    clock_off_by,
    eventually,
    reaches,
    settings_of,
    some_pings,
    started,
)
from tests.support.processes import queueping, serving
from tests.support.release import unpack_release

LEASE = "queueping:{0}:lease"


@pytest.fixture(scope="session")
def release(tmp_path_factory):
    """The environment in which a process is the release."""
    try:
        return os.environ | unpack_release(tmp_path_factory.mktemp("release"))
    except FileNotFoundError as error:
        pytest.skip(str(error))


@asynccontextmanager
async def released(release, store):
    with serving("--policy", HOLD["policy"], store=store, env=release) as server:
        async with Api(server.url) as api:
            assert (await api.patch("/queues/default")).status_code == 405  # It is not today's.
            yield api


def saved_queues(store, redis):
    if store.startswith("redis"):
        return redis.client.hlen("queueping:{0}:queues")
    with closing(sqlite3.connect(store.removeprefix("sqlite:///"))) as connection:
        return connection.execute("SELECT count(*) FROM queues").fetchone()[0]


async def everything(api, now):
    """All that the release answers too, but for what `scout` makes of its pings."""
    found = {}
    for id in [row["queue"] for row in await api.read("/estimates")]:
        rows = await api.read("/history", queue=id, to=now, points=30)
        fields = ["time", "policy", "epsilon", "last_ping_age_s"]
        fields += ["length", "status", "wait_s"] if id != "scout" else []
        settings = [*(await api.read(f"/queues/{id}")).items()][:5]
        found[id] = settings, [[row[field] for field in fields] for row in rows]
    return found


@pytest.mark.parametrize("durable_store", ["sqlite", "redis"], indirect=True)
async def test_its_data_opens_whole_and_stays_its_own_until_something_new_is_used(
    release, durable_store, redis, checkpoints
):
    now = time.time() // 1
    pings = {policy: some_pings(policy, 90, until=now) for policy in POLICIES}
    async with released(release, durable_store) as api:
        for policy in POLICIES:
            await api.declare(policy, settings_of(policy))
            await api.pings(pings[policy][:40])
        await eventually(lambda: saved_queues(durable_store, redis) == 7, "its checkpoint")
        await api.pings([ping for some in pings.values() for ping in some[40:60]])  # in its log
        await api.ping(3, queue="own", time=now)
        before = await everything(api, now)
    assert all(len(before[policy][1]) > 20 for policy in POLICIES)

    redis.client.delete(LEASE)
    async with started(durable_store) as api:
        assert await everything(api, now) == before
        assert await api.length("scout", at=now - 30) > 0
        await api.pings([ping for some in pings.values() for ping in some[60:]])
        await checkpoints()
        before = await everything(api, now)
    async with released(release, durable_store) as api:
        assert await everything(api, now) == before

    async with started(durable_store) as api:
        await api.retune("pico", epsilon=0.2)
    refusal = queueping("serve", "--port", 0, "--store", durable_store, env=release)
    assert (refusal.returncode, "format version 2" in refusal.stderr) == (2, True)


@pytest.mark.parametrize("novelty", ["PATCH", "a new setting"])
async def test_replicas_are_upgraded_one_at_a_time(release, redis, checkpoints, novelty):
    async def is_saved():
        await checkpoints()
        return redis.client.get(LEASE).startswith(b"2:")

    redis.client.flushall()
    now = time.time() // 1
    async with released(release, redis.url) as old:
        await old.ping(5, time=now)
        await eventually(lambda: redis.client.exists(LEASE), "it to write the checkpoints")
        async with started(redis.url, queues={"gate": DRAIN}) as new:
            for policy in POLICIES:
                await new.declare(policy, settings_of(policy))
                pings = some_pings(policy, 40, until=now)
                await asyncio.gather(old.pings(pings[::2]), new.pings(pings[1::2]))
            await new.ping(6, queue="own", time=now)
            await new.post("/queues/pico/reset")
            await old.delete("/queues/poa-poisson-arrivals")
            await asyncio.sleep(0.05)
            assert await everything(old, now) == await everything(new, now)
            with clock_off_by(3_600):  # What follows a step is a field that it may pass over.
                await new.ping(1, queue="gate")
            await new.ping(2, queue="gate")
            assert await old.is_ready()

            if novelty == "PATCH":
                await new.retune("own", epsilon=0.2)
            else:
                await new.declare("own", HOLD | {"participation": 0.5})
            await new.ping(7, queue="own")
            await asyncio.sleep(0.05)
            for _ in range(3):  # It stops at that record, and does not step over it.
                assert (await old.get("/estimate?queue=own")).status_code == 503
                assert (await old.post("/ping", json={"position": 9})).status_code == 503
                assert not await old.is_ready()
            await eventually(is_saved, "the new replica to take over the checkpoints")
    async with started(redis.url) as api:
        await reaches(api, "own", 7)


MEMBER = """
import sys
from queueping import QueueSettings
from queueping_agents.client import Client

assert "participation" not in QueueSettings.model_fields
with Client(sys.argv[1], seed=0) as client:
    for queue in sys.argv[2:]:
        client.join(1, queue=queue)
    assert client.flush(60)
print(client.stats.accepted, client.stats.refused, client.stats.last_error)
"""


async def test_its_clients_ping_beside_todays_under_the_new_settings(release, api):
    for policy in POLICIES:
        await api.declare(
            policy, settings_of(policy) | {"participation": 0.5, "position_noise": 0.1}
        )
    command = [sys.executable, "-c", MEMBER, str(api.base_url), *POLICIES]
    done = await asyncio.to_thread(
        subprocess.run, command, env=release, capture_output=True, text=True
    )
    assert done.stdout.split() == [str(len(POLICIES)), "0", "None"], done.stderr
    before = {policy: await api.estimate(policy) for policy in POLICIES}
    assert {row["status"] for row in before.values()} == {"live"}

    async with Client(str(api.base_url), seed=0) as client:
        for policy in POLICIES:
            client.join(1, queue=policy)
        assert await client.aflush(60)
    assert (client.stats.accepted, client.stats.refused) == (len(POLICIES), 0)
