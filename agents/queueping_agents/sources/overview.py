"""What was read, in a few words, so that a misread stands out before anything is scored."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import datetime, timedelta, tzinfo

import numpy as np

from queueping_agents.sources.notes import WARNING, counted, duration, mean_length, rounded
from queueping_agents.trace import Grid, Source, Trace

# A member needs a few looks at its position to be seen moving.
_FEWEST_STEPS_A_WAIT = 3
# With less, settings that are tuned on a trace fit its accidents.
_FEWEST_MEMBERS = 200
_FEWEST_TURNOVERS = 10


@dataclass(frozen=True)
class Clock:
    """What a log's seconds count from."""

    origin_s: float = 0.0
    """The log's own time at a trace's second 0."""
    dated: bool = False
    """Whether that is Unix time."""
    of_day: bool = False
    """Or whether it counts from a midnight."""
    zone: tzinfo | None = None
    """None where the log names none."""

    def spell(self, time_s: float) -> str:
        time_s += self.origin_s
        if self.of_day:
            day, rest_s = divmod(round(time_s), 86_400)
            return f"{timedelta(seconds=rest_s)!s:0>8}" + (f" on day {day + 1}" if day else "")
        if self.dated:
            try:
                if self.zone:
                    return f"{datetime.fromtimestamp(time_s, self.zone):%Y-%m-%d %H:%M:%S %Z}"
                return str(datetime(1970, 1, 1) + timedelta(seconds=round(time_s)))
            except (OverflowError, ValueError, OSError):
                pass  # Outside the calendar, the number itself says more.
        return f"second {round(time_s, 3):,.15g}"


@dataclass(frozen=True, eq=False)
class Log(Source):
    """The queues of a table, and its clock."""

    clock: Clock = Clock()

    def on_grid(self, step_s: float) -> dict[str, Grid]:
        """Each queue over its own span, just as if --where had picked it out."""
        return {name: trace.on_grid(step_s) for name, trace in self.queues.items()}


def describe(source: Source, step_s: float) -> list[str]:
    """One passage on the source, then any warnings. It costs the same at any step."""
    traces = [trace for trace in source.queues.values() if len(trace)]
    if not traces:
        return []
    arrival_s = np.concatenate([trace.arrival_s for trace in traces])
    departure_s = np.concatenate([trace.departure_s for trace in traces])
    first_s, last_s = float(arrival_s.min()), float(departure_s.max())
    waits_s = (departure_s - arrival_s)[departure_s > arrival_s]
    wait_s = float(np.median(waits_s)) if len(waits_s) else 0.0

    if isinstance(source, Log):
        clock = source.clock
        mean = sum(mean_length(trace.arrival_s, trace.departure_s) for trace in traces)
    else:
        clock, mean = Clock(), mean_length(arrival_s, departure_s)
    several = len(traces) > 1
    at_once = 1 - len(waits_s) / len(arrival_s)
    lines = [
        f"Read {counted(len(arrival_s), 'member')}{f' in {len(traces):,} queues' * several}, "
        f"from {clock.spell(first_s)} to {clock.spell(last_s)} ({duration(last_s - first_s)}). "
        f"The mean length is {rounded(mean)}{' in all' * several} "
        f"and the greatest {max(map(_greatest_length, traces)):,}{' in one queue' * several}. "
        f"A typical wait is {duration(wait_s)}"
        f"{f', but for the {at_once:.0%} who do not wait' * (0.05 <= at_once < 1)}, "
        f"and the step is {step_s:g} s."
    ]
    if 0 < wait_s < _FEWEST_STEPS_A_WAIT * step_s:
        lines.append(
            f"{WARNING}the step is long against the waits, so many members are seen once or "
            f"never; try --step {max(1e-6, float(f'{wait_s / 10:.0e}')):g}"
        )
    if len(arrival_s) < _FEWEST_MEMBERS:
        thin = f"fewer than {_FEWEST_MEMBERS} members"
    elif last_s - first_s < _FEWEST_TURNOVERS * wait_s:
        thin = f"a span of under {_FEWEST_TURNOVERS} typical waits"
    else:
        return lines
    return [*lines, f"{WARNING}with {thin}, the data is too thin to tune on"]


def _greatest_length(trace: Trace) -> int:
    gone = np.searchsorted(np.sort(trace.departure_s), trace.arrival_s, side="right")
    return int((np.arange(1, len(trace) + 1) - gone).max())
