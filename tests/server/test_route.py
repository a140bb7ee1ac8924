"""`/route`, on a real server."""

import time
from collections import Counter

import pytest

from queueping import EMPTY, Ping, QueueSettings, policy_for
from queueping.routing import advise
from queueping.routing.routes import routes_of
from tests.server.support import HOLD, started


def visits(queue, length, rate, until):
    """Pings of a line that stays `length` long, and is served at `rate`."""
    wait_s = length / rate
    for time_s in range(int(until) - 200, int(until) + 1, 10):
        yield {"queue": queue, "position": length, "time": time_s}
        farewell = {"wait_s": wait_s, "trail": [[0, length]], "left": True}
        yield {"queue": queue, "position": 1, "time": time_s, **farewell}


def expected_shares(pings, via, travel_s, at):
    policy, summaries = policy_for(QueueSettings(tolerance=8)), {}
    for ping in (ping for ping in pings if ping["time"] <= at):
        summary = summaries.get(ping["queue"], EMPTY)
        summaries[ping["queue"]] = policy.add(summary, ping["time"], Ping(**ping))
    outlooks = {queue: policy.forecast(summary).outlook(at) for queue, summary in summaries.items()}
    return advise(routes_of(via, travel_s), outlooks)


async def test_it_answers_as_the_core_does_now_and_in_the_past(store, checkpoints):
    now = int(time.time()) - 20
    lines = ("a", 60, 1.0), ("b", 50, 0.5), ("x y", 20, 2.0)
    pings = [ping for line in lines for ping in visits(*line, now)]
    via, travel_s = ["a/x y", "b/x y", "b"], [90, 30, 120]
    async with started(store, defaults={"tolerance": 8}) as api:
        await api.pings(pings)
        await checkpoints()
        for at in (now + 3, now - 95, None):
            when = {} if at is None else {"at": at}
            answer = await api.read("/route", via=via, travel_s=travel_s, **when)
            assert answer["time"] == (at or pytest.approx(time.time(), abs=60))
            assert [route["via"] for route in answer["routes"]] == via
            shares = [route["share"] for route in answer["routes"]]
            assert shares == pytest.approx(expected_shares(pings, via, travel_s, answer["time"]))
            rows = [await api.estimate(queue, at=answer["time"]) for queue in ("a", "x y")]
            for field in ("wait_s", "length"):
                assert answer["routes"][0][field] == pytest.approx(sum(row[field] for row in rows))
        before = await api.read("/route", via=["a", "b"], at=now - 1_000)
        assert [route["status"] for route in before["routes"]] == ["no_data"] * 2


async def test_choice_is_drawn_by_the_shares_and_asking_changes_nothing(api):
    await api.pings([{"queue": "a", "position": 10}, {"queue": "b", "position": 110}])
    query = {"via": ["a", "b"], "travel_s": 100, "at": time.time()}
    answers = [await api.read("/route", **query) for _ in range(200)]
    assert all(answer["routes"] == answers[0]["routes"] for answer in answers)
    share = answers[0]["routes"][0]["share"]
    assert 0.65 < share < 0.75
    # The server's draws have no seed. This bound is five deviations.
    assert Counter(each["choice"] for each in answers)["a"] == pytest.approx(200 * share, abs=32)
    counted = 'queueping_request_duration_seconds_count{route="/route"} 200'
    assert counted in (await api.get("/metrics")).text


async def test_what_is_unknown_is_null(api):
    await api.ping(7, queue="a")
    await api.declare("new", HOLD)
    known, unknown = (await api.read("/route", via=["a", "new"]))["routes"]
    assert (known["length"], known["wait_s"], known["status"]) == (7, None, "live")
    assert (unknown["length"], unknown["wait_s"], unknown["status"]) == (None, None, "no_data")
    alone = await api.read("/route", via="new")
    assert (alone["choice"], alone["routes"][0]["share"]) == ("new", 1)


async def test_a_queue_that_does_not_exist_is_named_and_not_made(api):
    answer = await api.get("/route?via=default&via=default/gate+9")
    assert answer.status_code == 404
    assert "'gate 9'" in answer.json()["detail"]
    assert [row["queue"] for row in await api.read("/estimates")] == ["default"]


async def test_a_bad_question_names_its_parameter(api):
    questions = {
        "via": ["", "via=", "via=a&via=a", "via=a/", "&".join(f"via={n}" for n in range(33))],
        "travel_s": [f"via=a&travel_s={s}" for s in ("", "soon", "-1", "nan", "1&travel_s=2")],
        "at": ["via=a&at=noon", "via=a&at=1768464000250"],
    }
    for parameter, queries in questions.items():
        for query in queries:
            answer = await api.get(f"/route?{query}")
            assert answer.status_code == 422, query
            assert answer.json()["detail"][0]["loc"] == ["query", parameter]
