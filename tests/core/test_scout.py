"""`scout`, one behaviour at a time. test_promise.py holds it to its promise on whole traces."""

from random import Random

import pytest

from queueping import EMPTY, Ping, QueueSettings, Report, policy_for
from tests.core.pings import START, fold, policy, visit

EXACT = policy("scout", epsilon=1e-4, tolerance=0)  # everyone is a scout
SPARSE = policy("scout", epsilon=0.01, tolerance=20)  # one in 23 is


def length(subject, pings, at):
    summary = fold(subject, [(START + time, report) for time, report in pings])
    return subject.estimate(summary, START + at).length


def farewell(joined_at, position, wait_s):
    """Of a scout that moved steadily to `position`."""
    return Report(position, wait_s, ((0, joined_at),), left=True)


@pytest.mark.parametrize("later_s", [0, 3, 10, 60])
def test_a_bare_position_is_believed(later_s):
    subject = policy_for(QueueSettings())
    summary = subject.add(EMPTY, START, Ping(position=120))
    estimate = subject.estimate(summary, START + later_s)
    assert subject.name == "scout"
    assert estimate.length == pytest.approx(120, rel=0.05)
    assert estimate.low < 120 < estimate.high
    assert (estimate.stale, estimate.wait_s) == (False, None)


def test_a_position_with_a_wait_and_no_trail_is_believed():
    assert length(EXACT, [(0, Report(120, wait_s=4))], at=2) == 120


def test_a_ping_with_no_trail_continues_the_arrival_of_its_moment():
    assert length(EXACT, [(0, Report(120)), (30, Report(90, 30)), (60, Report(60, 60))], 60) == 60
    assert length(EXACT, [(0, Report(120)), (10, Report(1, 10, left=True))], at=10) == 0
    assert length(EXACT, [(0, Report(120)), (30, Report(90, wait_s=10))], at=30) == 90


def test_a_trail_brings_the_last_position_up_to_date():
    # The leaver was 40th when the tail joined as 100th, so 60 remain.
    trail = ((0, 70), (100, 40))
    assert length(EXACT, [(100, Report(100)), (200, Report(1, 200, trail, True))], at=200) == 60


def test_overtaking_takes_one_away_and_a_flush_takes_all():
    arrivals = [(0, Report(position)) for position in range(1, 6)]
    assert length(EXACT, [*arrivals, (50, farewell(4, 4, 50))], at=60) == 4
    flush = [(50, farewell(position, position, 50)) for position in range(1, 5)]
    assert length(EXACT, arrivals + flush, at=60) == 1


def test_positions_order_a_batch_whose_clocks_disagree():
    assert length(EXACT, [(0, Report(900)), (2, Report(300)), (3, Report(40))], at=4) == 900
    assert length(EXACT, [(0, Report(900)), (10, Report(40))], at=10) == 40


def test_the_wait_is_the_length_over_the_speed():
    pings = [(START, farewell(200, 1, 400)), (START, Report(99))]
    assert EXACT.estimate(fold(EXACT, pings), START).wait_s == pytest.approx(200)


@pytest.mark.parametrize("waited_s", [0, 1_000, 100_000])
def test_a_lost_farewell_stands_for_a_bounded_time(waited_s):
    pings = [(START, Report(500)), (START + waited_s, Report(500, waited_s, ((0, 500),)))]
    summary, bound = fold(SPARSE, pings), 6.5 * max(30, waited_s)
    assert SPARSE.estimate(summary, START + bound - 1).length > 500
    expired = SPARSE.estimate(summary, START + bound)
    assert (expired.length, expired.stale, expired.low) == (0, True, 0)
    assert expired.high > 500


def test_an_idle_spell_is_not_taken_for_a_wait():
    night = 10_000
    pings = [(0, Report(1)), (night, Report(120))]
    assert length(EXACT, pings, at=night + 194) == 120
    assert length(EXACT, pings, at=night + 195) == 0
    pings += [(night + 20, farewell(120, 1, 20)), (night + 21, Report(50))]
    assert not EXACT.estimate(fold(EXACT, pings), night + 22).stale
    assert EXACT.estimate(fold(EXACT, pings), night + 21 + 195).stale


def test_one_member_in_a_spacing_speaks_and_about_twice():
    random = Random(5)
    visits = [visit(SPARSE.rule(random), range(400, 0, -10)) for _ in range(23_000)]
    scouts = [said for said in visits if said]
    assert len(scouts) == pytest.approx(1_000, rel=0.1)
    assert all(said[0] == (0, Report(400)) and said[-1][1].left for said in scouts)
    assert sum(map(len, scouts)) < 2.2 * len(scouts)


def test_a_scout_that_keeps_moving_leaves_heartbeats_to_those_who_stand():
    def heartbeats(positions):
        visits = [visit(EXACT.rule(Random(seed)), positions) for seed in range(200)]
        return sum(len(said) - 2 for said in visits)

    assert heartbeats([*range(160, 0, -1)]) == 0
    assert heartbeats([*range(25, 0, -1), *[1] * 135]) > 190


@pytest.mark.parametrize(
    ("positions", "participation", "share"),
    [
        (range(200, 0, -1), 1, 1),
        (range(69, 0, -1), 1, 0.5),  # three spacings
        (range(10, 0, -1), 1, 0.4),
        ([69] * 10, 1, 1),  # it left in a flush, or out of turn
        (range(69, 0, -1), 1 / 23, 1),  # every participant is needed
    ],
)
def test_a_short_trail_to_the_head_is_sent_less_often(positions, participation, share):
    subject = policy("scout", epsilon=0.01, tolerance=20, participation=participation)
    random, farewells, scouts = Random(2), 0, 0
    while scouts < 400:
        if (rule := subject.rule(random)).observe(0, positions[0]):
            for step in range(1, len(positions)):
                rule.observe(step, positions[step])
            scouts, farewells = scouts + 1, farewells + bool(rule.leave(len(positions)))
    assert farewells / scouts == pytest.approx(share, abs=0.07)


def test_a_member_left_near_the_head_enlists_and_keeps_speaking():
    subject = policy("scout", epsilon=0.5, tolerance=0)
    said = visit(subject.rule(Random(0)), [10_000] + [1] * 20_000)
    steps = [step for step, _ in said]
    assert said[0] == (2, Report(1, 2, ((0, 10_000), (1, 1))))
    assert steps[1] <= 150
    assert steps[2:-1] == [steps[1] * 5**n for n in range(1, len(steps) - 2)]
    assert 4 <= len(steps) <= 7


def test_a_short_trail_keeps_the_jump_and_the_stall():
    positions = [*range(900, 700, -1), *[300] * 150, *range(300, 0, -1)]
    trail = visit(EXACT.rule(Random(0)), positions)[-1][1].trail
    assert len(trail) <= 7
    assert {(0, 900), (199, 701), (200, 300), (351, 299)} <= set(trail)
