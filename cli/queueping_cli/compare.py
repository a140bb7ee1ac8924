"""`queueping compare`: which policy, how many pings, how wrong."""

from typing import Annotated

import typer

from queueping_agents.sources import SourceOptions
from queueping_cli.faults import FaultOptions, mismatches
from queueping_cli.options import (
    DEFAULTS,
    JsonOption,
    SeedOption,
    ServiceRateOption,
    SourcesArgument,
    StepOption,
    with_option_groups,
)
from queueping_cli.output import PlotOption, print_json, print_notes, progress
from queueping_cli.reading import read


@with_option_groups
def compare(
    source: SourcesArgument,
    *,
    target_error: Annotated[
        float, typer.Option(help="The mean error to meet, as a share of the mean length.")
    ] = 0.1,
    policy: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Sweep only this policy, not all. Repeatable."),
    ] = None,
    participation: Annotated[
        float | None, typer.Option(help="For scout: this setting, in place of 1 − --silent.")
    ] = None,
    position_noise: Annotated[
        float | None,
        typer.Option(help="For scout: this setting, in place of that of --noise and --jitter."),
    ] = None,
    service_rate: ServiceRateOption = None,
    step: StepOption = DEFAULTS.step_s,
    seed: SeedOption = 0,
    runs: Annotated[
        int, typer.Option(min=1, max=10_000, help="Runs of each setting near the target.")
    ] = 5,
    fault_options: FaultOptions,
    sweep: Annotated[
        bool, typer.Option("--sweep", help="Also print what other errors cost under each method.")
    ] = False,
    plot: PlotOption = None,
    as_json: JsonOption = False,
    source_options: SourceOptions,
) -> None:
    """Sweep the policies on one source, and recommend the cheapest for a target error."""
    from queueping_agents import offline  # numpy is slow to load
    from queueping_cli.comparison_text import print_answer, print_sweep

    faults = fault_options.faults()
    opened = read(source, source_options, seed=seed, step_s=step)
    print_notes(mismatches(faults, DEFAULTS.policy, participation, position_noise))
    with progress() as track:
        comparison = offline.compare(
            opened,
            target_error=target_error,
            step_s=step,
            service_rate=service_rate,
            policies=policy,
            faults=faults,
            participation=participation,
            position_noise=position_noise,
            runs=runs,
            seed=seed,
            track=track,
        )
    print_notes(comparison.notes)
    if as_json:
        print_json(comparison.as_dict())
    else:
        print_answer(comparison)
        if sweep:
            print_sweep(comparison)
    if plot:
        from queueping_agents.offline import plots  # matplotlib is slower still

        plots.save(plots.comparison_figure(comparison), plot)
