"""From what the user typed as SOURCE to the queues it holds."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Literal, TypeAlias

from queueping import InputError
from queueping.messages import DEFAULT_QUEUE
from queueping_agents.sources.files import HEAD_BYTES, head, open_text
from queueping_agents.sources.foreign import refuse_foreign, refuse_foreign_xml
from queueping_agents.sources.inputs import STDIN, Input, named, open_input
from queueping_agents.sources.options import GROUPS, SourceOptions, check_range
from queueping_agents.sources.roads.samples import is_sumo_table, is_xml
from queueping_agents.sources.roads.sumo import read_sumo
from queueping_agents.sources.synthetic.network_file import read_network
from queueping_agents.sources.synthetic.presets import WORKLOADS
from queueping_agents.sources.synthetic.workloads import workload
from queueping_agents.sources.tables.reader import read_log
from queueping_agents.trace import Source

Name: TypeAlias = str | os.PathLike[str]
Kind: TypeAlias = Literal["a workload", "a network of queues", "SUMO data", "a table"]

_DEFAULTS = SourceOptions()
_NETWORK = re.compile(r"^\s*\[queues[.\]]", re.MULTILINE)
_OPTIONS: dict[Kind, set[str]] = {
    "a workload": {*GROUPS["workload"]},
    "a network of queues": {"members", "encoding"},
    "SUMO data": {*GROUPS["sumo"], "encoding", "separator"},
    "a table": {*GROUPS["table"], *GROUPS["event"], "utilization"},
}


def open_source(
    source: Name | Sequence[Name], options: SourceOptions = _DEFAULTS, *, seed: int = 0
) -> Source:
    """Make a built-in workload, or read a log, a network of queues or SUMO's floating car data.

    Several files are one log, and `-` is standard input. A lone queue is named `default`. Only
    workloads and networks depend on `seed`. A workload's name wins over a file's, so write such a
    file as `./mm1`.
    """
    check_range("--seed", seed, 0, math.inf)
    given = [source] if isinstance(source, str | os.PathLike) else list(source)
    if len(given) == 1 and isinstance(name := given[0], str) and name in WORKLOADS:
        _refuse_others(options, "a workload")
        parts = {part: getattr(options, part) for part in GROUPS["workload"]}
        return Source(name, {DEFAULT_QUEUE: workload(name, seed=seed, **parts)})

    with ExitStack() as cleanup:
        files = [
            open_input(name, cleanup) for name in _checked([os.fspath(each) for each in given])
        ]
        for file in files:
            with named(file.name):
                kind = _kind(file, options)
                if kind != "a table" and len(files) > 1:
                    raise InputError(f"is {kind}, and only tables can be read as one log")
                _refuse_others(options, kind)
        with named(files[0].name if len(files) == 1 else ""):
            opened: Source
            if kind == "a table":
                opened = read_log(files, options)
            elif kind == "SUMO data":
                opened = read_sumo(files[0], options)
            else:
                opened = read_network(files[0].path, options, seed)
    more = f" and {len(files) - 1:,} more" if len(files) > 1 else ""
    return replace(opened, name=Path(files[0].name).name + more)


def _checked(names: list[str]) -> list[str]:
    if not names:
        raise InputError("give a SOURCE")
    seen = set()
    for name in names:
        if name != STDIN and not os.path.exists(name):  # noqa: PTH110 (takes overlong names)
            raise InputError(
                f"there is no file {name!r}, and only files can be read as one log"
                if len(names) > 1
                else f"{name!r} is neither a file nor a workload; "
                f"the workloads are {', '.join(WORKLOADS)}"
            )
        if (real := os.path.realpath(name)) in seen:
            raise InputError(f"{name!r} is given twice, which would count its members twice")
        seen.add(real)
    return names


def _kind(file: Input, options: SourceOptions) -> Kind:
    refuse_foreign(head(file.path))
    with open_text(file.path, options.encoding) as text:
        opening = text.read(HEAD_BYTES)
    if file.path.suffix.lower() == ".toml" or _NETWORK.search(opening[:4096]):
        return "a network of queues"
    if is_xml(file, opening):
        refuse_foreign_xml(opening)
        return "SUMO data"
    names_columns = any(name.endswith("_column") for name in options.given())
    return "SUMO data" if not names_columns and is_sumo_table(file, opening) else "a table"


def _refuse_others(options: SourceOptions, kind: Kind) -> None:
    """An option that would change nothing is a misunderstanding, so say so."""
    for name in options.given():
        if name not in _OPTIONS[kind]:
            raise InputError(f"--{name.replace('_', '-')} does not apply to {kind}")
