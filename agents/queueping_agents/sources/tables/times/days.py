"""Putting times of day on their days: by a column of dates, or by the order of the rows."""

from __future__ import annotations

import numpy as np

from queueping import InputError
from queueping_agents.sources.files import listed
from queueping_agents.sources.notes import counted
from queueping_agents.sources.options import SourceOptions
from queueping_agents.sources.overview import Clock
from queueping_agents.sources.tables import headers
from queueping_agents.sources.tables.cells import Cells, Column
from queueping_agents.sources.tables.times.clocks import DAY_S
from queueping_agents.sources.tables.times.date_columns import read_days
from queueping_agents.sources.tables.times.dates import localised, zone_named
from queueping_agents.trace import Floats

_NIGHT_GAP_S = 6 * 3600
"""Two rows this close across midnight are neighbours, and not a day's two ends."""
_FEWEST_STEPS = 8
"""From row to row. Fewer may be in order by chance."""


def on_days(
    times: list[Floats], cells: Cells, options: SourceOptions
) -> tuple[list[Floats], Clock]:
    """Arrivals, and departures if there are any, as seconds on one clock."""
    date = _date_column(cells)
    midnights, is_dated = (None, False) if date is None else _midnights(date, cells, options)
    if midnights is None:
        midnights = _undated(times, cells, options)
    elif date is not None:
        _doubt_dates(date, midnights, times[0], cells, options)
    times = [midnights + each for each in times]
    if len(times) == 2 and "end date" in cells.columns and date is not None:
        # One order of day and month must fit both columns, so they are read as one.
        times[1] += _days_later(date, cells["end date"], cells, options)
    if len(times) == 2:
        times[1] = past_midnight(times[0], times[1], cells)
    if not is_dated:
        return times, Clock(of_day=True)
    if zone := zone_named(options.timezone):
        naive, times = times, [localised(each, zone) for each in times]
        if len(times) == 2:  # The clocks went back while this member waited.
            times[1] = np.where(times[1] < times[0], localised(naive[1], zone, fold=1), times[1])
    return times, Clock(dated=True, zone=zone)


def past_midnight(arrival_s: Floats, departure_s: Floats, cells: Cells) -> Floats:
    """Move to the next day each departure that is earlier on the clock than its arrival.

    One that would make a wait of over 12 hours, and longer than any other, is more likely a slip,
    and stays to be refused.
    """
    wait_s = departure_s - arrival_s
    longest_s = wait_s.max(where=wait_s > 0, initial=DAY_S / 2)
    crossing = (wait_s > -DAY_S) & (wait_s + DAY_S <= min(longest_s, DAY_S - 3600))
    if count := np.count_nonzero(crossing & cells.live):
        cells.remarks.note(f"took {counted(int(count), 'wait')} to cross midnight")
    return departure_s + DAY_S * crossing


def _varies(column: Column, cells: Cells) -> bool:
    values, codes = column.distinct
    return len({values[code] for code in np.unique(codes[cells.live])} - {"", column.name}) > 1


def _date_column(cells: Cells) -> Column | None:
    if "date" in cells.columns:
        return cells["date"]
    rivals = [column for role, column in cells.columns.items() if role.startswith("date ")]
    if any(_varies(column, cells) for column in rivals):
        labels = " and ".join(column.label for column in rivals)
        raise InputError(
            f"the times have no date, and {labels} each hold one; give --date-column for the "
            "day of the arrival"
        )
    for role, column in cells.columns.items():
        if role.startswith("calendar") and _varies(column, cells):
            raise InputError(
                f"the times have no date, yet {column.label} holds "
                f"{listed(column.distinct[0], 3)}. "
                "Give --days in-order if the rows are in time order, --date-column if a column "
                "counts the days, or --days one"
            )
    return None


def _midnights(date: Column, cells: Cells, options: SourceOptions) -> tuple[Floats | None, bool]:
    date = date.blanked()
    reading, is_dated = read_days(date, options)
    if np.isnan(reading.values).all() and options.date_column is None and not _varies(date, cells):
        return None, False  # One day, in whatever words.
    cells.skip(~date.filled, f"no date in {date.label}")
    if options.date_column is None:
        cells.remarks.note(f"took the dates from {date.label}; --date-column overrides that")
    return reading.blame(cells), is_dated


def _doubt_dates(
    date: Column, midnights: Floats, clock_s: Floats, cells: Cells, options: SourceOptions
) -> None:
    """Warn where rows that follow the clock show that a date is not the day of the arrival."""
    rows = np.flatnonzero(cells.live & ~np.isnan(midnights + clock_s))
    midnights, clock_s = midnights[rows], clock_s[rows]
    steps_s = np.diff(clock_s)
    if np.count_nonzero(steps_s > 0) < max(_FEWEST_STEPS, 0.85 * np.count_nonzero(steps_s)):
        return
    changes = np.diff(midnights) != 0
    if changes.mean() > 0.5 and np.mean(np.diff(midnights) < 0) > 0.1:
        if options.date_column is None:
            cells.remarks.warn(
                f"the rows follow the clock, while {date.label} jumps back and forth; "
                "if it is not the day of the arrival, give --days in-order"
            )
        return
    # Under one date, a second desk's rows go over the same hours again. A night's do not.
    falls = np.flatnonzero((steps_s < -_NIGHT_GAP_S) & ~changes)
    stretch = np.cumsum(changes)[falls]
    firsts, lasts = clock_s[np.append(True, changes)], clock_s[np.append(changes, True)]
    runs_on = lasts[stretch] < firsts[stretch]
    if 2 * runs_on.sum() > len(falls):
        place = cells.places[rows[falls[runs_on][0] + 1]]
        cells.remarks.warn(
            f"the times start over within one date, on {place}, and are read as earlier that day. "
            "A night shift needs each row's own date, and a 12-hour clock AM and PM"
        )


def _days_later(date: Column, end_date: Column, cells: Cells, options: SourceOptions) -> Floats:
    date, end_date = date.blanked(), end_date.blanked()
    both = Column(end_date.label, np.concatenate([date.cells, end_date.cells]))
    reading = read_days(both, options)[0]
    start_s, end_s = np.split(reading.values, 2)
    cells.reject(
        np.isnan(end_s) & end_date.filled,
        f"unreadable in {end_date.label}",
        lambda at: f"{end_date.cite(at)}, is not a date",
    )
    if options.departure_date_column is None:
        cells.remarks.note(
            f"took the departures' dates from {end_date.label}; "
            "--departure-date-column overrides that"
        )
    return np.nan_to_num(end_s - start_s)


def _undated(times: list[Floats], cells: Cells, options: SourceOptions) -> Floats:
    """Each row's midnight, where nothing but the clock and the order of the rows can tell."""
    rows = np.flatnonzero(cells.live & ~np.isnan(times[0]))
    clock_s, days = times[0][rows], np.zeros(len(times[0]))
    if options.days == "one" or not len(rows) or clock_s.max() > DAY_S:
        return days
    steps_s = np.diff(clock_s, prepend=clock_s[0])
    # A log may have its newest row first.
    forward = 1 if np.count_nonzero(steps_s > 0) >= np.count_nonzero(steps_s < 0) else -1
    over_midnight = -np.sign(steps_s) * (np.abs(steps_s) >= DAY_S - _NIGHT_GAP_S)
    restarts = (forward * steps_s < -np.ptp(clock_s) / 2) & (over_midnight == 0)
    short_steps_s = (steps_s + DAY_S * over_midnight)[~restarts]
    in_order = abs(short_steps_s.sum()) >= np.abs(short_steps_s).sum() / 2

    if options.days == "in-order":
        days[rows] = np.cumsum(over_midnight + forward * restarts)
    elif in_order:
        days[rows] = np.cumsum(over_midnight)
    else:
        days[rows] = clock_s < _morning_end(clock_s)
    days[rows] -= days[rows].min()

    if options.days is None and in_order and restarts.any():
        cells.remarks.warn(
            f"the times have no date, and start over on {cells.places[rows[restarts.argmax()]]}. "
            "They are stacked on one day; if a new one starts there, give --days in-order"
        )
    if days.any():
        override = "; --days one overrides that" * (options.days is None)
        spread = counted(int(days.max()) + 1, "day")
        cells.remarks.note(f"the times have no date, and are taken to run over {spread}{override}")
    else:
        cells.remarks.note(
            "the times have no date, so all are taken to be on one day; "
            "--date-column or --days overrides that"
        )
    return days * DAY_S


def _morning_end(clock_s: Floats) -> float:
    """Of shuffled times around one midnight, a time after the last of them; otherwise 0."""
    ordered = np.sort(clock_s)
    gaps_s = np.diff(ordered, prepend=ordered[0])
    is_night = gaps_s.max() >= DAY_S / 2 and np.ptp(ordered) >= DAY_S - _NIGHT_GAP_S
    return float(ordered[gaps_s.argmax()]) if is_night else 0.0


def count_from_midnight(time_s: Floats, cells: Cells) -> bool:
    """Whether plain numbers start over on each of the table's dates. If they only may, warn."""
    known = cells.live & ~np.isnan(time_s)
    dates = (role for role in cells.columns if role.startswith(("date", "calendar")))
    role = next((role for role in dates if _varies(cells[role], cells)), None)
    if role is None or not known.any() or time_s[known].max() > DAY_S:
        return False
    column = cells[role]
    codes = np.unique(column.distinct[1][known], return_inverse=True)[1]
    first, last = np.full((2, codes.max() + 1), [[np.inf], [-np.inf]])
    np.minimum.at(first, codes, time_s[known])
    np.maximum.at(last, codes, time_s[known])
    order = np.argsort(first)
    overlaps = first[order][1:] <= np.maximum.accumulate(last[order])[:-1]
    if 2 * overlaps.sum() <= len(overlaps):
        return False
    day_by_day = np.count_nonzero(np.diff(codes)) == codes.max()
    if role == "date" and (day_by_day or headers.key(column.name) == "date"):
        return True
    cells.remarks.warn(
        f"the times overlap from one value of {column.label} to the next, and are stacked; "
        "if they count from each day's midnight, give --date-column"
    )
    return False
