"""Kills, outages and failovers: an acknowledged ping is never lost, nor a lost one acknowledged."""

import asyncio
import itertools
import os
import resource
import signal
import subprocess
import sys
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from random import Random

import httpx
import pytest

from queueping_server import ServerConfig
from tests.server.support import HOLD, Api, eventually, reaches, started
from tests.support.processes import free_port, serving
from tests.support.redis import cluster_url, is_copied, redis_cluster, redis_server

HOLDING = ("--policy", HOLD["policy"])


class Load:
    """Senders of rising positions, each ping to a queue whose last acknowledged one is noted."""

    def __init__(self):
        self.acknowledged = {}
        self.count = 0
        self._positions = itertools.count(1)
        self._turns = [0] * 4  # each sender takes its queues in order, however they interleave

    async def send_until_cut(self, api, sender):
        with suppress(httpx.TransportError):
            while True:
                position = next(self._positions)
                turn = self._turns[sender]
                queues = [f"{sender}-{(turn + n) % 40}" for n in range(sender * 5 + 1)]
                pings = [{"queue": queue, "position": position} for queue in queues]
                await (api.pings(pings) if sender else api.ping(**pings[0]))
                self.acknowledged |= dict.fromkeys(queues, position)
                self._turns[sender] += 1
                self.count += 1

    async def cut_by(self, kill, api, requests):
        senders = asyncio.gather(*(self.send_until_cut(api, sender) for sender in range(4)))
        goal = self.count + requests
        await eventually(lambda: self.count >= goal or senders.done(), "load")
        kill()
        await senders

    async def check(self, api):
        lengths = {row["queue"]: row["length"] for row in await api.read("/estimates")}
        lost = {q: at for q, at in self.acknowledged.items() if (lengths.get(q) or 0) < at}
        assert not lost


@contextmanager
def zygote():
    command = [sys.executable, Path(__file__).with_name("zygote.py")]
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    ) as mother:

        @contextmanager
        def server(config):
            print(config.model_dump_json(), file=mother.stdin, flush=True)
            pid, alive = int(mother.stdout.readline()), [True]

            def kill():
                if alive:
                    alive.clear()
                    os.kill(pid, signal.SIGKILL)

            try:
                yield kill
            finally:
                kill()

        yield server


async def is_up(api):
    with suppress(httpx.TransportError):
        return await api.is_ready()


@pytest.mark.parametrize("durable_store", ["sqlite", "redis"], indirect=True)
async def test_twenty_kills_under_load_lose_no_acknowledged_ping(durable_store, request):
    load, random = Load(), Random(0)
    with zygote() as server:
        for kills in range(21):
            if "redis" in durable_store and kills % 4:  # as if the dead server's lease had run out
                request.getfixturevalue("redis").client.delete("queueping:{0}:lease")
            config = ServerConfig(store=durable_store, port=free_port(), defaults=HOLD)
            with server(config) as kill:
                async with Api(f"http://127.0.0.1:{config.port}") as api:
                    await eventually(lambda: is_up(api), "the server")
                    await load.check(api)
                    if kills < 20:
                        await load.cut_by(kill, api, requests=random.randint(5, 50))
    assert len(load.acknowledged) == 160


async def test_killing_one_of_two_replicas_loses_nothing(redis):
    redis.client.flushall()
    load = Load()
    async with started(redis.url) as survivor:
        with serving(*HOLDING, store=redis.url) as doomed:
            async with Api(doomed.url) as api:
                await load.cut_by(doomed.process.kill, api, requests=100)
        await asyncio.sleep(0.05)
        await load.check(survivor)


async def assert_is_refusing(api):
    for answer in (
        await api.post("/ping", json={"position": 666}),
        await api.post("/pings", json=[{"position": 666, "queue": "new"}]),
        await api.put("/queues/default", json={"policy": "pico"}),
        await api.get("/readyz"),
    ):
        assert (answer.status_code, answer.headers["retry-after"]) == (503, "1")
        assert "127.0.0.1" not in answer.text
    assert (await api.get("/healthz")).status_code == 200
    metrics = (await api.get("/metrics")).text
    assert "queueping_store_up 0.0" in metrics
    assert 'queueping_pings_refused_total{reason="store_unavailable"} 2.0' in metrics


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="needs Linux's prlimit")
async def test_a_disk_that_refuses_writes_gives_503_until_it_recovers(tmp_path):
    store = f"sqlite:///{tmp_path}/queues.db"
    with serving(*HOLDING, store=store) as server:
        async with Api(server.url) as api:
            await api.ping(5)
            pid, limit = server.process.pid, resource.RLIMIT_FSIZE
            usual = resource.prlimit(pid, limit)
            resource.prlimit(pid, limit, (1, usual[1]))
            await assert_is_refusing(api)
            assert await api.length() == 5

            resource.prlimit(pid, limit, usual)
            assert await api.is_ready()
            await api.ping(6, queue="later")
        server.process.kill()
    async with started(store) as api:
        rows = await api.read("/estimates")
        assert {row["queue"]: row["length"] for row in rows} == {"default": 5, "later": 6}


async def test_a_stopped_redis_gives_503_until_it_is_back():
    with redis_server("--appendonly", "yes", "--appendfsync", "always") as redis:
        async with started(redis.url) as api:
            await api.ping(5)
            async with api.stream("GET", "/stream?interval_s=0.05") as stream:
                redis.kill()
                await stream.aread()  # It ends, and does not go on with an old value.
            await assert_is_refusing(api)
            assert (await api.get("/estimate")).status_code == 503
            assert "queueping_estimate{" not in (await api.get("/metrics")).text

            redis.start()
            await eventually(api.is_ready, "recovery")
            assert await api.length() == 5
            await api.ping(6)
            assert await api.length() == 6


async def test_a_full_redis_gives_503_and_still_answers_reads():
    with redis_server() as redis:
        async with started(redis.url) as api:
            await api.ping(5)
            redis.client.config_set("maxmemory", 1)
            await assert_is_refusing(api)
            assert await api.length() == 5
            redis.client.config_set("maxmemory", 0)
            await api.ping(6)


async def test_pings_that_wait_for_a_frozen_redis_are_bounded_and_not_acknowledged():
    with redis_server() as redis:
        async with started(redis.url, max_pending=3) as api:
            with redis.frozen():
                pings = [api.post("/ping", json={"position": 1}) for _ in range(8)]
                answers = await asyncio.gather(*pings)
            assert {answer.status_code for answer in answers} == {503}
            assert sum("too many pings" in answer.text for answer in answers) == 5
            await eventually(api.is_ready, "recovery")
            await api.pings([{"position": 7}] * 10)  # One batch may be larger than the bound.


async def test_a_failover_loses_only_what_the_new_primary_had_not_copied():
    with redis_cluster(shards=3, spares=1) as nodes:
        primary, spare = nodes[0], nodes[3]
        spare.cluster("REPLICATE", primary.cluster("MYID"))
        queues = [f"q{number}" for number in range(40)]
        url = cluster_url(nodes)

        async def lengths(api):
            return [row["length"] for row in await api.read("/estimates", prefix="q")]

        async def is_whole(api):
            # A write from just before the kill vouches for readiness a little longer.
            await asyncio.sleep(0.3)
            return await api.is_ready() and (await api.get("/estimates")).is_success

        async with started(url) as one, started(url) as other:
            await one.pings([{"queue": queue, "position": 1} for queue in queues])
            await eventually(lambda: is_copied(primary, spare), "replication")

            # The copy stops here: its link is cut, and it may not log in again.
            primary.client.execute_command("ACL", "SETUSER", "default", "-psync", "-sync")
            primary.client.client_kill_filter(_type="replica")
            await one.pings([{"queue": queue, "position": 2} for queue in queues])
            await reaches(other, queues[0], 2)
            primary.kill()
            spare.cluster("FAILOVER", "TAKEOVER")

            for api in (one, other):
                await eventually(partial(is_whole, api), "the failover")
            after = await lengths(one)
            assert after == await lengths(other)
            assert set(after) == {1, 2}
            assert after.count(1) < len(queues) / 2  # those of one shard

            await other.pings([{"queue": queue, "position": 3} for queue in queues])
            await asyncio.sleep(0.05)
            assert await lengths(one) == [3] * len(queues)
