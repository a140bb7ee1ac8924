"""A deployment on each store, of real processes on loopback, and the mishaps that befall it.

A mishap returns once its outside cause has ended. Nothing here helps a server to recover, beyond
starting one that was killed.
"""

import asyncio
import os
import resource
import struct
import subprocess
import sys
import time
from contextlib import AsyncExitStack, asynccontextmanager, suppress

import httpx

from queueping_server import ServerConfig
from tests.server.support import HOLD, Api, eventually
from tests.support.processes import free_port
from tests.support.redis import is_copied, redis_pair
from tests.support.relay import relay_to

RECOVERY_S = 30

_STEPS_S = (3_600, -3_600, 8 * 86_400, -8 * 86_400)


class Replica:
    def __init__(self, folder, store):
        port = free_port()
        self.api = Api(f"http://127.0.0.1:{port}")
        self._config = ServerConfig(store=store, port=port, defaults=HOLD)
        self._clock = folder / f"{port}.clock"
        self._clock.write_bytes(bytes(8))

    def start(self):
        command = [sys.executable, "-m", "tests.soak.replica", self._clock]
        self.process = subprocess.Popen(
            [*command, self._config.model_dump_json()], stderr=subprocess.PIPE
        )
        # Through a pipe, since a full disk is played by a limit on all the files that it writes.
        asyncio.get_running_loop().add_reader(self.process.stderr, self._copy_log)

    def _copy_log(self):
        text = os.read(self.process.stderr.fileno(), 1 << 16)
        with self._clock.with_name("servers.log").open("ab") as log:
            log.write(text)
        if not text:
            asyncio.get_running_loop().remove_reader(self.process.stderr)

    def kill(self):
        asyncio.get_running_loop().remove_reader(self.process.stderr)
        self.process.kill()
        self.process.wait()
        self.process.stderr.close()

    def set_clock(self, offset_s):
        with self._clock.open("r+b") as file:
            file.write(struct.pack("d", offset_s))

    async def is_serving(self):
        assert self.process.poll() is None, "a server ended by itself"
        with suppress(httpx.TransportError):
            answer = await self.api.post("/ping", json={"position": 1})
            return answer.status_code == 204 and await self.api.is_ready()
        return False


class Site:
    def __init__(self, random, ledger, replicas):
        self.replicas = replicas
        self._random = random
        self._ledger = ledger

    async def recovery(self):
        for replica in self.replicas:
            await eventually(replica.is_serving, "recovery", RECOVERY_S)

    async def a_while(self):
        await asyncio.sleep(self._random.uniform(0.2, 2.5))

    async def kill(self):
        replica = self._random.choice(self.replicas)
        replica.kill()
        replica.start()

    async def clock_step(self):
        some = self._random.sample(self.replicas, self._random.randint(1, len(self.replicas)))
        offset_s = self._random.choice(_STEPS_S)
        for replica in some:
            replica.set_clock(offset_s)
        await self.a_while()
        if self._random.random() < 0.3:
            await self.kill()
            await self.recovery()
        for replica in some:
            replica.set_clock(0)


class OnSqlite(Site):
    MISHAPS = ("kill", "clock_step", "full_disk")

    async def full_disk(self):
        pid, limit = self.replicas[0].process.pid, resource.RLIMIT_FSIZE
        usual = resource.prlimit(pid, limit)
        resource.prlimit(pid, limit, (1, usual[1]))
        await self.a_while()
        resource.prlimit(pid, limit, usual)


class OnRedis(Site):
    MISHAPS = ("kill", "clock_step", "full_redis", "hang", "failover", "crash_and_failover")

    def __init__(self, random, ledger, replicas, pair, relay):
        super().__init__(random, ledger, replicas)
        self._primary, self._standby = pair
        self._relay = relay

    async def recovery(self):
        await super().recovery()
        self._primary.client.config_set("maxmemory", 0)  # only now: the server had to make room

    async def full_redis(self):
        client, api = self._primary.client, self._random.choice(self.replicas).api
        client.config_set("maxmemory", client.info("memory")["used_memory"] + 3_000_000)
        for _ in range(200):
            burst = [{"queue": "burst" * 25, "position": 1}] * 2_000
            if (await api.post("/pings", json=burst)).status_code == 503:
                return
        raise AssertionError("Redis never filled")

    async def hang(self):
        with self._primary.frozen():
            await self.a_while()
            await self.a_while()

    async def failover(self):
        await self._copied()
        self._primary.client.execute_command("FAILOVER")
        await eventually(lambda: self._standby.client.role()[0] == b"master", "the failover")
        await self.a_while()
        self._swap()

    async def crash_and_failover(self):
        self._ledger.excused_from = await self._copied()
        self._primary.client.execute_command("ACL", "SETUSER", "default", "-psync", "-sync")
        self._primary.client.client_kill_filter(_type="replica")
        await asyncio.sleep(0.2)  # in which the standby falls behind
        self._primary.kill()
        await self.a_while()
        self._standby.client.replicaof("NO", "ONE")
        self._swap()
        self._standby.start()
        self._standby.client.replicaof("127.0.0.1", self._primary.port)

    async def _copied(self):
        """A time such that the standby has all that was acknowledged before it."""
        while True:
            asked_at = time.monotonic()
            if is_copied(self._primary, self._standby):
                return asked_at
            await asyncio.sleep(0.02)

    def _swap(self):
        self._primary, self._standby = self._standby, self._primary
        self._relay.target = self._primary.port


@asynccontextmanager
async def deployed(store, folder, random, ledger):
    async with AsyncExitStack() as stack:
        if store == "sqlite":
            site = OnSqlite(random, ledger, [Replica(folder, f"sqlite:///{folder}/queues.db")])
        else:
            pair = stack.enter_context(redis_pair())
            relay = await stack.enter_async_context(relay_to(pair[0].port))
            replicas = [Replica(folder, f"redis://127.0.0.1:{relay.port}") for _ in range(2)]
            site = OnRedis(random, ledger, replicas, pair, relay)
        for replica in site.replicas:
            await stack.enter_async_context(replica.api)
            replica.start()
            stack.callback(replica.kill)
        await site.recovery()
        yield site
