"""What a ping may say, and how a bad one is refused."""

import asyncio
import json
import time

import pytest

from queueping.messages import MAX_BATCH, MAX_POSITION, MAX_WAIT_S
from queueping_server.api import wire
from tests.server.support import DRAIN, started

SECRET = "s3cret-value"

BAD_BODIES = {
    b"{}": "position",
    b'{"position": 0}': "position",
    b'{"position": 1.5}': "position",
    b'{"position": true}': "position",
    b'{"position": "s3cret-value"}': "position",
    b'{"position": %d}' % (MAX_POSITION + 1): "position",
    b'{"position": NaN}': "position",
    b'{"position": 1e999}': "position",
    b'{"position": 1, "wait_s": NaN}': "wait_s",
    b'{"position": 1, "wait_s": -1}': "wait_s",
    b'{"position": 1, "wait_s": %d}' % (MAX_WAIT_S + 1): "wait_s",
    b'{"position": 1, "time": Infinity}': "time",
    b'{"position": 1, "time": -1e300}': "time",
    b'{"position": 1, "age_s": -1}': "age_s",
    b'{"position": 1, "age_s": 1e9}': "age_s",
    b'{"position": 1, "wiat_s": "s3cret-value"}': "wiat_s",
    b'{"position": 1, "queue": ""}': "queue",
    b'{"position": 1, "queue": "s3cret-value/"}': "queue",
    b'{"position": 1, "queue": "a\\n"}': "queue",
    b'{"position": 1, "queue": "%b"}' % (b"q" * 129): "queue",
    b'{"position": 1, "queue": "\\ud800"}': "body",
    b'{"position": 1, "queue": "\xff"}': "body",
    b'{"position": %b}' % (b"9" * 5_000): "body",
    b"[" * 5_000: "body",
    b"position=s3cret-value": "body",
    b"[]": "body",
    b"null": "body",
    b"": "body",
}


async def test_a_bad_body_gets_422_that_names_the_field_and_changes_nothing(api):
    for body, field in BAD_BODIES.items():
        answer = await api.post("/ping", content=body)
        assert answer.status_code == 422, body
        (problem,) = answer.json()["detail"]
        assert problem["loc"][-1] == field, body
        assert SECRET not in answer.text
        if body:
            in_batch = await api.post("/pings", content=b'[{"position": 1}, %b]' % body)
            assert in_batch.status_code == 422, body
    assert [row["length"] for row in await api.read("/estimates")] == [None]


async def test_a_bad_id_is_explained_in_words(api):
    for answer in (
        await api.post("/ping", json={"position": 1, "queue": "a/b"}),
        await api.get("/estimate?queue=a/b"),
        await api.get("/history?queue=a%0A"),
    ):
        assert "without a slash" in answer.json()["detail"][0]["msg"]


async def test_a_field_in_the_query_is_refused_and_not_sent_to_the_default_queue(api):
    for route, body in (("/ping", {"position": 5}), ("/pings", [{"position": 5}])):
        answer = await api.post(route, params={"queue": "gate-3"}, json=body)
        assert answer.status_code == 422
        assert answer.json()["detail"][0]["loc"] == ["query", "queue"]
    assert await api.length() is None
    assert (await api.post("/ping?_=1", json={"position": 5})).status_code == 204


async def test_an_error_stays_short_whatever_was_sent(api):
    ping = {"position": 1} | {"x" * 2_000 + str(number): 0 for number in range(100)}
    answer = await api.post("/pings", json=[ping] * 10)
    assert answer.status_code == 422
    assert len(answer.content) < 2_000


async def test_the_body_is_json_whatever_its_content_type(api):
    kinds = ["application/x-www-form-urlencoded", "text/plain;charset=UTF-8", "", "image/png"]
    for position, kind in enumerate(kinds, 1):
        headers = {"content-type": kind}
        body = json.dumps({"position": position}).encode("utf-8-sig" if kind else "utf-8")
        assert (await api.post("/ping", content=body, headers=headers)).status_code == 204
        assert await api.length() == position
        assert (await api.post("/pings", content=b"[]", headers=headers)).status_code == 204
        assert (await api.put("/queues/q", content=b"{}", headers=headers)).status_code == 200


async def test_a_clock_slightly_ahead_counts_as_now_and_freezes_nothing(api):
    await api.ping(500, time=time.time() + 4.9)
    await api.ping(7)
    assert await api.length() == 7


@pytest.mark.parametrize(
    ("when", "cause"),
    [
        (lambda now: now + 120, "clock"),
        (lambda now: now * 1000, "milliseconds"),
        (lambda now: 0, "clock"),
        (lambda now: 3_600, "clock"),
        (lambda now: now - 8 * 86_400, "old"),
    ],
)
async def test_a_time_that_cannot_be_right_is_refused_with_its_cause(api, when, cause):
    answer = await api.post("/ping", json={"position": 5, "time": when(time.time())})
    (problem,) = answer.json()["detail"]
    assert (answer.status_code, problem["loc"]) == (422, ["body", "time"])
    assert cause in problem["msg"]


async def test_a_buffered_upload_never_overrides_a_newer_ping(api):
    await api.ping(7)
    await api.ping(500, age_s=300)
    await api.pings([{"position": 600, "time": time.time() - 200}])
    assert await api.length() == 7
    assert await api.length(at=time.time() - 250) == 500


async def test_time_outranks_age(api):
    await api.ping(7, time=time.time() - 100, age_s=5_000)
    assert 100 <= (await api.estimate())["last_ping_age_s"] < 5_000


async def test_a_ping_for_another_policy_gets_409_and_creates_nothing(api):
    await api.declare("q", DRAIN)
    for queue in ("q", "new"):
        answer = await api.post("/ping", json={"queue": queue, "position": 1, "policy": SECRET})
        assert answer.status_code == 409
        assert "poa-constant" in answer.text
        assert SECRET not in answer.text
    assert (await api.get("/queues/new")).status_code == 404
    await api.ping(1, queue="q", policy=DRAIN["policy"])


async def test_a_batch_may_hold_5000_pings_with_the_longest_ids(api):
    batch = [{"queue": "é" * 128, "position": 1, "wait_s": 1 / 3}] * MAX_BATCH
    await api.pings(batch)
    answer = await api.post("/pings", json=[{"position": 1}] * (MAX_BATCH + 1))
    assert answer.status_code == 422
    assert str(MAX_BATCH) in answer.text


async def test_a_flood_of_backdated_pings_still_counts(api):
    now = time.time()
    await api.pings([{"position": 1, "time": now - 10 - age} for age in range(MAX_BATCH)])
    await api.ping(2)
    assert await api.length() == 2


@pytest.mark.parametrize(
    ("method", "route", "most"),
    [
        ("POST", "/ping", wire.MAX_BODY_BYTES),
        ("POST", "/pings", wire.MAX_BATCH_BYTES),
        ("PUT", "/queues/q", wire.MAX_BODY_BYTES),
    ],
)
async def test_a_long_body_gets_413_whether_or_not_it_says_its_length(api, method, route, most):
    async def chunks():
        for _ in range(8):
            yield b" " * (most // 8 + 1)

    for content in (b" " * (most + 1), chunks()):
        assert (await api.request(method, route, content=content)).status_code == 413
    assert (await api.request(method, route, content=b" " * most)).status_code == 422


async def half_sent(api, length):
    reader, writer = await asyncio.open_connection(api.base_url.host, api.base_url.port)
    writer.write(b'POST /ping HTTP/1.1\r\ncontent-length: %d\r\n\r\n{"position": 5}' % length)
    await writer.drain()
    return reader, writer


async def test_a_body_that_never_ends_is_not_waited_for_or_taken(api, monkeypatch):
    monkeypatch.setattr(wire, "BODY_TIMEOUT_S", 0.1)
    for length, status in ((10**9, b"413"), (100, b"408")):
        reader, writer = await half_sent(api, length)
        assert status in await reader.readline()
        writer.close()
    _, writer = await half_sent(api, 100)
    writer.close()
    await asyncio.sleep(0.05)
    assert await api.length() is None


async def test_a_body_that_never_begins_gets_408(api, monkeypatch):
    monkeypatch.setattr(wire, "BODY_TIMEOUT_S", 0.1)
    reader, writer = await asyncio.open_connection(api.base_url.host, api.base_url.port)
    writer.write(b"POST /ping HTTP/1.1\r\ncontent-length: 15\r\n\r\n")
    assert b"408" in await asyncio.wait_for(reader.readline(), 60)
    writer.close()


async def test_the_cap_on_queues_is_a_visible_and_counted_refusal():
    async with started(max_queues=3) as api:
        await api.ping(1, queue="a")
        batch = [{"queue": queue, "position": 9} for queue in "abc"]
        answer = await api.post("/pings", json=batch)
        assert (answer.status_code, answer.headers["retry-after"]) == (429, "60")
        assert [row["length"] for row in await api.read("/estimates")] == [1, None]

        await api.ping(1, queue="b")
        assert (await api.put("/queues/c", json={})).status_code == 429
        await api.declare("b", {})
        refusals = 'queueping_pings_refused_total{reason="too_many_queues"} 3.0'
        assert refusals in (await api.get("/metrics")).text
