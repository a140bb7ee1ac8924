"""Rows that are not plain members: unfinished, bad or stray. And rows of several queues."""

import pytest

from queueping import Ping

OPEN = "arrival,departure\n0,10\n20,\n30,40\n45,NULL\n"


def test_members_who_still_wait_are_left_out_with_both_lengths(read):
    assert read(OPEN) == [(0, 10), (30, 40)]
    warning = read.source(OPEN).notes[-1]
    assert warning.startswith("warning: left out 2 members")
    assert "0.5 without them, and 1 if" in warning
    assert "--unfinished keep" in warning
    assert "warning" not in read.notes(OPEN, unfinished="skip")


def test_or_kept_to_the_logs_last_time(read):
    assert read(OPEN, unfinished="keep") == [(0, 10), (20, 45), (30, 40), (45, 45)]
    assert read("arrival,wait_s\n0,10\n2,\n", unfinished="keep") == [(0, 10), (2, 10)]
    assert "--unfinished keep" in read.error("arrival,departure\n0,\n5,\n")


def test_a_cancelled_job_is_not_still_waiting(read):
    table = "JobID|Submit|Start\n1|{0}0:00|{0}9:00\n2|{0}1:00|Unknown\n3|{0}2:00|None\n"
    assert read(table.format("2024-03-01T08:0"), unfinished="keep") == [(0, 540), (60, 540)]


def test_a_footer_is_no_member_and_no_fault(read):
    assert read("arrival,departure\n0,10\n1 row\nPrinted by Ann\n") == [(0, 10)]


GOOD = "".join(f"2024-03-18 09:0{at},2024-03-18 09:1{at}\n" for at in range(4))
MEMBERS = [(60 * at, 60 * at + 600) for at in range(4)]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("2024-03-18 09:03,2024-03-18 09:02", "is before the arrival"),
        ("2024-03-18 09:03,2024-03-81 09:20", "is not a date"),
        ("2024-03-18 09:03,2024-03-18 09:20,x", "has 3 cells"),
        ('"2024-03-18 09:03,2024-03-18 09:20', "stray quotation mark"),
        ("1970-01-01 00:00,2024-03-18 09:20", "'1970-01-01 00:00'"),
        ("2024-03-18 09:03,9999-12-31 00:00", "'9999-12-31 00:00'"),
    ],
)
def test_a_bad_row_is_refused_or_skipped_and_counted(read, row, cause):
    table = f"arrival,departure\n{row}\n{GOOD}"
    error = read.error(table)
    assert cause in error
    assert "--bad-rows skip" in error
    assert "--timezone" not in error
    assert read(table, bad_rows="skip") == MEMBERS
    (note,) = (note for note in read.source(table, bad_rows="skip").notes if "bad row" in note)
    assert note.startswith("skipped 1 bad row")
    assert "line 2" in note


def test_bad_json_lines_are_skipped_too(read):
    lines = 'val": 3}\n{"arrival": 0, "departure": 5}\n{"arrival": 1, "departure": 6}\n{"arr'
    assert read(lines, "log.jsonl", bad_rows="skip") == [(0, 5), (1, 6)]


def test_a_typo_does_not_unsettle_the_order_of_dates(read):
    days = [1 + at % 28 for at in range(3000)]
    rows = [f"{day:02}/03/2024 09:00,{day:02}/03/2024 09:05" for day in days]
    rows[7] = "03/15/2024 09:00,03/15/2024 09:05"
    members = read("arrival,departure\n" + "\n".join(rows), bad_rows="skip")
    assert (len(members), members[-1][0]) == (2999, 27 * 86_400)


def test_most_rows_cannot_be_bad(read):
    table = "departure,arrival\n" + GOOD + "2024-03-18 09:10,2024-03-18 09:00\n"
    assert "4 of 5 rows bad" in read.error(table, bad_rows="skip")


def test_a_second_stretch_of_the_log_is_not_stray(read):
    table = "arrival,departure\n" + GOOD + GOOD + GOOD.replace("-03-", "-09-")
    assert len(read(table, bad_rows="skip")) == 12


def test_rounding_dust_is_not_a_negative_wait(read):
    assert read("arrival,wait\n0,2\n1,-4.4e-16\n") == [(0, 2), (1, 1)]
    assert read("arrival,departure\n0,2\n0.30000000000000004,0.3\n")[1][1] == 0.30000000000000004
    assert "negative wait" in read.error("arrival,wait\n0,2\n1,-0.01\n")


@pytest.mark.parametrize(
    ("header", "cells", "option"),
    [("start", (4, 6), "--departure-column 'start'"), ("wait", (4, 4), "--wait-column 'wait'")],
)
def test_a_departure_after_service_is_noted(read, header, cells, option):
    table = "arrival,{},departure\n0,{},6\n2,{},10\n".format(header, *cells)
    assert read(table) == [(0, 6), (2, 10)]
    alone = f"{option} would give the waiting line alone, with a mean length of 1.33"
    assert alone in read.notes(table)
    assert "alone" not in read.notes(table, departure_column="departure")


DESKS = "desk,arrival,departure\nB,60,210\nA,0,150\nA,120,270\nB,180,330\n"


def test_each_queue_is_what_where_would_pick(read):
    grids = read.source(DESKS, queue_column="desk").on_grid(1)
    assert list(grids) == ["A", "B"]
    for name, grid in grids.items():
        alone = read.source(DESKS, where=[f"desk={name}"]).on_grid(1)["default"]
        assert grid.lengths.tolist() == alone.lengths.tolist()


def test_each_queue_has_its_own_server(read):
    source = read.source(
        "q,arrival,work\na,0,5\nb,1,5\na,2,5\n", queue_column="q", service_column="3"
    )
    assert [trace.departure_s.tolist() for trace in source.queues.values()] == [[0, 5], [1]]


def test_any_value_makes_a_name_that_a_server_takes(read):
    values = ["A/E", "A-E", "", "x" * 200, "\x1b[2J"]
    table = "q,arrival,departure\n" + "".join(f"{value},0,1\n" for value in values)
    names = list(read.source(table, queue_column="q").queues)
    assert len({Ping(queue=name, position=1).queue for name in names}) == len(values)
    assert {"A-E", "A-E (2)", "(blank)"} < set(names)


def test_too_many_queues(read):
    table = "id,arrival,departure\n" + "".join(f"{at},0,1\n" for at in range(1001))
    assert "the limit is 1,000 queues" in read.error(table, queue_column="id")


@pytest.mark.parametrize(
    ("table", "options"),
    [
        ("arrival,departure\n1e999,5\n1,\n2,\n", {}),
        (
            "member,event,time\na,in,1e999\na,noted,1\na,noted,2\na,out,\n",
            {"arrival_event": "in", "departure_event": "out"},
        ),
    ],
)
def test_rows_that_are_no_members_do_not_outnumber_the_bad(read, table, options):
    assert "'1e999' on line 2" in read.error(table, bad_rows="skip", **options)


def amid(row):
    lines = GOOD.splitlines(keepends=True)
    return "".join(["arrival,departure\n", *lines[:2], row + "\n", *lines[2:]])


@pytest.mark.parametrize(
    "row",
    [
        "2023-03-18 09:02,2024-03-18 09:12",
        "2024-03-18 09:02,2024-04-18 09:12",
        "2024-02-18 09:02,2024-02-18 09:12",
        "2042-03-18 09:02,2042-03-18 09:12",
    ],
)
def test_a_mistyped_date_is_refused_at_any_step(read, row):
    error = read.error(amid(row), step_s=3600)
    assert "on line 4" in error
    assert "another year or month; --bad-rows skip" in error
    assert read(amid(row), bad_rows="skip") == MEMBERS


def test_so_is_one_with_day_and_month_changed_over(read):
    table = amid("2024-05-03 09:02,2024-05-03 09:12").replace("03-18", "03-05")
    assert "another year or month" in read.error(table)


@pytest.mark.parametrize(
    "table",
    [
        amid("2024-01-07 14:30,2024-03-18 09:12"),
        "arrival,departure\n" + GOOD + "2025-03-18 09:02,2025-03-18 09:12\n",
    ],
)
def test_a_far_time_that_may_be_true_is_kept_under_a_warning(read, table):
    assert len(read(table)) == 5
    assert "warning: a stray date" in read.notes(table)
