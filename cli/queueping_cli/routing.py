"""What `simulate` and `fleet` do with a network that offers choices."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from queueping import InputError, QueueSettings
from queueping_agents.routing.names import Routing
from queueping_cli.output import figure, print_json, print_line, print_table, progress

if TYPE_CHECKING:
    from queueping_agents.offline import Faults
    from queueping_agents.routing.outcome import Outcome
    from queueping_agents.sources.synthetic.circulation import World
    from queueping_agents.trace import Source

_ALL = "all"
_HELP = f"How members choose, in a network with choices: {', '.join(Routing)}. By default, advice."

RoutingOption = Annotated[str | None, typer.Option("--routing", metavar="NAME", help=_HELP)]
RoutingsOption = Annotated[
    list[str] | None,
    typer.Option("--routing", metavar="NAME", help=f"{_HELP} Repeat it, or give {_ALL}."),
]


def world_of(source: Source, asked: object) -> World | None:
    """The source's network if it has choices, which it must if a routing was `asked` for."""
    from queueping_agents.sources.synthetic.network_file import RoutedSource

    if isinstance(source, RoutedSource):
        return source.world
    if asked:
        raise InputError(
            f"--routing needs a network with a choice of routes; {source.name} has none"
        )
    return None


def routings_of(names: Sequence[str]) -> list[Routing]:
    chosen: list[Routing] = []
    for name in (part.strip() for given in names for part in given.split(",")):
        if name != _ALL and name not in set(Routing):
            raise InputError(f"--routing: unknown {name!r}; choose from {', '.join(Routing)}")
        chosen += Routing if name == _ALL else [Routing(name)]
    return [*dict.fromkeys(chosen)] or [Routing.ADVICE]


def simulate_routings(
    world: World,
    routings: Sequence[Routing],
    settings: Mapping[str, QueueSettings],
    faults: Faults,
    *,
    runs: int,
    title: str,
    plot: Path | None,
    as_json: bool,
) -> None:
    """Each run has its own seed, under which all routings meet the same arrivals and service."""
    from queueping_agents.routing.outcome import Outcome
    from queueping_agents.routing.simulation import simulate_routing

    each: dict[Routing, list[Outcome]] = {routing: [] for routing in routings}
    with progress() as track:
        for run in track(range(runs), "Simulating"):
            drawn = world.reseeded(world.seed + run)
            for routing in track(routings, "Routings"):
                each[routing].append(simulate_routing(drawn, routing, settings, faults))
    outcomes = [*map(Outcome.mean, each.values())]
    title += f", means of {runs} runs" if runs > 1 else ""
    print_outcomes(outcomes, title=title, as_json=as_json, extra={"runs": runs})
    if plot:
        from queueping_agents.offline.plots import save  # matplotlib is slow to load
        from queueping_agents.routing.plot import delay_figure

        save(delay_figure(title, outcomes), plot)


def print_outcomes(
    outcomes: Sequence[Outcome], *, title: str, as_json: bool, extra: Mapping[str, Any]
) -> None:
    """In JSON the first stands at the top, and all are listed under `routings`."""
    if as_json:
        documents = [outcome.as_dict() for outcome in outcomes]
        print_json(documents[0] | dict(extra) | {"routings": documents})
        return
    print_line(title)
    print_table(
        ("routing", "mean wait", "mean delay", "p95 delay", "pings", "reads", "error ratio"),
        map(_row, outcomes),
    )
    print_line("Delay is wait plus travel. Pings and reads are for each member.")


def _row(outcome: Outcome) -> list[str]:
    delays = outcome.delays
    return [
        outcome.routing,
        *(f"{figure(s)} s" for s in (delays.mean_wait_s, delays.mean_delay_s, delays.p95_delay_s)),
        *map(figure, (delays.pings_per_member, delays.reads_per_member)),
        f"{outcome.score.error_ratio:.1%}" if outcome.score else "",
    ]
