"""The client as its host meets it, against a real server where one is needed."""

import asyncio
import math
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import httpx
import numpy as np
import pytest

from queueping import POLICIES, InputError, QueuepingError, QueueSettings
from queueping_agents.client import Client
from tests.client.scripted import ALWAYS
from tests.support.processes import free_port, serving, wait_until


@pytest.fixture(scope="module")
def server():
    # No connection is kept: the server may close an idle one just as it is used again.
    options = {"limits": httpx.Limits(max_keepalive_connections=0), "timeout": 60}
    with (
        serving() as running,
        httpx.Client(base_url=running.url, trust_env=False, **options) as http,
    ):
        yield http


def estimate(server, queue):
    return server.get("/estimate", params={"queue": queue}).json()


def connect(server, **options):
    return Client(str(server.base_url), **options)


def test_importing_it_loads_neither_fastapi_nor_numpy():
    code = "import sys, queueping_agents.client; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout
    assert "httpx" in loaded.split()
    assert not {"fastapi", "starlette", "numpy", "aiohttp"} & set(loaded.split())


@pytest.mark.parametrize("policy", POLICIES)
def test_every_policy_reaches_the_estimate(server, policy):
    settings = QueueSettings(policy=policy, epsilon=0.01, service_rate=1e-3, step_s=60, tolerance=0)
    server.put(f"/queues/{policy}", json=settings.model_dump()).raise_for_status()
    with connect(server, seed=1) as client, client.join(20, queue=policy):
        assert client.flush(60)
        assert estimate(server, policy)["length"] == pytest.approx(20, abs=2)
    assert client.stats.accepted >= 1
    assert client.stats.refused == 0


@pytest.mark.parametrize("queue", ["78[0]_0", "-12#3_0", "Caisse é", "..", "a?b=%41 &"])
def test_a_first_member_creates_its_queue_and_then_follows_its_settings(server, queue):
    with connect(server) as client, client.join(1, queue=queue):
        assert client.flush(60)
    assert estimate(server, queue)["status"] == "live"
    assert client.stats.last_error is None


def test_a_waiting_member_follows_its_queue_to_another_policy(server):
    every_step = QueueSettings(policy="pico", epsilon=0.001, step_s=0.05)
    server.put("/queues/fickle", json=every_step.model_dump()).raise_for_status()
    with connect(server) as client, client.join(12, queue="fickle"):
        wait_until(lambda: client.stats.accepted, "a first ping")
        server.put("/queues/fickle", json=ALWAYS.model_dump()).raise_for_status()
        wait_until(lambda: estimate(server, "fickle")["length"] == 12, "a ping by the new policy")
    assert client.stats.refused >= 1


async def test_many_tasks_share_a_client(server):
    server.put("/queues/tasks", json=ALWAYS.model_dump()).raise_for_status()

    async def wait_in_line(position):
        async with client.join(position, queue="tasks") as visit:
            await asyncio.sleep(0)
            visit.update(1)

    async with connect(server) as client:
        await asyncio.gather(*map(wait_in_line, range(1, 41)))
        assert await client.aflush(60)
    assert client.stats.accepted == 40


def test_many_threads_share_a_client(script):
    with script.client() as client, ThreadPoolExecutor(8) as threads:
        list(threads.map(lambda n: client.join(n % 40 + 1).leave(), range(800)))
        assert client.flush(60)
    assert sorted(script.positions) == sorted(list(range(1, 41)) * 20)


def test_a_member_waits_for_a_guarded_server_that_starts_later():
    port = free_port()
    url = f"http://127.0.0.1:{port}"
    tokens = ("--admin-token", "a", "--ingest-token", "i", "--read-token", "r")
    with Client(url, token="i") as client:
        client.join(1)
        wait_until(lambda: client.stats.retries >= 2, "two failures")
        with serving(*tokens, "--policy", ALWAYS.policy, port=port):
            assert client.flush(60)
            row = httpx.get(
                f"{url}/estimate", headers={"Authorization": "Bearer r"}, trust_env=False
            ).json()
    assert client.stats.accepted >= 1
    assert client.stats.refused == 0
    assert row["status"] == "live"


def test_the_examples_in_the_docs_run(server):
    page = (Path(__file__).parents[2] / "docs" / "client.md").read_text()
    examples = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    assert len(examples) >= 3
    for example in examples:
        exec(example.replace("http://127.0.0.1:8000", str(server.base_url)), {})
    assert estimate(server, "gate-3")["status"] == "live"


@pytest.mark.parametrize("position", [0, -1, 1.5, math.nan, "3", None, True, 10**8])
def test_a_position_that_cannot_be_is_the_hosts_mistake(script, position):
    with script.client() as client, client.join(1, settings=ALWAYS) as visit:
        with pytest.raises(InputError, match="whole number from 1"):
            client.join(position)
        with pytest.raises(InputError, match="whole number from 1"):
            visit.update(position)


def test_whole_numbers_of_other_types_are_positions(script):
    with script.client() as client:
        client.join(3.0, settings=ALWAYS)
        client.join(np.int64(4), settings=ALWAYS)
        assert client.flush(60)
    assert script.positions == [3, 4]


@pytest.mark.parametrize("queue", ["", "a/b", "x" * 129, "a\n", "\ud800", 7])
def test_a_bad_queue_id_is_named(script, queue):
    with script.client() as client, pytest.raises(InputError, match="not a queue id"):
        client.join(1, queue=queue)


@pytest.mark.parametrize(
    "url",
    ["", "localhost:8000", "ftp://localhost", "http://", "http://localhost:99999", "http://["],
)
def test_a_bad_address_is_named(url):
    with pytest.raises(InputError, match="not a server's address"):
        Client(url)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [({"url": None}, "address"), ({"token": b"x"}, "token"), ({"max_pending": "5"}, "max_pending")],
)
def test_an_argument_of_the_wrong_type_is_named(arguments, cause):
    with pytest.raises(InputError, match=cause):
        Client(**{"url": "http://localhost"} | arguments)


@pytest.mark.parametrize("timeout_s", [None, "2", math.nan])
def test_a_bad_timeout_is_named_and_loses_nothing(script, timeout_s):
    with script.client() as client:
        for call in (client.flush, client.close):
            with pytest.raises(InputError, match="timeout_s"):
                call(timeout_s)
        client.join(3, settings=ALWAYS)
        assert client.flush(60)
    assert script.positions == [3]


def test_a_bad_token_is_refused_without_being_shown():
    with pytest.raises(InputError, match="line end") as error:
        Client("http://localhost", token="s3cret\n")
    assert "s3cret" not in str(error.value)


def test_a_closed_client_takes_no_member_and_forgives_all_else(script):
    client = script.client()
    visit = client.join(5, settings=ALWAYS)
    client.close(60)
    client.close()
    visit.update(1)
    visit.leave()
    assert client.flush()
    assert script.positions == [5]
    with pytest.raises(QueuepingError, match="closed"):
        client.join(1)
