"""Picking the columns that matter out of a table's rows."""

from __future__ import annotations

from array import array
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice
from operator import itemgetter
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from queueping_agents.sources.files import tidy
from queueping_agents.sources.tables.cells import CHUNK_ROWS, TEXT
from queueping_agents.sources.tables.layout import Layout
from queueping_agents.sources.tables.rows import WHITESPACE, Omitted, Row, Table
from queueping_agents.trace import Ints

Picked: TypeAlias = tuple[Ints, dict[int, NDArray[Any]]]
"""The rows' numbers, and the cells of each column that has a role."""

_TOTALS = {"total", "total:", "totals", "grand total", "subtotal", "sum"}
_SHORT = Omitted("fewer cells than the header")
_STEP = Omitted("job steps are not jobs")
_TOTAL = Omitted("a total is not a member")


def pick(table: Table, layout: Layout, omit: Callable[[int, Omitted], None]) -> Picked:
    """`omit` is told of each row that is left out, unless it is blank."""
    columns = sorted(set(layout.roles.values()))
    wanted = itemgetter(*columns) if columns[1:] else itemgetter(slice(columns[0], columns[0] + 1))
    totals = () if layout.ending == "event" else _TOTALS
    rows = _aligned(table.rows, table, layout, omit)
    numbers = array("q")
    chunks: list[list[NDArray[Any]]] = [[np.empty(0, TEXT)] for _ in columns]
    row = None
    while True:
        flat: list[str] = []
        last = row
        for row in islice(rows, CHUNK_ROWS):
            number, cells = row
            if layout.job_id is not None and "." in cells[layout.job_id]:
                omit(number, _STEP)
            elif cells[0].lower() in totals:
                omit(number, _TOTAL)
            elif cells[0] > " " or _filled(cells):
                numbers.append(number)
                flat += wanted(cells)
        if row is last:
            break
        for offset, parts in enumerate(chunks):
            parts.append(np.array(flat[offset :: len(columns)], TEXT))
    return np.asarray(numbers), {at: np.concatenate(chunks.pop(0)) for at in columns}


def _aligned(
    rows: Iterable[Row], table: Table, layout: Layout, omit: Callable[[int, Omitted], None]
) -> Iterator[Row]:
    """Rows with every needed cell in its place, which a row wider than the header may not be."""
    needed = max(layout.job_id or 0, *layout.roles.values()) + 1
    width = len(layout.names)
    checked = bool(width and table.separator and not table.names)
    # Spaces hide an empty cell, and sacct lets a line break in a name split a row.
    needs_all = checked and table.separator in (WHITESPACE, "|")
    for row in rows:
        number, cells = row
        if len(cells) == width >= needed:
            yield row
        elif isinstance(cells, Omitted):
            omit(number, cells)
        elif not _filled(cells):
            continue
        elif needs_all and len(cells) < width and (layout.ending != "event" or len(cells) < needed):
            omit(number, _SHORT)
        elif len(cells) < needed:
            yield number, [*cells, *[""] * needed]
        elif not (checked and _filled(cells[width:])):
            yield row
        elif layout.job_name is not None:  # sacct does not escape a | in a job's name.
            rest = layout.job_name + len(cells) - width
            yield number, [*cells[: layout.job_name], *cells[rest:]]
        else:
            complaint = (
                f"has {len(cells)} cells under a header of {width}; put quotation marks around "
                "cells that contain the separator, or give --separator"
            )
            omit(number, Omitted(complaint, is_bad=True))


def _filled(cells: Sequence[str]) -> bool:
    return bool(tidy("".join(cells)))
