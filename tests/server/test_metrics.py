"""`/metrics`."""

import subprocess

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
