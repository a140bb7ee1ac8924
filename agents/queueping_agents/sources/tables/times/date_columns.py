"""Finding and reading a column of dates that stands apart from the times of day."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from queueping import InputError
from queueping_agents.sources.options import SourceOptions
from queueping_agents.sources.tables import headers
from queueping_agents.sources.tables.cells import TEXT, Column
from queueping_agents.sources.tables.times.clocks import DAY_S, DOTTED, DUMMY_DAY
from queueping_agents.sources.tables.times.dates import is_date, read_dates
from queueping_agents.sources.tables.times.kinds import kind_of, kind_of_cell
from queueping_agents.sources.tables.times.numbers import read_numbers
from queueping_agents.sources.tables.times.readings import Reading

SPREADSHEET_DAYS = (32_874, 54_789)  # 1990 to 2050
SPREADSHEET_1970 = 25_569

_DATE_WORDS = {"date", "datum", "fecha"}
_CALENDAR = {"day", "weekday", "dayofweek", "dow", "week", "month"}
_NOT_A_STEM = _DATE_WORDS | {"time", "day", "of", "at", "dt", "tm"}
_BIRTH = re.compile(r"birth|born|geburt|naissance|nacimiento|^dob$")
_CLOCK_NOT_MIDNIGHT = re.compile(
    r"^(?!.*(?<![\d:])(0?0:00(:00)?(?![:\d])|12:00(:00)? ?AM)).*\d:\d\d"
)
_DIGITS = (
    re.compile(r"((?:19|20)\d\d)([01]\d)([0-3]\d)(?:\.0)?"),
    re.compile(r"(\d\d)(\d\d)(\d\d|\d{4})(?:\.0)?"),
)
_GROUPED = re.compile(r"(19|20)([,.'\s])\d{3}\2\d{3}")
_SCIENTIFIC = re.compile(r"[12]\.\d{6,}[eE]\+?0?7")
_MOST_CANDIDATES = 8


def find_date_columns(
    names: Sequence[str],
    width: int,
    rows: Sequence[Sequence[str]],
    roles: Mapping[str, int],
    options: SourceOptions,
) -> dict[str, int]:
    """The columns that say on which day a row's times fall, by their roles.

    `date` and `end date` are for use. `date 0`, `date 1` and so on are for the user to choose from.
    `calendar 0` and so on, such as a weekday, only show that there are several days.
    """
    if options.days and (options.date_column or options.departure_date_column):
        raise InputError("--days is for times with no date, and does not go with --date-column")
    names = [*names, *[""] * (width - len(names))]

    def sample(at: int) -> list[str]:
        return [row[at] for row in rows if at < len(row) and re.search(r"\d", row[at])][:20]

    found = {
        role: headers.find_column(option, typed, names if any(names) else (), width)
        for role, option, typed in (
            ("date", "--date-column", options.date_column),
            ("end date", "--departure-date-column", options.departure_date_column),
        )
        if typed is not None
    }
    times = sample(roles.get("arrival", roles.get("time", 0)))
    if options.days or (not found and _mostly([*map(_is_dated, times)])):
        return found

    taken = {at for role, at in roles.items() if role != "queue" and not role.startswith("where")}
    free = [at for at in range(width) if at not in taken and at not in found.values()]
    dates = [at for at in free if _holds_dates(names[at], sample(at))]
    # A full timestamp, such as that of the export, is the date only for want of a plain one.
    dates = [at for at in dates if not any(map(_CLOCK_NOT_MIDNIGHT.match, sample(at)))] or dates
    if "date" in found:
        stem = _stem(names[roles["end"]]) if "end" in roles else None
        twins = [at for at in dates if stem and _stem(names[at]) == stem]
        return ({"end date": twins[0]} if len(twins) == 1 else {}) | found
    if len(dates) > 1:
        return found | {f"date {n}": at for n, at in enumerate(dates[:_MOST_CANDIDATES])}
    if dates and not _BIRTH.search(headers.key(names[dates[0]])):
        return found | {"date": dates[0]}
    calendar = [at for at in free if headers.key(names[at]) in _CALENDAR]
    if [headers.key(names[at]) for at in calendar] == ["day"]:
        days = sample(calendar[0])
        if days and all(map(str.isdecimal, days)):
            return found | {"date": calendar[0]}
    return found | {f"calendar {n}": at for n, at in enumerate(calendar)}


def _is_dated(cell: str) -> bool:
    is_clock = DUMMY_DAY.match(cell) or (DOTTED.fullmatch(cell) and not is_date(cell))
    return kind_of_cell(cell) == "dates" and not is_clock


def _mostly(findings: list[bool]) -> bool:
    return 2 * sum(findings) > len(findings)


def _holds_dates(name: str, cells: list[str]) -> bool:
    """Digits alone, such as 990131 or a spreadsheet's 45369, need a name that says so.

    Those like 20240131 do not if they repeat, which a serial number that starts with a year won't.
    """
    if len(set(cells)) < len(cells) and _mostly([*map(_is_compact_date, cells)]):
        return True
    if cells and headers.key(name) in _DATE_WORDS:
        return True
    if _DATE_WORDS.intersection(headers.words(name)) and _mostly([len(cell) > 4 for cell in cells]):
        return True
    return _mostly([_is_dated(cell) and is_date(cell) for cell in cells])


def _is_compact_date(cell: str) -> bool:
    return bool(_DIGITS[0].fullmatch(_unformatted(cell))) and is_date(_spelled(cell))


def _unformatted(cell: str) -> str:
    """20240131, where it has been taken for a quantity: 20,240,131 or 2.0240131E7."""
    if _GROUPED.fullmatch(cell):
        return re.sub(r"\D", "", cell)
    return f"{float(cell):.0f}" if _SCIENTIFIC.fullmatch(cell) else cell


def _stem(name: str) -> set[str]:
    """What `Seen date` and `Seen time` share."""
    return set(headers.words(name)) - _NOT_A_STEM


def filled_down(column: Column) -> Column | None:
    """The column with each date carried down, if it is written only on each day's first row."""
    values, codes = column.distinct
    written = np.array([*map(bool, values)], bool)[codes]
    if not written[:1].any() or written.mean() > 0.5 or not np.diff(codes[written]).all():
        return None
    above = np.maximum.accumulate(np.where(written, np.arange(len(column)), 0))
    return replace(column, cells=column.cells[above])


def read_days(column: Column, options: SourceOptions) -> tuple[Reading, bool]:
    """Each row's midnight in seconds, and whether those count from 1970 or from a day 0."""
    values, codes = column.distinct
    first_rows = np.unique(codes, return_index=True)[1]
    needed = np.bincount(codes[column.firm], minlength=len(values)) > 0
    each = replace(
        column.take(first_rows), cells=np.array([*map(_spelled, values)], TEXT), optional=~needed
    )
    is_dated = True
    if kind_of(each, strict=False) == "numbers":
        (reading,) = read_numbers([each], options.decimal, None)
        days = reading.values
        typical = float(np.median(reading.firm_values)) if reading.firm_values.size else 0
        if typical > 1e8:  # Unix time, in s, ms, µs or ns, of a midnight in any zone
            days = np.round(days / 1000 ** (np.log10(typical / 1e8) // 3) / DAY_S)
        elif is_dated := SPREADSHEET_DAYS[0] < typical < SPREADSHEET_DAYS[1]:
            days = days - SPREADSHEET_1970
    else:
        (reading,) = read_dates([each], options.date_order, None, wall=True).readings
        days = reading.values / DAY_S
    return Reading(column, np.floor(days)[codes] * DAY_S, reading.cause), is_dated


def _spelled(cell: str) -> str:
    """990131 as 99/01/31, which leaves its order to be settled like any other date's."""
    digits = _DIGITS[0].fullmatch(_unformatted(cell)) or _DIGITS[1].fullmatch(cell)
    return "/".join(digits.groups()) if digits else cell
