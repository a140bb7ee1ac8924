"""HTTP on the wire: what a connection must still do with its writes put off and no timers."""

import asyncio
import json
import re
import time
from contextlib import AsyncExitStack

import pytest

from queueping_server.runtime import http_protocol
from queueping_server.runtime.lone_pings import ShortcutProtocol
from tests.server.support import (
    DRAIN,
    HOLD,
    connected,
    events,
    eventually,
    post,
    started,
    status_of,
)


async def test_pipelined_requests_are_answered_in_order_and_before_the_close(api):
    async with connected(api) as (reader, writer):
        last = b"GET /estimate HTTP/1.1\r\nconnection: close\r\n\r\n"
        writer.write(post({"position": 5}) + post({}) + post({"position": 6}) + last)
        answers = await reader.read()
    assert re.findall(rb"HTTP/1.1 (\d+)", answers) == [b"204", b"422", b"204", b"200"]
    assert json.loads(answers.rpartition(b"\r\n")[2])["length"] == 6


@pytest.mark.parametrize(
    ("sent", "status"), [(b"GET /estimate HTTP/1.0\r\n\r\n", 200), (b"\x16\x03\x01", 400)]
)
async def test_an_answer_that_ends_the_connection_still_arrives(api, sent, status):
    async with connected(api) as (reader, writer):
        writer.write(sent)
        assert await status_of(reader) == status
        assert await reader.read()


@pytest.mark.parametrize(
    "sent",
    [post({"position": 5}), b"GET /estimate?at=5 HTTP/1.1\r\n\r\n"],
    ids=["a ping", "a read"],
)
async def test_an_answer_sent_at_once_is_the_one_that_uvicorn_would_send(api, sent):
    closing = b"connection: close\r\n"  # which leaves the answer to uvicorn
    async with connected(api) as (reader, writer):
        writer.write(sent + sent.replace(b"\r\n", b"\r\n" + closing, 1))
        answers = re.sub(rb"date: .* GMT", b"date", await reader.read())
    _, ours, uvicorns = answers.split(b"HTTP/1.1 ")
    assert b"\r\ndate\r\n" in ours
    assert ours == uvicorns.replace(closing, b"") != uvicorns


async def test_no_answer_is_added_to_those_that_a_client_has_yet_to_read(api, monkeypatch):
    paused, received = [], ShortcutProtocol.data_received

    def with_a_full_socket(self, data):
        if b"slow-reader" in data:
            self.pause_writing()
            paused.append(self)
        received(self, data)

    async def is_taken():
        return await api.length() == 5

    monkeypatch.setattr(ShortcutProtocol, "data_received", with_a_full_socket)
    async with connected(api) as (reader, writer):
        answer = asyncio.create_task(status_of(reader))
        writer.write(post({"position": 5}, b"user-agent: slow-reader\r\n"))
        await eventually(is_taken, "the ping to be taken")
        await api.ping(6)
        assert not answer.done()
        paused[0].resume_writing()
        assert await answer == 204


@pytest.mark.parametrize("is_pipelined", [False, True])
async def test_a_connection_keeps_one_task_and_it_ends_with_the_connection(api, is_pipelined):
    def serving():
        return {task for task in asyncio.all_tasks() if "HttpProtocol" in repr(task.get_coro())}

    async def has_ended():
        return task.done()

    others, seen, count = serving(), set(), 3 if is_pipelined else 1
    async with connected(api) as (reader, writer):
        for _ in range(3):
            writer.write(b"HEAD /healthz HTTP/1.1\r\n\r\n" * count)
            assert [await status_of(reader) for _ in range(count)] == [200] * count
            [task] = serving() - others
            seen.add(task)
    assert is_pipelined or len(seen) == 1
    await eventually(has_ended, "the task to end")


async def test_a_long_pipeline_is_read_only_as_fast_as_it_is_answered(api, monkeypatch):
    depths, received = [], http_protocol.HttpProtocol.data_received

    def watched(self, data):
        depths.append(len(self.pipeline))
        received(self, data)

    monkeypatch.setattr(http_protocol.HttpProtocol, "data_received", watched)
    async with connected(api) as (reader, writer):
        writer.write(post({"position": 5}, b"padding: %b\r\n" % (b"." * 4_000)) * 500)
        assert [await status_of(reader) for _ in range(500)] == [204] * 500
    assert len(depths) > 1
    assert not any(depths)


async def test_a_stream_with_a_request_behind_it_ends_when_its_reader_leaves(api):
    async def is_over():
        return await api.open_streams() == 0

    async with connected(api) as (reader, writer):
        writer.write(b"GET /stream?interval_s=0.05 HTTP/1.1\r\n\r\nGET /healthz HTTP/1.1\r\n\r\n")
        assert await status_of(reader) == 200
        assert not await is_over()
    await eventually(is_over, "the stream to end")


@pytest.mark.parametrize(
    ("sent", "statuses"),
    [
        (b"", []),
        (b"GET /estimate HTTP/1.1\r\n\r\n", [b"200"]),
        (post({"position": 5}), [b"204"]),
        (post({"position": 5}) + post({}), [b"204", b"422"]),
        (post({"position": 5})[:-1], []),
    ],
    ids=["nothing", "a read", "a ping", "a pipeline", "half a body"],
)
async def test_a_client_that_half_closes_gets_its_answers_and_then_the_close(api, sent, statuses):
    async with connected(api) as (reader, writer):
        writer.write(sent)
        writer.write_eof()
        assert re.findall(rb"HTTP/1.1 (\d+)", await reader.read()) == statuses


@pytest.mark.parametrize("version", [b"1.0", b"1.1"])
async def test_a_half_close_midway_ends_a_stream_but_not_a_file(api, version):
    async def rest_of(route):
        async with connected(api) as (reader, writer):
            writer.write(b"GET %b HTTP/%b\r\n\r\n" % (route.encode(), version))
            assert await status_of(reader) == 200
            writer.write_eof()
            return await reader.read()

    large = "/docs/assets/swagger-ui-bundle.js"
    assert len(await rest_of(large)) == len((await api.get(large)).content)
    assert (await rest_of("/stream?interval_s=3600")).count(b"data: ") <= 1


@pytest.mark.parametrize("then", [b"HTTP2-Settings", b"close"])
@pytest.mark.parametrize("is_split", [False, True])
async def test_an_offer_to_upgrade_is_declined_and_the_body_is_kept(api, then, is_split):
    offer = b"Connection: Upgrade, %b\r\nUpgrade: h2c\r\nHTTP2-Settings: AAMAAABk\r\n" % then
    head, gap, body = post({"position": 5}, offer).partition(b"\r\n\r\n")
    async with connected(api) as (reader, writer):
        writer.write(head + gap)
        if is_split:
            await api.length()  # by now the server has read the head
        writer.write(body + post({"position": 6}, offer))
        writer.write_eof()
        assert (await reader.read()).count(b" 204 ") == (1 if then == b"close" else 2)
    assert await api.length() == (5 if then == b"close" else 6)


async def test_a_request_to_tunnel_is_refused(api):
    async with connected(api) as (reader, writer):
        writer.write(b"CONNECT /ping HTTP/1.1\r\n\r\n")
        assert await status_of(reader) in (400, 405)


async def test_a_client_that_expects_100_gets_it_before_it_sends_the_body(api):
    head, gap, body = post({"position": 5}, b"expect: 100-continue\r\n").partition(b"\r\n\r\n")
    async with connected(api) as (reader, writer):
        writer.write(head + gap)
        assert await status_of(reader) == 100
        writer.write(body)
        assert await status_of(reader) == 204


async def test_a_connection_serves_on_after_a_large_body_that_was_not_read(api):
    async with connected(api) as (reader, writer):
        writer.write(post(b" " * 1_000_000))
        assert await status_of(reader) == 413
        await reader.readuntil(b"}")
        writer.write(post({"position": 5}))
        assert await status_of(reader) == 204


async def test_clients_that_leave_unanswered_cost_the_others_nothing(api):
    for _ in range(20):
        async with connected(api) as (_, writer):
            writer.write(b"GET /estimate HTTP/1.1\r\n\r\n" + post({"position": 5}))
            writer.transport.abort()
        await api.ping(7, queue="other")
    assert await api.length("other") == 7


@pytest.mark.parametrize(
    "sent",
    [b"", b"POST /ping HTTP/1.1\r\nhost:", post({"position": 5}), post({"position": 5}) + b"GET"],
    ids=["nothing", "half a head", "a request", "a request and a half"],
)
async def test_a_connection_that_brings_no_whole_request_is_closed(api, monkeypatch, sent):
    monkeypatch.setattr(http_protocol, "IDLE_S", 1)
    async with connected(api) as (reader, writer):
        writer.write(sent)
        assert (await reader.read()).count(b" 204 ") == sent.count(b"position")


async def test_a_busy_connection_and_a_stream_outlive_an_idle_one(api, monkeypatch):
    monkeypatch.setattr(http_protocol, "IDLE_S", 2)
    async with (
        api.stream("GET", "/stream?interval_s=0.05") as stream,
        connected(api) as (reader, writer),
        connected(api) as (idle, _),
    ):
        while not idle.at_eof():
            writer.write(post({"position": 5}))
            assert await status_of(reader) == 204
        writer.write(post({"position": 6}))
        assert await status_of(reader) == 204
        rows = events(stream)
        while (await anext(rows))["length"] != 6:
            pass


async def test_pings_that_arrive_together_each_get_their_own_answer(store):
    mix = [
        *(({"queue": f"q{n}", "position": n + 1}, 204) for n in range(12)),
        ({"queue": "new", "position": 40}, 204),
        ({"queue": "whole", "position": 41.0}, 204),
        ({"queue": "q0", "position": 0}, 422),
        ({"queue": "q1", "position": 99, "time": time.time() + 3_600}, 422),
        ({"queue": "q2", "position": 99, "policy": DRAIN["policy"]}, 409),
        (b'{"queue": "q3", "position": 99},{"position": 99}', 422),
    ]
    async with started(store) as api, AsyncExitStack() as stack:
        await api.pings([{"queue": f"q{n}", "position": 77, "age_s": 9} for n in range(12)])
        links = [await stack.enter_async_context(connected(api)) for _ in mix]
        await api.length()  # by now the server has accepted every connection
        for (_, writer), (ping, _) in zip(links, mix, strict=True):
            writer.write(post(ping))
        assert [await status_of(reader) for reader, _ in links] == [status for _, status in mix]
        lengths = {row["queue"]: row["length"] for row in await api.read("/estimates")}
        taken = {ping["queue"]: ping["position"] for ping, status in mix if status == 204}
        assert lengths == taken | {"default": None}
        assert f"pings_accepted_total {12 + len(taken)}.0" in (await api.get("/metrics")).text


async def test_a_batch_that_races_a_change_of_policy_is_never_both_refused_and_taken(store):
    change = json.dumps(DRAIN).encode()
    put = b"PUT /queues/b HTTP/1.1\r\nhost: localhost\r\ncontent-length: %d\r\n\r\n" % len(change)
    async with started(store) as api:
        for turns in range(12):
            await api.declare(other := f"a{turns}", HOLD)
            await api.declare("b", HOLD)
            batch = [{"queue": other, "position": 77}, {"queue": "b", "position": 5} | HOLD]
            async with connected(api) as (changed, admin), connected(api) as (answer, member):
                await api.length()  # by now the server has accepted both
                admin.write(put + change)
                for _ in range(turns):
                    await asyncio.sleep(0)
                member.write(post(batch).replace(b"/ping", b"/pings"))
                assert await status_of(changed) == 200
                outcome = await status_of(answer), await api.length(other)
            assert outcome in [(204, 77), (409, None), (503, 77)]


@pytest.mark.parametrize(
    ("start", "status"),
    [
        (b"GET /estimate HTTP/1.1\r\ncookie: ", 431),
        (b"GET /estimate?queue=", 414),
        (b"POST /ping HTTP/1.1\r\ntransfer-encoding: chunked\r\n\r\n0\r\ntrailer: ", 431),
    ],
    ids=["a header", "a URL", "a trailer"],
)
async def test_an_endless_head_is_refused_while_it_is_still_being_sent(api, start, status):
    async with connected(api) as (reader, writer):
        writer.write(start + b"a" * 10_000_000)
        await writer.drain()  # as most clients do, before they read anything
        assert await status_of(reader) == status
        assert b"65536 bytes" in await reader.read()


@pytest.mark.parametrize(("over", "status"), [(0, 200), (1, 431)])
async def test_a_head_may_reach_its_limit_in_any_number_of_headers(api, over, status):
    head = b"GET /healthz HTTP/1.1\r\n" + b"a: b\r\n" * 10_000 + b"c: "
    async with connected(api) as (reader, writer):
        writer.write(head.ljust(http_protocol.MAX_HEAD_BYTES + over - 4, b"d") + b"\r\n\r\n")
        assert await status_of(reader) == status


@pytest.mark.parametrize(
    "then", [b"\0", b"POST /ping HTTP/1.1\r\ntransfer-encoding: chunked\r\n\r\nnot a size\r\n"]
)
async def test_a_ping_is_answered_before_the_nonsense_behind_it(api, then):
    async with connected(api) as (reader, writer):
        writer.write(post({"position": 5}) + then)
        assert re.findall(rb"HTTP/1.1 (\d+)", await reader.read()) == [b"204", b"400"]


async def test_http_1_0_gets_a_stream_without_chunks_and_no_100(api):
    async with connected(api) as (reader, writer):
        writer.write(b"GET /stream?interval_s=0.05 HTTP/1.0\r\nexpect: 100-continue\r\n\r\n")
        head = await reader.readuntil(b"\r\n\r\n")
        assert b" 200 " in head
        assert b"transfer-encoding" not in head
        for _ in range(2):
            event = await reader.readuntil(b"\n\n")
            assert json.loads(event.removeprefix(b"data: "))["queue"] == "default"


async def test_a_length_may_have_any_number_of_leading_zeros(api):
    async with connected(api) as (reader, writer):
        writer.write(post({"position": 5}).replace(b"length: ", b"length: " + b"0" * 5_000))
        assert await status_of(reader) == 204


async def test_head_gets_the_head_of_get_and_leaves_the_connection_fit(api):
    await api.ping(5)
    routes = ["/estimate", "/estimates", "/history", "/stream", "/metrics", "/queues/default"]
    async with connected(api) as (reader, writer):
        for route in [*routes, "/docs", "/static/main.js", "/estimate?queue=none"]:
            writer.write(b"HEAD %b HTTP/1.1\r\n\r\n" % route.encode())
            head = (await reader.readuntil(b"\r\n\r\n")).decode()
            async with api.stream("GET", route) as answer:
                assert head.startswith(f"HTTP/1.1 {answer.status_code}")
                assert f"content-type: {answer.headers['content-type']}" in head

        async def are_over():
            return await api.open_streams() == 0

        await eventually(are_over, "the streams to end")
