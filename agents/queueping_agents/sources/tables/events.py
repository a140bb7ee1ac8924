"""Visits from a log with one row for each event.

A wait runs from a member's arrival event to the first of its departure events after that. The rows
may be in any order, and a member may come again.
"""

from __future__ import annotations

from array import array
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from queueping import InputError
from queueping_agents.sources.files import listed, loosely, shown, tidy
from queueping_agents.sources.options import SourceOptions
from queueping_agents.sources.tables.cells import CHUNK_ROWS, Bools, Cells
from queueping_agents.sources.tables.rows import Table
from queueping_agents.sources.tables.times.seconds import Times
from queueping_agents.sources.tables.visits import Visits, check_strays
from queueping_agents.trace import Floats, Ints


@dataclass(frozen=True)
class Events:
    """The values of the event column that start a wait, and those that end one."""

    arrivals: frozenset[str]
    departures: frozenset[str]

    @classmethod
    def named(cls, cells: Cells, table: Table, options: SourceOptions) -> Events:
        usual = table.events or ((), ())
        starts, ends = options.arrival_event or (), options.departure_event or ()
        events = cls(
            _find("--arrival-event", starts, ends, usual[0], cells),
            _find("--departure-event", ends, starts, usual[1], cells),
        )
        if both := events.arrivals & events.departures:
            raise InputError(f"{shown(min(both))} cannot both start and end a wait")
        return events


def rows_of(names: frozenset[str], cells: Cells) -> Bools:
    values, codes = cells["event"].distinct
    return np.array([value in names for value in values], bool)[codes]


def _find(
    option: str, typed: Sequence[str], rivals: Sequence[str], usual: Sequence[str], cells: Cells
) -> frozenset[str]:
    """The values that spell the typed names, but for those typed as the other option's."""
    column = cells["event"]
    values = column.distinct[0]
    holds = f"{column.label} holds {listed(values) or 'nothing'}"
    if not typed:
        if not usual:
            raise InputError(f"an event log needs {option}; {holds}")
        cells.remarks.note(f"took {', '.join(usual)} as {option}")
        return frozenset(usual)

    def matches(name: str) -> list[str]:
        alike = (value for value in values if loosely(value) == loosely(name))
        return [value for value in alike if value == name or value not in rivals]

    names = [tidy(name) for name in typed]
    names = [
        tidy(part) for name in names for part in ([name] if matches(name) else name.split(","))
    ]
    found = frozenset(value for name in names for value in matches(name))
    if spellings := sorted(found.difference(names)):
        cells.remarks.note(f"took {listed(spellings, 5)} as {option}")
    if absent := [name for name in names if not matches(name)]:
        complaint = f"{option}: no row has {listed(absent)}; {holds}"
        if not found:
            raise InputError(complaint)
        cells.remarks.warn(complaint)
    return found


def event_visits(cells: Cells, events: Events, options: SourceOptions) -> Visits:
    arrives, departs = rows_of(events.arrivals, cells), rows_of(events.departures, cells)
    matters = arrives | departs
    time = cells.columns["time"] = replace(cells["time"].blanked(), optional=~matters)
    cells.skip(matters & ~time.filled, f"no time in {time.label}")
    members, member = cells["member"].distinct
    if "" in members:
        cells.skip(matters & (member == members.index("")), f"nobody in {cells['member'].label}")
    cells.check()
    times = Times(cells, options, [time])
    (time_s,) = times.moments_s
    cells.live &= ~np.isnan(time_s)
    extremes, has_strays = check_strays([(time, time_s)], cells, times.clock)
    last_s = float(time_s[cells.live].max())

    if not (arrives & cells.live).any():
        raise cells.nobody()
    rows = np.flatnonzero(matters & cells.live)
    key = _keys(rows, member, arrives, time_s, cells)
    # Among a member's events at one time, a departure comes first: it ends the wait before.
    order = np.lexsort((arrives[rows], time_s[rows], key))
    pairs = _pair(rows[order], key[order], time_s[rows][order], arrives[rows][order])
    for reason, left_out in pairs.left_out.items():
        if left_out:
            cells.remarks.skip(reason, cells.places[min(left_out)], len(left_out))

    in_file_order = np.argsort(pairs.rows)
    rows, end_s = np.asarray(pairs.rows)[in_file_order], np.asarray(pairs.end_s)[in_file_order]
    _note_unfinished(rows[np.isnan(end_s)], member, time_s, ~matters, cells, options)
    return Visits(rows, time_s[rows], end_s, last_s, times.clock, extremes, has_strays)


def _keys(rows: Ints, member: Ints, arrives: Bools, time_s: Floats, cells: Cells) -> Ints:
    """One number for each member in each queue. A departure that names none is from the latest."""
    if "queue" not in cells.columns:
        return member[rows]
    names, codes = cells["queue"].distinct
    queue, member, arrives = codes[rows], member[rows], arrives[rows]
    unnamed = ~arrives & ~np.isin(queue, queue[arrives])
    order = np.lexsort((np.arange(len(rows)), time_s[rows], member))
    latest = np.maximum.accumulate(np.where(arrives[order], np.arange(len(rows)), 0))
    queue[order] = np.where(unnamed[order], queue[order][latest], queue[order])
    return member * len(names) + queue


_AGAIN = "the member is waiting already"
_LOST = "the member joins again much later, and never left"
_ORPHAN = "a departure event that ends no wait"


@dataclass
class _Pairs:
    rows: array[int] = field(default_factory=lambda: array("q"))
    end_s: array[float] = field(default_factory=lambda: array("d"))
    left_out: dict[str, array[int]] = field(
        default_factory=lambda: {reason: array("q") for reason in (_AGAIN, _LOST, _ORPHAN)}
    )


def _pair(rows: Ints, key: Ints, time_s: Floats, arrives: Bools) -> _Pairs:
    """Walk each member's events in time order."""
    # Ticket numbers are reused. An arrival that is long past any wait is a new member's.
    clean = arrives[:-1] & ~arrives[1:] & (key[:-1] == key[1:])
    patience_s = 2 * np.diff(time_s)[clean].max(initial=0) or np.inf

    pairs = _Pairs()
    orphans = pairs.left_out[_ORPHAN]
    current, is_waiting, joined_s, spare_s = -1, False, np.nan, np.nan
    for row, member, now_s, is_arrival in _each(rows, key, time_s, arrives):
        if member != current:
            current, is_waiting, joined_s, spare_s = member, False, np.nan, np.nan
        if not is_arrival:
            if is_waiting:
                pairs.end_s[-1], is_waiting = now_s, False
            else:
                orphans.append(row)
                spare_s = now_s
            continue
        if now_s == joined_s or (is_waiting and now_s - joined_s <= patience_s):
            pairs.left_out[_AGAIN].append(row)
        elif is_waiting:
            pairs.left_out[_LOST].append(pairs.rows[-1])
            pairs.rows[-1] = row
        elif spare_s == now_s:  # It was served the moment it came.
            orphans.pop()
            pairs.rows.append(row)
            pairs.end_s.append(now_s)
        else:
            pairs.rows.append(row)
            pairs.end_s.append(np.nan)
            is_waiting = True
        joined_s = now_s
    return pairs


def _each(
    rows: Ints, key: Ints, time_s: Floats, arrives: Bools
) -> Iterator[tuple[int, int, float, bool]]:
    for start in range(0, len(rows), CHUNK_ROWS):
        part = slice(start, start + CHUNK_ROWS)
        yield from zip(*(each[part].tolist() for each in (rows, key, time_s, arrives)), strict=True)


def _note_unfinished(
    rows: Ints, member: Ints, time_s: Floats, others: Bools, cells: Cells, options: SourceOptions
) -> None:
    """Count the members with no departure, and name the events that may have ended their waits."""
    if not len(rows):
        return
    if options.unfinished != "keep":
        cells.remarks.skip("an arrival with no departure event", cells.places[rows[0]], len(rows))
    joined_s = np.full(member.max() + 1, np.inf)
    joined_s[member[rows]] = time_s[rows]
    later = others & cells.live & (time_s >= joined_s[member])
    values, codes = cells["event"].distinct
    if names := [values[code] for code, _ in Counter(codes[later].tolist()).most_common(6)]:
        cells.remarks.warn(
            f"members who never depart later have {listed(names, 5)}; "
            "if such an event ends a wait, add it with another --departure-event"
        )
