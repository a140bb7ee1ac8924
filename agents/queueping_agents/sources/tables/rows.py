"""What every tabular format boils down to: numbered rows of text."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TypeAlias

Row: TypeAlias = tuple[int, Sequence[str]]

SAMPLE_ROWS = 200
WHITESPACE = " "

_VALUE = re.compile(
    r"""\s*(?:
        [-+]?[.,]?\d[\d.,'\s]*(?:e[-+]?\d+)?    # a number
      | \d{1,4}[-/.]\w{1,9}[-/.]\d{1,4}         # a date
      | [^,;|\t]*(?:,[ ][^,;|\t]*)*?\d:\d\d(?::\d\d(?:[.,]\d+)?)?[\w\s:+-]*    # a time of day
    )\s*""",
    re.VERBOSE | re.IGNORECASE,
)


@dataclass(frozen=True)
class Table:
    rows: Iterator[Row]
    """Each with the number by which the user can find it."""
    row_word: str = "line"
    separator: str | None = None
    """None where cells are not cut out of lines of text."""
    is_swf: bool = False


def is_value(cell: str) -> bool:
    """Whether a cell looks like a number or a time, which a title or a header does not."""
    return len(cell) < 50 and _VALUE.fullmatch(cell) is not None
