"""Text that can be read in more than one way is read in each, and the cells rule ways out."""

from __future__ import annotations

import math
from array import array
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np

from queueping import InputError
from queueping_agents.sources.tables.cells import Bools, Cells, Column
from queueping_agents.trace import Floats

Way = TypeVar("Way")

_TRIAL_CELLS = 1_000
_HOPELESS = 0.05
"""A way that fails on this share more of a trial's cells than the best is not worth finishing."""


class Doubt(ValueError):
    """A cell that needs an option, and that skipping would not settle."""


@dataclass(frozen=True, eq=False)
class Reading:
    column: Column
    values: Floats
    """NaN where a cell is empty or unreadable."""
    cause: str = ""
    """What is wrong with the first bad cell."""

    @cached_property
    def bad(self) -> Bools:
        return np.isnan(self.values) & self.column.firm

    @property
    def firm_values(self) -> Floats:
        return self.values[self.column.firm & ~self.bad]

    def complain(self, at: int) -> str:
        cause = self.cause if at == self.bad.argmax() else "is unreadable"
        return f"{self.column.cite(at)}, {cause}"

    def blame(self, cells: Cells) -> Floats:
        """The values, once the rows with a bad cell are rejected."""
        cells.reject(self.bad, f"unreadable in {self.column.label}", self.complain)
        return self.values


def read_cells(column: Column, read: Callable[[str], float]) -> Reading:
    """Read each cell. `read` refuses one with a ValueError that says what is wrong with it."""
    values, cause = array("d"), ""
    for cell in column:
        try:
            values.append(read(cell) if cell else math.nan)
        except ValueError as error:
            if column.firm[len(values)]:
                if isinstance(error, Doubt):
                    raise InputError(f"{column.cite(len(values))}, {error}") from None
                cause = cause or str(error)
            values.append(math.nan)
    return Reading(column, np.asarray(values), cause)


def viable(
    ways: Sequence[Way],
    columns: Sequence[Column],
    read: Callable[[Way, Sequence[Column]], list[Reading]],
) -> dict[Way, list[Reading]]:
    """The readings of the way with the fewest bad cells, and of any that fails on just the same."""

    def faults(readings: list[Reading]) -> int:
        return sum(int(reading.bad.sum()) for reading in readings)

    if len(ways) > 1 and (stride := len(columns[0]) // _TRIAL_CELLS) > 1:
        some = [column.take(slice(None, None, stride)) for column in columns]
        trial = {way: faults(read(way, some)) for way in ways}
        ways = [way for way in ways if trial[way] <= min(trial.values()) + _HOPELESS * _TRIAL_CELLS]
    results = {way: read(way, columns) for way in ways}
    best = min(
        results.values(),
        key=lambda readings: (faults(readings), -max(each.bad.argmax() for each in readings)),
    )
    return {
        way: readings
        for way, readings in results.items()
        if all(np.array_equal(a.bad, b.bad) for a, b in zip(readings, best, strict=True))
    }
