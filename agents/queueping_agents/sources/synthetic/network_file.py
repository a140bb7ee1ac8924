"""A network of queues, from its TOML file."""

from __future__ import annotations

import tomllib
from pathlib import Path

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from queueping import InputError
from queueping_agents.sources.files import MIB, check_size, open_text, shown
from queueping_agents.sources.options import SourceOptions, check_range
from queueping_agents.sources.synthetic.networks import Network, Station
from queueping_agents.trace import MAX_MEMBERS, Source


def read_network(path: Path, options: SourceOptions, seed: int) -> Source:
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
        network = Network.model_validate(fields)
    except ValidationError as error:
        raise InputError("; ".join(map(_explain, error.errors()[:5]))) from error

    notes = [
        f"{name!r} is offered {flow:g} members a second and serves "
        f"{network.queues[name].service_rate:g}, so it never settles"
        for name, flow in network.flows().items()
        if flow >= network.queues[name].service_rate
    ]
    return Source(path.name, network.run(seed=seed), notes)


def _explain(problem: ErrorDetails) -> str:
    place = ".".join(map(str, problem["loc"]))
    cause = problem["msg"].removeprefix("Value error, ")
    if problem["type"] == "extra_forbidden":
        model = Network if len(problem["loc"]) == 1 else Station
        cause = f"unknown key; the keys here are {', '.join(model.model_fields)}"
    elif problem["type"] == "string_pattern_mismatch":
        cause = "a queue's name has only printable characters, and no slash"
    elif problem["loc"] == ("queues",) and problem["type"] != "too_long":
        cause = "give each queue a [queues.NAME] table"
    return f"{place if place.isprintable() else shown(place)}: {cause}" if place else cause
