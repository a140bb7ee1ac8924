"""The sheets of an xlsx workbook, as tables."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import timedelta
from pathlib import Path
from typing import Any
from zipfile import ZipFile

from queueping import InputError
from queueping_agents.sources.files import MIB, check_size, check_unpacked, open_bytes
from queueping_agents.sources.tables.rows import Row, Table

MAX_WORKBOOK_BYTES = 256 * MIB
_MAX_ROWS = 1 << 20  # Excel's own limit


@contextmanager
def open_workbook(path: Path) -> Iterator[dict[str, Table]]:
    import openpyxl  # Slow to import, and most sources have no use for it.

    check_size(path, MAX_WORKBOOK_BYTES)
    with open_bytes(path) as content, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions
        with _blame_file():
            size = sum(part.file_size for part in ZipFile(content).infolist())
            check_unpacked(size, path.stat().st_size, MAX_WORKBOOK_BYTES)
            book = openpyxl.load_workbook(content, read_only=True, data_only=True)
        with closing(book):
            yield {sheet.title: Table(_rows(sheet), row_word="row") for sheet in book.worksheets}


@contextmanager
def _blame_file() -> Iterator[None]:
    """openpyxl reports a damaged file by whatever exception its code happens to meet."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            f"is a zip archive, but not a readable xlsx workbook ({type(error).__name__}); "
            "unzip it, or save it again as xlsx or CSV"
        ) from error


def _rows(sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # Some programs declare too few rows, and the rest would be lost.
    with _blame_file():
        for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
            if number > _MAX_ROWS:
                raise InputError(f"has over {_MAX_ROWS:,} rows, the limit for a sheet")
            yield number, [_text(value) for value in values]


def _text(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    if isinstance(value, timedelta) and value < timedelta(0):
        return str(value.total_seconds())
    return str(value)
