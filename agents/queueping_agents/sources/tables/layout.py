"""Where a table's data starts, and which of its columns mean what."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

from queueping import InputError
from queueping_agents.sources.files import listed, shown, tidy
from queueping_agents.sources.options import SourceOptions, TimeUnit
from queueping_agents.sources.tables.rows import WHITESPACE, Row, Table, is_value

Ending: TypeAlias = Literal["departure", "wait", "service"]

# Headers that need no option, best first, without case, punctuation or unit.
_KNOWN = {
    "arrival": ("arrival", "arrivaltime", "arrived", "arrivedat", "submit", "submittime"),
    "departure": ("departure", "departuretime", "departed", "departedat", "start", "starttime"),
    "wait": ("wait", "waittime", "waitingtime"),
}
_SWF_FIELDS = (
    *("job", "submit", "wait", "run", "processors", "cpu_time", "memory", "requested_processors"),
    *("requested_time", "requested_memory", "status", "user", "group", "executable", "queue"),
    *("partition", "preceding_job", "think_time"),
)
_UNIT_WORDS: dict[TimeUnit, tuple[str, ...]] = {
    "ns": ("nanos", "nanoseconds"),
    "us": ("μs", "micros", "microseconds"),
    "ms": ("msec", "millis", "milliseconds"),
    "s": ("sec", "secs", "seconds"),
    "min": ("mins", "minutes"),
    "h": ("hr", "hrs", "hours"),
    "d": ("days",),
}
_UNITS = {word: unit for unit, words in _UNIT_WORDS.items() for word in (unit, *words)}
_SACCT_JOB = re.compile(r"\d+([_+]\S+)?")
_SACCT_TIME = re.compile(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d")


@dataclass(frozen=True)
class Layout:
    """Columns are counted from 0 here."""

    names: Sequence[str]
    """Empty without a header."""
    first_row: int
    """How many rows of the sample come before the data."""
    arrival: int
    ending: Ending
    end: int
    """The column from which a member's departure follows, in the way that `ending` says."""
    where: dict[int, set[str]]
    units: dict[int, TimeUnit] = field(default_factory=dict)
    job_id: int | None = None
    """Set for sacct output, whose job steps are not jobs."""
    job_name: int | None = None
    notes: Sequence[str] = ()

    def label(self, column: int) -> str:
        named = column < len(self.names) and self.names[column]
        return f"column {shown(named) if named else column + 1}"


def conditions(options: SourceOptions) -> list[tuple[str, str]]:
    """Each `--where` as its column and its value."""
    parts = [condition.partition("=") for condition in options.where or ()]
    for column, equals, _ in parts:
        if not (equals and column.strip()):
            raise InputError(f"--where takes COLUMN=VALUE, not {shown(column + equals)}")
    return [(column, tidy(value)) for column, _, value in parts]


def find_layout(sample: Sequence[Row], table: Table, options: SourceOptions) -> Layout:
    """Read the layout off a table's first rows that are not blank."""
    rows = [[tidy(cell) for cell in cells] for _, cells in sample]
    header = None if table.is_swf else _find_header(rows, options)
    names: Sequence[str] = _SWF_FIELDS if table.is_swf else () if header is None else rows[header]
    if table.separator == WHITESPACE and names and names[0] == "#":  # as numpy and gnuplot write
        names = names[1:]
    width = max(map(len, rows))
    arrival, ending, end = _time_columns(names, width, options)
    where: dict[int, set[str]] = {}
    for column, value in conditions(options):
        where.setdefault(_column("--where", column, names, width), set()).add(value)

    first_row = 0 if header is None else header + 1
    units = {at: unit for at, name in enumerate(names) if (unit := _key(name)[1])}
    if header is not None and first_row < len(rows) and (below := _unit_row(rows[first_row])):
        units |= below
        first_row += 1

    notes = ["read as the Standard Workload Format"] if table.is_swf else []
    keys = [_key(name)[0] for name in names]
    if header is not None:
        place = f"{table.row_word} {sample[header][0]}"
        if header:
            notes.append(f"skipped what is above the header on {place}")
        elif (options.arrival_column or "").isdecimal() and table.separator:
            notes.append(f"took {place} as the header")
    for role, at, typed in (
        ("arrival", arrival, options.arrival_column),
        (ending, end, _typed_end(options)),
    ):
        if not (typed or table.is_swf) and keys[at] != role:
            notes.append(f"took {shown(names[at])} as the {role}")

    job_id = _job_id(keys, rows[0], table)
    if job_id is None and "submit" in keys and table.separator == "|":
        notes.append("without a JobID column, job steps count as jobs; sacct -X leaves them out")
    job_name = keys.index("jobname") if "jobname" in keys and table.separator == "|" else None
    return Layout(names, first_row, arrival, ending, end, where, units, job_id, job_name, notes)


def _typed_end(options: SourceOptions) -> tuple[Ending, str] | None:
    columns: dict[Ending, str | None] = {
        "departure": options.departure_column,
        "wait": options.wait_column,
        "service": options.service_column,
    }
    typed = [(ending, column) for ending, column in columns.items() if column is not None]
    if len(typed) > 1:
        raise InputError("give only one of --departure-column, --wait-column and --service-column")
    return typed[0] if typed else None


def _find_header(rows: list[list[str]], options: SourceOptions) -> int | None:
    """The row with the most of the wanted names, or else the widest text above the data."""
    end = _typed_end(options)
    typed = [options.arrival_column, end and end[1], *(name for name, _ in conditions(options))]
    wanted = {_key(name)[0] for name in typed if name and not name.strip().isdecimal()}
    wanted.update(() if options.arrival_column else _KNOWN["arrival"])
    wanted.update(() if end else _KNOWN["departure"] + _KNOWN["wait"])
    found = [len(wanted.intersection(_key(cell)[0] for cell in row)) for row in rows]
    if max(found):
        return found.index(max(found))
    data = next((at for at, row in enumerate(rows) if sum(map(is_value, row)) > 1), len(rows))
    filled = {
        at: sum(map(bool, rows[at])) for at in range(data) if not any(map(is_value, rows[at]))
    }
    header = max(filled, key=filled.__getitem__, default=None)
    return header if header is not None and (filled[header] > 1 or data == len(rows)) else None


def _time_columns(
    names: Sequence[str], width: int, options: SourceOptions
) -> tuple[int, Ending, int]:
    arrival: int | None
    if options.arrival_column is not None:
        arrival = _column("--arrival-column", options.arrival_column, names, width)
    else:
        arrival = _known("arrival", names)

    ending: Ending
    end: int | None
    if typed := _typed_end(options):
        ending = typed[0]
        end = _column(f"--{ending}-column", typed[1], names, width)
    elif (end := _known("departure", names)) is not None:
        ending = "departure"
    else:
        ending, end = "wait", _known("wait", names)

    if arrival is None or end is None:
        needed = ["--arrival-column"] * (arrival is None)
        needed += ["one of --departure-column, --wait-column or --service-column"] * (end is None)
        lacks = "arrival" if arrival is None else "departure"
        raise InputError(
            f"has no column named {lacks}; give {' and '.join(needed)}. {_choices(names, width)}"
        )
    if arrival == end:
        raise InputError(f"the arrival and the {ending} cannot both be column {end + 1}")
    return arrival, ending, end


def _known(role: str, names: Sequence[str]) -> int | None:
    for key in _KNOWN[role]:
        if matches := [at for at, name in enumerate(names) if _key(name)[0] == key]:
            return _only(f"--{role}-column", key, matches)
    return None


def _column(option: str, typed: str, names: Sequence[str], width: int) -> int:
    typed = tidy(typed)
    if typed.isdecimal() and len(typed) < 10 and 1 <= int(typed) <= width:
        return int(typed) - 1
    key, unit = _key(typed)
    exact = [at for at, name in enumerate(names) if name == typed]
    alike = [at for at, name in enumerate(names) if _key(name) == (key, unit or _key(name)[1])]
    if matches := exact or (alike if key else []):
        return _only(option, typed, matches)
    raise InputError(f"{option}: there is no column {shown(typed)}. {_choices(names, width)}")


def _only(option: str, name: str, matches: list[int]) -> int:
    if len(matches) > 1:
        numbers = " and ".join(str(at + 1) for at in matches)
        raise InputError(f"columns {numbers} are each named {shown(name)}; give {option} a number")
    return matches[0]


def _choices(names: Sequence[str], width: int) -> str:
    if not names:
        return f"With no header, its columns are numbered 1 to {width}"
    return f"Its columns, numbered from 1, are {listed(names, 40)}"


def _key(name: str) -> tuple[str, TimeUnit | None]:
    """A name without case or punctuation, and the unit it ends in: `Wait (min)` is wait, min."""
    words = re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", tidy(name)).casefold())
    if len(words) > 1 and words[-1] in _UNITS:
        return "".join(words[:-1]), _UNITS[words[-1]]
    return "".join(words), None


def _unit_row(row: Sequence[str]) -> dict[int, TimeUnit]:
    if any(map(is_value, row)):
        return {}
    return {at: _UNITS[word] for at, cell in enumerate(row) if (word := _key(cell)[0]) in _UNITS}


def _job_id(keys: list[str], first: Sequence[str], table: Table) -> int | None:
    if "submit" in keys:
        return next((keys.index(key) for key in ("jobid", "jobidraw") if key in keys), None)
    headerless = not keys and table.separator == "|" and _SACCT_JOB.fullmatch(first[0])
    return 0 if headerless and any(map(_SACCT_TIME.fullmatch, first)) else None
