"""From what the user typed as SOURCE to the queues it holds."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Sequence
from dataclasses import fields
from pathlib import Path

from queueping import InputError
from queueping.messages import DEFAULT_QUEUE
from queueping_agents.sources.files import open_text
from queueping_agents.sources.options import SourceOptions, check_range
from queueping_agents.sources.roads.sumo import read_sumo
from queueping_agents.sources.synthetic.network_file import read_network
from queueping_agents.sources.synthetic.presets import WORKLOADS
from queueping_agents.sources.synthetic.workloads import workload
from queueping_agents.sources.tables.reader import read_table
from queueping_agents.trace import Source

_DEFAULTS = SourceOptions()
_XML = re.compile(r"\s*<[?!a-zA-Z]")
_NETWORK = re.compile(r"^\s*\[queues[.\]]", re.MULTILINE)

_WORKLOAD_OPTIONS = {"members", "arrivals", "departures", "arrival_rate", "utilization"}
_NETWORK_OPTIONS = {"members", "encoding"}
_SUMO_OPTIONS = {"net_file", "lane", "edge", "positions", "jam_spacing", "time_gap", "encoding"}
_TABLE_OPTIONS = {
    *("arrival_column", "departure_column", "wait_column", "service_column", "utilization"),
    *("where", "sheet", "separator", "encoding", "decimal"),
    *("date_order", "time_unit", "wait_unit", "timezone"),
}


def open_source(
    source: str | os.PathLike[str] | Sequence[str],
    options: SourceOptions = _DEFAULTS,
    *,
    seed: int = 0,
) -> Source:
    """Make a built-in workload, or read a table, a network of queues or SUMO's floating car data.

    A lone queue is named `default`. Only workloads and networks depend on `seed`. A workload's name
    wins over a file's, so write such a file as `./mm1`.
    """
    check_range("--seed", seed, 0, math.inf)
    if isinstance(source, Sequence) and not isinstance(source, str):
        if len(source) != 1:
            raise InputError("give one SOURCE")
        source = source[0]
    if isinstance(source, str) and source in WORKLOADS:
        _refuse_others(options, _WORKLOAD_OPTIONS, "a workload")
        given = {name: getattr(options, name) for name in _WORKLOAD_OPTIONS}
        return Source(source, {DEFAULT_QUEUE: workload(source, seed=seed, **given)})

    path = Path(source)
    if not os.path.exists(source):  # noqa: PTH110 (Path.exists raises on an overlong name)
        raise InputError(
            f"{os.fspath(source)!r} is neither a file nor a workload; "
            f"the workloads are {', '.join(WORKLOADS)}"
        )
    try:
        return _read(path, options, seed)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error


def _read(path: Path, options: SourceOptions, seed: int) -> Source:
    with open_text(path, options.encoding) as text:
        opening = text.read(4096)
    if path.suffix.lower() == ".toml" or _NETWORK.search(opening):
        _refuse_others(options, _NETWORK_OPTIONS, "a network of queues")
        return read_network(path, options, seed)
    if path.suffix.lower() == ".xml" or _XML.match(opening):
        _refuse_others(options, _SUMO_OPTIONS, "SUMO data")
        return read_sumo(path, options)
    _refuse_others(options, _TABLE_OPTIONS, "a table")
    return read_table(path, options)


def _refuse_others(options: SourceOptions, allowed: set[str], kind: str) -> None:
    """An option that would change nothing is a misunderstanding, so say so."""
    for name in (field.name for field in fields(options)):
        if name not in allowed and getattr(options, name) not in (None, [], ()):
            raise InputError(f"--{name.replace('_', '-')} does not apply to {kind}")
