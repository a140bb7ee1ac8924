"""`/metrics`."""

import subprocess
import time

from tests.core.pings import fold, policy
from tests.core.test_scout_crowds import hundred
from tests.server.support import scrape, started
from tests.support.processes import tool

ODD = 'a"} 1 \\n <b>é'


async def test_metrics_tell_estimates_ages_and_what_became_of_each_ping(api):
    await api.ping(5, queue=ODD, age_s=86_400)
    await api.pings([{"queue": "b", "position": 7}] * 3)
    await api.post("/ping", content=b"{")
    await api.post("/pings", json=[{"position": 1, "time": 0}] * 2)
    await api.get("/queues/b")
    await api.get("/no-such-route")

    found = await scrape(api)
    assert found == found | {
        ("estimate", ODD): 5,
        ("estimate_stale", ODD): 1,
        ("estimate", "b"): 7,
        ("estimate_stale", "b"): 0,
        ("queue_info", "poa-constant-arrivals", "b"): 1,
        ("queues",): 3,
        ("pings_accepted_total",): 4,
        ("pings_refused_total", "invalid"): 1,
        ("pings_refused_total", "clock"): 2,
        ("pings_refused_total", "too_large"): 0,
        ("request_duration_seconds_count", "/ping"): 2,
        ("store_up",): 1,
    }
    assert found["last_ping_age_seconds", ODD] >= 86_400
    assert ("estimate", "default") not in found  # Unknown is not zero.
    routes = {key[1] for key in found if key[0] == "request_duration_seconds_count"}
    assert routes == {"/ping", "/pings", "/queues/{id}", "other"}


async def test_series_are_capped_and_declared_queues_come_first():
    async with started(max_metric_queues=4, queues={"z": {}}) as api:
        await api.pings([{"queue": queue, "position": 1} for queue in [*"abcez", "default"]])
        found = await scrape(api)
        assert {key[1] for key in found if key[0] == "estimate"} == {"z", "default", "a", "b"}
        assert found["queues_unlisted",] == 2


async def test_promtool_accepts_the_metrics(api):
    await api.ping(5, queue=ODD)
    text = (await api.get("/metrics")).content
    command = [tool("promtool"), "check", "metrics"]
    result = subprocess.run(command, input=text, capture_output=True)  # noqa: ASYNC221
    assert result.returncode == 0, result.stderr


async def test_rows_csv_and_metrics_tell_the_participation_and_the_waits_range(api, monkeypatch):
    subject, now = policy("scout", epsilon=0.05, tolerance=5, participation=0.5), time.time() // 1
    pings = [(now - 1_000 + step, report) for step, report in hundred(subject)]
    await api.declare("q", subject.settings.model_dump())
    await api.pings([{"queue": "q", "time": at, **report._asdict()} for at, report in pings])

    new = ["participation", "wait_low_s", "wait_high_s"]
    outlook = subject.forecast(fold(subject, pings)).outlook(now)
    expected = [getattr(outlook, field) for field in new]
    assert all(expected)
    row = await api.estimate("q", at=now)
    assert [row[field] for field in new] == expected
    text = (
        await api.get("/history", params={"queue": "q", "to": now, "points": 1, "format": "csv"})
    ).text
    header, cells = (line.split(",") for line in text.splitlines())
    assert (header[10:], [*map(float, cells[11:])]) == (["epsilon", *new], expected)

    monkeypatch.setattr(time, "time", lambda: now)
    found = await scrape(api)
    names = ["participation", "expected_wait_low_seconds", "expected_wait_high_seconds"]
    assert [found[name, "q"] for name in names] == expected
    assert found["participation_setting", "q"] == 0.5
    assert ("participation_setting", "default") not in found
