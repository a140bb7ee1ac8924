"""A log, in any format and in one file or several, as its queues."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from queueping import InputError
from queueping_agents.sources.inputs import Input
from queueping_agents.sources.notes import counted, mean_length, overtaking_note, rounded
from queueping_agents.sources.options import SourceOptions
from queueping_agents.sources.overview import Log
from queueping_agents.sources.tables.cells import Cells
from queueping_agents.sources.tables.events import Events, event_visits, rows_of
from queueping_agents.sources.tables.gathering import gather
from queueping_agents.sources.tables.layout import Ending, Layout
from queueping_agents.sources.tables.members import member_rows, member_visits
from queueping_agents.sources.tables.queues import traces
from queueping_agents.sources.tables.remarks import Remarks
from queueping_agents.sources.tables.times.date_columns import filled_down
from queueping_agents.sources.tables.visits import Visits
from queueping_agents.sources.tables.where import choose_rows
from queueping_agents.trace import Trace


def read_log(files: Sequence[Input], options: SourceOptions, *, needs_end: bool = True) -> Log:
    """Unless it `needs_end`, only the arrivals are read, and each member leaves at once."""
    if options.utilization is not None and options.service_column is None:
        raise InputError("--utilization applies to a table only with --service-column")
    if options.unfinished == "keep" and options.service_column is not None:
        raise InputError("--unfinished keep does not go with --service-column")
    remarks = Remarks(skip_bad=options.bad_rows == "skip")
    cells, layout, table = gather(files, options, remarks, needs_end=needs_end)
    cells.check()
    if "date" in cells.columns and (dates := filled_down(cells["date"])):
        remarks.note(f"took an empty cell in {dates.label} to repeat the date above it")
        cells.columns["date"] = dates

    if layout.ending == "event":
        events = Events.named(cells, table, options)
        # A member's attributes are often written only on its arrival.
        choose_rows(cells, layout.conditions, options, spared=~rows_of(events.arrivals, cells))
        cells = cells.remaining()
        visits = event_visits(cells, events, options)
    else:
        choose_rows(cells, layout.conditions, options)
        cells = member_rows(cells.remaining(), layout, options)
        visits = member_visits(cells, layout.ending, options)

    queues = traces(visits, cells, options, hold=options.unfinished == "keep")
    if not queues:
        raise InputError(f"{cells.nobody()}; --unfinished keep holds such members")
    _note_unfinished(visits, queues, cells, options)
    _note_other_end(queues, cells, layout, options)
    _note_overlap(visits, cells)
    notes = remarks.lines(cells.count, [overtaking_note(queues.values())] * needs_end)
    return Log(files[0].name, queues, notes, visits.clock)


def _mean_length(queues: Mapping[str, Trace]) -> float:
    return sum(mean_length(trace.arrival_s, trace.departure_s) for trace in queues.values())


def _note_unfinished(
    visits: Visits, queues: Mapping[str, Trace], cells: Cells, options: SourceOptions
) -> None:
    if not (count := int(np.isnan(visits.end_s).sum())):
        return
    members = counted(count, "member")
    if options.unfinished == "keep":
        cells.remarks.note(f"held {members} with no departure to the end of the log")
        return
    held = traces(visits, cells, options, hold=True)
    (cells.remarks.note if options.unfinished else cells.remarks.warn)(
        f"left out {members} with no departure. The mean length is {rounded(_mean_length(queues))} "
        f"without them, and {rounded(_mean_length(held))} if they are still waiting when the log "
        "ends; --unfinished keep holds them"
    )


def _note_other_end(
    queues: Mapping[str, Trace], cells: Cells, layout: Layout, options: SourceOptions
) -> None:
    """A `departure` beside a start of service or a wait may count those being served as well."""
    endings: tuple[Ending, ...] = ("departure", "wait")
    for ending in endings:
        if (other := cells.columns.get(f"other {ending}")) is None:
            continue
        length, figure = None, ""
        with suppress(InputError):
            columns = {role: each for role, each in cells.columns.items() if role != "end date"}
            columns |= {"arrival": replace(cells["arrival"], optional=None), "end": other}
            trial = member_rows(
                replace(cells, columns=columns, remarks=Remarks(skip_bad=True)), layout, options
            )
            visits = member_visits(trial, ending, options)
            length = _mean_length(traces(visits, trial, options, hold=options.unfinished == "keep"))
            if ending == "departure" or other.unit or options.wait_unit or not visits.clock.dated:
                figure = f", with a mean length of {rounded(length)}"
        if length is not None and not np.isclose(length, _mean_length(queues), rtol=0.001):
            cells.remarks.note(
                f"members count until {cells['end'].label}, which may include their service. "
                f"--{ending}-column {other.name!r} would give the waiting line alone{figure}"
            )


def _note_overlap(visits: Visits, cells: Cells) -> None:
    """Files of one log follow each other. Exports that overlap hold the same members twice."""
    if len(cells.places.words) < 2:
        return
    files = cells.places.files[visits.rows]
    spans = [visits.arrival_s[files == file] for file in np.unique(files)]
    if sum(np.ptp(span) for span in spans) > 1.05 * np.ptp(visits.arrival_s):
        cells.remarks.warn(
            "the files overlap in time; a member that is in two of them counts twice, "
            "and files whose times each start from 0 are stacked"
        )
