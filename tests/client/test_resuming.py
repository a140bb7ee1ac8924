"""A visit that began before its host did goes on, and is never taken for an arrival."""

import json
import math
from random import Random

import httpx
import pytest

from queueping import POLICIES, InputError, Ping, QueueSettings
from queueping.messages import MAX_WAIT_S
from queueping_agents.client.member import Member
from tests.client.scripted import ALWAYS, Sleeper

EVERY_STEP = QueueSettings(policy="pico", epsilon=1e-4, step_s=60)
RELEASED_FIELDS = {"queue", "position", "wait_s", "time", "age_s", "policy", "trail", "left"}


@pytest.mark.parametrize(("waited_s", "step"), [(0.001, 1), (3.9, 1), (60, 30), (61.9, 30)])
def test_it_goes_on_from_the_whole_steps_that_it_has_waited(using, waited_s, step):
    rule = using(Sleeper({"step": step + 3}))
    member = Member("q", 50, joined=100.0, waited_s=waited_s)
    assert member.follow(QueueSettings(step_s=2), Random(0)).happened == 100
    assert member.due(101) == 106
    assert member.look(106).happened == 106
    member.left = 109.0
    member.farewell()
    assert rule.calls == ["resumed", (step, 50), (step + 3, 50), (step + 5, "left")]


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize("waited_s", [0.2, 600, MAX_WAIT_S])
def test_no_policy_says_that_it_has_just_arrived(policy, waited_s):
    settings = QueueSettings(policy=policy, epsilon=0.01, tolerance=0, service_rate=1)
    for seed in range(20):
        member = Member("q", 9, joined=0.0, waited_s=waited_s)
        letters = [member.follow(settings, Random(seed))]
        for second in range(1, 9):
            member.position -= 1
            letters.append(member.look(second))
        member.left = 9.0
        letters.append(member.farewell())
        for letter in filter(None, letters):
            assert not policy.startswith("poa")
            sent = letter.as_ping(now=9.0)
            assert sent.keys() <= RELEASED_FIELDS
            assert Ping.model_validate_json(json.dumps(sent)).wait_s >= max(1, waited_s)


def test_its_ping_is_new_however_long_it_has_waited(script):
    a_month_s = 30 * 86_400
    with script.client(seed=1) as client:
        client.join(3, settings=EVERY_STEP, waited_s=a_month_s)
        assert client.flush(60)
    [ping] = script.accepted
    assert (ping.position, ping.wait_s) == (3, a_month_s)
    assert ping.age_s < 60


@pytest.mark.parametrize(("defaults", "sent"), [(EVERY_STEP, [(3, 90)]), (ALWAYS, [])])
def test_it_creates_its_queue_only_where_a_wait_is_understood(script, defaults, sent):
    script.settings = lambda queue: (
        httpx.Response(200, json=defaults.model_dump())
        if queue == "default"
        else (None if script.accepted else httpx.Response(404))
    )
    with script.client() as client:
        client.join(3, queue="new", waited_s=90)
        assert client.flush(60)
    assert [(ping.position, ping.wait_s) for ping in script.accepted] == sent


def test_no_wait_is_an_arrival(script):
    with script.client() as client:
        client.join(3, settings=ALWAYS, waited_s=0)
    assert script.positions == [3]


@pytest.mark.parametrize("waited_s", [-1, math.nan, math.inf, "5", None, True, 1.8e9])
def test_a_wait_that_cannot_be_is_named(script, waited_s):
    with script.client() as client, pytest.raises(InputError, match="waited_s"):
        client.join(3, waited_s=waited_s)
