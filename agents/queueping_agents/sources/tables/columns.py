"""The two columns of a table that matter, picked out of its rows and kept compactly as text."""

from __future__ import annotations

import re
from array import array
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from queueping import InputError
from queueping_agents.sources.files import listed, shown, tidy
from queueping_agents.sources.tables.layout import Layout
from queueping_agents.sources.tables.rows import WHITESPACE, Row, Table
from queueping_agents.trace import Ints

_CHUNK_ROWS = 1 << 15
_NO_TIME = {"", "-", "--", "\\n", "#n/a", "n/a", "na", "nan", "nat", "none", "null", "unknown"}
_TOTALS = {"total", "total:", "totals", "grand total", "subtotal", "sum"}
_DIGIT = re.compile(r"\d")


@dataclass(frozen=True)
class Column:
    label: str
    cells: NDArray[Any]
    """Strings, or numbers where they are parsed already."""
    numbers: Ints
    """Of each cell's line or row."""
    row_word: str

    def __iter__(self) -> Iterator[str]:
        for start in range(0, len(self.cells), _CHUNK_ROWS):
            yield from self.cells[start : start + _CHUNK_ROWS].tolist()

    @property
    def is_parsed(self) -> bool:
        return self.cells.dtype == np.float64

    def text(self, at: int) -> str:
        return f"{self.cells[at]:.16g}" if self.is_parsed else str(self.cells[at])

    def place(self, at: int) -> str:
        return f"{self.row_word} {self.numbers[at]}"

    def cite(self, at: int) -> str:
        return f"{shown(self.text(at))} on {self.place(at)}, {self.label}"


@dataclass
class _Skipped:
    """For each reason, how many rows were left out and the first of them."""

    reasons: dict[str, list[int]] = field(default_factory=dict)

    def add(self, reason: str, number: int) -> None:
        self.reasons.setdefault(reason, [0, number])[0] += 1

    def notes(self, row_word: str) -> list[str]:
        return [
            f"skipped 1 row ({row_word} {first}): {reason}"
            if count == 1
            else f"skipped {count:,} rows (from {row_word} {first}): {reason}"
            for reason, (count, first) in self.reasons.items()
        ]


def pick_columns(
    rows: Iterable[Row], table: Table, layout: Layout
) -> tuple[Column, Column, list[str]]:
    """The arrival and end cells of the rows that are members, and notes on those that are not."""
    skipped = _Skipped()
    rows = _aligned(rows, table, layout, skipped)
    if layout.job_id is not None:
        rows = _jobs(rows, layout.job_id, skipped)
    if layout.where:
        rows = _matching(rows, layout, skipped)

    numbers = array("q")
    cells = _time_cells(rows, table, layout, skipped, numbers)
    chunks = []
    while chunk := list(islice(cells, 2 * _CHUNK_ROWS)):
        chunks.append(np.array(chunk, dtype=np.dtypes.StringDType()))
    notes = skipped.notes(table.row_word)
    if not chunks:
        raise InputError("; ".join(["has no members", *notes]))

    def column(at: int, offset: int) -> Column:
        texts = np.concatenate([chunk[offset::2] for chunk in chunks])
        return Column(layout.label(at), texts, np.asarray(numbers), table.row_word)

    return column(layout.arrival, 0), column(layout.end, 1), notes


def _aligned(rows: Iterable[Row], table: Table, layout: Layout, skipped: _Skipped) -> Iterator[Row]:
    """Rows with every needed cell in its place, which a row wider than the header may not be."""
    needed = max(layout.arrival, layout.end, layout.job_id or 0, *layout.where) + 1
    width = len(layout.names)
    checked = bool(width and table.separator and not table.is_swf)
    for row in rows:
        number, cells = row
        if len(cells) == width >= needed:
            yield row
        elif not _filled(cells):
            continue
        elif checked and table.separator in (WHITESPACE, "|") and len(cells) < width:
            # Spaces hide an empty cell, and sacct lets a line break in a name split a row.
            skipped.add("fewer cells than the header", number)
        elif len(cells) < needed:
            yield number, [*cells, *[""] * needed]
        elif not (checked and _filled(cells[width:])):
            yield row
        elif layout.job_name is not None:  # sacct does not escape a | in a job's name.
            rest = layout.job_name + len(cells) - width
            yield number, [*cells[: layout.job_name], *cells[rest:]]
        else:
            raise InputError(
                f"line {number} has {len(cells)} cells under a header of {width}; put quotation "
                "marks around cells that contain the separator, or give --separator"
            )


def _filled(cells: Sequence[str]) -> bool:
    return bool(tidy("".join(cells)))


def _jobs(rows: Iterable[Row], job_id: int, skipped: _Skipped) -> Iterator[Row]:
    for number, cells in rows:
        if "." in cells[job_id]:
            skipped.add("job steps are not jobs", number)
        else:
            yield number, cells


def _matching(rows: Iterable[Row], layout: Layout, skipped: _Skipped) -> Iterator[Row]:
    seen: dict[int, dict[str, None]] = {column: {} for column in layout.where}
    for number, cells in rows:
        matches = True
        for column, wanted in layout.where.items():
            value = tidy(cells[column])
            matches &= value in wanted
            if value in wanted or len(seen[column]) <= 20:
                seen[column][value] = None
        if matches:
            yield number, cells
        elif _filled(cells):
            skipped.add("not chosen by --where", number)
    for column, wanted in layout.where.items():
        if absent := sorted(wanted - seen[column].keys()):
            hint = "" if absent[0].isascii() else "; if those look garbled, give --encoding"
            raise InputError(
                f"--where: no row has {shown(absent[0])} in {layout.label(column)}, "
                f"which holds {listed(list(seen[column])) or 'nothing'}{hint}"
            )


def _time_cells(
    rows: Iterable[Row], table: Table, layout: Layout, skipped: _Skipped, numbers: array[int]
) -> Iterator[str]:
    """Each member's two cells in turn, with its row's number put in `numbers`."""
    at_arrival, at_end = layout.arrival, layout.end
    no_time = _NO_TIME | {"-1", "-1.0", "-1.00"} if table.is_swf else _NO_TIME
    for number, cells in rows:
        arrival, end = cells[at_arrival], cells[at_end]
        if cells[0].lower() in _TOTALS:
            skipped.add("a total is not a member", number)
            continue
        # ASCII digits sort between these two, so most rows need no closer look.
        if not ("0" <= arrival < ":" and "0" <= end < ":"):
            arrival, end = tidy(arrival), tidy(end)
            if not _filled(cells):
                continue
            lacking = [at for at in (at_arrival, at_end) if tidy(cells[at]).lower() in no_time]
            if lacking or not _DIGIT.search(arrival + end):
                skipped.add(f"no time in {layout.label([*lacking, at_arrival][0])}", number)
                continue
        numbers.append(number)
        yield arrival
        yield end
