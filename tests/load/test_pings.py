"""The pings are those of the real rules, and so is the count of members served."""

import json
import math

import pytest
from pydantic import TypeAdapter

from queueping import POLICIES, InputError, Ping, QueueSettings
from queueping_agents.load.pings import Bodies, cost, sample_reports


@pytest.mark.parametrize("policy", POLICIES)
def test_every_policy_gives_valid_and_varied_pings(policy):
    settings = QueueSettings(policy=policy, service_rate=1)
    bodies = Bodies(settings, queues=3, name_policy=True)
    pings = TypeAdapter(list[Ping]).validate_json(bodies.batch(0, 3_000))

    assert {ping.policy for ping in pings} == {policy}
    assert len({ping.position for ping in pings}) > 30
    first_queue = [ping for ping in pings if ping.queue == "queueping-load-0"]
    for ping, report in zip(first_queue[:40], sample_reports(settings), strict=False):
        assert {name: getattr(ping, name) for name in report._fields} == report._asdict()


def test_a_batch_holds_the_same_pings_as_single_requests():
    bodies = Bodies(QueueSettings(policy="poa-constant-arrivals"), queues=4)
    singles = [json.loads(bodies.ping(n)) for n in range(10, 17)]

    assert json.loads(bodies.batch(10, 7)) == singles
    assert all(ping.keys() == {"queue", "position"} for ping in singles)


def test_settings_that_silence_every_member_are_refused():
    with pytest.raises(InputError, match="lower --epsilon"):
        Bodies(QueueSettings(policy="pico", epsilon=0.999999), queues=1)


def test_the_cost_agrees_with_the_formula_and_with_littles_law():
    poa = cost(QueueSettings(policy="poa-constant-arrivals", epsilon=0.1))

    # Each member pings with chance 40 / h, and 1 / (200 + 100 sin t) averages 1 / √(200² − 100²).
    assert poa.mean_length == pytest.approx(200, rel=0.05)
    assert poa.pings / poa.members == pytest.approx(40 / math.sqrt(200**2 - 100**2), rel=0.15)
    assert poa.joining_at(1_000) == pytest.approx(1_000 * poa.members / poa.pings)
    assert poa.waiting_at(1_000) == pytest.approx(poa.joining_at(1_000) * 200, rel=0.1)


def test_members_who_take_no_part_stand_in_the_queue_and_cost_nothing():
    everyone, a_quarter = (
        cost(QueueSettings(policy="poa-constant-arrivals", participation=share))
        for share in (1, 0.25)
    )
    assert (a_quarter.members, a_quarter.mean_length) == (everyone.members, everyone.mean_length)
    assert a_quarter.pings == pytest.approx(everyone.pings / 4, rel=0.25)
