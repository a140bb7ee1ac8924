"""Text that can be read in more than one way is read in each, and the cells rule ways out."""

from __future__ import annotations

from array import array
from collections.abc import Callable, Iterable
from typing import TypeVar

import numpy as np

from queueping import InputError
from queueping_agents.sources.tables.columns import Column
from queueping_agents.trace import Floats

Way = TypeVar("Way")


class Unreadable(InputError):
    def __init__(self, column: Column, at: int, cause: str) -> None:
        super().__init__(f"{column.cite(at)}, {cause}")
        self.at = at


def read_cells(column: Column, read: Callable[[str], float]) -> Floats:
    """Read each cell. `read` refuses one with a ValueError that says what is wrong with it."""
    values = array("d")
    try:
        for cell in column:
            values.append(read(cell))
    except ValueError as error:
        raise Unreadable(column, len(values), str(error)) from error
    return np.asarray(values)


def viable(ways: Iterable[Way], read: Callable[[Way], list[Floats]]) -> dict[Way, list[Floats]]:
    """The result of each way that fits every cell, or the fault of the one that got furthest."""
    readings, faults = {}, []
    for way in ways:
        try:
            readings[way] = read(way)
        except Unreadable as fault:
            faults.append(fault)
    if not readings:
        raise max(faults, key=lambda fault: fault.at)
    return readings
