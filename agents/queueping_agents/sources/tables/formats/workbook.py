"""The sheets of an xlsx workbook, as tables."""

from __future__ import annotations

import re
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, closing
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any, get_args
from zipfile import ZipFile

from queueping import InputError
from queueping_agents.sources.files import (
    MIB,
    blaming_file,
    check_size,
    check_unpacked,
    open_bytes,
)
from queueping_agents.sources.options import DateOrder
from queueping_agents.sources.tables.rows import Row, Table

MAX_WORKBOOK_BYTES = 256 * MIB
_MAX_ROWS = 1 << 20  # Excel's own limit

_DAY_CODES = {
    "yyyy": "{0.year}", "yy": "{0:%y}",
    "mmmm": "{0:%B}", "mmm": "{0:%b}", "mm": "{0:%m}", "m": "{0.month}",
    "dddd": "{0:%A}", "ddd": "{0:%a}", "dd": "{0:%d}", "d": "{0.day}",
}  # fmt: skip
_DAY_CODE = re.compile("|".join(_DAY_CODES), re.IGNORECASE)
_LOCAL = ("mm-dd-yy", "m/d/yy h:mm")
_MARKUP = re.compile(r'\[[^\]]*\]|;.*|[\\"]')


def read_workbook(path: Path, cleanup: ExitStack) -> dict[str, Table]:
    import openpyxl  # Slow to import, and most sources have no use for it.

    check_size(path, MAX_WORKBOOK_BYTES)
    content = cleanup.enter_context(open_bytes(path))
    cleanup.enter_context(warnings.catch_warnings())
    warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions
    with blaming_file("xlsx workbook"):
        size = sum(part.file_size for part in ZipFile(content).infolist())
        check_unpacked(size, path.stat().st_size, MAX_WORKBOOK_BYTES)
        book = openpyxl.load_workbook(content, read_only=True, data_only=True)
    cleanup.enter_context(closing(book))
    return {sheet.title: _table(sheet) for sheet in book.worksheets}


def as_shown(cell: str, date_format: str) -> str:
    """A date as its number format, such as `dd/mm/yy` or `mmm-yy`, shows it."""
    try:
        moment = datetime.fromisoformat(cell)
    except ValueError:
        return cell
    pattern = _MARKUP.sub("", date_format)
    if not pattern or "h" in pattern.lower():  # With a time, the value is matched as one.
        return cell
    return _DAY_CODE.sub(lambda code: _DAY_CODES[code[0].lower()].format(moment), pattern)


def shown_order(date_format: str) -> DateOrder | None:
    """None for the short date, which each reader's own locale shows in its own order."""
    parts = "".join(dict.fromkeys(re.findall("[dmy]", _MARKUP.sub("", date_format).lower())))
    orders: tuple[DateOrder, ...] = get_args(DateOrder)
    return next((each for each in orders if each == parts and date_format not in _LOCAL), None)


def _table(sheet: Any) -> Table:
    date_formats: dict[int, str] = {}

    def rows() -> Iterator[Row]:
        sheet.reset_dimensions()  # Some programs declare too few rows, and the rest would be lost.
        with blaming_file("xlsx workbook"):
            for number, cells in enumerate(sheet.iter_rows(), 1):
                if number > _MAX_ROWS:
                    raise InputError(f"has over {_MAX_ROWS:,} rows, the limit for a sheet")
                for at, cell in enumerate(cells):
                    if isinstance(cell.value, datetime):
                        date_formats[at] = cell.number_format
                yield number, [_text(cell.value) for cell in cells]

    return Table(rows(), "row", date_formats=date_formats)


def _text(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    if isinstance(value, timedelta) and value < timedelta(0):
        return str(value.total_seconds())
    return str(value)
