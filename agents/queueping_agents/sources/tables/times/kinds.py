"""What a cell or a column holds."""

from __future__ import annotations

import re
from collections import Counter
from typing import Literal, TypeAlias

from queueping import InputError
from queueping_agents.sources.tables.cells import Column
from queueping_agents.sources.tables.times.clocks import is_clock, is_duration
from queueping_agents.sources.tables.times.dates import is_compact_date
from queueping_agents.sources.tables.times.numbers import is_number

Kind: TypeAlias = Literal["numbers", "clock times", "dates"]


def kind_of_cell(cell: str, *, compact: bool = True) -> Kind | None:
    """With `compact`, digits such as 20240301080000 are a date."""
    if not (groups := len(re.findall(r"\d+", cell))):
        return None
    if is_number(cell):
        return "dates" if compact and is_compact_date(cell) else "numbers"
    if is_clock(cell) or is_duration(cell):
        return "clock times"
    return "dates" if groups > 1 else None


def kind_of(column: Column, *, compact: bool = True, strict: bool = True) -> Kind | None:
    """By the most of the first cells, so that an odd one gets the blame and not the rest."""
    if column.is_parsed:
        return "numbers"
    cells = column.first(100)
    kinds = Counter(filter(None, (kind_of_cell(cell, compact=compact) for cell in cells)))
    if strict and cells and not kinds:
        raise InputError(f"{column.cite(int(column.firm.argmax()))}, is not a number or a time")
    return kinds.most_common(1)[0][0] if kinds else None
