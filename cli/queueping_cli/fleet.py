"""`queueping fleet`: play a source against a live server, and score what the server answers."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated, Any

import typer

from queueping import InputError
from queueping_agents.sources import SourceOptions
from queueping_cli.faults import CrowdOptions, mismatches
from queueping_cli.main import INTERRUPTED
from queueping_cli.options import (
    JsonOption,
    SeedOption,
    SettingsOptions,
    SourcesArgument,
    with_option_groups,
)
from queueping_cli.output import print_notes, print_score, progress
from queueping_cli.reading import read
from queueping_cli.routing import RoutingOption, print_outcomes, routings_of, world_of


def _token(role: str, purpose: str) -> Any:
    return typer.Option(
        f"--{role}-token",
        envvar=f"QUEUEPING_{role.upper()}_TOKEN",
        metavar="TOKEN",
        help=purpose,
        rich_help_panel="Tokens, if the server has them",
    )


AdminToken = Annotated[str | None, _token("admin", "To set the queues up.")]
IngestToken = Annotated[str | None, _token("ingest", "To send pings.")]
ReadToken = Annotated[str | None, _token("read", "To read estimates.")]


def note(text: str) -> None:
    print_notes([text])


@with_option_groups
def fleet(
    source: SourcesArgument,
    *,
    url: Annotated[str, typer.Option(help="The server's address.")] = "http://127.0.0.1:8000",
    queue: Annotated[
        str,
        typer.Option(
            metavar="ID",
            help="The queue to empty and use. "
            "For a source with several queues, a prefix to their names.",
        ),
    ] = "queueping-fleet",
    speed: Annotated[float, typer.Option(help="Play this many times faster than life.")] = 1.0,
    given: SettingsOptions,
    seed: SeedOption = 0,
    routing: RoutingOption = None,
    crowd: CrowdOptions,
    admin_token: AdminToken = None,
    ingest_token: IngestToken = None,
    read_token: ReadToken = None,
    as_json: JsonOption = False,
    source_options: SourceOptions,
) -> None:
    """Play a trace or a workload against a live server, and score what it answers."""
    from queueping_agents.fleet import Tokens, replay  # slow to load
    from queueping_agents.fleet.routed import replay_routed

    faults = crowd.faults()
    chosen, *others = routings_of([routing] if routing else [])
    if others:
        raise InputError("--routing: a fleet plays one routing at a time; simulate compares them")
    opened = read(source, source_options, seed=seed, step_s=given.step_s)
    settings = given.for_queues(opened)
    print_notes(mismatches(faults, given.policy, given.participation, given.position_noise))
    live: dict[str, Any] = {"url": url, "queue": queue, "speed": speed, "notify": note}
    live["tokens"] = Tokens(admin=admin_token, ingest=ingest_token, read=read_token)
    title = f"{given.title(opened)}, live"
    if world := world_of(opened, routing):
        with progress() as track:
            routed = replay_routed(world, chosen, settings, faults, track=track, **live)
        with _reporting(routed.outcome.delays.members, routed.behind_s, routed.finished) as extra:
            print_outcomes([routed.outcome], title=title, as_json=as_json, extra=extra)
    else:
        grids = opened.on_grid(given.step_s)
        with progress() as track:
            played = replay(grids, settings, seed=seed, faults=faults, track=track, **live)
        with _reporting(played.score.members, played.behind_s, played.finished) as extra:
            print_score(
                played.score, as_json=as_json, title=title, queues=played.queues, extra=extra
            )


@contextmanager
def _reporting(members: float, behind_s: float, finished: bool) -> Iterator[dict[str, Any]]:
    """Gives the keys that a live run adds to `--json`, and ends an interrupted one as such."""
    if not finished and not members:
        note("interrupted before anyone joined, so there is no score")
        raise typer.Exit(INTERRUPTED)
    if not finished:
        note("interrupted: the score covers only the steps that were played")
    yield {"behind_s": behind_s, "finished": finished}
    if not finished:
        raise typer.Exit(INTERRUPTED)
