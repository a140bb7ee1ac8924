"""Every policy's summary merges, stays small, and reads as a sound estimate."""

import math
from functools import reduce
from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from queueping import EMPTY, POLICIES, Ping, Report
from queueping.policies.base import newest_time
from tests.core.pings import START, close_pings, fold, policy, visit, wild_pings

pytestmark = pytest.mark.parametrize("name", POLICIES)


@settings(max_examples=40)
@given(pings=close_pings(min_size=1), seed=st.integers())
def test_order_duplication_and_splitting_change_nothing(name, pings, seed):
    subject, random = policy(name), Random(seed)
    # More than any summary keeps: variations on the drawn pings, at other times and positions.
    pings = pings + [
        (time + random.randrange(9), report._replace(position=random.randint(1, 40)))
        for time, report in random.choices(pings, k=random.choice([0, 80]))
    ]
    mixed = pings + random.choices(pings, k=random.randrange(20))
    random.shuffle(mixed)
    replicas = [[] for _ in range(random.randint(1, 5))]
    for ping in mixed:
        random.choice(replicas).append(ping)
    parts = [fold(subject, replica) for replica in replicas]

    expected = fold(subject, pings)
    assert fold(subject, mixed) == expected
    assert reduce(subject.merge, parts) == expected
    assert reduce(lambda a, b: subject.merge(b, a), parts + parts) == expected
    singles = [subject.summarise(*ping) for ping in mixed]
    assert subject.merge_all(singles) == subject.merge_all([*parts, *singles[::2]]) == expected
    assert newest_time(expected) == max(time for time, _ in pings)


@settings(max_examples=60)
@given(
    pings=close_pings(min_size=1) | wild_pings(min_size=1),
    later=st.floats(0, 1e9),
    epsilon=st.sampled_from([1e-4, 0.1, 0.99]),
    tolerance=st.sampled_from([0, 5, 1e7]),
    step_s=st.sampled_from([1e-6, 0.25, 1, 86_400]),
)
def test_any_valid_pings_give_a_finite_estimate(name, pings, later, epsilon, tolerance, step_s):
    subject = policy(name, epsilon=epsilon, tolerance=tolerance, step_s=step_s)
    summary = fold(subject, pings)
    for time in (newest_time(summary), newest_time(summary) + later):
        estimate = subject.estimate(summary, time)
        assert estimate.length == subject.forecast(summary).length(time)
        assert all(0 <= value < math.inf for value in estimate if value is not None)
        if estimate.low is not None:
            assert estimate.low <= estimate.length <= estimate.high


def test_summary_stops_growing(name):
    subject, random = policy(name), Random(1)
    summary, largest = EMPTY, 0
    for step in range(20_000):
        report = Report(random.randint(1, 5_000), random.choice([0, random.uniform(0, 5_000)]))
        summary = subject.add(summary, START + step, report)
        largest = max(largest, len(summary))
    assert largest <= 2 * 1_431


def test_no_ping_is_unknown_and_long_silence_is_stale(name):
    subject = policy(name)
    summary = subject.add(EMPTY, START, Report(120))
    assert subject.estimate(EMPTY, START) is None
    assert not subject.estimate(summary, START + 30).stale
    assert subject.estimate(summary, START + 3_600).stale


def test_what_a_rule_says_survives_the_wire(name):
    subject, random = policy(name, step_s=0.1), Random(2)
    said = [
        report for _ in range(50) for _, report in visit(subject.rule(random), range(60, 0, -1))
    ]
    assert said
    for report in said:
        ping = Ping.model_validate_json(Ping(**report._asdict()).model_dump_json())
        assert subject.summarise(START, ping) == subject.summarise(START, report)


def test_a_sleeping_rule_misses_nothing(name):
    subject = policy(name, epsilon=0.4)
    positions = [300] * 50 + list(range(300, 100, -2)) + [20] * 400 + [3] * 900
    heard = 0
    for seed in range(60):
        rule, said = subject.rule(Random(seed)), []
        for step, position in enumerate(positions):
            if step >= rule.wake_step or not rule.wake_below < position < rule.wake_above:
                said.append((step, rule.observe(step, position)))
        said.append((len(positions), rule.leave(len(positions))))
        said = [(step, report) for step, report in said if report]
        assert said == visit(subject.rule(Random(seed)), positions)
        heard += len(said)
    assert heard
