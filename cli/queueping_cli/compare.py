"""`queueping compare`: which policy, how many pings, how wrong."""

import json
import shlex
from collections.abc import Iterator
from typing import Annotated
from urllib.parse import quote

import typer

from queueping_agents import offline
from queueping_agents.offline.comparison.frontier import unbeaten
from queueping_agents.sources import SourceOptions, open_source
from queueping_cli.options import (
    DEFAULTS,
    JsonOption,
    SeedOption,
    ServiceRateOption,
    SourceArgument,
    StepOption,
    with_source_options,
)
from queueping_cli.output import (
    PlotOption,
    figure,
    print_json,
    print_line,
    print_notes,
    print_table,
    progress,
)

_SERVER = "http://127.0.0.1:8000"
_POINTS_SHOWN = 4
_COLUMNS = ("method", "parameters", "pings a member", "error")


@with_source_options
def compare(
    source: SourceArgument,
    source_options: SourceOptions,
    target_error: Annotated[
        float, typer.Option(help="The mean error to meet, as a share of the mean length.")
    ] = 0.1,
    policy: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Sweep only this policy, not all. Repeatable."),
    ] = None,
    service_rate: ServiceRateOption = None,
    step: StepOption = DEFAULTS.step_s,
    seed: SeedOption = 0,
    runs: Annotated[
        int, typer.Option(min=1, max=10_000, help="Runs of each setting near the target.")
    ] = 5,
    plot: PlotOption = None,
    as_json: JsonOption = False,
) -> None:
    """Sweep the policies on one source, and recommend the cheapest for a target error."""
    opened = open_source(source, source_options, seed=seed)
    print_notes(opened.notes)
    with progress() as track:
        comparison = offline.compare(
            opened,
            target_error=target_error,
            step_s=step,
            service_rate=service_rate,
            policies=policy,
            runs=runs,
            seed=seed,
            track=track,
        )
    print_notes(comparison.notes)
    if as_json:
        print_json(comparison.as_dict())
    else:
        print_line(f"Pings against error on {comparison.source}, ± one deviation over seeds:")
        print_table(_COLUMNS, _frontier_rows(comparison), left=(0, 1))
        print_line()
        print_line(f"The cheapest way of each to an error of {100 * target_error:g}%:")
        print_table((*_COLUMNS, ""), _target_rows(comparison), left=(0, 1, 4))
        print_line()
        _print_recommendation(comparison)
    if plot:
        from queueping_agents.offline import plots  # matplotlib is slow to load

        plots.save(plots.comparison_figure(comparison), plot)


def _cells(point: offline.Point) -> tuple[str, str, str]:
    parameters = ", ".join(f"{name} {figure(value)}" for name, value in point.parameters.items())
    cost, error = figure(point.cost), f"{point.error:.1%}"
    if len(point.runs) == 1:
        return parameters, cost, error
    return parameters, f"{cost} ± {point.cost_sd:.1g}", f"{error} ± {point.error_sd:.1%}"


def _frontier_rows(comparison: offline.Comparison) -> Iterator[tuple[str, ...]]:
    """A few points of each frontier, evenly spaced. `--json` has them all."""
    for method, frontier in comparison.frontiers.items():
        points = unbeaten(frontier.points)
        places = {(len(points) - 1) * n // (_POINTS_SHOWN - 1) for n in range(_POINTS_SHOWN)}
        for place in sorted(places) if points else ():
            yield ("" if place else method, *_cells(points[place]))


def _target_rows(comparison: offline.Comparison) -> Iterator[tuple[str, ...]]:
    for choice in comparison.choices:
        yield (choice.policy, *_cells(choice.point), "" if choice.meets_target else "misses")
    for method, frontier in comparison.baselines.items():
        point = frontier.cheapest(comparison.target_error)
        verdict = "baseline" if point else "baseline, misses"
        yield (method, *_cells(point or unbeaten(frontier.points)[-1]), verdict)


def _print_recommendation(comparison: offline.Comparison) -> None:
    if (choice := comparison.recommendation) is None:
        print_line("No policy met the target. Raise --target-error, or lower --step.")
        return
    print_line(
        f"Recommended: {choice.policy}, {choice.point.error:.1%} off at "
        f"{figure(choice.point.cost)} pings a member on queues that behave like this one."
    )
    print_line()
    for queue, body in choice.request_bodies().items():
        url = f"{_SERVER}/queues/{quote(queue, safe='')}"
        json_type = "Content-Type: application/json"
        print_line(shlex.join(["curl", "-X", "PUT", url, "-H", json_type, "-d", json.dumps(body)]))
