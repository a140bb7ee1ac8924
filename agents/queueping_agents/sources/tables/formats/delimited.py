"""Lines of text cut into cells: CSV, TSV, `sacct -P` and columns set apart by spaces."""

from __future__ import annotations

import csv
import re
from collections import Counter, deque
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain, islice

from queueping import InputError
from queueping_agents.sources.tables.formats.standards import read_standard
from queueping_agents.sources.tables.rows import (
    SAMPLE_ROWS,
    WHITESPACE,
    Omitted,
    Row,
    Table,
    is_value,
)

# In order of preference: a comma may be a decimal mark, and a space may be part of a date.
_SEPARATORS = ("\t", ";", "|", ",", WHITESPACE)
_NAMED = {"tab": "\t", "\\t": "\t", "space": WHITESPACE}
_EXCEL_HINT = re.compile(r'"?sep=(.)"?\s*', re.IGNORECASE)
_SACCT_TIME = re.compile(r"(^|\|)\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\||$)")
_SAMPLE_LINES = 5_000
_MAX_STRAY_QUOTES = 1_000


def read_delimited(lines: Iterator[str], separator: str | None, *, named_swf: bool) -> Table:
    start = list(islice(lines, _SAMPLE_LINES))
    lines = chain(start, lines)
    jobs = (line for line in start if line.strip() and not line.lstrip().startswith(";"))
    first = next(jobs, "")
    if separator is None and (table := read_standard(first, lines, named_swf=named_swf)):
        return table

    sample = list(islice(filter(str.strip, start), SAMPLE_ROWS))
    if separator is not None:
        separator = _NAMED.get(separator.lower(), separator)
        if len(separator) != 1 or separator in '"\r\n':
            raise InputError("--separator must be one character, tab or space")
    elif hint := _EXCEL_HINT.fullmatch(first):
        separator = hint[1]
    else:
        separator = _sniff(start, sample)

    if separator == WHITESPACE and not any('"' in line for line in sample):
        return Table(_split(lines), separator=separator)
    # sacct quotes nothing, so there a quotation mark is only part of a job's name.
    is_sacct = separator == "|" and any(map(_SACCT_TIME.search, sample))
    return Table(_parse(lines, separator, quoted=not is_sacct), separator=separator)


def _sniff(lines: list[str], sample: list[str]) -> str:
    for separator in _SEPARATORS[:-1]:
        if _has_line_breaks(lines, separator):
            return separator
    fits = {separator: _fit(sample, separator) for separator in _SEPARATORS}
    # Spaces do not rival a mark that is on every line, however ragged those are. A comma may be in
    # any list or number, so it must be in a header too.
    has_header = sample and not any(map(is_value, re.split(r"[,\s]", sample[0])))
    for mark in "|;," if has_header else "|;":
        if fits[mark][1] and all(mark in line for line in sample):
            fits.pop(WHITESPACE, None)
    return max(fits, key=fits.__getitem__)


def _has_line_breaks(lines: list[str], separator: str) -> bool:
    """Whether this separator makes an even table in which quoted cells run over several lines."""
    rows: list[list[str]] = []
    with suppress(csv.Error):  # The sample may end within a cell.
        rows.extend(islice(csv.reader(lines, delimiter=separator, strict=True), SAMPLE_ROWS))
    widths = Counter(len(row) for row in rows if len(row) > 1)
    broken = [len(row) for row in rows if any("\n" in cell for cell in row)]
    return bool(broken) and widths[broken[-1]] > max(1, widths.total() / 2)


def _fit(sample: list[str], separator: str) -> tuple[int, int]:
    """How many lines this separator cuts into one table under a header, and into how many values.

    `csv.Sniffer` is thrown by title rows and by decimal commas, so this looks at the cells.
    """
    rows = [_cells(line[:10_000], separator) for line in sample]
    values = [sum(map(is_value, row)) if len(row) > 1 else 0 for row in rows]
    widths = Counter(len(row) for row, count in zip(rows, values, strict=True) if count)
    if not widths:
        # With no times to go by, a table without members, or with odd ones, is still a table.
        is_table = separator != WHITESPACE and all(len(row) > 1 for row in rows)
        return len(rows) * is_table, 0
    width, data_rows = widths.most_common(1)[0]
    top = next(at for at, row in enumerate(rows) if len(row) == width)
    has_header = not values[top]
    misfits = sum(len(row) != width for row in rows[top:])
    return max(1, data_rows + has_header - misfits), 0 if separator == WHITESPACE else sum(values)


def _cells(line: str, separator: str) -> list[str]:
    if separator == WHITESPACE:
        return line.split()
    return next(csv.reader([line], delimiter=separator, skipinitialspace=True))


def _split(lines: Iterable[str]) -> Iterator[Row]:
    return enumerate(map(str.split, lines), 1)


def _parse(lines: Iterable[str], separator: str, *, quoted: bool) -> Iterator[Row]:
    """A stray quotation mark spoils its own line, and the lines that it swallowed are read anew."""
    rest = map(str.strip, lines) if separator == WHITESPACE else iter(lines)
    again: deque[str] = deque()
    record: list[str] = []

    def feed() -> Iterator[str]:
        while again:
            record.append(again.popleft())
            yield record[-1]
        for text in rest:
            record.append(text)
            yield text

    line = 1
    for _ in range(_MAX_STRAY_QUOTES):
        reader = csv.reader(
            feed(),
            delimiter=separator,
            quoting=csv.QUOTE_MINIMAL if quoted else csv.QUOTE_NONE,
            skipinitialspace=True,
            strict=True,
        )
        try:
            for cells in reader:
                yield line, cells
                line += len(record)
                record.clear()
        except csv.Error as error:
            cause = f"has a stray quotation mark or an overlong cell ({error})"
            yield line, Omitted(cause, is_bad=True)
            line += 1
            again.extendleft(reversed(record[1:]))
            record.clear()
        else:
            return
    raise InputError(f"line {line - 1} {cause}, like {_MAX_STRAY_QUOTES - 1:,} lines before it")
