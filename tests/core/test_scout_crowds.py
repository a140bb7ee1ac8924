"""`scout` among few, rough, restarted and false members, one behaviour at a time."""

from collections import deque
from random import Random

import pytest

from queueping import POLICIES, Report
from queueping_agents.offline import Faults, instances
from queueping_agents.offline.simulation import listen
from tests.core.pings import START, fold, policy, visit

EXACT = policy("scout", epsilon=1e-4, tolerance=0)  # everyone is a scout
SAMPLED = policy("scout", epsilon=0.05, tolerance=5)  # one in six is


def line(subject, joining, serving, steps, seed=0):
    """The pings of a first-in, first-out line. Each function gives a count for a step."""
    random, waiting, pings = Random(seed), deque(), []
    for step in range(steps):
        said = []
        for _ in range(min(len(waiting), serving(step))):
            since, rule = waiting.popleft()
            said.append(rule.leave(step - since))
        waiting.extend((step, subject.rule(random)) for _ in range(joining(step)))
        said += [rule.observe(step - since, x) for x, (since, rule) in enumerate(waiting, 1)]
        pings += [(step, report) for report in said if report]
    return pings


def hundred(subject, steps=1_000, closes=None):
    """A line of 100 that takes 500 steps to pass through."""

    def joining(step):
        return 100 if step == 0 else step % 5 == 0 and (closes is None or step < closes)

    return line(subject, joining, lambda step: step % 5 == 0, steps)


def outlook(subject, pings, at):
    summary = fold(subject, [(START + time, report) for time, report in pings if time <= at])
    return subject.forecast(summary).outlook(START + at)


@pytest.fixture(scope="module", params=[EXACT, SAMPLED], ids=["exact", "sampled"])
def steady(request):
    return request.param, hundred(request.param)


@pytest.mark.parametrize(
    "stray",
    [
        Report(3),  # a restarted app
        Report(190),
        Report(50_000),
        Report(1, 500, ((0, 40_000),), left=True),
        Report(1, 20, ((0, 2),), left=True),
        Report(60, 900, ((0, 100), (200, 60)), left=True),  # a phone that slept
    ],
)
def test_one_stray_ping_moves_neither_the_length_nor_the_wait(steady, stray):
    subject, pings = steady
    seen = outlook(subject, [*pings, (1_001, stray)], 1_002)
    assert seen.length == pytest.approx(100, abs=10)
    assert seen.wait_s == pytest.approx(500, rel=0.15)


def test_restarts_that_disagree_confirm_nothing(steady):
    subject, pings = steady
    restarts = [(1_000 + 5 * n, Report(x)) for n, x in enumerate([40, 3, 55, 12, 41, 20])]
    assert outlook(subject, pings + restarts, 1_026).length == pytest.approx(100, abs=12)


def test_a_long_run_of_restarts_in_a_pause_leaves_the_tail_standing():
    burst = [(0, Report(x)) for x in range(10, 401, 10)]
    restarts = [(10 + 6 * n, Report(x)) for n, x in enumerate([300, 20, 210, 110] * 5)]
    assert outlook(SAMPLED, burst + restarts, 130).length == pytest.approx(400, abs=10)


def test_the_trails_of_restarted_apps_do_not_hide_the_record():
    pings = [(0, Report(x)) for x in range(10, 401, 10)]
    pings += [(60, Report(200)), (90, Report(100))]
    for step, joined, x in (300, 90, 100), (299, 0, 10), (298, 60, 200):
        pings.append((step, Report(x - 2, step - joined, ((0, x),))))
    assert outlook(SAMPLED, pings, 300).length == pytest.approx(400, abs=10)


def test_wild_pings_must_agree_closely_to_confirm_each_other(steady):
    subject, pings = steady
    wild = [(1_001 + n, Report(x)) for n, x in enumerate([170_000, 190_000, 330_000])]
    assert outlook(subject, pings + wild, 1_004).length == pytest.approx(100, abs=10)


def test_once_every_scout_has_left_the_unseen_are_those_of_about_one_wait():
    subject, pings = policy("scout", participation=0.03), []
    for n, x in enumerate([3, 1, 40, 2, 30]):
        pings += [(5_000 * n, Report(x)), (5_000 * n + 300, Report(x, 300, ((0, x),), left=True))]
    seen = outlook(subject, pings, 20_900)
    assert not seen.stale
    assert seen.length <= 2 * 33 * 300 / 5_000


def test_a_flush_is_believed_when_restarts_have_hidden_its_back():
    flush = [(0, Report(x)) for x in range(5, 401, 5)]
    flush += [(100, Report(x, 100, ((0, x),), left=True)) for x in range(5, 401, 5)]
    for n, x in enumerate([90, 7, 64, 22, 48, 3, 76, 33]):
        joined = 10 + 6 * n
        flush += [(joined, Report(x)), (100, Report(x, 100 - joined, ((0, x),), left=True))]
    assert outlook(SAMPLED, flush, 100).length == 0


@pytest.mark.parametrize("positions", [(300, 301), (5_000, 5_001, 5_002), (20, 21, 22)])
def test_a_change_shows_once_it_is_confirmed(steady, positions):
    subject, pings = steady
    pings = pings + [(1_000 + 6 * n, Report(x)) for n, x in enumerate(positions, 1)]
    at = pings[-1][0]
    assert outlook(subject, pings, at - 1).length == pytest.approx(100, abs=12)
    assert outlook(subject, pings, at).length == pytest.approx(positions[-1], rel=0.15)


def test_arrivals_alone_begin_anew_after_going_stale():
    pings = [(10 * n, Report(120)) for n in range(5)] + [(5_000, Report(30))]
    assert outlook(EXACT, pings, 5_000).length == 30


@pytest.mark.parametrize(("gap", "visits"), [(10, 7), (2_000, 1)])
def test_departures_that_went_unheard_do_not_lock_out_later_arrivals(gap, visits):
    pings = [(0, Report(x)) for x in range(1, 61)] + [(5, Report(1, 5, ((0, 1),), left=True))]
    for n in range(1, visits + 1):
        pings += [(n * gap, Report(1)), (n * gap + 5, Report(1, 5, ((0, 1),), left=True))]
    now = (visits + 1) * gap
    assert outlook(EXACT, [*pings, (now, Report(1))], now).length == 1


def test_a_real_burst_shows_in_its_own_step():
    pings = line(SAMPLED, lambda step: {0: 100, 700: 900}.get(step, 1), lambda step: 1, 701)
    assert outlook(SAMPLED, pings, 700).length == pytest.approx(1_000, rel=0.1)


@pytest.mark.parametrize("subject", [EXACT, SAMPLED])
def test_a_forgotten_visit_does_not_revive_an_empty_queue(subject):
    heartbeat = Report(80, 20_000, ((0, 100), (100, 80)))
    seen = outlook(subject, [*hundred(subject, 1_600, 1_000), (20_900, heartbeat)], 20_901)
    assert (seen.length, seen.stale) == (0, True)


@pytest.mark.parametrize(
    ("tolerance", "believed"), [(1, True), (0, True), (5, False), (0.5, False)]
)
def test_only_a_set_tolerance_can_make_a_first_ping_implausible(tolerance, believed):
    subject, first = policy("scout", tolerance=tolerance), [(0, Report(1_000_000))]
    assert (outlook(subject, first, 0).length >= 1_000_000) is believed
    assert outlook(subject, [*first, (1, Report(1_000_001))], 1).length >= 1_000_000
    assert outlook(subject, [(0, Report(1_000))], 0).length >= 1_000


@pytest.mark.parametrize("name", POLICIES)
def test_a_resumed_visit_never_says_that_it_has_just_arrived(name):
    subject = policy(name, tolerance=0)
    said = [subject.rule(Random(seed)).resume(40, 3) for seed in range(20)]
    assert all(report is None or report.wait_s == 40 for report in said)
    assert any(said) is not name.startswith("poa")


def test_resumed_visits_are_not_taken_for_arrivals(steady):
    subject, pings = steady
    said = [(1_000 + n, EXACT.rule(Random(n)).resume(1 + n, 3 + n)) for n in range(6)]
    assert outlook(subject, pings + said, 1_006).length == pytest.approx(100, abs=10)
    assert outlook(subject, said[:1], 1_000).length == pytest.approx(3, abs=1)


def test_a_long_resumed_trail_fits_the_summary():
    rule = EXACT.rule(Random(0))
    rule.resume(100, 50)
    for step in range(101, 150):
        rule.observe(step, 150 - step)
    farewell = rule.leave(150)
    assert farewell.trail[0] == (100, 50)
    assert outlook(EXACT, [(100, Report(70)), (150, farewell)], 150).length == 20


def test_a_gap_in_looking_is_neither_a_stall_nor_a_jump():
    rule = EXACT.rule(Random(0))
    rule.observe(0, 100)
    assert rule.resume(20, 2) is None
    assert rule.leave(21).trail == ((0, 100),)


def test_there_is_no_wait_until_the_queue_moves_and_a_true_one_soon_after():
    opens = 3_000
    for subject in (EXACT, SAMPLED):
        pings = line(
            subject,
            lambda step: 100 if step == 0 else step > opens and step % 6 == 0,
            lambda step: step >= opens and step % 6 == 0,
            opens + 300,
        )
        assert outlook(subject, pings, opens - 1).wait_s is None
        quotes = [outlook(subject, pings, opens + late) for late in range(0, 300, 10)]
        assert all(q.wait_s is None or 400 < q.wait_s < 1_000 for q in quotes)
        assert quotes[-1].wait_low_s < 600 < quotes[-1].wait_high_s
        assert quotes[-1].service_rate == pytest.approx(1 / 6, rel=0.25)


@pytest.mark.parametrize("share", [1, 0.3, 0.1])
def test_those_who_take_part_make_up_for_the_rest(share):
    subject, random = policy("scout", epsilon=0.01, tolerance=20, participation=share), Random(1)
    scouts = sum(subject.rule(random).observe(0, 400) is not None for _ in range(23_000))
    assert scouts * share == pytest.approx(1_000, rel=0.1)


def test_a_wobbling_scout_leaves_a_smooth_trail_and_tells_of_no_jump():
    subject, random = policy("scout", epsilon=1e-4, tolerance=0, position_noise=0.1), Random(3)
    errors, pings = [], 0
    for _ in range(30):
        looks = [max(1, round(x * random.gauss(1, 0.1))) for x in range(600, 0, -1)]
        said = visit(subject.rule(random), looks)
        pings += len(said)
        trail = said[-1][1].trail
        errors += [abs(x / (600 - wait) - 1) for wait, x in trail if 64 < wait < 500]
    assert sum(errors) / len(errors) < 0.08
    assert pings < 2.5 * 30


def test_a_jump_beyond_any_wobble_is_told_in_the_first_steps_too():
    subject = policy("scout", epsilon=1e-4, tolerance=0, position_noise=0.1)
    told, doubted = (visit(subject.rule(Random(0)), looks) for looks in ([400, 1], [400, 290]))
    assert [report.position for _, report in told if not report.left] == [400, 1]
    assert [report.position for _, report in doubted if not report.left] == [400]


def test_a_false_ping_that_is_held_does_not_widen_the_band():
    pings = [(10 * n, Report(100)) for n in range(5)]
    calm, tried = (outlook(EXACT, pings + more, 50) for more in ([], [(50, Report(190))]))
    assert tried.high == pytest.approx(calm.high, abs=1)


def crowd(faults, **settings):
    """Outlooks over the second half of a steady queue of 300."""
    grid = instances.steady(300, 6_000).on_grid(1)
    subject = policy("scout", epsilon=0.05, tolerance=5, **settings)
    return listen(grid, subject, seed=1, faults=faults)[1].outlooks(range(3_000, 6_000, 50))


@pytest.mark.parametrize("told", [True, False])
@pytest.mark.parametrize("share", [1, 0.3, 0.1])
def test_participation_is_measured_whatever_the_setting(share, told):
    seen = crowd(Faults(silent=1 - share), participation=share if told else 1)
    assert share / 1.5 < sorted(one.participation for one in seen)[len(seen) // 2] < share * 1.5


def test_participation_is_unknown_from_a_few_pings_or_from_arrivals_alone():
    assert outlook(SAMPLED, hundred(SAMPLED)[:3], 0).participation is None
    arrivals = [(30 * n, Report(100)) for n in range(40)]
    assert outlook(SAMPLED, arrivals, 1_200).participation is None


def test_the_band_widens_with_silence_sparse_pings_and_noise_untold():
    def width(seen):
        assert sum(one.low <= 300 <= one.high for one in seen) >= 0.85 * len(seen)
        return sum(one.high - one.low for one in seen) / len(seen)

    clean = width(crowd(Faults()))
    assert width(crowd(Faults(silent=0.9))) > 2 * clean
    assert width(crowd(Faults(noise=0.2))) > 2 * clean
    fresh, quiet = (outlook(EXACT, [(0, Report(120))], at) for at in (0, 150))
    assert quiet.low < fresh.low - 20
