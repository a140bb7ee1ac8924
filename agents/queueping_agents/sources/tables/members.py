"""Visits from a table with one row for each member."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from queueping_agents.sources.files import shown
from queueping_agents.sources.options import SourceOptions
from queueping_agents.sources.overview import Clock
from queueping_agents.sources.tables.cells import Bools, Cells, Column
from queueping_agents.sources.tables.layout import Ending, Layout
from queueping_agents.sources.tables.times.seconds import Times
from queueping_agents.sources.tables.visits import Visits, check_strays
from queueping_agents.trace import Floats

_DIGIT = re.compile(r"\d")


def member_rows(cells: Cells, layout: Layout, options: SourceOptions) -> Cells:
    """The rows that have an arrival, with an empty end where the member has not left."""
    arrival, end = (cells[role].blanked(cells.blanks) for role in ("arrival", "end"))
    cells.skip(~arrival.filled, f"no time in {arrival.label}")
    wordy = _has_no_digit(arrival) & _has_no_digit(end)  # as a header that comes again
    cells.skip(wordy & end.filled, f"no time in {arrival.label}")
    cells.skip(wordy | (~end.filled & _is_over(cells, layout)), f"no time in {end.label}")
    if options.unfinished != "keep":
        if not (end.filled & cells.live).any() and cells.live.any():
            cells.skip(cells.live, f"no time in {end.label}; --unfinished keep holds such members")
        arrival = replace(arrival, optional=~end.filled)
    return cells.remaining({"arrival": arrival, "end": end})


def _has_no_digit(column: Column) -> Bools:
    wordy = np.zeros(len(column), bool)
    if not column.is_parsed:
        odd = np.flatnonzero((column.cells < "0") | (column.cells >= ":"))
        wordy[odd] = [not _DIGIT.search(cell) for cell in column.take(odd)]
    return wordy


def _is_over(cells: Cells, layout: Layout) -> Bools:
    """Rows whose lack of an end does not mean that the member still waits.

    A scheduler's -1 or 0 is a time that it did not record, and sacct's None a cancelled job.
    """
    end = cells["end"]
    if cells.blanks or layout.ending == "service":
        return cells.live
    if layout.job_id is None or end.is_parsed:
        return ~cells.live
    return np.asarray(end.cells == "None")


def member_visits(cells: Cells, ending: Ending, options: SourceOptions) -> Visits:
    arrival, end = cells["arrival"], cells["end"]
    if ending == "departure":
        times = Times(cells, options, [arrival, end])
    else:
        times = Times(cells, options, [arrival], end)
    arrival_s = times.moments_s[0]
    length_s = times.moments_s[1] - arrival_s if times.span_s is None else times.span_s

    # Arithmetic on times leaves dust, such as a wait of -4e-16.
    positive = length_s[length_s > 0]
    dust_s = np.clip(1e-5 * np.median(positive) if len(positive) else 0, 1.5e-6, 1.5e-3)
    cells.reject(
        length_s < -dust_s,
        "backward",
        lambda at: (
            _backward(cells, at, arrival_s[at], length_s[at], times.clock)
            if ending == "departure"
            else f"{end.cite(at)}, is a negative {ending}"
        ),
    )
    end_s: Floats
    if ending == "departure":
        end_s = np.maximum(times.moments_s[1], arrival_s)
    else:
        end_s = np.maximum(length_s, 0) + (arrival_s if ending == "wait" else 0)

    moments = [(arrival, arrival_s)] + [(end, end_s)] * (ending != "service")
    if options.unfinished != "keep":
        live = cells.live.copy()
        cells.skip(~end.filled, f"no time in {end.label}")
        cells.live = live  # They are counted as skipped, but the warning needs them.
    extremes, has_strays = check_strays(moments, cells, times.clock)
    rows = np.flatnonzero(cells.live & ~np.isnan(arrival_s))
    last_s = float(np.fmax(arrival_s, end_s)[rows].max())
    return Visits(rows, arrival_s[rows], end_s[rows], last_s, times.clock, extremes, has_strays)


def _backward(cells: Cells, at: int, arrival_s: float, wait_s: float, clock: Clock) -> str:
    hour = (clock.origin_s + arrival_s) % 86_400 / 3600
    advice = ""
    if clock.dated and not clock.zone and wait_s >= -3600 and not 4 <= hour < 23:
        advice = "; if the clocks went back, give --timezone" * (":" in cells["arrival"].text(at))
    elif clock.of_day and -12 * 3600 < wait_s < -6 * 3600:
        advice = "; a 12-hour clock needs AM and PM, and so long a wait its dates"
    return (
        f"{cells.places[at]}: the departure {shown(cells['end'].text(at))} is before the arrival "
        f"{shown(cells['arrival'].text(at))}{advice}"
    )
