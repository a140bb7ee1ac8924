"""What every tabular format boils down to: numbered rows of text."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

from queueping_agents.sources.options import TimeUnit

Row: TypeAlias = tuple[int, Sequence[str]]

SAMPLE_ROWS = 200
WHITESPACE = " "

_VALUE = re.compile(
    r"""\s*(?:
        [-+]?[.,]?\d(?:[\d.,']|[^\S\t])*(?:e[-+]?\d+)?    # a number
      | \d{1,4}[-/.]\w{1,9}[-/.]\d{1,4}         # a date
      | [^,;|\t]*(?:,[ ][^,;|\t]*)*?\d:\d\d(?::\d\d(?:[.,]\d+)?)?[\w\s:+-]*    # a time of day
    )\s*""",
    re.VERBOSE | re.IGNORECASE,
)


@dataclass
class Omitted(list[str]):
    """Stands for the cells of a row that its format leaves out, or cannot read."""

    reason: str
    is_bad: bool = False


@dataclass(frozen=True)
class Table:
    rows: Iterator[Row]
    """Each with the number by which the user can find it."""
    row_word: str = "line"
    separator: str | None = None
    """None where cells are not cut out of lines of text."""
    names: Sequence[str] = ()
    """Of the columns, where the format knows them. Otherwise one of the rows may be a header."""
    units: Mapping[int, TimeUnit] = field(default_factory=dict)
    date_formats: Mapping[int, str] = field(default_factory=dict)
    """How a workbook shows each column of dates. It fills as the rows are read."""
    standard: str = ""
    """The name of a format whose columns have fixed meanings."""
    blanks: frozenset[str] = frozenset()
    """Its own ways to say that there is no time."""
    events: tuple[Sequence[str], Sequence[str]] | None = None
    """Its events that start a wait, and those that end one."""
    is_second_choice: bool = False
    """Read only if no other table of its file has the columns."""


def is_value(cell: str) -> bool:
    """Whether a cell looks like a number or a time, which a title or a header does not."""
    return len(cell) < 50 and _VALUE.fullmatch(cell) is not None
