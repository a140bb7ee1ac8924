"""What becomes of pings when the server is away, busy or displeased."""

import asyncio
import json
import socket
import threading
import time
from email.utils import formatdate

import httpx
import pytest

from queueping import QueueSettings
from queueping_agents.client import Client, clock, connection, outbox
from queueping_agents.client.connection import Connection
from tests.client.scripted import ALWAYS, unreachable
from tests.support.processes import wait_until

pytestmark = pytest.mark.usefixtures("quick_retries")

EVERYONE = QueueSettings(policy="poa-constant-arrivals", epsilon=1e-4)


def held_back(script, client, positions):
    """Join while the server is away, so that the pings gather in the outbox."""
    script.answer = unreachable
    for position in positions:
        client.join(position, settings=EVERYONE)
    wait_until(lambda: client.stats.pending + client.stats.dropped == len(positions), "the joins")


def test_a_late_ping_carries_its_true_age_and_no_clock(script, monkeypatch):
    with script.client() as client:
        held_back(script, client, [7])
        now = clock.now
        monkeypatch.setattr(clock, "now", lambda: now() + 600)
        retries = client.stats.retries
        wait_until(lambda: client.stats.retries > retries + 1, "a later attempt")
        script.answer = lambda pings: None
        assert client.flush(60)
    (ping,) = script.accepted
    assert 600 < ping.age_s < 700
    assert ping.time is None


def test_a_ping_says_no_more_than_it_must(script):
    with script.client(token="s3cret") as client:
        client.join(7, queue="Caisse é", settings=ALWAYS)
    (request,) = script.requests
    assert json.loads(request.content)[0].keys() == {"queue", "position", "policy", "age_s"}
    assert request.headers["Authorization"] == "Bearer s3cret"


def test_a_cookie_never_links_one_ping_to_the_next(script):
    script.answer = lambda pings: httpx.Response(204, headers={"Set-Cookie": "device=17"})
    with Client("http://gate.test", transport=httpx.MockTransport(script.handle)) as client:
        for position in (1, 2):
            client.join(position, settings=ALWAYS)
            assert client.flush(60)
    assert [request.headers.get("Cookie") for request in script.requests] == [None, None]


def test_a_backlog_goes_in_batches(script):
    with script.client() as client:
        held_back(script, client, range(1, 2501))
        sizes = []
        script.answer = lambda pings: sizes.append(len(pings))
        assert client.flush(60)
    assert sorted(script.positions) == list(range(1, 2501))
    assert max(sizes) == outbox.BATCH
    assert len(sizes) <= 4


def test_a_full_outbox_drops_the_oldest_and_counts_them(script):
    with script.client(max_pending=10) as client:
        held_back(script, client, range(1, 101))
        wait_until(lambda: client.stats.pending == 10, "the trim")
        script.answer = lambda pings: None
        assert client.flush(60)
    assert script.positions == list(range(91, 101))
    assert (client.stats.accepted, client.stats.dropped, client.stats.pending) == (10, 90, 0)


def test_a_ping_too_old_for_the_server_is_dropped(script, monkeypatch):
    with script.client() as client:
        held_back(script, client, [1, 2])
        now = clock.now
        monkeypatch.setattr(clock, "now", lambda: now() + outbox.MAX_AGE_S + 1)
        wait_until(lambda: client.stats.dropped == 2, "the pings to expire")
    assert client.stats.pending == 0


@pytest.mark.parametrize("status", [400, 404, 409, 413, 422])
def test_a_refused_ping_takes_no_other_with_it(script, status, caplog):
    bad = {1, 77, 78, 200}
    with script.client() as client:
        held_back(script, client, range(1, 201))
        refusal = httpx.Response(status, json={"detail": "no\x1b[2J thanks"})
        batches = []

        def answer(pings):
            batches.append({ping.position for ping in pings})
            return refusal if bad & batches[-1] else None

        script.answer = answer
        assert client.flush(60)
    assert sorted(script.positions) == sorted(set(range(1, 201)) - bad)
    assert (client.stats.accepted, client.stats.refused) == (196, 4)
    assert len(batches) < 100
    refusals = [message for message in caplog.messages if "unreachable" not in message]
    assert refusals == [f"a ping was refused: {status} no[2J thanks"]


def test_a_queue_that_the_server_has_no_room_for_does_not_block_the_others(script):
    full = httpx.Response(429, headers={"Retry-After": "0"})
    with script.client() as client:
        script.answer = unreachable
        for position in range(1, 21):
            client.join(position, queue="old" if position % 5 else "new", settings=ALWAYS)
        wait_until(lambda: client.stats.pending == 20, "the joins")
        script.answer = lambda pings: full if any(p.queue == "new" for p in pings) else None
        wait_until(lambda: client.stats.accepted == 16, "the other queue's pings")
        script.answer = lambda pings: None
        assert client.flush(60)
    assert sorted(script.positions) == list(range(1, 21))


def test_a_wrong_token_costs_one_request_a_batch(script):
    with script.client() as client:
        held_back(script, client, range(1, 51))
        refusals = []
        script.answer = lambda pings: refusals.append(pings) or httpx.Response(401)
        assert client.flush(60)
    assert len(refusals) <= 2
    assert (client.stats.refused, client.stats.last_error) == (50, "401 Unauthorized")


@pytest.mark.parametrize(
    "answer",
    [
        *map(httpx.Response, (302, 408, 429, 500, 502, 503)),
        httpx.Response(200, html="<h1>Sign in to the Wi-Fi</h1>"),
        httpx.Response(503, content=b"\xff{", headers={"Retry-After": "soon"}),
        httpx.Response(503, json={"detail": []}, headers={"Retry-After": "nan"}),
        httpx.ReadTimeout(""),
        httpx.RemoteProtocolError("cut off"),
        RuntimeError("a fault in the transport"),
    ],
    ids=repr,
)
def test_a_passing_failure_is_retried(script, answer):
    def twice(_pings):
        if len(script.requests) <= 2 and isinstance(answer, Exception):
            raise answer
        return answer if len(script.requests) <= 2 else None

    script.answer = twice
    with script.client() as client:
        client.join(3, settings=ALWAYS)
        assert client.flush(60)
    assert script.positions == [3]
    assert client.stats.retries == 2


@pytest.mark.parametrize(
    "header", [lambda: "1", lambda: formatdate(time.time() + 2.1, usegmt=True)]
)
def test_retry_after_holds_even_while_the_host_flushes(script, header):
    def busy_once(_pings):
        if len(script.requests) == 1:
            script.times[0] = time.monotonic()
            return httpx.Response(503, headers={"Retry-After": header()})
        return None

    script.answer = busy_once
    with script.client() as client:
        client.join(3, settings=ALWAYS)
        assert client.flush(60)
    assert script.times[1] - script.times[0] >= 1


async def test_pauses_double_up_to_a_limit_with_jitter_and_end_with_success(monkeypatch):
    monkeypatch.setattr(connection, "FIRST_PAUSE_S", 1)
    monkeypatch.setattr(connection, "LONGEST_PAUSE_S", 8)
    statuses = [503] * 6 + [204]
    transport = httpx.MockTransport(lambda _: httpx.Response(statuses.pop(0)))
    link = Connection("http://localhost", transport=transport)
    pauses = []
    while statuses:
        await link.attempt("POST", "/pings", {})
        pauses.append(link.backoff_s)
    await link.close()
    for pause, longest in zip(pauses, (1, 2, 4, 8, 8, 8, 0), strict=True):
        assert longest / 2 <= pause <= longest
    assert len(set(pauses[3:6])) == 3


def test_a_flush_cuts_a_long_backoff_short(script, monkeypatch):
    monkeypatch.setattr(connection, "LONGEST_PAUSE_S", 1e6)
    with script.client() as client:
        held_back(script, client, [5])
        while client.stats.retries < 30:  # by when an uncut pause would last for days
            assert not client.flush(0.05)
        script.answer = lambda pings: None
        assert client.flush(60)


@pytest.fixture
def mute_url():
    """Takes connections and never answers."""
    with socket.create_server(("127.0.0.1", 0)) as listener:
        yield f"http://127.0.0.1:{listener.getsockname()[1]}"


def test_a_server_that_never_answers_holds_up_neither_the_host_nor_its_exit(mute_url, monkeypatch):
    monkeypatch.setattr(connection, "REQUEST_TIMEOUT_S", 1e6)
    threads = set(threading.enumerate())
    client = Client(mute_url)
    for position in range(1, 31):
        with client.join(position, settings=ALWAYS) as visit, client.join(position):
            visit.update(1)
    assert not client.flush(0.05)
    client.close(0.05)
    assert (client.stats.dropped, client.stats.pending) == (30, 0)
    wait_until(lambda: set(threading.enumerate()) <= threads, "the client's thread to end")


def test_a_request_that_hangs_is_given_up_and_made_again(mute_url, monkeypatch):
    monkeypatch.setattr(connection, "REQUEST_TIMEOUT_S", 0.02)
    client = Client(mute_url)
    client.join(1, settings=ALWAYS)
    wait_until(lambda: client.stats.retries >= 2, "two timeouts")
    client.close(0)
    assert "no answer" in client.stats.last_error


async def test_an_event_loop_keeps_turning_while_its_client_flushes(script):
    script.answer = unreachable
    async with script.client() as client:
        client.join(4, settings=ALWAYS)
        flush = asyncio.create_task(client.aflush(60))
        while client.stats.retries < 3:  # noqa: ASYNC110
            await asyncio.sleep(0.005)
        script.answer = lambda pings: None
        assert await flush
    assert script.positions == [4]
