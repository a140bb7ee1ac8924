"""JSON as tables whose columns are the records' keys.

The records may be a file's lines, the items of an array, or those of an array inside an object. An
API's pages, one after another, are read as one.
"""

from __future__ import annotations

import json
import re
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import ExitStack, closing, suppress
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path
from typing import Any, TypeAlias

from queueping import InputError
from queueping_agents.sources.files import MIB, check_size, open_text
from queueping_agents.sources.tables.rows import Omitted, Row, Table

Record: TypeAlias = tuple[int, Any]

MAX_DOCUMENT_BYTES = 64 * MIB
_KEYED_RECORDS = 5_000
_MAX_KEYS = 1_000
_MAX_DEPTH = 8
_MAX_ARRAYS = 20

_ARRAY = re.compile(r"\s*\[\s*[{\[\]]")
_OTHER = re.compile(r'\s*(\{\s*["}]|\[\s*["\d-].*\]\s*(\n|$))')
_SPACE = re.compile(r"\s*")
# Numbers stay text, so that they are read by the same rules as in any other table.
_DECODER = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str)


def is_json(opening: str) -> bool:
    return bool(_ARRAY.match(opening) or _OTHER.match(opening))


def is_json_lines(path: Path, encoding: str) -> bool:
    """Whether either of the first two lines is a whole value: the first may be cut off."""
    with open_text(path, encoding) as text:
        lines = [*islice(filter(str.strip, iter(lambda: text.readline(MIB), "")), 2)]
    if len(lines) < 2 or _ARRAY.match("".join(lines)) or lines[0].rstrip().endswith(("[", "{")):
        return False
    for line in lines:
        with suppress(ValueError, RecursionError):
            return isinstance(_DECODER.decode(line), dict | list)
    return False


def read_json_lines(path: Path, encoding: str, cleanup: ExitStack) -> dict[str, Table]:
    def records() -> Generator[Record]:
        with open_text(path, encoding) as text:
            yield from ((at, _decode_line(line)) for at, line in enumerate(text, 1) if line.strip())

    return _tables(lambda: cleanup.enter_context(closing(records())), "line")


def read_json(path: Path, encoding: str) -> dict[str, Table]:
    check_size(path, MAX_DOCUMENT_BYTES)
    with open_text(path, encoding) as file:
        text = file.read()
    values = list(_decode_all(text))
    if len(values) == 1 and (rows := _as_records(values[0])):
        values = rows
    elif _ARRAY.match(text):
        values = [item for page in values for item in (page if isinstance(page, list) else [page])]
    return _tables(lambda: enumerate(values, 1), "record")


def _as_records(frame: Any) -> list[dict[str, Any]] | None:
    """A data frame that was saved column by column, or with its names apart from its rows."""
    if not isinstance(frame, dict) or len(frame) < 2:
        return None
    names, rows = frame.get("columns"), frame.get("data")
    if not (isinstance(names, list) and isinstance(rows, list)):
        by_row = [
            [*each.values()] if isinstance(each, dict) and "0" in each else each
            for each in frame.values()
        ]
        if not all(isinstance(each, list) for each in by_row) or len(set(map(len, by_row))) > 1:
            return None
        names, rows = list(frame), [list(row) for row in zip(*by_row, strict=True)]
        if not rows or any(isinstance(cell, dict | list) for cell in rows[0]):
            return None
    if not all(isinstance(name, str) for name in names) or not all(
        isinstance(row, list) for row in rows
    ):
        return None
    return [dict(zip(names, row, strict=False)) for row in rows]


def _decode_line(line: str) -> Any:
    try:
        return _DECODER.decode(line.strip())
    except json.JSONDecodeError as error:
        return Omitted(f"is not JSON: {error.msg}", is_bad=True)
    except RecursionError:
        return Omitted("is nested too deeply", is_bad=True)


def _decode_all(text: str) -> Iterator[Any]:
    at = 0
    while (space := _SPACE.match(text, at)) and space.end() < len(text):
        try:
            value, at = _DECODER.raw_decode(text, space.end())
        except json.JSONDecodeError as error:
            raise InputError(f"line {error.lineno} is not JSON: {error.msg}") from error
        except RecursionError:
            raise InputError("is nested too deeply") from None
        yield value


def _tables(records: Callable[[], Iterator[Record]], row_word: str) -> dict[str, Table]:
    """The records themselves, and by its key each array of records that the first one holds."""
    start = [record for _, record in islice(records(), 2)]
    first = _flatten(start[0]) if start and isinstance(start[0], dict) else {}
    keys = [
        key
        for key, value in first.items()
        if key and isinstance(value, list) and value and isinstance(value[0], dict | list)
    ]
    is_wrapper = len(start) == 1
    tables = {}
    for key in keys[:_MAX_ARRAYS]:
        with suppress(InputError):  # An array that nobody wants must not bar the others.
            table = _table(enumerate(_items(records(), key), 1), "record")
            tables[_text(key)] = replace(table, is_second_choice=not is_wrapper)
    return tables | {"": replace(_table(records(), row_word), is_second_choice=is_wrapper)}


def _items(pages: Iterable[Record], key: str) -> Iterator[Any]:
    for _, page in pages:
        items = _flatten(page).get(key) if isinstance(page, dict) else None
        if isinstance(items, list):
            yield from items
        else:
            yield Omitted("should start a page, which is unreadable", is_bad=True)


def _table(records: Iterator[Record], row_word: str) -> Table:
    start = list(islice(records, _KEYED_RECORDS))
    objects = (record for _, record in start if isinstance(record, dict))
    keys = list(dict.fromkeys(key for record in objects for key in _flatten(record)))
    if len(keys) > _MAX_KEYS:
        raise InputError(f"its records have over {_MAX_KEYS:,} different keys, which is the limit")
    return Table(_rows(chain(start, records), keys), row_word, names=[*map(_text, keys)])


def _rows(records: Iterable[Record], keys: list[str]) -> Iterator[Row]:
    for at, record in records:
        if keys and isinstance(record, dict):
            yield at, [_text(value) for value in map(_flatten(record).get, keys)]
        elif isinstance(record, Omitted):
            yield at, record
        elif not keys and isinstance(record, list):
            yield at, [_text(value) for value in record]
        else:
            yield at, Omitted("is not a JSON object", is_bad=True)


def _flatten(record: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    """Name the keys of a nested object as `outer.inner`."""
    flat: dict[str, Any] = {}
    for key, value in record.items():
        if isinstance(value, dict) and prefix.count(".") < _MAX_DEPTH:
            flat |= _flatten(value, f"{prefix}{key}.")
        else:
            flat[prefix + key] = value
    return flat


def _text(value: Any) -> str:
    if isinstance(value, str):
        # JSON can spell half a surrogate pair, which is not text.
        return value if value.isascii() else value.encode(errors="replace").decode()
    return "[…]" if isinstance(value, list | dict) else json.dumps(value)
