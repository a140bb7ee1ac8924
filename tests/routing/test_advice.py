"""The advice as a function of outlooks, against what its model implies."""

import math
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from queueping import Outlook
from queueping.routing import advise
from queueping.routing.routes import MAX_PATH, MAX_ROUTES, MAX_TRAVEL_S, BadRoutes, routes_of


def line(length, rate=1.0, band=5):
    return Outlook(length, False, max(0, length - band), length + band, service_rate=rate)


def shares(via, travel_s=(), **lines):
    return advise(routes_of(via.split(), travel_s), lines)


def test_at_hand_most_go_to_the_least_wait_and_not_the_fewest_members():
    assert shares("a b", a=line(100, rate=2), b=line(60, rate=0.5))[0] > 0.9


def test_shares_follow_the_formula():
    # The lag is 99 s of travel and one service: (300 + 300)³ is 8 times (300 + 0)³.
    exact = {"a": line(0, band=0), "b": line(300, band=0)}
    assert shares("a b", [99], **exact) == pytest.approx([0.885, 0.115])  # with the trickle


def test_a_difference_counts_for_most_where_a_line_is_about_to_stand_idle():
    short, long = (shares("a b", a=line(n), b=line(n + 30))[0] for n in (2, 1_000))
    assert 0.5 < long < 0.55 < 0.95 < short


def test_rates_within_their_error_are_taken_for_equal():
    assert shares("a b", [60], a=line(0, 1.05), b=line(0, 0.95))[0] == pytest.approx(0.5, abs=0.005)


def test_the_longer_the_way_the_nearer_the_split_is_to_capacity():
    lines = {"a": line(10), "b": line(60), "c": line(90)}
    most = [shares("a b c", [travel_s], **lines)[0] for travel_s in (0, 60, 600, 60_000)]
    assert most == sorted(most, reverse=True)
    assert most[0] > 0.95
    assert most[-1] == pytest.approx(1 / 3, abs=0.002)


def test_a_wide_band_makes_the_advice_cautious():
    sure, unsure = (shares("a b", a=line(2, band=b), b=line(20, band=b))[0] for b in (2, 200))
    assert 0.5 < unsure < 0.6 < 0.95 < sure


def test_among_empty_lines_the_faster_gets_more_than_its_due():
    fast, slow = shares("a b", [60], a=line(0, rate=2), b=line(0, rate=0.5))
    assert 4 < fast / slow < 8


def test_a_far_line_is_used_once_it_is_worth_the_way():
    far = [shares("a b", [0, 300], a=line(near), b=line(0))[1] for near in (0, 10, 400, 2000)]
    assert max(far[:2]) < 0.02
    assert far[2] > 0.6
    assert far[3] > 0.9


@pytest.mark.parametrize("travel_s", [0, 60])
@pytest.mark.parametrize("length", [0, 10, 300])
def test_a_stalled_line_gets_a_trickle_even_if_it_is_the_shortest(length, travel_s):
    lines = {"a": line(200), "b": line(200), "c": line(length, rate=0.0)}
    assert 0.001 < shares("a b c", [travel_s], **lines)[2] < (0.02 if length else 0.05)


@pytest.mark.parametrize("travel_s", [0, 60])
@pytest.mark.parametrize("others", [0, 500])
@pytest.mark.parametrize("unknown", [None, Outlook(0, stale=True), Outlook(900, stale=True)])
def test_an_unknown_line_gets_a_few_however_long_the_others_are(unknown, others, travel_s):
    lines = {"a": line(others), "b": line(others), "c": unknown}
    assert 0.03 < shares("a b c", [travel_s], **lines)[2] < 0.25


def test_a_line_whose_rate_dates_from_a_stop_is_tried_at_its_members_pace():
    slow = line(10, rate=0.02)
    before, after = (shares("a b", a=line(10), b=replace(slow, wait_s=s))[1] for s in (550, 22))
    assert before < 0.01 < 0.05 < after


def test_an_unknown_line_beats_a_stalled_one():
    assert shares("a b", a=line(40, rate=0.0), b=None)[1] > 0.9


def test_with_no_data_at_all_the_split_is_even():
    assert shares("a b c d", a=None, b=None, c=None, d=None) == pytest.approx([0.25] * 4)


def test_a_policy_that_gives_only_lengths_is_routed_by_them():
    assert shares("a b", a=Outlook(20, stale=False), b=Outlook(80, stale=False))[0] > 0.9


def test_a_queue_on_every_route_does_not_matter():
    lines = {"a": line(100), "b": line(130)}
    for last in line(0), line(10_000):
        through = shares("a/x b/x", [60], x=last, **lines)
        assert through == pytest.approx(shares("a b", [60], **lines), abs=0.01)


def test_routes_that_share_a_bottleneck_share_its_members():
    lines = dict.fromkeys("abc", line(0, rate=5)) | dict.fromkeys("xy", line(100))
    assert shares("a/x b/x c/y", [60], **lines) == pytest.approx([0.25, 0.25, 0.5], abs=0.03)


def test_a_long_second_queue_turns_members_away_from_a_short_first():
    assert shares("a/x b/y", a=line(0), x=line(300), b=line(40), y=line(40))[1] > 0.9


@pytest.mark.parametrize("travel_s", [0, 60])
def test_a_path_through_two_bottlenecks_gets_few_even_when_it_looks_quickest(travel_s):
    lines = {"a": line(120), "b": line(60, 0.7), "c": line(120)}
    lines |= {"d": line(170, 1.7), "e": line(60)}
    assert shares("a/d b/d b/e c/e", [travel_s], **lines)[2] < 0.04


def test_that_path_is_used_when_the_others_cannot_fill_its_lines():
    lines = dict.fromkeys("abe", line(0)) | {"c": line(0, 0.1), "d": line(0)}
    assert shares("a/d b/d b/e c/e", [60], **lines)[2] > 0.3


def test_a_wait_before_the_routes_part_is_as_good_as_travel():
    lines = {"a": line(0), "b": line(50), "x": replace(line(200), wait_s=200)}
    assert shares("x/a x/b", **lines) == pytest.approx(shares("a b", [200], **lines))


def test_a_route_beats_its_own_extension():
    assert shares("a a/b", a=line(10), b=line(30))[0] > 0.99


def test_the_advice_is_the_same_when_time_runs_faster():
    def at(speed):
        lines = {"a": line(30, speed), "b": line(25, 0.4 * speed), "c": None}
        return advise(routes_of([*"abc"], [40 / speed]), lines, step_s=1 / speed)

    assert at(1000) == pytest.approx(at(1))


_OUTLOOKS = st.none() | st.builds(
    Outlook,
    length=st.floats(0, 1e7),
    stale=st.booleans(),
    service_rate=st.none() | st.just(0.0) | st.floats(1e-12, 1e13),
)
_PATHS = st.lists(st.sampled_from("abcde"), min_size=1, max_size=3, unique=True).map("/".join)


@settings(max_examples=150, derandomize=True, deadline=None)
@given(
    st.dictionaries(_PATHS, st.floats(0, MAX_TRAVEL_S), min_size=1, max_size=6),
    st.fixed_dictionaries(dict.fromkeys("abcde", _OUTLOOKS)),
)
def test_shares_are_positive_and_sum_to_one_whatever_the_lines(travel_s, lines):
    found = advise(routes_of([*travel_s], [*travel_s.values()]), lines)
    assert min(found) > 0
    assert math.fsum(found) == pytest.approx(1, abs=1e-12)


def test_the_order_of_the_routes_does_not_matter():
    lines = {"a": line(30), "b": line(50, 2), "x": line(10, 1.5), "y": line(45, 0.7)}
    via = ["a/x", "a/y", "b/x", "b/y"]
    backward = shares(" ".join(reversed(via)), [30], **lines)
    assert shares(" ".join(via), [30], **lines) == pytest.approx(backward[::-1])


@pytest.mark.parametrize(
    ("via", "travel_s", "cause"),
    [
        ([], [], "from 1 to 32 routes"),
        ([*map(str, range(MAX_ROUTES + 1))], [], "not 33"),
        (["a", "a"], [], "twice"),
        (["a/b/a"], [], "same queue twice"),
        (["a//b"], [], "joined by"),
        (["a\n"], [], "printable"),
        (["a" * 129], [], "1 to 128"),
        (["/".join(map(str, range(MAX_PATH + 1)))], [], "at most 8"),
        (["a", "b", "c"], [1, 2], "each of the 3"),
        (["a"], [-1], "from 0"),
        (["a"], [math.nan], "from 0"),
    ],
)
def test_bad_routes_are_refused_with_their_cause(via, travel_s, cause):
    with pytest.raises(BadRoutes, match=cause):
        routes_of(via, travel_s)
