"""A real server on a real socket, in the test's own event loop."""

import asyncio
import inspect
import json
import time
from contextlib import asynccontextmanager, contextmanager
from random import Random
from urllib.parse import quote

import httpx
import pytest
from prometheus_client.parser import text_string_to_metric_families

from queueping import EMPTY, Ping, QueueSettings, policy_for
from queueping_server import ServerConfig, serve

HOLD = {"policy": "poa-constant-arrivals"}
"""Settings under which the estimate is the newest ping's position, for ever."""

DRAIN = {"policy": "poa-constant-departures", "service_rate": 1.0}


def path(queue):
    return "/queues/" + quote(queue, safe="").replace(".", "%2E")


def bearer(token):
    return {"authorization": f"Bearer {token}"}


class Api(httpx.AsyncClient):
    """The shorthands insist on success."""

    def __init__(self, url):
        super().__init__(base_url=url, trust_env=False, verify=False, timeout=60)

    async def ping(self, position, **fields):
        answer = await self.post("/ping", json={"position": position, **fields})
        assert (answer.status_code, answer.content) == (204, b""), answer.text

    async def pings(self, pings):
        answer = await self.post("/pings", json=pings)
        assert (answer.status_code, answer.content) == (204, b""), answer.text

    async def declare(self, queue, settings):
        return (await self.put(path(queue), json=settings)).raise_for_status().json()

    async def retune(self, queue, **changes):
        return (await self.patch(path(queue), json=changes)).raise_for_status().json()

    async def read(self, route, **query):
        return (await self.get(route, params=query)).raise_for_status().json()

    async def estimate(self, queue="default", **query):
        return await self.read("/estimate", queue=queue, **query)

    async def length(self, queue="default", **query):
        return (await self.estimate(queue, **query))["length"]

    async def open_streams(self):
        return float((await self.get("/metrics")).text.split("\nqueueping_streams ")[1].split()[0])

    async def is_ready(self):
        return (await self.get("/readyz")).status_code == 200


@asynccontextmanager
async def started(store="memory://", *, defaults=HOLD, **options):
    config = ServerConfig(store=store, port=0, defaults=defaults, **options)
    async with serve(config) as url, Api(url) as api:
        yield api


async def eventually(condition, what, timeout_s=60):
    """Poll until `condition()` is true, awaiting it if need be. The timeout only ends a hang."""
    deadline = time.monotonic() + timeout_s
    while True:
        value = condition()
        if await value if inspect.isawaitable(value) else value:
            return
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        await asyncio.sleep(0.02)


async def reaches(api, queue, length):
    async def has_it():
        answer = await api.get("/estimate", params={"queue": queue})
        return answer.status_code == 200 and answer.json()["length"] == length

    await eventually(has_it, f"{queue} to read {length}")


async def events(response):
    async for line in response.aiter_lines():
        if line.startswith("data: "):
            yield json.loads(line.removeprefix("data: "))


def settings_of(policy):
    return {"policy": policy, "service_rate": 0.5}


def some_pings(queue, count, *, until, gap_s=1.0, seed=0):
    """Oldest first, `gap_s` apart."""
    random = Random(seed)
    return [
        {
            "queue": queue,
            "position": random.randint(1, 500),
            "wait_s": random.uniform(0, 60),
            "time": until - gap_s * (count - 1 - index),
        }
        for index in range(count)
    ]


def expected_length(settings, pings, at):
    """What the policy itself makes of the pings up to `at`, with no server in between."""
    policy, summary = policy_for(QueueSettings(**settings)), EMPTY
    for ping in pings:
        if ping["time"] <= at:
            summary = policy.add(summary, ping["time"], Ping(**ping))
    return policy.estimate(summary, at).length if summary else None


def post(ping, headers=b""):
    body = ping if isinstance(ping, bytes) else json.dumps(ping).encode()
    return b"POST /ping HTTP/1.1\r\n%bcontent-length: %d\r\n\r\n%b" % (headers, len(body), body)


@asynccontextmanager
async def connected(api):
    reader, writer = await asyncio.open_connection(api.base_url.host, api.base_url.port)
    try:
        async with asyncio.timeout(60):  # only ends a hang
            yield reader, writer
    finally:
        writer.close()


async def status_of(reader):
    return int((await reader.readuntil(b"\r\n\r\n")).split()[1])


async def scrape(api):
    families = text_string_to_metric_families((await api.get("/metrics")).text)
    return {
        (sample.name.removeprefix("queueping_"), *sample.labels.values()): sample.value
        for family in families
        for sample in family.samples
    }


@contextmanager
def clock_off_by(seconds):
    true_time = time.time
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(time, "time", lambda: true_time() + seconds)
        yield
