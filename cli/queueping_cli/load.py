"""`queueping load`"""

from functools import partial
from typing import Annotated

import typer
from rich.console import Console

from queueping import POLICIES, InputError, QueuepingError, QueueSettings
from queueping_agents.load import display
from queueping_agents.load.generator import generating
from queueping_agents.load.pings import SERVICE_RATE
from queueping_agents.load.plan import Plan
from queueping_agents.load.ramp import DEFAULT_P99_MS, Ramp
from queueping_agents.load.run import Run
from queueping_cli.main import INTERRUPTED
from queueping_cli.options import (
    DEFAULTS,
    EpsilonOption,
    JsonOption,
    ParticipationOption,
    PositionNoiseOption,
    ToleranceOption,
)
from queueping_cli.output import PlotOption, print_json, print_notes

_PLAN = Plan(url="http://127.0.0.1:8000")


def load(
    url: Annotated[str, typer.Option(help="The server. Load only one that is yours.")] = _PLAN.url,
    rate: Annotated[float, typer.Option(help="Pings a second; a ramp starts here.")] = _PLAN.rate,
    duration: Annotated[
        float, typer.Option(help="Seconds of sending, in each stage of a ramp.")
    ] = _PLAN.duration_s,
    batch: Annotated[
        int, typer.Option(help="Pings a request: 1 goes to /ping, more go to /pings.")
    ] = _PLAN.batch,
    queues: Annotated[
        int, typer.Option(help="Made-up queues to spread pings over.")
    ] = _PLAN.queues,
    ingest_token: Annotated[
        str | None, typer.Option(envvar="QUEUEPING_INGEST_TOKEN", help="If the server wants one.")
    ] = None,
    policy: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help=f"Whose pings to send, if the server's default is not {DEFAULTS.policy}. "
            f"One of {', '.join(POLICIES)}.",
        ),
    ] = None,
    epsilon: EpsilonOption = DEFAULTS.epsilon,
    tolerance: ToleranceOption = DEFAULTS.tolerance,
    participation: ParticipationOption = DEFAULTS.participation,
    position_noise: PositionNoiseOption = DEFAULTS.position_noise,
    processes: Annotated[
        int, typer.Option(help="Processes that share the rate.")
    ] = _PLAN.processes,
    connections: Annotated[
        int, typer.Option(help="The most requests in flight, for each process.")
    ] = _PLAN.connections,
    timeout: Annotated[
        float, typer.Option(help="Seconds a request may wait for its turn, and for its answer.")
    ] = _PLAN.timeout_s,
    max_p99_ms: Annotated[
        float | None,
        typer.Option(help=f"Fail above this p99. In a ramp, {DEFAULT_P99_MS:g} unless given."),
    ] = None,
    max_loss: Annotated[
        float | None,
        typer.Option(
            help="Fail if more than this share, 0 to 1, is not accepted. In a ramp, 0 unless given."
        ),
    ] = None,
    ramp: Annotated[
        bool, typer.Option("--ramp", help="Find the highest rate that keeps within the limits.")
    ] = False,
    max_rate: Annotated[
        float | None, typer.Option(help="The rate that a ramp never goes past.")
    ] = None,
    plot: PlotOption = None,
    as_json: JsonOption = False,
) -> None:
    """Send pings at a fixed rate, and measure how the server takes them."""
    plan = Plan(
        url=url,
        rate=rate,
        duration_s=duration,
        batch=batch,
        queues=queues,
        processes=processes,
        connections=connections,
        timeout_s=timeout,
        ingest_token=ingest_token,
        settings=QueueSettings(
            policy=DEFAULTS.policy if policy is None else policy,
            epsilon=epsilon,
            tolerance=tolerance,
            participation=participation,
            position_noise=position_noise,
            service_rate=SERVICE_RATE,
        ),
        name_policy=policy is not None,
        max_p99_ms=max_p99_ms,
        max_loss=max_loss,
    )
    if max_rate is not None and not ramp:
        raise InputError("--max-rate needs --ramp")
    result: Run | Ramp | None = Ramp(plan, max_rate) if ramp else None

    console = Console(stderr=True)
    with generating(plan) as generator, display.live(console) as watch:
        if isinstance(result, Ramp):
            for stage in result.climb(partial(generator.run, watch=watch)):
                console.print(display.stage_line(stage))
        else:
            result = generator.run(plan, watch)

    report = result.as_dict()
    if as_json:
        print_json(report)
    else:
        Console(highlight=False).print(display.summary(result))
    print_notes(report["warnings"])
    if plot:
        from queueping_agents.load.plot import draw  # matplotlib is slow to load

        draw(result, plot)
    if result.interrupted:
        raise typer.Exit(INTERRUPTED)
    if report["breaches"]:
        raise QueuepingError("; ".join(report["breaches"]))
