"""A rule is woken when it asked to be, at most once a step, whenever the host reports."""

import math
from random import Random

import pytest
from hypothesis import given
from hypothesis import settings as examples
from hypothesis import strategies as st

from queueping import POLICIES, QueueSettings, policy_for
from queueping_agents.client.member import Member
from tests.client.scripted import Sleeper
from tests.support.processes import wait_until

TWO_SECOND_STEPS = QueueSettings(step_s=2)


def joined(position=50):
    member = Member("q", position, joined=100.0)
    member.follow(TWO_SECOND_STEPS, Random(0))
    return member


def test_a_sleeping_rule_is_due_at_the_step_it_named(using):
    rule = using(Sleeper({"step": 6.5}))
    member = joined()
    assert member.due(101) == 114
    assert member.look(114.3).happened == 114
    assert rule.calls == [(0, 50), (7, 50)]
    assert member.due(115) == math.inf


@pytest.mark.parametrize(
    ("position", "due"), [(21, math.inf), (20, 106), (79, math.inf), (80, 106)]
)
def test_a_position_that_it_named_wakes_it_at_the_next_step(using, position, due):
    using(Sleeper({"below": 20, "above": 80}))
    member = joined()
    assert member.move(position) == (due < math.inf)
    assert not member.move(position)
    assert member.due(104.5) == due


def test_it_is_never_called_twice_in_a_step(using):
    rule = using(Sleeper({"step": 0}, {"step": 0}))
    member = joined()
    assert member.due(100) == 102
    for now in (100, 101.9, 102, 103):
        member.look(now)
    member.left = 102.0
    member.farewell()
    assert rule.calls == [(0, 50), (1, 50), (2, "left")]


def test_a_farewell_is_said_once_and_at_once(using):
    rule = using(Sleeper({"step": 1}))
    member = joined()
    member.left = 104.5
    assert member.look(106) is None
    letter = member.farewell()
    assert (letter.happened, letter.report.wait_s) == (104.5, 3)
    assert member.farewell() is None
    assert rule.calls == [(0, 50), (3, "left")]


def test_settings_that_come_late_still_see_the_arrival(using):
    rule = using(Sleeper({"below": 30}))
    member = Member("q", 50, joined=100.0)
    member.position = 10
    assert member.follow(TWO_SECOND_STEPS, Random(0)).happened == 100
    member.look(member.due(109))
    assert rule.calls == [(0, 50), (5, 10)]


@pytest.mark.parametrize("policy", POLICIES)
@examples(max_examples=30)
@given(
    start=st.integers(1, 300),
    moves=st.lists(st.integers(-40, 10), max_size=60),
    seed=st.integers(0, 1000),
)
def test_sleeping_says_what_a_look_at_every_step_would(policy, start, moves, seed):
    settings = QueueSettings(policy=policy, epsilon=0.3, service_rate=1, step_s=0.1)
    positions = [start]
    for move in moves:
        positions.append(max(1, positions[-1] + move))
    rule = policy_for(settings).rule(Random(seed))
    expected = [rule.observe(step, position) for step, position in enumerate(positions)]

    member = Member("q", start, joined=1234.5)
    said = [member.follow(settings, Random(seed))]
    for step, position in enumerate(positions[1:], 1):
        member.position = position
        due = member.due(1234.5 + (step - 0.5) * 0.1)
        said.append(member.look(due) if due < 1234.5 + (step + 0.5) * 0.1 else None)
    assert [letter and letter.report for letter in said] == expected


def test_the_client_wakes_a_rule_while_the_host_is_silent(using, script):
    rule = using(Sleeper({"step": 3}, {"step": 8}))
    with script.client() as client:
        client.join(9, settings=QueueSettings(step_s=0.01))
        wait_until(lambda: len(script.accepted) == 3, "two wake-ups")
    (first, _), (second, _), (third, _) = rule.calls
    assert first == 0
    assert 3 <= second < third >= 8


def test_the_client_wakes_a_rule_for_a_position_and_delivers_its_farewell(using, script):
    rule = using(Sleeper({"below": 5}))
    with script.client() as client:
        with client.join(9, settings=QueueSettings(step_s=0.01)) as visit:
            for position in (8, 7, 6, *[4] * 1000):
                visit.update(position)
            wait_until(lambda: len(script.accepted) == 2, "the wake-up")
        visit.leave()
        visit.update(1)
    assert [position for _, position in rule.calls] == [9, 4, "left"]
    assert script.positions == [9, 4, 4]
