"""Columns of numbers, with either decimal mark and any grouping of thousands."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from queueping import InputError
from queueping_agents.sources.files import tidy
from queueping_agents.sources.options import DecimalMark
from queueping_agents.sources.tables.cells import Bools, Column
from queueping_agents.sources.tables.times.readings import Reading, read_cells, viable

_LARGEST = 1e19  # Above any time in nanoseconds.
_MARKS: dict[DecimalMark, str] = {"point": ".", "comma": ","}
_NUMBER = {
    name: re.compile(
        rf"[-+]?(?:[1-9]\d{{0,2}}(?:[{other} '’]\d{{3}})+|\d*)(?:[{mark}]\d*)?(?:[eE][-+]?\d+)?"
    )
    for name, mark, other in (("point", ".", ","), ("comma", ",", "."))
}
_TO_PYTHON = {"point": str.maketrans("", "", ", '’"), "comma": str.maketrans(",", ".", ". '’")}


def is_number(cell: str) -> bool:
    return any(pattern.fullmatch(tidy(cell)) for pattern in _NUMBER.values())


def read_numbers(
    columns: Sequence[Column], decimal: DecimalMark | None, separator: str | None
) -> list[Reading]:
    """Read the columns with the one decimal mark that fits them all."""
    if all(column.is_parsed for column in columns):
        return [Reading(column, column.cells) for column in columns]
    marks = [decimal] if decimal else list(_MARKS)
    if not any(_has(column, mark).any() for column in columns for mark in ",."):
        marks = marks[:1]
    readings = viable(marks, columns, lambda mark, some: [_read(column, mark) for column in some])
    first = next(iter(readings.values()))
    if len(readings) == 1:
        return first
    # Cells that are bad either way have no say.
    columns = [replace(each.column, optional=each.bad | ~each.column.firm) for each in first]
    if not any(_has(column, mark).any() for column in columns for mark in ",."):
        return first

    # Every mark has three digits after it. It is the decimal one if that is this kind of file's
    # habit, or if no number lacks it, as is the way with fixed decimals and not with thousands.
    def everywhere(mark: str) -> bool:
        return all((_has(column, mark) == column.firm).all() for column in columns)

    doubtful = next(column for column in columns if (_has(column, ",") | _has(column, ".")).any())
    has_comma = any(_has(column, ",").any() for column in columns)
    if not has_comma and (separator not in (";", "\t") or everywhere(".")):
        return readings["point"]
    if separator == ";" and everywhere(","):
        return readings["comma"]
    at = int(np.argmax(_has(doubtful, ",") | _has(doubtful, ".")))
    raise InputError(
        f"{doubtful.cite(at)}, may hold a decimal mark or a thousands mark; "
        "give --decimal point or --decimal comma"
    )


def _has(column: Column, mark: str) -> Bools:
    return (np.strings.find(column.cells, mark) >= 0) & column.firm


def _read(column: Column, mark: DecimalMark) -> Reading:
    def number(cell: str) -> float:
        cell = tidy(cell).replace("−", "-")
        if _NUMBER[mark].fullmatch(cell):
            with suppress(ValueError):
                return float(cell.translate(_TO_PYTHON[mark]))
        raise ValueError(
            f"is not a number with a decimal {mark}" if is_number(cell) else "is not a number"
        )

    reading = None
    if mark == "point" and not _has(column, "_").any():  # Python reads 1_0 as 10.
        with suppress(ValueError):
            values = np.full(len(column), np.nan)
            values[column.filled] = column.cells[column.filled].astype(np.float64)
            reading = Reading(column, values)
    reading = reading or read_cells(column, number)
    values = np.where(np.abs(reading.values) < _LARGEST, reading.values, np.nan)
    return Reading(column, values, reading.cause or "is not a finite time")
