"""Where a table's data starts, and which of its columns mean what."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

from queueping import InputError
from queueping_agents.sources.files import shown, tidy
from queueping_agents.sources.options import GROUPS, SourceOptions, TimeUnit
from queueping_agents.sources.tables import headers
from queueping_agents.sources.tables.conditions import Condition
from queueping_agents.sources.tables.rows import WHITESPACE, Row, Table, is_value
from queueping_agents.sources.tables.times.date_columns import find_date_columns

Ending: TypeAlias = Literal["departure", "wait", "service", "event"]

# Headers that need no option, best first, without case, punctuation or unit.
_KNOWN = {
    "arrival": ("arrival", "arrivaltime", "arrived", "arrivedat", "submit", "submittime"),
    "departure": ("departure", "departuretime", "departed", "departedat", "start", "starttime"),
    "wait": ("wait", "waittime", "waitingtime", "waited", "timewaited"),
    "time": ("timestamp", "timetimestamp", "time", "datetime"),
    "member": ("member", "case", "caseid", "caseconceptname", "call", "callid"),
    "event": ("event", "activity", "conceptname"),
}
_SERVICE_START = re.compile(r"(service)?(start|started|begin|begins)(service)?(time|at)?")
_SACCT_JOB = re.compile(r"\d+([_+]\S+)?")
_SACCT_TIME = re.compile(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d")


@dataclass
class Layout:
    """Columns are counted from 0 here."""

    names: Sequence[str]
    """Empty without a header."""
    width: int
    first_row: int = 0
    """How many rows of the sample come before the data."""
    ending: Ending = "departure"
    """What tells when a member leaves."""
    roles: dict[str, int] = field(default_factory=dict)
    """The column for each of:

    - `arrival` and `end`, or in an event log `time`, `member` and `event`;
    - `other departure` or `other wait`, which could have been the end;
    - `queue`, `where 0`, `where 1` and so on, and those of `find_date_columns`.
    """
    conditions: Sequence[Condition] = ()
    units: dict[int, TimeUnit] = field(default_factory=dict)
    job_id: int | None = None
    """Set for sacct output, whose job steps are not jobs."""
    job_name: int | None = None
    notes: list[str] = field(default_factory=list)

    def label(self, column: int) -> str:
        named = column < len(self.names) and self.names[column]
        return f"column {shown(named) if named else column + 1}"

    def typed(self, option: str, name: str) -> int:
        at = headers.find_column(option, name, self.names, self.width)
        if name in self.names and self.names[at] != name:
            self.notes.append(f"took {option} {name} as a number, which is {self.label(at)}")
        return at

    def known(self, *roles: str) -> tuple[str, int] | None:
        """The first of these roles that some column is named for, and that column."""
        for spell in (headers.key, headers.bare):
            keys = [spell(name) for name in self.names]
            for role, key in [(each, key) for each in roles for key in _KNOWN[each]]:
                if matches := [at for at, each in enumerate(keys) if each == key]:
                    return role, headers.only(f"--{role}-column", key, matches)
        return None


def find_layout(
    sample: Sequence[Row], table: Table, options: SourceOptions, *, needs_end: bool
) -> Layout:
    """Read the layout off a table's first rows that are not blank.

    Unless it `needs_end`, a member is taken to leave as it arrives.
    """
    rows = [[tidy(cell) for cell in cells] for _, cells in sample]
    wanted = _wanted(table, options) if needs_end else {"arrival": options.arrival_column}
    header = None if table.names else _find_header(rows, wanted, options)
    names = [*map(tidy, table.names)] if header is None else rows[header]
    if table.separator == WHITESPACE and names and names[0] == "#":  # as numpy and gnuplot write
        names = names[1:]
    layout = Layout(names, max(len(names), *map(len, rows)))
    layout.units = {at: unit for at, name in enumerate(names) if (unit := headers.unit_of(name))}
    layout.units |= table.units
    if table.standard:
        layout.notes.append(f"read as {table.standard}")
    if header is not None:
        layout.first_row = header + 1
        if header + 1 < len(rows) and (below := _unit_row(rows[header + 1])):
            layout.units |= below
            layout.first_row += 1
        place = f"{table.row_word} {sample[header][0]}"
        if header:
            layout.notes.append(f"skipped what is above the header on {place}")
        elif (next(iter(wanted.values())) or "").isdecimal() and table.separator:
            layout.notes.append(f"took {place} as the header")

    place_roles = _place_events if "event" in wanted else _place_members
    (place_roles if needs_end else _place_arrivals)(layout, wanted, table)
    layout.conditions = [Condition.parse(text, names) for text in options.where or ()]
    for at, condition in enumerate(layout.conditions):
        layout.roles[f"where {at}"] = layout.typed("--where", condition.column)
    if options.queue_column is not None:
        layout.roles["queue"] = layout.typed("--queue-column", options.queue_column)
    layout.roles |= find_date_columns(
        names, layout.width, rows[layout.first_row :], layout.roles, options
    )
    _place_sacct(layout, rows[0], table)
    return layout


def _wanted(table: Table, options: SourceOptions) -> dict[str, str | None]:
    """The roles to fill, each with its column if the user gave one."""
    given = options.given()
    ends = {role: getattr(options, f"{role}_column") for role in ("departure", "wait", "service")}
    typed_ends = {role: name for role, name in ends.items() if name is not None}
    is_wide = typed_ends or options.arrival_column is not None
    of_events = [name for name in given if name in GROUPS["event"]]
    if of_events and is_wide:
        role = next(iter(typed_ends), "arrival")
        raise InputError(
            f"--{of_events[0].replace('_', '-')} is for a row an event, and --{role}-column for "
            "a row a member; give one kind"
        )
    if of_events or (table.events and not is_wide):
        return {role: getattr(options, f"{role}_column") for role in ("time", "member", "event")}
    if len(typed_ends) > 1:
        raise InputError("give only one of --departure-column, --wait-column and --service-column")
    return {"arrival": options.arrival_column, **(typed_ends or {"departure": None, "wait": None})}


def _find_header(
    rows: list[list[str]], wanted: dict[str, str | None], options: SourceOptions
) -> int | None:
    """The row with the most of the wanted names, or else the widest text above the data."""
    typed = [*wanted.values(), options.queue_column, options.date_column]
    typed += [Condition.parse(text).column for text in options.where or ()]
    keys = {headers.key(name) for name in typed if name and not name.strip().isdecimal()}
    keys.update(key for role, name in wanted.items() if name is None for key in _KNOWN[role])
    found = [len(keys.intersection(map(headers.key, filter(None, row)))) for row in rows]
    if max(found):
        return found.index(max(found))
    least = 1 if "event" in wanted and len(rows) > 2 and any(map(is_value, rows[0])) else 2
    data = next((at for at, row in enumerate(rows) if sum(map(is_value, row)) >= least), len(rows))
    filled = {
        at: sum(map(bool, rows[at])) for at in range(data) if not any(map(is_value, rows[at]))
    }
    header = max(filled, key=filled.__getitem__, default=None)
    return header if header is not None and (filled[header] > 1 or data == len(rows)) else None


def _place(
    layout: Layout, wanted: dict[str, str | None], table: Table, *roles: str
) -> tuple[str, int] | None:
    """The column that the user gave for one of these roles, or else the one that is named so."""
    for role in roles:
        if (name := wanted.get(role)) is not None:
            return role, layout.typed(f"--{role}-column", name)
    found = layout.known(*(role for role in roles if role in wanted))
    if found and not table.standard and headers.key(layout.names[found[1]]) != found[0]:
        layout.notes.append(f"took {shown(layout.names[found[1]])} as the {found[0]}")
    return found


def _place_members(layout: Layout, wanted: dict[str, str | None], table: Table) -> None:
    arrival = _place(layout, wanted, table, "arrival")
    end = _place(layout, wanted, table, "departure", "wait", "service")
    if arrival is None or end is None:
        needed = ["--arrival-column"] * (arrival is None)
        needed += ["one of --departure-column, --wait-column or --service-column"] * (end is None)
        events = (
            ". With a row for each event, give --member-column, --event-column, --time-column, "
            "--arrival-event and --departure-event"
        )
        raise InputError(
            f"has no column named {'arrival' if arrival is None else 'departure'}; give "
            f"{' and '.join(needed)}. {headers.choices(layout.names, layout.width)}"
            + events
            * (arrival is None and layout.width > 2)
        )
    if arrival[1] == end[1]:
        raise InputError(f"the arrival and the {end[0]} cannot both be column {end[1] + 1}")
    layout.ending = end[0]  # type: ignore[assignment]
    layout.roles |= {"arrival": arrival[1], "end": end[1]}
    if end[0] != "departure" or wanted["departure"] is not None:
        return
    keys = {headers.bare(name): at for at, name in enumerate(layout.names)}
    if _SERVICE_START.fullmatch(headers.bare(layout.names[end[1]])):
        return
    starts = [("other departure", at) for key, at in keys.items() if _SERVICE_START.fullmatch(key)]
    waits = [("other wait", at) for key, at in keys.items() if key in _KNOWN["wait"]]
    layout.roles |= [other for other in starts + waits if other[1] != arrival[1]][:1]


def _place_arrivals(layout: Layout, wanted: dict[str, str | None], table: Table) -> None:
    if not (arrival := _place(layout, wanted, table, "arrival")):
        choices = headers.choices(layout.names, layout.width)
        raise InputError(f"has no column named arrival; give --arrival-column. {choices}")
    layout.roles |= {"arrival": arrival[1], "end": arrival[1]}


def _place_events(layout: Layout, wanted: dict[str, str | None], table: Table) -> None:
    layout.ending = "event"
    layout.roles |= filter(None, (_place(layout, wanted, table, role) for role in wanted))
    if needed := [f"--{role}-column" for role in wanted if role not in layout.roles]:
        choices = headers.choices(layout.names, layout.width)
        raise InputError(f"an event log needs {' and '.join(needed)}. {choices}")
    if len(set(layout.roles.values())) < len(wanted):
        raise InputError("--member-column, --event-column and --time-column must all differ")


def _unit_row(row: Sequence[str]) -> dict[int, TimeUnit]:
    if any(map(is_value, row)):
        return {}
    return {at: unit for at, cell in enumerate(row) if (unit := headers.unit_named(cell))}


def _place_sacct(layout: Layout, first: Sequence[str], table: Table) -> None:
    keys = [headers.key(name) for name in layout.names]
    has_bars = table.separator == "|"
    if "submit" in keys:
        layout.job_id = next(
            (keys.index(key) for key in ("jobid", "jobidraw") if key in keys), None
        )
        if layout.job_id is None and has_bars:
            layout.notes.append(
                "without a JobID column, job steps count as jobs; sacct -X leaves them out"
            )
    elif has_bars and not keys and any(map(_SACCT_TIME.fullmatch, first)):
        layout.job_id = 0 if _SACCT_JOB.fullmatch(first[0]) and layout.ending != "event" else None
    if has_bars and "jobname" in keys:
        layout.job_name = keys.index("jobname")
