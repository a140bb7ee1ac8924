"""JSON Lines, or one JSON array, as a table whose header is the records' keys."""

from __future__ import annotations

import json
from collections.abc import Iterator
from itertools import chain, islice
from typing import Any, TextIO

from queueping import InputError
from queueping_agents.sources.tables.rows import Row, Table

_KEYED_RECORDS = 5_000
_MAX_KEYS = 1_000
_MAX_DEPTH = 8

# Numbers stay text, so that they are read by the same rules as in any other table.
_DECODER = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str)


def read_json_lines(lines: TextIO) -> Table:
    records = ((at, _decode(line, at)) for at, line in enumerate(lines, 1) if line.strip())
    return Table(_rows(records, "line"))


def read_json_array(text: TextIO) -> Table:
    return Table(_rows(enumerate(_decode(text.read(), 1), 1), "record"), row_word="record")


def _decode(text: str, line: int) -> Any:
    try:
        return _DECODER.decode(text.rstrip())
    except json.JSONDecodeError as error:
        raise InputError(f"line {line + error.lineno - 1} is not JSON: {error.msg}") from error
    except RecursionError:
        raise InputError(f"line {line} is nested too deeply") from None


def _rows(records: Iterator[tuple[int, Any]], row_word: str) -> Iterator[Row]:
    start = list(islice(records, _KEYED_RECORDS))
    objects = (record for _, record in start if isinstance(record, dict))
    keys = list(dict.fromkeys(key for record in objects for key in _flatten(record)))
    if len(keys) > _MAX_KEYS:
        raise InputError(f"its records have over {_MAX_KEYS:,} different keys, which is the limit")
    if keys:
        yield 0, [_text(key) for key in keys]
    for at, record in chain(start, records):
        if keys and isinstance(record, dict):
            yield at, [_text(value) for value in map(_flatten(record).get, keys)]
        elif not keys and isinstance(record, list):
            yield at, [_text(value) for value in record]
        else:
            raise InputError(f"{row_word} {at} is not a JSON object")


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
