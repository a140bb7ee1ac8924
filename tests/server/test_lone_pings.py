"""The shortcut for a lone ping: it is taken, and nothing but the cost shows that it was."""

import asyncio
import gzip
import re
import socket
import struct
from contextlib import AsyncExitStack

import pytest

from queueping_server.api.gateway import Gateway
from queueping_server.api.wire import MAX_BODY_BYTES
from queueping_server.runtime.lone_pings import ShortcutProtocol
from queueping_server.stores.memory import MemoryStore
from tests.server.support import (
    DRAIN,
    clock_off_by,
    connected,
    eventually,
    post,
    scrape,
    started,
    status_of,
)

PING = b'{"position": 5}'
TOKEN = b"authorization: Bearer in\r\n"


class Commits:
    """While shut, it holds up every commit of pings."""

    def __init__(self):
        self.is_open, self.is_awaited = asyncio.Event(), asyncio.Event()
        self.pings, self.error = 0, None

    async def pass_by(self, count):
        self.is_awaited.set()
        await self.is_open.wait()
        if self.error:
            raise self.error
        self.pings += count


@pytest.fixture
def commits(monkeypatch):
    gate, append = Commits(), MemoryStore.append

    async def gated(self, after, record):
        if record and record.pings:
            await gate.pass_by(len(record.pings))
        return await append(self, after, record)

    monkeypatch.setattr(MemoryStore, "append", gated)
    return gate


@pytest.fixture
def by_asgi(monkeypatch):
    """The pings that have gone the long way."""
    seen, call = [], Gateway.__call__

    async def watched(self, scope, receive, send):
        if scope.get("path") == "/ping":
            seen.append(scope)
        await call(self, scope, receive, send)

    monkeypatch.setattr(Gateway, "__call__", watched)
    return seen


async def counts(api):
    metrics = await scrape(api)
    refused = {key[1]: n for key, n in metrics.items() if key[0] == "pings_refused_total" and n}
    timed = metrics.get(("request_duration_seconds_count", "/ping"), 0)
    return metrics["pings_accepted_total",], refused, timed


async def answer_of(reader):
    head = await reader.readuntil(b"\r\n\r\n")
    length = re.search(rb"content-length: (\d+)", head)
    body = await reader.readexactly(int(length[1]) if length else 0)
    return re.sub(rb"date: .* GMT", b"date", head) + body


async def test_it_is_taken_before_and_after_other_requests(api, by_asgi):
    async with connected(api) as (reader, writer):
        for position in (5, 6, 7):
            writer.write(post({"position": position}))
            assert await status_of(reader) == 204
            writer.write(b"GET /estimate HTTP/1.1\r\n\r\n")
            assert b'"length":%d' % position in await answer_of(reader)
    assert not by_asgi


@pytest.mark.parametrize(
    ("body", "headers", "status"),
    [
        pytest.param(PING, TOKEN, 204, id="plain"),
        pytest.param(PING, TOKEN + b"origin: https://a.example\r\n", 204, id="our origin"),
        pytest.param(PING, TOKEN + b"origin: https://b.example\r\n", 403, id="another origin"),
        pytest.param(PING, TOKEN + b"connection: close\r\n", 204, id="closing"),
        pytest.param({"queue": "new", "position": 5}, TOKEN, 204, id="new queue"),
        pytest.param(PING, TOKEN + b"content-encoding: identity\r\n", 204, id="identity"),
        pytest.param(gzip.compress(PING), TOKEN + b"content-encoding: gzip\r\n", 204, id="gzip"),
        pytest.param(PING, TOKEN + b"content-encoding: gzip\r\n", 422, id="not gzip"),
        pytest.param(PING.ljust(MAX_BODY_BYTES), TOKEN, 204, id="longest"),
        pytest.param(PING.ljust(MAX_BODY_BYTES + 1), TOKEN, 413, id="too long"),
        pytest.param(PING, b"", 401, id="no token"),
        pytest.param(PING, b"authorization: Bearer out\r\n", 401, id="the reader's token"),
        pytest.param({"position": 5, "policy": DRAIN["policy"]}, TOKEN, 409, id="wrong policy"),
        pytest.param({"position": 0}, TOKEN, 422, id="invalid"),
    ],
)
async def test_a_ping_fares_alike_with_its_head_or_after_it(body, headers, status):
    async def outcome(*packets):
        options = {"ingest_token": "in", "read_token": "out", "cors_origins": ["https://a.example"]}
        async with started(**options) as api, connected(api) as (reader, writer):
            api.headers["authorization"] = "Bearer out"
            for packet in packets:
                await api.length()  # by when the packet before has been read
                writer.write(packet)
            answer = await answer_of(reader)
            lengths = [row["length"] for row in await api.read("/estimates")]
            return answer, lengths, await counts(api)

    head, gap, rest = post(body, headers).partition(b"\r\n\r\n")
    together = await outcome(head + gap + rest)
    assert together == await outcome(head + gap, rest)
    assert together[0].startswith(b"HTTP/1.1 %d " % status)


@pytest.mark.parametrize(
    ("start", "status"),
    [
        (b"GET /healthz HTTP/1.1\r\na: ", 200),
        (b"POST /pings HTTP/1.1\r\ncontent-length: %d\r\n\r\n" % len(post(PING)), 422),
    ],
    ids=["a head", "a body"],
)
@pytest.mark.parametrize("before", [b"", b"HEAD /healthz HTTP/1.1\r\n\r\n"], ids=["first", "next"])
async def test_the_rest_of_another_request_is_never_taken_for_a_ping(api, before, start, status):
    async with connected(api) as (reader, writer):
        writer.write(before + start)
        assert not before or await status_of(reader) == 200
        await api.length()  # by when the start has been read
        writer.write(post(PING))
        assert await status_of(reader) == status
    assert await api.length() is None


async def test_nor_is_the_rest_of_a_request_that_has_been_refused(api):
    async with connected(api) as (reader, writer):
        writer.write(b"PUT /ping HTTP/1.1\r\ncontent-length: %d\r\n\r\n" % len(post(PING)))
        assert b" 405 " in await answer_of(reader)
        writer.write(post(PING))
        await api.ping(1, queue="other")  # by when it would have been committed
    assert await api.length() is None


async def test_a_ping_waits_its_turn_behind_a_stream(api):
    async with connected(api) as (reader, writer):
        writer.write(b"GET /stream HTTP/1.1\r\n\r\n")
        assert await status_of(reader) == 200
        writer.write(post(PING))
        await api.ping(1, queue="other")  # by when it would have been committed
        assert await api.length() is None


async def test_a_request_behind_a_waiting_ping_is_answered_after_it(api, commits, by_asgi):
    async with connected(api) as (reader, writer):
        writer.write(post(PING))
        await commits.is_awaited.wait()
        writer.write(post({"position": 0}))
        await eventually(lambda: by_asgi, "the ping to be handed over")
        commits.is_open.set()
        assert [await status_of(reader) for _ in range(2)] == [204, 422]
    assert (commits.pings, await counts(api)) == (1, (1, {"invalid": 1}, 2))


@pytest.mark.parametrize("leaving", ["half-closes", "resets"])
async def test_a_ping_counts_once_though_its_sender_leaves(api, commits, by_asgi, leaving):
    async def is_counted():
        return await counts(api) == (1, {}, 1)

    async with connected(api) as (reader, writer):
        writer.write(post(PING))
        await commits.is_awaited.wait()
        if leaving == "resets":
            linger = socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0)
            writer.get_extra_info("socket").setsockopt(*linger)
            writer.transport.abort()
        else:
            writer.write_eof()
        await eventually(lambda: by_asgi, "the ping to be handed over")
        commits.is_open.set()
        assert (await reader.read()).count(b" 204 ") == (leaving == "half-closes")
    await eventually(is_counted, "the ping to be counted")
    assert commits.pings == 1


async def test_a_waiting_ping_is_answered_before_the_server_stops(commits, monkeypatch):
    shutdown = ShortcutProtocol.shutdown

    def then_commit(self):
        shutdown(self)
        commits.is_open.set()

    monkeypatch.setattr(ShortcutProtocol, "shutdown", then_commit)
    async with AsyncExitStack() as outliving:
        async with started() as api:
            reader, writer = await outliving.enter_async_context(connected(api))
            writer.write(post(PING))
            await commits.is_awaited.wait()
        assert await status_of(reader) == 204
    assert commits.pings == 1


async def test_a_ping_whose_commit_fails_is_refused(api, commits):
    commits.error = OSError("the disk is gone")
    commits.is_open.set()
    async with connected(api) as (reader, writer):
        writer.write(post(PING))
        assert await status_of(reader) == 503
    assert await counts(api) == (0, {"store_unavailable": 1}, 1)


async def test_a_ping_that_waited_while_the_clock_was_set_right_is_to_be_sent_again(api, commits):
    async with connected(api) as (reader, writer):
        with clock_off_by(-3_600):
            writer.write(post(PING))
            await commits.is_awaited.wait()
        commits.is_open.set()
        assert await status_of(reader) == 503
    assert await counts(api) == (0, {"clock": 1}, 1)
