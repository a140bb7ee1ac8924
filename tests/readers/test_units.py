"""Units and clock forms: those that a table gives, and those that are a guess."""

import pytest

NOON = "2024-03-18 12:00"


@pytest.mark.parametrize(
    ("name", "seconds"),
    [
        *((name, 60) for name in ("Minutes waited", "min_waited", "wait_min_total", "WAITMINUTES")),
        *((name, 60) for name in ("Wartezeit [Minuten]", "Reply in minutes within business hours")),
        *((name, 3600) for name in ("Hour(s) waited", "wait (h) so far", "wait_hour")),
        *((name, 1) for name in ("TimeInQueueSeconds", "wait(s)")),
        ("ms queued", 0.001),
        ("Days open", 86_400),
    ],
)
def test_a_unit_anywhere_in_a_header_counts(read, name, seconds):
    table = f"arrival,{name}\n{NOON},2\n"
    assert read(table, wait_column=name) == [(0, 2 * seconds)]
    assert "warning" not in read.notes(table, wait_column=name)


@pytest.mark.parametrize("name", ["wait_time", "min_wait", "after hours wait", "patient's wait"])
def test_a_wait_with_no_unit_is_a_guess(read, name):
    table = f"arrival,{name}\n{NOON},2\n"
    assert read(table, wait_column=name) == [(0, 2)]
    notes = read.source(table, wait_column=name).notes
    assert [note for note in notes if note.startswith("warning") and "--wait-unit" in note]
    assert read(table, wait_column=name, wait_unit="min") == [(0, 120)]
    assert "warning" not in read.notes(table, wait_column=name, wait_unit="min")


def test_waits_that_spell_their_own_unit(read):
    table = "arrival,wait\n0,5 min\n0,1h 20m\n0,PT1M30S\n0,1.00:00:01\n"
    assert [left for _, left in read(table)] == [300, 4800, 90, 86_401]
    assert read("arrival,Wait (mm:ss)\n0,01:30\n", wait_column="2") == [(0, 90)]


@pytest.mark.parametrize(
    "rows", ["0850,0858\n0855,0904", "08.50,08.58\n08.55,09.04", "085000,085800\n085500,090400"]
)
def test_zeros_in_front_show_a_clock(read, rows):
    table = f"arrival,departure\n{rows}\n"
    assert read(table) == [(0, 480), (300, 840)]
    assert "--time-unit s overrides that" in read.notes(table)
    assert read(table, time_unit="s")[0][1] != 480


def test_other_ways_to_write_a_clock(read):
    assert read("arrival,departure\n08.50.10,09.04.00\n") == [(0, 830)]
    assert read("arrival,departure\n8h50,9h04\n") == [(0, 840)]


def test_many_minutes_and_none_above_59_show_a_clock(read):
    clock = [100 * (minute // 60) + minute % 60 for minute in range(600, 900, 7)]
    table = "arrival,departure\n" + "".join(f"{time},{time}\n" for time in clock)
    assert read(table)[-1][0] == 294 * 60
    assert "'1075' on line 45, column 'arrival', is not a time as hhmm" in read.error(
        table + "1075,1100\n"
    )


@pytest.mark.parametrize(("row", "form"), [("850,904", "hhmm"), ("8.5,9.04", "hh.mm")])
def test_a_clock_in_doubt_is_read_as_seconds_with_a_warning(read, row, form):
    table = f"arrival,departure\n{row}\n"
    assert f"may be a time of day, but is read as seconds; give --time-unit {form}" in read.notes(
        table
    )
    assert read(table, time_unit=form) == [(0, 840)]


def test_padded_seconds_from_zero_stay_seconds(read):
    assert read("arrival,departure\n0000,0045\n0030,0110\n") == [(0, 45), (30, 110)]


def test_spreadsheet_days_are_doubted_beside_a_stray_or_with_long_waits(read):
    rows = "".join(f"{45_369 + at / 100},{45_369.5 + at / 100}\n" for at in range(5))
    assert "--time-unit d" in read.error(f"arrival,departure\n{rows}25569,45369.5\n")
    assert "--time-unit d" in read.notes("arrival,departure\n45369,45380\n")
