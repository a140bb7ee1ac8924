"""`/stream`."""

import asyncio
import socket

import pytest

from queueping_server.api import stream
from queueping_server.estimates.events import Events
from tests.server.support import events, eventually, started


async def test_a_stream_follows_its_queues_and_tells_proxies_not_to_buffer(api):
    await api.ping(5, queue="a b")
    query = {"queue": ["a b", "default", "a b"], "interval_s": 0.05}
    async with api.stream("GET", "/stream", params=query) as answer:
        assert answer.headers["content-type"].startswith("text/event-stream")
        assert answer.headers["x-accel-buffering"] == "no"
        rows = events(answer)
        first = [await anext(rows) for _ in range(4)]
        assert [(row["queue"], row["length"]) for row in first] == [
            ("a b", 5),
            ("default", None),
        ] * 2
        assert first[0].keys() == (await api.estimate()).keys()

        await api.ping(9)
        await api.delete("/queues/a b")
        while (await anext(rows))["length"] != 9:
            pass


async def test_a_stream_with_nothing_to_say_sends_heartbeats(api, monkeypatch):
    monkeypatch.setattr(stream, "HEARTBEAT_S", 0.02)
    async with api.stream("GET", "/stream?interval_s=3600") as answer:
        lines = answer.aiter_lines()
        assert [(await anext(lines))[:5] for _ in range(5)] == ["data:", "", ": hea", "", ": hea"]


async def test_streams_are_capped_and_a_closed_one_frees_its_place():
    async def none_is_open():
        return await api.open_streams() == 0

    async with started(max_streams=1) as api:
        for _ in range(2):
            async with api.stream("GET", "/stream?interval_s=3600") as answer:
                assert answer.status_code == 200
                refused = await api.get("/stream")
                assert (refused.status_code, refused.headers["retry-after"]) == (429, "5")
            await eventually(none_is_open, "the stream to be let go")


@pytest.fixture
def made(monkeypatch):
    """Makes every event huge, and notes each."""
    made = []

    def huge_event(*_, **__):
        made.append(1)
        return b"data: %b\n\n" % (b"0" * 8_000_000)  # more than the kernel's buffers hold

    monkeypatch.setattr(Events, "now", huge_event)
    return made


async def test_nothing_piles_up_for_a_reader_that_has_stalled(api, made):
    with socket.create_connection((api.base_url.host, api.base_url.port)) as stalled:
        stalled.sendall(b"GET /stream?interval_s=0.05 HTTP/1.1\r\n\r\n")
        await eventually(lambda: len(made) >= 2, "the buffers to fill")
        await asyncio.sleep(0.5)
        assert len(made) <= 3
        await api.ping(1)


async def test_a_stalled_reader_lets_the_server_stop_without_an_error(made, caplog):
    with socket.socket() as stalled:
        async with started() as api:
            stalled.connect((api.base_url.host, api.base_url.port))
            stalled.sendall(b"GET /stream?interval_s=0.05 HTTP/1.1\r\n\r\n")
            await eventually(lambda: len(made) >= 2, "the buffers to fill")
    assert not caplog.messages
