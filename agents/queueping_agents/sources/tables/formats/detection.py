"""Telling a file's format from its content."""

from __future__ import annotations

import re
from contextlib import ExitStack

from queueping import InputError
from queueping_agents.sources.files import MIB, check_size, detect_encoding, head, open_text
from queueping_agents.sources.inputs import ZIP_MAGIC, Input
from queueping_agents.sources.options import SourceOptions
from queueping_agents.sources.tables.formats.delimited import read_delimited
from queueping_agents.sources.tables.formats.parquet import is_parquet, read_parquet
from queueping_agents.sources.tables.formats.records import (
    is_json,
    is_json_lines,
    read_json,
    read_json_lines,
)
from queueping_agents.sources.tables.formats.workbook import read_workbook
from queueping_agents.sources.tables.rows import Table
from queueping_agents.trace import MAX_MEMBERS

MAX_TABLE_BYTES = 2048 * MIB

_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1a]")


def open_tables(file: Input, options: SourceOptions, cleanup: ExitStack) -> dict[str, Table]:
    """The file's tables by name: a workbook's sheets, a JSON object's arrays, or else just one."""
    path = file.path
    start = head(path)
    if start.startswith(ZIP_MAGIC):
        return read_workbook(path, cleanup)
    if is_parquet(start):
        return {"": read_parquet(path, cleanup)}

    encoding = options.encoding or detect_encoding(start, options.words())
    text = cleanup.enter_context(open_text(path, encoding))
    opening = text.read(4096)
    text.seek(0)
    holds_json = is_json(opening) or file.suffixes & {".jsonl", ".ndjson", ".json"}
    if holds_json and not is_json_lines(path, encoding):
        return read_json(path, encoding)
    check_size(path, MAX_TABLE_BYTES, MAX_MEMBERS)
    if len(_CONTROL.findall(opening)) > len(opening) / 20:
        raise InputError("is not text; if it is in an unusual encoding, give --encoding")
    if holds_json:
        return read_json_lines(path, encoding, cleanup)
    return {"": read_delimited(text, options.separator, named_swf=".swf" in file.suffixes)}
