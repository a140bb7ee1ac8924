"""Choosing rows by `--where`."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from queueping import InputError
from queueping_agents.sources.files import listed, loosely, shown
from queueping_agents.sources.options import SourceOptions
from queueping_agents.sources.tables.cells import TEXT, Bools, Cells, Column
from queueping_agents.sources.tables.conditions import Condition
from queueping_agents.sources.tables.formats.workbook import as_shown, shown_order
from queueping_agents.sources.tables.times.clocks import DAY_S, read_clock
from queueping_agents.sources.tables.times.dates import has_offset, read_dates
from queueping_agents.sources.tables.times.kinds import kind_of, kind_of_cell
from queueping_agents.sources.tables.times.numbers import read_numbers
from queueping_agents.sources.tables.times.readings import Reading
from queueping_agents.trace import Floats

_WHOLE = re.compile(r"(-?\d+)\.0+")


def choose_rows(
    cells: Cells,
    conditions: Sequence[Condition],
    options: SourceOptions,
    spared: Bools | None = None,
) -> None:
    """Keep the rows that meet every condition, or for `=` any of those on one column.

    The `spared` rows also pass where their cell is empty.
    """
    chosen: dict[object, Bools] = {}
    unread = []
    for at, condition in enumerate(conditions):
        column = cells[f"where {at}"]
        if condition.operator in ("=", "!="):
            rows = _equal(column, condition, cells, options)
            rows = rows if condition.operator == "=" else ~rows
        else:
            reading, sign = _compared(column.blanked(cells.blanks), condition, cells, options)
            rows = np.isin(
                sign, {"<": [-1], "<=": [-1, 0], ">": [1], ">=": [0, 1]}[condition.operator]
            )
            rows |= reading.bad  # They are blamed below, unless another condition drops them.
            unread.append(reading)
        if spared is not None:
            rows |= spared & ~column.blanked().filled
        group = column.label if condition.operator == "=" else at
        chosen[group] = rows | chosen.get(group, False)
    if chosen:
        cells.skip(~np.logical_and.reduce([*chosen.values()]), "not chosen by --where")
    for reading in unread:
        # A header that comes again lower down is no fault.
        cells.skip(reading.bad & (reading.column.cells == reading.column.name), "a header")
        reading.blame(cells)


def _equal(column: Column, condition: Condition, cells: Cells, options: SourceOptions) -> Bools:
    """As text, or failing that as the date or time that the text spells."""
    values, codes = column.distinct
    wanted = condition.value
    hits = [_plain(value) == _plain(wanted) for value in values]
    if not any(hits) and column.date_format:
        hits = [as_shown(value, column.date_format) == wanted for value in values]
    near = [
        v for v, hit in zip(values, hits, strict=True) if not hit and loosely(v) == loosely(wanted)
    ]
    if near and any(hits):
        cells.remarks.warn(
            f"--where tells {shown(wanted)} from {listed(near, 5)} in {column.label}"
        )
    rows: Bools = np.array(hits, bool)[codes]
    times = column.blanked()
    kind = kind_of_cell(wanted)
    if not rows.any() and kind in ("dates", "clock times") and kind == kind_of(times, strict=False):
        rows = _compared(times, condition, cells, options)[1] == 0
    if not rows.any():
        hint = "" if wanted.isascii() else "; if those look garbled, give --encoding"
        held = [as_shown(value, column.date_format) for value in values[:21]]
        absent = (
            f"--where: no row has {shown(wanted)} in {column.label}, "
            f"which holds {listed(held) or 'nothing'}{hint}"
        )
        if condition.operator == "=":
            raise InputError(absent)
        cells.remarks.warn(absent)
    return rows


def _plain(value: str) -> str:
    """A column with gaps is often exported with 2 as 2.0."""
    return whole[1] if value.endswith("0") and (whole := _WHOLE.fullmatch(value)) else value


def _compared(
    column: Column, condition: Condition, cells: Cells, options: SourceOptions
) -> tuple[Reading, Floats]:
    """The column, and -1, 0 or 1 for each cell. A date with no time stands for its whole day."""
    text = condition.value
    value = Column("--where", np.array([text], TEXT))
    kind, held = kind_of_cell(text, compact=False), kind_of(column, strict=False, compact=False)
    if kind is None:
        raise InputError(
            f"--where: {condition.operator} compares numbers, dates and times, "
            f"and {shown(text)} is none of them"
        )
    if held != kind and (held, kind) != ("dates", "clock times") and column.filled.any():
        example = column.cite(int(column.filled.argmax()))
        raise InputError(f"--where: {shown(text)} cannot be compared with {example}")

    if kind == "numbers":
        (reading,) = read_numbers([column], options.decimal, cells.separator)
        (bound,) = read_numbers([value], options.decimal if "," in text else None, None)
    elif kind == "dates":
        zone, wall = options.timezone, not has_offset(text)
        reading, bound = read_dates(
            [column, value], options.date_order or shown_order(column.date_format), zone, wall=wall
        ).readings
    elif held == "dates":
        (reading,) = read_dates([column], options.date_order, None, wall=True).readings
        reading, bound = replace(reading, values=reading.values % DAY_S), read_clock(value, "h")
    else:
        reading, bound = (read_clock(each, column.unit or "h") for each in (column, value))
    if bound.bad.any():
        raise InputError(bound.complain(0))
    whole_days = kind == "dates" and ":" not in text and "T" not in text[8:9]
    values = np.floor(reading.values / DAY_S) * DAY_S if whole_days else reading.values
    return reading, np.sign(values - bound.values[0])
