"""Entrances, choices, slowdowns and traces in network files."""

import numpy as np
import pytest

from queueping import InputError
from queueping_agents.sources import SourceOptions, open_source

QUEUES = "[queues.a]\nservice_rate = 3\n[queues.b]\nservice_rate = 1\n"
HALL = "[entrances.hall]\narrival_rate = 1\nvia = ['a', 'b']\n"


@pytest.fixture
def opened(tmp_path):
    def opened(text, **options):
        (path := tmp_path / "net.toml").write_text(text)
        return open_source(path, SourceOptions(**options))

    return opened


def split_of(source):
    return [*source.world.fixed_split().values()]


def test_the_fixed_split_goes_by_capacity_as_it_turns_out(opened):
    source = opened("duration_s = 4000\n" + HALL + QUEUES)
    assert split_of(source) == [pytest.approx([0.75, 0.25])]
    assert len(source.queues["a"]) == pytest.approx(3000, rel=0.06)
    halved = QUEUES.replace("3\n", "3\nslowdowns = { to = 0, at_s = 1000, for_s = 2000 }\n")
    (split,) = split_of(opened("duration_s = 4000\n" + HALL + halved))
    assert split == pytest.approx([0.6, 0.4], abs=0.002)


def test_paths_that_share_a_queue_share_its_capacity(opened):
    queues = "".join(
        f"queues.{name}.service_rate = {10 if name in 'abc' else 1}\n" for name in "abcxy"
    )
    hall = HALL.replace("'a', 'b'", "'a/x', 'b/x', 'c/y'")
    source = opened("members = 400\n" + queues + hall)
    assert split_of(source) == [pytest.approx([0.25, 0.25, 0.5])]
    first = np.sort(np.append(*(source.queues[name].departure_s for name in "ab")))
    assert (source.queues["x"].arrival_s == first).all()


def test_the_fixed_split_leaves_out_a_path_that_would_take_up_two_bottlenecks(opened):
    rates = {"a": 9, "b": 1, "c": 9, "x": 9, "y": 1}
    queues = "".join(f"queues.{name}.service_rate = {rate}\n" for name, rate in rates.items())
    hall = HALL.replace("'a', 'b'", "'b/x', 'b/y', 'c/a/y'")
    (split,) = split_of(opened("members = 50\n" + queues + hall))
    assert split == pytest.approx([0.5, 0, 0.5], abs=0.01)


def test_members_choose_after_a_queue_and_travel(opened):
    gate = "[queues.gate]\narrival_rate = 1\nservice_rate = 2\n"
    choice = "next = { via = ['a', 'b'], travel_s = [10, 25] }\n"
    a, b, gate = opened("members = 300\n" + QUEUES + gate + choice).queues.values()
    assert min(len(a), len(b)) > 40
    assert np.sort(np.append(a.arrival_s - 10, b.arrival_s - 25)) == pytest.approx(gate.departure_s)


def test_a_list_is_a_choice_and_a_queue_may_be_called_via(opened):
    gate = "[queues.gate]\narrival_rate = 1\nservice_rate = 2\n"
    assert split_of(opened("members = 9\n" + QUEUES + gate + "next = ['a', 'b']"))
    plain = opened("members = 9\n" + gate + "next = { via = 1 }\n[queues.via]\nservice_rate = 1")
    assert len(plain.queues["via"]) == 9


FULL = "[queues.a]\narrival_rate = 3\nservice_rate = 1\ndepartures = 'constant'\n"


def test_a_slowdown_changes_the_rate_for_its_spell_alone(opened):
    spells = "slowdowns = [{to = 0.25, at_s = 100, for_s = 200}, {to = 0, at_s = 260, for_s = 140}]"
    departure_s = opened("members = 600\n" + FULL + spells).queues["a"].departure_s
    served, _ = np.histogram(departure_s, [10, 100, 260, 400, 500])
    assert served == pytest.approx([90, 40, 0, 100], abs=1)


def test_recurring_spells_take_their_share_of_time_and_do_not_depend_on_the_crowd(opened):
    text = FULL + "slowdowns = { to = 0, for_s = 10, every_s = 30 }"
    long, short = (opened(text, members=n).queues["a"].departure_s for n in (20_000, 500))
    assert len(long) / long[-1] == pytest.approx(0.75, rel=0.02)
    assert short == pytest.approx(long[:500])


def test_arrivals_swing_and_stop(opened):
    hall = "[entrances.hall]\narrival_rate = 10\narrivals = 'constant'\nvia = 'a'\n"
    swing = "swing = { by = 0.5, period_s = 400 }\n[queues.a]\nservice_rate = 20"
    arrival_s = opened("duration_s = 2400\n" + hall + swing).queues["a"].arrival_s
    assert len(arrival_s) == pytest.approx(24_000, abs=1)
    high, _, low = np.histogram(arrival_s, [90, 110, 290, 310])[0]
    assert (high, low) == pytest.approx((300, 100), rel=0.02)


def test_arrivals_come_from_a_file_beside_the_network(opened, tmp_path):
    rows = ["12:00:30,x", "12:00:00,x", "12:00:10,y", "12:01:00,x"]
    (tmp_path / "log.csv").write_text("When,kind\n" + "".join(f"2024-03-01 {r}\n" for r in rows))
    (tmp_path / "plain.csv").write_text("arrival\n5\n7\n11\n")
    text = "[queues.a]\nservice_rate = 1\n[entrances.hall]\nvia = 'a'\ntrace = "
    log = "{ file = 'log.csv', arrival_column = 'When', where = 'kind=x' }"
    assert opened(text + log).queues["a"].arrival_s.tolist() == [0, 30, 60]
    assert opened(text + "'plain.csv'").queues["a"].arrival_s.tolist() == [0, 2, 6]
    assert len(opened(text + "'plain.csv'", members=2).queues["a"]) == 2


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (QUEUES + HALL.replace("'b'", "'b/c'"), "'hall' sends members to 'c', which is no queue"),
        (QUEUES + HALL.replace(", 'b'", ""), "nobody reaches 'b'"),
        (QUEUES + HALL + "travel_s = [1, 2, 3]", "entrances.hall: give one travel_s"),
        (QUEUES + HALL + "travel = 1", "entrances.hall.travel: unknown key; the keys here are via"),
        (QUEUES + HALL + "trace = 'x.csv'", "either an arrival_rate or a trace"),
        (QUEUES + HALL.replace("arrival_rate = 1", "trace = 'x.csv'"), "the trace 'x.csv'"),
        (QUEUES + HALL + "swing = 0.3", "swing: this must be a table"),
        (HALL + QUEUES + "slowdowns = { to = 0, for_s = 1 }", "either at_s"),
        (HALL + QUEUES + "slowdowns = { to = 0, for = 1 }", "the keys here are to, for_s"),
        (HALL + QUEUES + "slowdowns = { to = 0, for_s = 1e-5, every_s = 1e-5 }", "too often"),
        (HALL + QUEUES + "next = { via = ['a'], away = 1 }", "b.next.away: unknown key"),
        (HALL + QUEUES + "next = ['a', 'b']", "the choice after 'b' leads back to itself"),
        ("duration_s = 1e-6\n" + HALL + QUEUES, "nobody comes within"),
        ("duration_s = 1e9\n" + HALL + QUEUES, "visits, and the limit is"),
    ],
)
def test_a_bad_choice_is_refused_with_its_cause(opened, text, cause):
    with pytest.raises(InputError, match=cause):
        opened(text)
