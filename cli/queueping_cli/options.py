"""The options that `simulate`, `compare` and `fleet` share, each defined once."""

import functools
import inspect
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, is_dataclass
from typing import TYPE_CHECKING, Annotated, Any, get_type_hints

import typer

from queueping import POLICIES, QueueSettings
from queueping_agents.sources import SourceOptions
from queueping_agents.sources.synthetic.presets import DEFAULT_MEMBERS, PERIODS_S, WORKLOADS

if TYPE_CHECKING:  # It loads numpy, which the help must not wait for.
    from queueping_agents.trace import Source

DEFAULTS = QueueSettings()

SourcesArgument = Annotated[
    list[str],
    typer.Argument(
        metavar="SOURCE...",
        help=f"A workload ({', '.join(WORKLOADS)}), a log, a network of queues in TOML, or SUMO "
        "floating car data. Several files are one log, and - is standard input.",
    ),
]
PolicyOption = Annotated[
    str, typer.Option("--policy", metavar="NAME", help=f"One of {', '.join(POLICIES)}.")
]
EpsilonOption = Annotated[
    float, typer.Option("--epsilon", help="The accuracy parameter: smaller costs more pings.")
]
ToleranceOption = Annotated[
    float, typer.Option("--tolerance", help="For scout: an error, in members, too small to matter.")
]
ParticipationOption = Annotated[
    float, typer.Option("--participation", help="For scout: the share of members who take part.")
]
PositionNoiseOption = Annotated[
    float,
    typer.Option("--position-noise", help="For scout: the relative deviation of a position."),
]
ServiceRateOption = Annotated[
    float | None,
    typer.Option(
        "--service-rate",
        help="Departures a second, for the poa-*-departures policies. Workloads know their own.",
    ),
]
StepOption = Annotated[
    float, typer.Option("--step", help="Seconds between a member's looks at its position.")
]
SeedOption = Annotated[
    int, typer.Option("--seed", min=0, help="The same seed gives the same workload and pings.")
]
JsonOption = Annotated[
    bool, typer.Option("--json", help="Print one JSON document, and nothing else, on stdout.")
]

# Help panel, then field of SourceOptions: its placeholder and its help.
_SOURCE_HELP: dict[str, dict[str, tuple[str | None, str]]] = {
    "Workloads": {
        "members": ("N", f"How many arrive: {DEFAULT_MEMBERS:,} unless given. Also for networks."),
        "arrivals": ("PATTERN", f"One of {', '.join(PERIODS_S)}; add :SECONDS to set a period."),
        "departures": ("PATTERN", "The same patterns, as in traffic-light:120."),
        "arrival_rate": ("RATE", "Mean arrivals a second: 1 unless given."),
        "utilization": ("SHARE", "Work offered over capacity. Also for --service-column."),
    },
    "Tables": {
        "arrival_column": ("COLUMN", "When a member joined: a name, or a number counted from 1."),
        "departure_column": ("COLUMN", "When it left the queue."),
        "wait_column": ("COLUMN", "Or how long it waited."),
        "service_column": ("COLUMN", "Or its work for one server; it leaves when that starts."),
        "queue_column": ("COLUMN", "Make one queue for each of its values."),
        "where": (
            "CONDITION",
            "Keep only these rows: COLUMN=VALUE, or with !=, <, <=, > or >=. Repeatable.",
        ),
        "unfinished": (None, "Members with no departure: skip them, or keep them to the end."),
        "bad_rows": (None, "Unreadable, backward or stray times: refuse the log, or skip those."),
        "sheet": ("NAME", "The sheet of a workbook, or the array in a JSON object."),
        "separator": ("CHARACTER", "Between cells: a character, tab or space."),
        "encoding": ("NAME", "Of the text, such as cp1252."),
        "decimal": (None, "The decimal mark."),
    },
    "Times in tables": {
        "date_column": ("COLUMN", "The day of the arrival, beside times of day."),
        "departure_date_column": ("COLUMN", "The day of the departure, for waits of days."),
        "days": (None, "With no dates: all on one day, or a new one where the times start over."),
        "date_order": (None, "How to read 01/02/03."),
        "time_unit": (
            "UNIT",
            "Of times that are plain numbers: ns, us, ms, s, min, h or d, "
            "or hhmm, hh.mm or hhmmss for a clock.",
        ),
        "wait_unit": ("UNIT", "Of waits and service times: ns, us, ms, s, min, h or d."),
        "timezone": ("ZONE", "Of times that name none, such as Europe/Rome."),
    },
    "Tables with a row for each event": {
        "member_column": ("COLUMN", "Whose event it is."),
        "event_column": ("COLUMN", "What happened."),
        "time_column": ("COLUMN", "When."),
        "arrival_event": ("NAME", "The event that starts a wait. Repeatable."),
        "departure_event": ("NAME", "An event that ends one. Repeatable."),
    },
    "SUMO": {
        "net_file": ("FILE", "The road network, if not the one that the data names."),
        "lane": ("ID", "Keep only this lane. Repeatable."),
        "edge": ("ID", "Keep this edge, its lanes together as one queue. Repeatable."),
        "positions": (None, "Whether vehicles know their position or infer it."),
        "jam_spacing": ("METRES", "The car-following d; fitted unless given."),
        "time_gap": ("SECONDS", "The car-following τ; fitted unless given."),
    },
}


def _source_parameters() -> list[inspect.Parameter]:
    types = get_type_hints(SourceOptions)
    return [
        inspect.Parameter(
            name,
            inspect.Parameter.KEYWORD_ONLY,
            default=None,
            annotation=Annotated[
                list[str] | None if types[name] == Sequence[str] | None else types[name],
                typer.Option(
                    "--" + name.replace("_", "-"), metavar=metavar, help=text, rich_help_panel=panel
                ),
            ],
        )
        for panel, options in _SOURCE_HELP.items()
        for name, (metavar, text) in options.items()
    ]


@dataclass(frozen=True)
class SettingsOptions:
    """The settings of the queues that are played, named as in `QueueSettings`."""

    policy: PolicyOption = DEFAULTS.policy
    epsilon: EpsilonOption = DEFAULTS.epsilon
    tolerance: ToleranceOption = DEFAULTS.tolerance
    participation: ParticipationOption = DEFAULTS.participation
    position_noise: PositionNoiseOption = DEFAULTS.position_noise
    service_rate: ServiceRateOption = None
    step_s: StepOption = DEFAULTS.step_s

    def for_queues(self, source: "Source") -> dict[str, QueueSettings]:
        """Each queue's settings, with its own service rate unless one was given."""
        given = {name: value for name, value in asdict(self).items() if value is not None}
        return {
            name: QueueSettings(**{"service_rate": trace.service_rate, **given})
            for name, trace in source.queues.items()
        }

    def title(self, source: "Source") -> str:
        return f"{self.policy} at epsilon {self.epsilon:g} on {source.name}"


def with_option_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Show each parameter of the command that is a dataclass as one option for each field."""
    own = inspect.signature(command, eval_str=True).parameters
    groups = {
        name: _options_of(parameter.annotation)
        for name, parameter in own.items()
        if is_dataclass(parameter.annotation)
    }
    parameters = [
        option.replace(kind=inspect.Parameter.KEYWORD_ONLY)
        for name, parameter in own.items()
        for option in groups.get(name, [parameter])
    ]

    @functools.wraps(command)
    def run(**values: Any) -> None:
        for name, options in groups.items():
            fields = {option.name: values.pop(option.name) for option in options}
            values[name] = own[name].annotation(**fields)
        command(**values)

    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run


def _options_of(group: Any) -> list[inspect.Parameter]:
    if group is SourceOptions:  # A library's class, whose fields say nothing of the command line.
        return _source_parameters()
    return [*inspect.signature(group, eval_str=True).parameters.values()]
