"""What the client logs: one warning for each cause, and nothing else."""

import itertools
import logging

import httpx
import pytest

from queueping_agents.client import Client, clock, complaints, outbox
from tests.client.recorder import recording
from tests.client.scripted import ALWAYS, unreachable
from tests.support.processes import wait_until

pytestmark = pytest.mark.usefixtures("quick_retries")


@pytest.fixture(autouse=True)
def at_info(caplog):
    caplog.set_level(logging.INFO)


def skip_ahead(monkeypatch, seconds):
    now = clock.now
    monkeypatch.setattr(clock, "now", lambda: now() + seconds)


def test_delivery_is_silent(caplog):
    with recording() as server, Client(f"http://127.0.0.1:{server.server_port}") as client:
        client.join(1, settings=ALWAYS)
        assert client.flush(60)
    assert server.positions() == [1]
    assert not caplog.records


def test_causes_that_alternate_are_each_told_once(script, caplog):
    answers = itertools.cycle([unreachable, lambda _: httpx.Response(503)])
    script.answer = lambda pings: next(answers)(pings)
    client = script.client(max_pending=3)
    for position in range(1, 11):
        client.join(position, settings=ALWAYS)
    wait_until(lambda: client.stats.retries > 6 and client.stats.pending == 3, "some failures")
    client.close(0)
    assert sorted(caplog.messages) == [
        "pings were dropped: more than 3 were waiting (max_pending)",
        "pings were left unsent: the client closed (3 pending, 0 awaiting settings)",
        "the server is unreachable: no route",
        "the server takes no pings: 503 Service Unavailable",
    ]
    assert {(each.name, each.levelname) for each in caplog.records} == {
        ("queueping.client", "WARNING")
    }


def test_refusals_that_differ_only_in_their_words_are_one_cause(script, caplog):
    script.answer = lambda pings: httpx.Response(409, json={"detail": pings[0].queue})
    with script.client() as client:
        for queue in "abc":
            client.join(1, queue=queue, settings=ALWAYS)
        assert client.flush(60)
    assert caplog.messages == ["a ping was refused: 409 a"]


def test_pings_that_grow_too_old_are_told_of(script, caplog, monkeypatch):
    script.answer = unreachable
    with script.client() as client:
        client.join(1, settings=ALWAYS)
        skip_ahead(monkeypatch, outbox.MAX_AGE_S + 1)
        assert client.flush(60)
    assert "pings were dropped: they had grown too old for the server" in caplog.messages


def test_a_cause_is_news_again_only_after_an_hour_without_it(caplog, monkeypatch):
    log = complaints.Complaints()
    for minutes in (0, 50, 50, 50, 61):
        skip_ahead(monkeypatch, 60 * minutes)
        log.warn("down", f"after {minutes}", cause=None)
    assert caplog.messages == ["down: after 0", "down: after 61"]
