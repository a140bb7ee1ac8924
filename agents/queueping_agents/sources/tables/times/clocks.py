"""Times of day and durations: `08:15:00`, `1h 20m`, and numbers such as 0815 that are clocks."""

from __future__ import annotations

import re
from dataclasses import replace
from datetime import timedelta
from functools import lru_cache

import numpy as np
from pydantic import TypeAdapter, ValidationError

from queueping_agents.sources.files import tidy
from queueping_agents.sources.options import ClockForm, TimeUnit
from queueping_agents.sources.tables.cells import Bools, Column
from queueping_agents.sources.tables.headers import unit_named
from queueping_agents.sources.tables.times.dates import hour_of_day, is_date
from queueping_agents.sources.tables.times.readings import Doubt, Reading, read_cells
from queueping_agents.trace import Floats

DAY_S = 86_400
SECONDS: dict[TimeUnit, float] = {
    "ns": 1e-9, "us": 1e-6, "ms": 1e-3, "s": 1, "min": 60, "h": 3600, "d": DAY_S,
}  # fmt: skip

_CLOCK = re.compile(
    r"(?:(\d{1,6})(?:-| days?,? |\.(?=\d\d:\d\d:)))?(\d{1,6})[:h]([0-5]\d)(?::([0-5]\d))?"
    r"([.,]\d+)?(?: ?([ap])\.?m\.?)?",
    re.IGNORECASE,
)
_AMOUNT = re.compile(r"(\d{1,15}(?:\.\d+)?) ?([^\W\d]+),? ?")
_ISO_DURATION = TypeAdapter(timedelta)
# Spreadsheets and data frames put such a day before a time that has none.
DUMMY_DAY = re.compile(r"(1899-12-3[01]|1900-01-01|1970-01-01)[ T]")
DOTTED = re.compile(r"[0-2]?\d\.[0-5]\d\.[0-5]\d")

# Each form's worth of one hour, and how it looks when padded with zeros.
_PACKED: dict[ClockForm, tuple[int, re.Pattern[str]]] = {
    "hh.mm": (1, re.compile(r"\d\d[.,]\d\d")),
    "hhmm": (100, re.compile(r"\d{4}")),
    "hhmmss": (10_000, re.compile(r"\d{6}")),
}


def is_clock(cell: str) -> bool:
    return _CLOCK.fullmatch(tidy(cell)) is not None


def is_duration(cell: str) -> bool:
    return _duration(tidy(cell)) is not None


def _duration(cell: str) -> float | None:
    """Seconds, from `90 s`, `1h 20m` or ISO 8601's `PT1H20M`."""
    if cell.startswith("P"):
        try:
            return _ISO_DURATION.validate_python(cell).total_seconds()
        except ValidationError:
            return None
    if not cell or len(cell) > 80 or _AMOUNT.sub("", cell):
        return None
    total_s = 0.0
    for amount, word in _AMOUNT.findall(cell):
        if not (unit := "min" if word == "m" else unit_named(word) or unit_named(word + "s")):
            return None
        total_s += float(amount) * SECONDS[unit]
    return total_s


def read_clock(column: Column, leading: str | None, option: str = "--wait-unit") -> Reading:
    """Read `[D-]H:MM:SS`. Where there are two parts, `leading` says if the first is h or min."""

    @lru_cache(maxsize=DAY_S)
    def seconds(cell: str) -> float:
        if cell.strip() == "0":
            return 0
        if not (clock := _CLOCK.fullmatch(cell) or _CLOCK.fullmatch(tidy(cell))):
            if (total_s := _duration(tidy(cell))) is None:
                raise ValueError("is not a time such as 08:15:00")
            return total_s
        days, first, second, third, fraction, half = clock.groups()
        extra = float(days or 0) * DAY_S + float((fraction or "0").replace(",", "."))
        if not (third or days or half or "h" in cell):
            if fraction or leading in ("min", "s"):
                return int(first) * 60 + int(second) + extra
            if leading != "h":
                raise Doubt(f"may start with hours or minutes; give {option} h or min")
        return hour_of_day(int(first), half) * 3600 + int(second) * 60 + int(third or 0) + extra

    return read_cells(column, seconds)


def without_dummy_day(column: Column) -> Column:
    if column.is_parsed or not (dummy := DUMMY_DAY.match("".join(column.first(1)))):
        return column
    if not np.strings.startswith(column.cells, dummy[0])[column.firm].all():
        return column
    cells = np.strings.rstrip(np.strings.replace(column.cells, dummy[0], "", 1), "Z")
    return replace(column, cells=cells)


def with_colons(columns: list[Column], *, forced: bool) -> list[Column]:
    """08.50.10 as 08:50:10, unless most such cells could be dates."""
    cells = [tidy(cell) for column in columns for cell in column.first(100)]
    dotted = [cell for cell in cells if DOTTED.fullmatch(cell)]
    if 2 * len(dotted) <= len(cells) or (
        not forced and 2 * sum(map(is_date, dotted)) > len(dotted)
    ):
        return columns
    return [
        each if each.is_parsed else replace(each, cells=np.strings.replace(each.cells, ".", ":"))
        for each in columns
    ]


def unpack(reading: Reading, form: ClockForm) -> Reading:
    """Numbers such as 850 or 8.5, as the times of day that they spell."""
    seconds, fits = _unpacked(reading.values, form)
    return Reading(reading.column, np.where(fits, seconds, np.nan), f"is not a time as {form}")


def _unpacked(values: Floats, form: ClockForm) -> tuple[Floats, Bools]:
    digits = np.round(values * (10_000 / _PACKED[form][0]), 4)
    hours, minutes, seconds = digits // 10_000, digits // 100 % 100, digits % 100
    whole = seconds % 1 == 0 if form == "hhmmss" else seconds == 0
    fits = whole & (digits >= 0) & (digits <= 240_000) & (minutes < 60) & (seconds < 60)
    return hours * 3600 + minutes * 60 + seconds, fits


def packed_form(readings: list[Reading]) -> tuple[ClockForm, bool] | None:
    """The clock form that these numbers could be in, and whether they all but prove it.

    The proof is zeros in front, or many different minutes and none above 59: of seconds, two in
    five would be.
    """
    values = np.concatenate([reading.firm_values for reading in readings])
    middle = float(np.median(values))
    form: ClockForm = "hh.mm" if (values % 1).any() else "hhmm" if middle <= 2400 else "hhmmss"
    hour, pattern = _PACKED[form]
    if middle > 24 * hour:
        return None
    seconds, fits = _unpacked(values, form)
    cells = [tidy(cell) for reading in readings for cell in reading.column.first(100)]
    is_padded = any(cell[0] == "0" for cell in cells if cell) and all(map(pattern.fullmatch, cells))
    minutes = len(np.unique(seconds[fits] // 60 % 60))
    hours = len(np.unique(seconds[fits] // 3600))
    is_late = values.min() >= hour
    if is_padded and fits.mean() >= 0.9:
        return form, bool(is_late or values.max() >= 20 * hour or (minutes >= 30 and hours > 2))
    if minutes >= 30 and hours > 2 and fits.mean() >= 0.98:
        return form, form != "hhmmss" or hours > 3
    if not (fits.all() and is_late):
        return None
    return form, minutes >= 9 and hours > 1 and form != "hhmmss"
