"""`queueping simulate`: score one policy on one source, without a server."""

from typing import Annotated

import typer

from queueping_agents.sources import SourceOptions
from queueping_cli.faults import (
    ClockSkew,
    Delay,
    Duplicates,
    FalsePings,
    Jitter,
    Loss,
    Noise,
    Restarts,
    Silent,
    mismatches,
)
from queueping_cli.options import (
    DEFAULTS,
    EpsilonOption,
    JsonOption,
    ParticipationOption,
    PolicyOption,
    PositionNoiseOption,
    SeedOption,
    ServiceRateOption,
    SourcesArgument,
    StepOption,
    ToleranceOption,
    settings_of,
    with_source_options,
)
from queueping_cli.output import (
    PlotOption,
    print_line,
    print_notes,
    print_score,
    progress,
)
from queueping_cli.reading import read
from queueping_cli.routing import RoutingsOption, routings_of, simulate_routings, world_of


@with_source_options
def simulate(
    source: SourcesArgument,
    source_options: SourceOptions,
    policy: PolicyOption = DEFAULTS.policy,
    epsilon: EpsilonOption = DEFAULTS.epsilon,
    tolerance: ToleranceOption = DEFAULTS.tolerance,
    participation: ParticipationOption = DEFAULTS.participation,
    position_noise: PositionNoiseOption = DEFAULTS.position_noise,
    service_rate: ServiceRateOption = None,
    step: StepOption = DEFAULTS.step_s,
    seed: SeedOption = 0,
    runs: Annotated[
        int,
        typer.Option(
            min=1, max=10_000, help="Average this many runs: on one trace, unless it has choices."
        ),
    ] = 1,
    routing: RoutingsOption = None,
    silent: Silent = 0,
    noise: Noise = 0,
    jitter: Jitter = 0,
    restarts: Restarts = 0,
    false_pings: FalsePings = 0,
    loss: Loss = 0,
    delay: Delay = 0,
    duplicates: Duplicates = 0,
    clock_skew: ClockSkew = 0,
    plot: PlotOption = None,
    as_json: JsonOption = False,
) -> None:
    """Score a policy on a trace or a workload, without a server."""
    from queueping_agents import offline  # numpy is slow to load
    from queueping_agents.offline.simulation import score_queues
    from queueping_agents.score import Score

    faults = offline.Faults(
        silent=silent,
        noise=noise,
        jitter=jitter,
        restarts=restarts,
        false_pings=false_pings,
        loss=loss,
        delay_s=delay,
        duplicates=duplicates,
        clock_skew_s=clock_skew,
    )
    routings = routings_of(routing or ())
    opened = read(source, source_options, seed=seed, step_s=step)
    settings = settings_of(
        opened,
        policy,
        epsilon,
        tolerance,
        service_rate,
        step,
        participation=participation,
        position_noise=position_noise,
    )
    print_notes(mismatches(faults, policy, participation, position_noise))
    title = f"{policy} at epsilon {epsilon:g} on {opened.name}"
    if world := world_of(opened, routing):
        simulate_routings(
            world, routings, settings, faults, runs=runs, title=title, plot=plot, as_json=as_json
        )
        return
    grids = opened.on_grid(step)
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
        plots.save(plots.run_figure(f"{title}, queue {name}", grids[name], policy, run.curve), plot)
