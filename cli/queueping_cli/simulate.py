"""`queueping simulate`: score one policy on one source, without a server."""

from typing import Annotated

import typer

from queueping_agents.sources import SourceOptions
from queueping_cli.faults import FaultOptions, mismatches
from queueping_cli.options import (
    JsonOption,
    SeedOption,
    SettingsOptions,
    SourcesArgument,
    with_option_groups,
)
from queueping_cli.output import PlotOption, print_line, print_notes, print_score, progress
from queueping_cli.reading import read
from queueping_cli.routing import RoutingsOption, routings_of, simulate_routings, world_of


@with_option_groups
def simulate(
    source: SourcesArgument,
    *,
    given: SettingsOptions,
    seed: SeedOption = 0,
    runs: Annotated[
        int,
        typer.Option(
            min=1, max=10_000, help="Average this many runs: on one trace, unless it has choices."
        ),
    ] = 1,
    routing: RoutingsOption = None,
    fault_options: FaultOptions,
    plot: PlotOption = None,
    as_json: JsonOption = False,
    source_options: SourceOptions,
) -> None:
    """Score a policy on a trace or a workload, without a server."""
    from queueping_agents import offline  # numpy is slow to load
    from queueping_agents.offline.simulation import score_queues
    from queueping_agents.score import Score

    faults = fault_options.faults()
    routings = routings_of(routing or ())
    opened = read(source, source_options, seed=seed, step_s=given.step_s)
    settings = given.for_queues(opened)
    print_notes(mismatches(faults, given.policy, given.participation, given.position_noise))
    title = given.title(opened)
    if world := world_of(opened, routing):
        simulate_routings(
            world, routings, settings, faults, runs=runs, title=title, plot=plot, as_json=as_json
        )
        return
    grids = opened.on_grid(given.step_s)
    with progress() as track:
        scores = [
            score_queues(grids, settings, seed=seed + run, faults=faults)
            for run in track(range(runs), "Simulating")
        ]
    point = offline.Point({}, [Score.total([*run.values()]) for run in scores])
    if not point.score.opt:
        print_notes(["nobody waits for a whole step, so there is nothing to miss; lower --step"])
    print_score(
        point.score,
        as_json=as_json,
        title=title,
        queues={name: Score.mean([run[name] for run in scores]) for name in grids},
        extra=point.spread(),
    )
    if runs > 1 and not as_json:
        print_line(f"Means of {runs} runs. The error ratio's deviation is {point.error_sd:.2%}.")
    if plot:
        from queueping_agents.offline import plots  # matplotlib is slow to load

        name = plots.longest(grids)
        run = offline.simulate(grids[name], settings[name], seed=seed, faults=faults)
        drawn = plots.run_figure(f"{title}, queue {name}", grids[name], given.policy, run.curve)
        plots.save(drawn, plot)
