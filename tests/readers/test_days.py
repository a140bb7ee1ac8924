"""Times of day, and the days that they fall on."""

import pytest

DAY = 86_400
TWO_DAYS = [(0, 600), (300, 900), (DAY, DAY + 600)]


def dated(first, second, name="date", times=("09:00,09:10", "09:05,09:15", "09:00,09:10")):
    rows = zip((first, first, second), times, strict=True)
    return f"{name},arrival,departure\n" + "".join(f"{day},{rest}\n" for day, rest in rows)


@pytest.mark.parametrize(
    ("first", "second", "name"),
    [
        ("2024-03-31", "2024-04-01", "visited"),
        ("3/31/2024", "4/1/2024", "Call Date"),
        ("31.03.24", "01.04.24", "Datum"),
        ("31 Mar 2024", "1 Apr 2024", "when"),
        ("2024-03-31T00:00:00+00:00", "2024-04-01T00:00:00+01:00", "date"),
        ("20240331", "20240401", "DateKey"),
        ("990131", "990201", "date"),
        ("45382", "45383", "date"),
        ("1711843200000", "1711929600000", "date"),
        ("1", "2", "Day"),
    ],
)
def test_the_one_date_column_is_used_with_a_note(read, first, second, name):
    assert read(dated(first, second, name)) == TWO_DAYS
    assert f"took the dates from column '{name}'" in read.notes(dated(first, second, name))


@pytest.mark.parametrize(
    "times",
    [
        ("900,910", "905,915", "900,910"),
        ("32400,33000", "32700,33300", "32400,33000"),
        ("0.375,0.381944444444", "0.378472222222,0.385416666667", "0.375,0.381944444444"),
        [f"1899-12-30 09:0{at}:00,1899-12-30 09:1{at}:00" for at in (0, 5, 0)],
    ],
    ids=["hhmm", "seconds", "shares of a day", "a dummy day"],
)
def test_other_times_that_start_over_each_day(read, times):
    assert read(dated("2024-03-18", "2024-03-19", times=times)) == TWO_DAYS


def test_seconds_that_run_on_are_left_alone(read):
    table = dated("2024-03-18", "2024-03-19", times=("0,9", "5,14", "70,80"))
    assert read(table) == [(0, 9), (5, 14), (70, 80)]


def test_several_date_columns_need_a_choice(read):
    table = "booked,seen,arrival,departure\n"
    table += "2024-01-05,2024-03-18,09:00,09:10\n2024-02-20,2024-03-19,09:00,09:10\n"
    assert "'booked' and column 'seen' each hold one; give --date-column" in read.error(table)
    assert read(table, date_column="seen") == [(0, 600), (DAY, DAY + 600)]


def test_a_departure_with_a_date_of_its_own(read):
    table = "in date,in time,out date,out time\n13/03/2024,09:00,01/04/2024,08:00\n"
    columns = {"arrival_column": "2", "departure_column": "4", "date_column": "1"}
    assert read(table, **columns) == [(0, 19 * DAY - 3600)]
    renamed = table.replace("out date", "closed")
    assert read(renamed, **columns, departure_date_column="closed") == [(0, 19 * DAY - 3600)]


def test_columns_that_are_not_the_day(read):
    assert read(dated("1984-03-18", "1990-05-01", "Date of birth"))[-1] == (300, 900)
    assert read(dated("3", "9", "date_diff"))[-1] == (300, 900)
    assert read(dated("18-Mar", "18-Mar"))[-1] == (300, 900)
    assert "'18-Mar' on line 2, column 'date'" in read.error(dated("18-Mar", "19-Mar"))
    assert "has its own dates" in read.error(
        "d,arrival,departure\n1,2024-03-18,2024-03-19\n", date_column="d"
    )


def test_a_date_written_once_for_each_day(read):
    table = (
        "date,arrival,departure\n2024-03-18,9:00,9:10\n,9:05,9:15\n2024-03-19,9:00,9:10\n,9:05,9:15"
    )
    assert read(table) == [*TWO_DAYS, (DAY + 300, DAY + 900)]


def test_a_date_column_and_a_change_of_the_clocks(read):
    table = "date,arrival,departure\n2024-03-31,01:59,03:01\n2024-10-27,02:59,02:01\n"
    assert [left - came for came, left in read(table, timezone="Europe/Rome")] == [120, 120]


NIGHT = ["23:50,23:58", "23:56,00:02", "00:01,00:10"]


@pytest.mark.parametrize("order", [(0, 1, 2), (2, 1, 0), (0, 2, 1)])
def test_a_night_with_no_date(read, order):
    table = "arrival,departure\n" + "\n".join(NIGHT[at] for at in order)
    assert read(table) == [(0, 480), (360, 720), (660, 1200)]
    assert "--days one" in read.notes(table)
    assert read(table, days="one")[-1][0] == DAY - 300


def test_a_whole_day_stays_one_day_in_any_order(read):
    hours = [1, 23, 12, 0, 22, 6, 18]
    table = "arrival,departure\n" + "".join(f"{hour}:00,{hour}:30\n" for hour in hours)
    assert [came / 3600 for came, _ in read(table)] == sorted(hours)


def test_a_departure_with_no_date_follows_its_arrival(read):
    assert read("arrival,departure\n2024-03-18 23:50,00:10\n") == [(0, 1200)]


def test_a_slip_is_not_a_wait_over_midnight(read):
    assert "is before the arrival" in read.error("arrival,departure\n09:03,09:02\n")
    assert "AM and PM" in read.error("arrival,departure\n12:55,1:05\n")


def test_days_that_only_the_order_shows(read):
    table = "arrival,departure\n" + "09:00,09:10\n12:00,12:10\n16:00,16:10\n" * 2
    assert "warning: the times have no date, and start over on line 5" in read.notes(table)
    assert [came / 3600 for came, _ in read(table, days="in-order")] == [0, 3, 7, 24, 27, 31]
    assert "--days in-order" in read.error(dated("Mon", "Tue", "weekday"))
    assert read(dated("Mon", "Tue", "weekday"), days="in-order") == TWO_DAYS


def test_dates_in_eight_digits_need_no_telling_name(read):
    table = "{},arrival,departure\n{},09:00,09:05\n{},09:01,09:05\n{},09:00,09:05\n"
    assert read(table.format("dt", 20240304, 20240304, 20240305))[-1][0] == 86_400
    for days in ('"20,240,331"', '"20,240,401"'), ("2.0240331E7", "2.0240401E7"):
        assert read(table.format("dt", days[0], *days))[-1][0] == 86_400
    assert "line 4" in read.error(table.format("dt", 20240304, 20240304, "day 20240305"))
    assert read(table.format("ticket", 20240304, 20240305, 20240306))[-1][0] == 60


def log_of(dates, hours):
    rows = (
        f"2024-03-{day:02},{hour:02}:{m}0,5\n" for day in dates for hour in hours for m in "024"
    )
    return "date,arrival,wait_min\n" + "".join(rows)


@pytest.mark.parametrize("hours", [(22, 23, 0, 1), (11, 12, 1, 2)])
def test_a_night_shifts_date_or_a_12_hour_clock_is_doubted(read, hours):
    assert "warning: the times start over within one date, on line 8" in read.notes(
        log_of((4, 5), hours)
    )


def test_a_second_desk_under_the_same_date_is_not(read):
    assert "warning" not in read.notes(log_of((4, 5), (8, 12, 17, 8, 12, 17)))


def test_a_date_that_is_not_the_visits_is_doubted(read):
    rows = (f"2024-02-1{at * 3 % 7},09:{at:02},09:{at + 5:02}\n" for at in range(12))
    table = "booked on,arrival,departure\n" + "".join(rows)
    assert "jumps back and forth" in read.notes(table)
    assert read(table, days="in-order")[-1] == (660, 960)
    assert "warning" not in read.notes(table, date_column="booked on")
