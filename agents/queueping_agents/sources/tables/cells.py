"""The columns of a log that matter, kept compactly as text."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from queueping import InputError
from queueping_agents.sources.files import shown, tidy
from queueping_agents.sources.options import TimeUnit
from queueping_agents.sources.tables.remarks import Remarks
from queueping_agents.trace import Ints

Bools: TypeAlias = NDArray[np.bool]

CHUNK_ROWS = 1 << 15
TEXT = np.dtypes.StringDType()
_NO_TIME = {
    *("", "-", "--", "\\n", "#n/a", "n/a", "na", "<na>", "nan", "nat", "none", "null", "unknown"),
    *("0000-00-00", "0000-00-00 00:00:00", "0001-01-01t00:00:00z"),  # as MySQL and Go write it
}


@dataclass(frozen=True)
class Places:
    """Where the user can find each row."""

    numbers: Ints
    files: NDArray[np.int32]
    """Indexes into `words`."""
    words: Sequence[tuple[str, str]]
    """What stands before and after a number, for each file."""

    def __getitem__(self, at: int) -> str:
        before, after = self.words[self.files[at]]
        return f"{before} {self.numbers[at]}{after}"

    def take(self, rows: Any) -> Places:
        return Places(self.numbers[rows], self.files[rows], self.words)


@dataclass(frozen=True, eq=False)
class Column:
    label: str
    cells: NDArray[Any]
    """Strings, or numbers where they are parsed already."""
    places: Places | None = None
    """None for a value that the user typed."""
    name: str = ""
    unit: TimeUnit | None = None
    date_format: str = ""
    optional: Bools | None = None
    """Cells that are read if they can be, but decide nothing and are never at fault."""

    def __len__(self) -> int:
        return len(self.cells)

    def __iter__(self) -> Iterator[str]:
        for start in range(0, len(self), CHUNK_ROWS):
            yield from self.cells[start : start + CHUNK_ROWS].tolist()

    @property
    def is_parsed(self) -> bool:
        return self.cells.dtype == np.float64

    @cached_property
    def filled(self) -> Bools:
        return np.ones(len(self), bool) if self.is_parsed else np.asarray(self.cells != "")

    @cached_property
    def firm(self) -> Bools:
        """The cells that must be readable."""
        return self.filled if self.optional is None else self.filled & ~self.optional

    @cached_property
    def distinct(self) -> tuple[list[str], Ints]:
        """The tidied values in order of appearance, and each cell's index among them."""
        seen: dict[str, int] = {}
        codes = np.fromiter(
            (seen.setdefault(cell, len(seen)) for cell in self), np.int64, len(self)
        )
        values: dict[str, int] = {}
        merged = [values.setdefault(tidy(cell), len(values)) for cell in seen]
        return list(values), np.array(merged, np.int64)[codes]

    def first(self, count: int) -> list[str]:
        """The first cells that must be readable."""
        return [self.text(at) for at in np.flatnonzero(self.firm)[:count]]

    def text(self, at: int) -> str:
        return f"{self.cells[at]:.16g}" if self.is_parsed else str(self.cells[at])

    def cite(self, at: int) -> str:
        place = f"on {self.places[at]}," if self.places else "in"
        return f"{shown(self.text(at))} {place} {self.label}"

    def take(self, rows: Any) -> Column:
        return replace(
            self,
            cells=self.cells[rows],
            places=self.places and self.places.take(rows),
            optional=None if self.optional is None else self.optional[rows],
        )

    def blanked(self, also: frozenset[str] = frozenset()) -> Column:
        """With an empty cell for each word that means no time, such as NULL."""
        if self.is_parsed:
            return self
        # Most cells start with a digit from 1 to 9, and need no closer look.
        odd = np.flatnonzero((self.cells < "1") | (self.cells >= ":"))
        values, codes = self.take(odd).distinct
        blanks = _NO_TIME | also
        cells = self.cells.copy()
        cells[odd] = np.array(["" if v.lower() in blanks else v for v in values], TEXT)[codes]
        return replace(self, cells=cells)


@dataclass(eq=False)
class Cells:
    """The columns by their role in the layout, and which rows are still in play."""

    columns: dict[str, Column]
    places: Places
    remarks: Remarks
    separator: str | None = None
    blanks: frozenset[str] = frozenset()
    live: Bools = field(init=False)

    def __post_init__(self) -> None:
        self.live = np.ones(len(self.places.numbers), bool)

    def __getitem__(self, role: str) -> Column:
        return self.columns[role]

    @property
    def count(self) -> int:
        """The rows in play, but for those whose time is optional."""
        optional = self["time" if "time" in self.columns else "arrival"].optional
        return int(np.count_nonzero(self.live if optional is None else self.live & ~optional))

    def skip(self, rows: Bools, reason: str) -> None:
        if count := np.count_nonzero(rows := rows & self.live):
            self.remarks.skip(reason, self.places[int(rows.argmax())], int(count))
            self.live &= ~rows

    def reject(self, rows: Bools, kind: str, complain: Callable[[int], str]) -> None:
        if count := np.count_nonzero(rows := rows & self.live):
            self.remarks.reject(kind, complain(int(rows.argmax())), int(count))
            self.live &= ~rows
            self.check()

    def check(self) -> None:
        """Stop here if the bad rows bar the log, or if nobody is left."""
        self.remarks.check(self.count)
        if not self.count:
            raise self.nobody()

    def nobody(self) -> InputError:
        return InputError("; ".join(["has no members", *self.remarks.omissions()]))

    def remaining(self, changed: Mapping[str, Column] | None = None) -> Cells:
        """Only the rows in play, with some columns replaced."""
        self.check()
        columns, places = {**self.columns, **(changed or {})}, self.places
        if not self.live.all():
            places = places.take(self.live)
            columns = {
                role: replace(replace(column, places=None).take(self.live), places=places)
                for role, column in columns.items()
            }
        return replace(self, columns=columns, places=places)
