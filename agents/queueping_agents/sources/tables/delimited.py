"""Lines of text cut into cells: CSV, TSV, `sacct -P` and the Standard Workload Format."""

from __future__ import annotations

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain, islice

from queueping import InputError
from queueping_agents.sources.tables.rows import SAMPLE_ROWS, WHITESPACE, Row, Table, is_value

# In order of preference: a comma may be a decimal mark, and a space may be part of a date.
_SEPARATORS = ("\t", ";", "|", ",", WHITESPACE)
_NAMED = {"tab": "\t", "\\t": "\t", "space": WHITESPACE}
_EXCEL_HINT = re.compile(r'"?sep=(.)"?\s*', re.IGNORECASE)
_SWF_JOB = re.compile(r"\s*(?:-?\d+(?:\.\d+)?\s+){17}-?\d")
_SACCT_TIME = re.compile(r"(^|\|)\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\||$)")
_MAX_SWF_COMMENTS = 5_000


def read_delimited(lines: Iterator[str], separator: str | None, *, named_swf: bool) -> Table:
    start = list(islice(lines, _MAX_SWF_COMMENTS))
    lines = chain(start, lines)
    jobs = (line for line in start if line.strip() and not line.lstrip().startswith(";"))
    first = next(jobs, "")
    if separator is None and (named_swf or _SWF_JOB.match(first)):
        rows = (row for row in _split(lines) if row[1] and not row[1][0].startswith(";"))
        return Table(rows, separator=WHITESPACE, is_swf=True)

    sample = list(islice(filter(str.strip, start), SAMPLE_ROWS))
    if separator is not None:
        separator = _NAMED.get(separator.lower(), separator)
        if len(separator) != 1 or separator in '"\r\n':
            raise InputError("--separator must be one character, tab or space")
    elif hint := _EXCEL_HINT.fullmatch(first):
        separator = hint[1]
    else:
        separator = max(_SEPARATORS, key=lambda candidate: _fit(sample, candidate))

    if separator == WHITESPACE and not any('"' in line for line in sample):
        return Table(_split(lines), separator=separator)
    # sacct quotes nothing, so there a quotation mark is only part of a job's name.
    is_sacct = separator == "|" and any(map(_SACCT_TIME.search, sample))
    return Table(_parse(lines, separator, quoted=not is_sacct), separator=separator)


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
    # Strict, or a stray quotation mark would swallow the rows after it.
    reader = csv.reader(
        map(str.strip, lines) if separator == WHITESPACE else lines,
        delimiter=separator,
        quoting=csv.QUOTE_MINIMAL if quoted else csv.QUOTE_NONE,
        skipinitialspace=True,
        strict=True,
    )
    line = 1
    try:
        for cells in reader:
            yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"line {line} has a stray quotation mark or an overlong cell ({error})"
        ) from error
