"""From the text of a table's two time columns to seconds: which kind they are, and in what unit."""

from __future__ import annotations

import re
from collections import Counter
from typing import Literal, TypeAlias

import numpy as np

from queueping import InputError
from queueping_agents.sources.files import tidy
from queueping_agents.sources.options import SourceOptions, TimeUnit
from queueping_agents.sources.tables.columns import Column
from queueping_agents.sources.tables.dates import hour_of_day, is_compact_date, read_dates
from queueping_agents.sources.tables.layout import Layout
from queueping_agents.sources.tables.numbers import is_number, read_numbers
from queueping_agents.sources.tables.readings import read_cells
from queueping_agents.trace import Floats

Kind: TypeAlias = Literal["numbers", "clock times", "dates"]

_SECONDS: dict[TimeUnit, float] = {
    "ns": 1e-9, "us": 1e-6, "ms": 1e-3, "s": 1, "min": 60, "h": 3600, "d": 86_400,
}  # fmt: skip
# Any time since 1973 is at least this in each unit; in the next larger it would be after 5000.
_EPOCH_FROM: dict[TimeUnit, float] = {"ns": 1e17, "us": 1e14, "ms": 1e11}
_SPREADSHEET_DAYS = (32_874, 54_789)  # 1990 to 2050
_CLOCK = re.compile(
    r"(?:(\d{1,6})(?:-| days?,? ))?(\d{1,6}):([0-5]\d)(?::([0-5]\d))?"
    r"([.,]\d+)?(?: ?([ap])\.?m\.?)?",
    re.IGNORECASE,
)


def read_times(
    arrival: Column, end: Column, layout: Layout, options: SourceOptions, separator: str | None
) -> tuple[Floats, Floats, list[str]]:
    """Arrivals in seconds; departures, waits or service times likewise; and notes."""
    is_moment = layout.ending == "departure"
    kind, end_kind = _kind(arrival, options), _kind(end, options)
    if (is_moment and end_kind != kind) or (not is_moment and end_kind == "dates"):
        other = "--wait-column" if is_moment else "--departure-column"
        raise InputError(
            f"{arrival.label} holds {kind} and {end.label} holds {end_kind}, as {end.cite(0)}; "
            f"should that be {other}?"
        )
    numeric = [column for column, its in ((arrival, kind), (end, end_kind)) if its == "numbers"]
    numbers = read_numbers(numeric, options.decimal, separator)

    notes, unit = [], None
    moments = [arrival, end] if is_moment else [arrival]
    if kind == "dates":
        times = _rebased(read_dates(moments, options.date_order, options.timezone), "s")
    elif kind == "clock times":
        times = [_read_clock(column, options.time_unit or "h", "--time-unit") for column in moments]
        notes.append("the times have no date, so all are taken to be on one day")
    else:
        named = [layout.units.get(at) for at in (layout.arrival, layout.end)[: len(moments)]]
        if not options.time_unit and len(set(named) - {None}) > 1:
            raise InputError(f"{arrival.label} and {end.label} are in different units")
        times = numbers[: len(moments)]
        unit = options.time_unit or named[0] or named[-1] or _guess_unit(times, arrival)
        times = _rebased(times, unit)
        if unit != "s" and not options.time_unit:
            notes.append(f"read the times in {unit}; --time-unit overrides that")
    if is_moment:
        return times[0], times[1], notes

    wait_unit = options.wait_unit or layout.units.get(layout.end)
    if end_kind == "clock times":
        return times[0], _read_clock(end, wait_unit, "--wait-unit"), notes
    if wait_unit is None and unit not in (None, "s") and options.utilization is None:
        raise InputError(
            f"the arrivals are in {unit}, and {end.label} names no unit; "
            f"give --wait-unit {unit} or --wait-unit s"
        )
    if wait_unit not in (None, "s", options.wait_unit):
        notes.append(f"read {end.label} in {wait_unit}; --wait-unit overrides that")
    return times[0], numbers[-1] * _SECONDS[wait_unit or "s"], notes


def _kind(column: Column, options: SourceOptions) -> Kind:
    """By the most of the first cells, so that an odd one gets the blame and not the rest."""

    def of(cell: str) -> Kind | None:
        if is_number(cell):
            return "dates" if is_compact_date(cell) and not options.time_unit else "numbers"
        if _CLOCK.fullmatch(tidy(cell)):
            return "clock times"
        return "dates" if len(re.findall(r"\d+", cell)) > 1 else None

    if column.is_parsed:
        return "numbers"
    kinds = Counter(filter(None, map(of, column.cells[:100].tolist())))
    if not kinds:
        raise InputError(f"{column.cite(0)}, is not a number or a time")
    return kinds.most_common(1)[0][0]


def _guess_unit(times: list[Floats], arrival: Column) -> TimeUnit:
    typical = float(np.median(times[0]))
    low, high = _SPREADSHEET_DAYS
    # As seconds, these would be a trace of brief waits that starts some ten hours after zero.
    brief = np.median(times[1] - times[0]) < 1 if len(times) > 1 else np.ptp(times[0]) < 3660
    if low < times[0].min() and times[0].max() < high and brief and (times[0] % 1).any():
        raise InputError(
            f"{arrival.cite(0)}, may be a spreadsheet's date, which counts days; "
            "give --time-unit d or --time-unit s"
        )
    return next((unit for unit, least in _EPOCH_FROM.items() if typical >= least), "s")


def _rebased(times: list[Floats], unit: TimeUnit) -> list[Floats]:
    """Seconds, counted from the first arrival where doubles are too coarse to count from 1970.

    Rounding then takes out the doubles' own noise, which could tip a time into the next step.
    """
    origin, scale = times[0].min(), _SECONDS[unit]
    if abs(origin) * scale < 1e6:
        return [values * scale for values in times]
    return [np.round((values - origin) * scale, 3 if unit == "d" else 6) for values in times]


def _read_clock(column: Column, leading: TimeUnit | None, option: str) -> Floats:
    """Read `[D-]H:MM:SS`. Where there are two parts, `leading` says if the first is h or min."""

    def seconds(cell: str) -> float:
        if cell.strip() == "0":
            return 0
        if not (clock := _CLOCK.fullmatch(tidy(cell))):
            raise ValueError("is not a time such as 08:15:00")
        days, first, second, third, fraction, half = clock.groups()
        extra = float(days or 0) * 86_400 + float((fraction or "0").replace(",", "."))
        if not (third or days or half):
            if fraction or leading in ("min", "s"):
                return int(first) * 60 + int(second) + extra
            if leading != "h":
                raise ValueError(f"may start with hours or minutes; give {option} h or min")
        return hour_of_day(int(first), half) * 3600 + int(second) * 60 + int(third or 0) + extra

    return read_cells(column, seconds)
