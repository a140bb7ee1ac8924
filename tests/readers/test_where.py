"""Choosing rows, and naming columns."""

from datetime import datetime, time

import pytest

from tests.readers.shapes import workbook

TABLE = """arrival,departure,kind,rank,age>65,opened,at
0,9,real,1,no,2024-03-17 23:00,8:00
1,9,real,2.0,yes,2024-03-18 00:00,9:30
2,9,test,10,no,2024-03-18 17:00,10:00
3,9,,,yes,2024-03-19 08:00,1:00 PM
"""


def chosen(read, *where, table=TABLE):
    return read.source(table, where=where).queues["default"].arrival_s.tolist()


@pytest.mark.parametrize(
    ("where", "rows"),
    [
        (["kind!=test"], [0, 1, 3]),
        (["kind <> test", "kind!="], [0, 1]),
        (["kind==test"], [2]),
        (["rank=2"], [1]),
        (["rank>=2"], [1, 2]),
        (["rank>2"], [2]),
        (["rank<2"], [0]),
        (["rank<=2", "rank>1.5"], [1]),
        (["rank=1", "rank=10", "kind!=test"], [0]),
        (["age>65=yes"], [1, 3]),
        (["opened=2024-03-18"], [1, 2]),
        (["opened<=2024-03-18"], [0, 1, 2]),
        (["opened>18 Mar 2024"], [3]),
        (["opened<2024-03-18T17:00"], [0, 1]),
        (["opened>=17:00"], [0, 2]),
        (["at>9:30"], [2, 3]),
        (["at=13:00"], [3]),
    ],
    ids=str,
)
def test_conditions(read, where, rows):
    assert chosen(read, *where) == rows


@pytest.mark.parametrize(
    ("where", "cause"),
    [
        ("kind~=test", "no column 'kind~'"),
        ("!kind=test", "no column '!kind'"),
        ("kind>real", "compares numbers, dates and times"),
        ("opened>2024", "cannot be compared with '2024-03-17 23:00' on line 2"),
        ("opened>2024-02-30", "'2024-02-30' in --where, is not a date"),
        ("opened>03/04/2024", "--date-order"),
        ("rank>99", "has no members; skipped 4 rows"),
    ],
)
def test_a_condition_that_could_mean_something_else_is_refused(read, where, cause):
    assert cause in read.error(TABLE, where=[where])


def test_a_cell_that_cannot_be_compared_is_a_bad_row(read):
    table = TABLE.replace("test,10", "test,high")
    assert "'high' on line 4, column 'rank'" in read.error(table, where=["rank<5"])
    assert chosen(read, "rank<5", "kind=real", table=table) == [0, 1]


def test_a_condition_that_may_have_missed_warns(read):
    assert "warning: --where: no row has 'Test'" in read.notes(TABLE, where=["kind!=Test"])
    slip = TABLE.replace("1,9,real", "1,9,Real")
    assert "warning: --where tells 'real' from 'Real'" in read.notes(slip, where=["kind=real"])


@pytest.mark.parametrize(
    ("date_format", "where"),
    [
        ("dd/mm/yyyy", "date=2024-04-03"),
        ("dd/mm/yyyy", "date=2024-04-03 00:00:00"),
        ("dd/mm/yyyy", "date=03/04/2024"),
        ("dd/mm/yyyy", "date>02/04/2024"),
        ("m/d/yy", "date=4/3/24"),
        (r"[$-409]mmm\-yy;@", "date=Apr-24"),
        ("dddd", "date!=Monday"),
    ],
)
def test_a_workbooks_date_is_matched_as_it_is_shown(read, date_format, where):
    rows = [["date", "arrival", "departure"]]
    rows += [[datetime(2024, 3, 4), time(9), time(10)], [datetime(2024, 4, 3), time(9), time(11)]]
    assert read(workbook(rows, date_format), where=[where]) == [(0, 7200)]


def test_a_name_is_not_matched_at_the_cost_of_its_meaning(read):
    assert "has no column named departure" in read.error("arrival,wait %,min_wait\n0,5,1\n")
    assert "no column 'wait_min'" in read.error("arrival,wait_s\n0,5\n", wait_column="wait_min")
    assert read("arrival,WAIT,wait_ms\n0,5,7\n", wait_column="wait") == [(0, 5)]
    assert read("arrival_hour,arrival_time,departure\n1,0,5\n") == [(0, 5)]
