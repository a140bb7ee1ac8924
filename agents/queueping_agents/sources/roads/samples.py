"""Floating car data as a stream of timesteps and vehicles, whether it is XML, CSV or Parquet."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from typing import TextIO

from queueping import InputError
from queueping_agents.sources.files import check_size, head, open_text, tidy
from queueping_agents.sources.inputs import Input
from queueping_agents.sources.options import SourceOptions
from queueping_agents.sources.roads.sumo_xml import MAX_XML_BYTES, Attributes, stream
from queueping_agents.sources.tables.formats.delimited import read_delimited
from queueping_agents.sources.tables.formats.parquet import is_parquet, read_parquet
from queueping_agents.sources.tables.rows import Omitted

_XML = re.compile(r"\s*<[?!a-zA-Z]")
_ELEMENT = re.compile(r"^(timestep|vehicle|person|container)_")
_SEPARATOR = re.compile(r'[^\w" ]')


def is_xml(file: Input, opening: str) -> bool:
    return file.path.suffix.lower() == ".xml" or _XML.match(opening) is not None


def is_sumo_table(file: Input, opening: str) -> bool:
    names: Sequence[str] = re.findall(r"\w+", opening.partition("\n")[0][:4096].lower())
    if is_parquet(head(file.path)):
        with ExitStack() as cleanup:
            names = read_parquet(file.path, cleanup, math.inf).names
    known = set(_attributes(names))
    return "timestep_time" in names or (
        {"time", "id", "pos"} <= known and bool({"lane", "edge"} & known)
    )


def stream_samples(
    file: Input, options: SourceOptions, handle: Callable[[str, Attributes], None]
) -> None:
    """Call `handle` with each timestep and then its vehicles, as the XML has them."""
    with open_text(file.path, options.encoding) as text:
        if is_xml(file, text.read(4096)):
            stream(file.path, "fcd-export", options.encoding, handle)
            return
    check_size(file.path, MAX_XML_BYTES)
    # People walk on edges. Only where nothing is on a lane are those the rows of vehicles.
    with ExitStack() as cleanup:
        has_lanes = any("lane" in row for _, row in _rows(file, options, cleanup))
    time = None
    with ExitStack() as cleanup:
        for place, row in _rows(file, options, cleanup):
            is_person = (
                row.get("tag", "vehicle") != "vehicle" or row.get("type") == "DEFAULT_PEDTYPE"
            )
            try:
                if row["time"] != time:
                    time = row["time"]
                    handle("timestep", row)
                if "id" in row and not is_person and ("lane" in row or not has_lanes):
                    handle("vehicle", row)
            except KeyError as error:
                raise InputError(f"{place}: the attribute {error} is missing") from error
            except ValueError as error:
                raise InputError(f"{place}: {error}") from error


def _attributes(names: Sequence[str]) -> list[str]:
    """SUMO may put an element's name before each of its attributes."""
    return [_ELEMENT.sub("", name.strip().lower()) for name in names]


def _rows(
    file: Input, options: SourceOptions, cleanup: ExitStack
) -> Iterator[tuple[str, Attributes]]:
    """Each row's place, and its cells that are not empty."""
    if is_parquet(head(file.path)):
        table = read_parquet(file.path, cleanup, math.inf)
    else:
        text = cleanup.enter_context(open_text(file.path, options.encoding))
        table = read_delimited(text, options.separator or _separator(text), named_swf=False)
    names = list(table.names or next(table.rows, (0, ()))[1])
    # SUMO's xml2csv gives people columns of their own.
    if sum(name.endswith("_id") for name in names) > 1:
        names = ["" if name.startswith(("person_", "container_")) else name for name in names]
    names = _attributes(names)
    for number, cells in table.rows:
        place = f"{table.row_word} {number}"
        if isinstance(cells, Omitted):
            raise InputError(f"{place} {cells.reason}")
        if row := {name: cell for name, cell in zip(names, map(tidy, cells), strict=False) if cell}:
            yield place, row


def _separator(text: TextIO) -> str | None:
    """The header has only words, so whatever else is there separates them."""
    found = _SEPARATOR.search(text.readline(4096).strip())
    text.seek(0)
    return found[0] if found else None
