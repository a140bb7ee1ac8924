"""Columns of numbers, with either decimal mark and any grouping of thousands."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from queueping import InputError
from queueping_agents.sources.files import tidy
from queueping_agents.sources.options import DecimalMark
from queueping_agents.sources.tables.columns import Column
from queueping_agents.sources.tables.readings import Unreadable, read_cells, viable
from queueping_agents.trace import Floats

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
) -> list[Floats]:
    """Read the columns with the one decimal mark that fits them all."""
    if all(column.is_parsed for column in columns):
        return [column.cells for column in columns]
    marks = [decimal] if decimal else list(_MARKS)
    if not any(_has(column, mark).any() for column in columns for mark in ",."):
        marks = marks[:1]
    readings = viable(marks, lambda mark: [_read(column, mark) for column in columns])
    if len(readings) == 1:
        return next(iter(readings.values()))

    # Every mark has three digits after it. It is the decimal one if that is this kind of file's
    # habit, or if no number lacks it, as is the way with fixed decimals and not with thousands.
    def everywhere(mark: str) -> bool:
        return all(_has(column, mark).all() for column in columns)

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


def _has(column: Column, mark: str) -> np.ndarray[tuple[int], np.dtype[np.bool]]:
    return np.strings.find(column.cells, mark) >= 0


def _read(column: Column, mark: DecimalMark) -> Floats:
    def number(cell: str) -> float:
        cell = tidy(cell).replace("−", "-")
        if _NUMBER[mark].fullmatch(cell):
            with suppress(ValueError):
                return float(cell.translate(_TO_PYTHON[mark]))
        raise ValueError(
            f"is not a number with a decimal {mark}" if is_number(cell) else "is not a number"
        )

    values = None
    if mark == "point" and not _has(column, "_").any():  # Python reads 1_0 as 10.
        with suppress(ValueError):
            values = column.cells.astype(np.float64)
    if values is None:
        values = read_cells(column, number)
    if len(wild := np.flatnonzero(~(np.abs(values) < _LARGEST))):
        raise Unreadable(column, int(wild[0]), "is not a finite time")
    return values
