"""Streaming SUMO's XML, and reading its road network."""

from __future__ import annotations

import re
from collections.abc import Callable
from html import unescape
from pathlib import Path
from typing import TypeAlias
from xml.parsers import expat

from queueping import InputError
from queueping_agents.sources.files import HEAD_BYTES, MIB, check_size, open_text, shown

Attributes: TypeAlias = dict[str, str]

MAX_XML_BYTES = 16_384 * MIB
_NET_FILE = re.compile(r'<net-file\s+value="([^"]+)"')
_MADE_BY = "sumo -c SCENARIO.sumocfg --fcd-output fcd.xml"
_ROOTS = {
    "fcd-export": f"SUMO floating car data, the only XML that is read. "
    f"Save a log as CSV, or run: {_MADE_BY}",
    "net": "a SUMO road network, whose root is <net>",
}


def stream(
    path: Path, root: str, encoding: str | None, handle: Callable[[str, Attributes], None]
) -> None:
    """Call `handle` on each element below `root`. Its KeyError or ValueError is given a line."""
    parser = expat.ParserCreate()

    def begin(name: str, _: Attributes) -> None:
        if name != root:
            raise InputError(f"its root is {shown(name)}, so it is not {_ROOTS[root]}")
        parser.StartElementHandler = handle

    def refuse_entity(*_: object) -> None:
        raise InputError("it declares XML entities, which SUMO never does")

    parser.StartElementHandler = begin
    parser.EntityDeclHandler = refuse_entity
    check_size(path, MAX_XML_BYTES)
    with open_text(path, encoding) as text:
        try:
            while block := text.read(MIB):
                parser.Parse(block)
            parser.Parse("", True)
        except expat.ExpatError as error:
            hint = "" if block else "; was SUMO still writing it?"
            raise InputError(f"is not well-formed XML: {error}{hint}") from error
        except KeyError as error:
            raise InputError(
                f"line {parser.CurrentLineNumber}: the attribute {error} is missing"
            ) from error
        except ValueError as error:
            raise InputError(f"line {parser.CurrentLineNumber}: {error}") from error


def number(attributes: Attributes, name: str) -> float:
    text = attributes[name]
    try:
        if abs(value := float(text)) < 1e12:
            return value
    except ValueError:
        pass
    raise InputError(f"{name} is {shown(text)}, which is not a finite number")


def named_net_file(data: Path, encoding: str | None) -> Path:
    """The network that SUMO names in the comment at the top of what it writes."""
    with open_text(data, encoding) as text:
        named = _NET_FILE.search(text.read(HEAD_BYTES))
    if named:
        written = Path(unescape(named[1]))
        for path in (data.parent / written, data.parent / written.name, written):
            if path.is_file():
                return path
    lost = f", and {shown(named[1])} is not beside the data" if named else ""
    raise InputError(
        f"car-following positions need the lengths of the lanes{lost}; give --net-file"
    )


def lane_lengths(path: Path, encoding: str | None) -> dict[str, float]:
    """Each lane's length in metres."""
    lengths = {}

    def handle(name: str, attributes: Attributes) -> None:
        if name == "lane":
            lengths[attributes["id"]] = number(attributes, "length")

    try:
        stream(path, "net", encoding, handle)
    except InputError as error:
        raise InputError(f"the network {path}: {error}") from error
    return lengths
