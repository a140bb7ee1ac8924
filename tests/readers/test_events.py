"""Logs with a row for each event."""

import pytest

EVENTS = {"arrival_event": ["in"], "departure_event": ["out"]}


def log(events, header="member,event,time"):
    """From `a in 0; a out 5`."""
    return header + "\n" + "".join(",".join(row.split()) + "\n" for row in events.split(";"))


@pytest.mark.parametrize(
    ("events", "members", "note"),
    [
        ("a in 0; a out 5; a in 8; a out 9", [(0, 5), (8, 9)], "FIFO"),
        ("a in 0; a in 5; a out 5; a out 9", [(0, 5), (5, 9)], "FIFO"),
        ("a out 0; a in 0; b in 1; b out 2", [(0, 0), (1, 2)], "FIFO"),
        ("b in 0; a in 0; a out 3; b out 4", [(0, 4), (0, 3)], "overtake"),
        ("a in 0; a out 5; a out 7; z out 1", [(0, 5)], "2 rows (from line 4): a departure event"),
        ("a in 0; a in 2; a out 5", [(0, 5)], "(line 3): the member is waiting already"),
        ("a in 0; a in 0; a out 0; a out 0", [(0, 0)], "the member is waiting already"),
        ("a in 0; a in 900; a out 905", [(0, 5)], "(line 2): the member joins again much later"),
        ("a In 0; a out. 5; b in 1; b out 6", [(0, 5), (1, 6)], "took 'In' as --arrival-event"),
        ("a in 0; a called never; a out 5", [(0, 5)], "FIFO"),
    ],
)
def test_a_wait_runs_from_an_arrival_to_the_next_departure(read, events, members, note):
    assert read(log(events), **EVENTS) == members
    assert note in read.notes(log(events), **EVENTS)


def test_several_events_may_end_a_wait(read):
    table = log("a in 0; b in 1; b quit 3; a out 5; z noted 9")
    for ends in (["out", "quit"], ["out,quit"], ["out", "quit", "unseen"]):
        assert read(table, arrival_event="in", departure_event=ends) == [(0, 5), (1, 3)]
    notes = read.notes(table, **EVENTS)
    assert "later have 'quit'; if such an event ends a wait, add it" in notes
    assert "--unfinished keep" in notes
    assert read(table, **EVENTS, unfinished="keep") == [(0, 5), (1, 9)]


def test_a_member_in_several_queues(read):
    table = log("1 in 0 a; 1 in 1 b; 1 out 4 a; 1 out 6 b; 2 in 2 b; 2 out 3", "case,event,time,q")
    queues = read.source(table, **EVENTS, queue_column="q").queues
    assert {name: trace.departure_s.tolist() for name, trace in queues.items()} == {
        "a": [4],
        "b": [6, 3],
    }
    assert read(table, **EVENTS, where=["q=b"]) == [(0, 5), (1, 2)]


def test_a_wait_may_span_two_files_with_no_header(read):
    files = {"log": "00:01:00|a|out|agent|7\n", "log.1": "23:59:00|a|in\n"}
    files = {name: f"2024-03-{19 - at} {text}" for at, (name, text) in enumerate(files.items())}
    columns = {"time_column": "1", "member_column": "2", "event_column": "3"}
    assert read(files, **EVENTS, **columns) == [(0, 120)]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({}, "With a row for each event, give --member-column"),
        ({"arrival_event": ["in"]}, "needs --departure-event; column 'event' holds 'in', 'out'"),
        (EVENTS | {"arrival_event": ["joined"]}, "no row has 'joined'"),
        (EVENTS | {"departure_event": ["in"]}, "cannot both start and end"),
        (EVENTS | {"member_column": "2"}, "must all differ"),
        (EVENTS | {"wait_column": "3"}, "give one kind"),
    ],
)
def test_a_bad_choice_is_refused_with_its_cause(read, options, cause):
    assert cause in read.error(log("a in 0; a out 5"), **options)
