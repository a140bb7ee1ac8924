"""A network of queues, from its TOML file."""

from __future__ import annotations

import tomllib
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from queueping import InputError
from queueping_agents.sources.files import MIB, check_size, open_text, shown
from queueping_agents.sources.inputs import open_input
from queueping_agents.sources.options import SourceOptions, check_range
from queueping_agents.sources.synthetic import networks
from queueping_agents.sources.synthetic.circulation import Circulation, World, draws
from queueping_agents.sources.tables.reader import read_log
from queueping_agents.trace import MAX_MEMBERS, Floats, Source

# The kind of table that each key holds.
_TABLES: dict[str, type[networks.Table]] = {
    "entrances": networks.Entrance,
    "queues": networks.Station,
    "next": networks.Choice,
    "slowdowns": networks.Slowdown,
    "swing": networks.Swing,
    "trace": networks.ArrivalLog,
}


@dataclass(frozen=True, eq=False)
class RoutedSource(Source):
    """A network with choices. Its queues are as the fixed split leaves them."""

    world: World = field(kw_only=True)


def read_network(path: Path, options: SourceOptions, seed: int) -> Source:
    network = _parse(path, options)
    notes: list[str] = []
    logs = {
        name: _read_arrivals(path.parent, entrance.trace, notes)
        for name, entrance in network.entrances.items()
        if entrance.trace
    }
    world = World(network, logs, seed)
    run = Circulation(world, draws(world, world.fixed_split()))
    run.run_until()
    queues = {name: line.trace() for name, line in run.lines.items()}
    if network.has_choices:  # What each queue is offered then depends on the routing.
        return RoutedSource(path.name, queues, notes, world=world)
    notes += [
        f"{name!r} is offered {flow:g} members a second and serves "
        f"{network.queues[name].service_rate:g}, so it never settles"
        for name, flow in world.flows.items()
        if flow >= network.queues[name].service_rate
    ]
    return Source(path.name, queues, notes)


def _parse(path: Path, options: SourceOptions) -> networks.Network:
    check_size(path, MIB)
    with open_text(path, options.encoding) as text:
        try:
            fields = tomllib.loads(text.read())
        except (ValueError, RecursionError) as error:
            raise InputError(f"is not TOML: {error}") from error
    if options.members is not None:
        check_range("--members", options.members, 1, MAX_MEMBERS)
        fields["members"] = options.members
    try:
        return networks.Network.model_validate(fields)
    except ValidationError as error:
        raise InputError("; ".join(map(_explain, error.errors()[:5]))) from error


def _read_arrivals(folder: Path, log: networks.ArrivalLog, notes: list[str]) -> Floats:
    """Seconds from the first. Departures are the network's to decide, so the file needs none."""
    given = log.model_dump(exclude={"file"})
    options = SourceOptions(**given)
    try:
        with ExitStack() as cleanup:
            file = open_input(str(folder.absolute() / log.file), cleanup)
            source = read_log([file], options, needs_end=False)
    except InputError as error:
        raise InputError(f"the trace {shown(log.file)}: {error}") from error
    notes += [f"the trace {shown(log.file)}: {note}" for note in source.notes]
    (trace,) = source.queues.values()
    return trace.arrival_s - float(trace.arrival_s[0])


def _explain(problem: ErrorDetails) -> str:
    keys = [str(key) for key in problem["loc"] if key not in ("[choice]", "[shares]")]
    place = ".".join(keys)
    cause = problem["msg"].removeprefix("Value error, ")
    if problem["type"] == "extra_forbidden":
        table = networks.Network if len(keys) == 1 else _TABLES[keys[2 if len(keys) > 3 else 0]]
        cause = f"unknown key; the keys here are {', '.join(table.model_fields)}"
    elif problem["type"] == "string_pattern_mismatch":
        cause = "a name has only printable characters, and no slash"
    elif keys == ["queues"] and problem["type"] != "too_long":
        cause = "give each queue a [queues.NAME] table"
    elif problem["type"] in ("model_type", "dict_type"):
        cause = "this must be a table"
    return f"{place if place.isprintable() else shown(place)}: {cause}" if place else cause
