"""From a log's time columns to seconds: which kind they are, in what unit, and on which day."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import cast, get_args

import numpy as np

from queueping import InputError
from queueping_agents.sources.options import ClockForm, SourceOptions, TimeUnit
from queueping_agents.sources.overview import Clock
from queueping_agents.sources.tables.cells import Cells, Column
from queueping_agents.sources.tables.times import clocks, days
from queueping_agents.sources.tables.times.clocks import DAY_S, SECONDS
from queueping_agents.sources.tables.times.date_columns import SPREADSHEET_1970, SPREADSHEET_DAYS
from queueping_agents.sources.tables.times.dates import read_dates
from queueping_agents.sources.tables.times.kinds import Kind, kind_of
from queueping_agents.sources.tables.times.numbers import read_numbers
from queueping_agents.sources.tables.times.readings import Reading
from queueping_agents.trace import Floats

# Any time since 1973 is at least this in each unit; in the next larger it would be after 5000.
_EPOCH_FROM: dict[TimeUnit, float] = {"ns": 1e17, "us": 1e14, "ms": 1e11, "s": 1e8}
_STRAY_S = 20 * 365 * DAY_S
_TWO_PARTS = re.compile(r"\s*\d+:\d\d\s*")


class Times:
    """Reads the moments of a log, and then any durations. An empty cell gives NaN."""

    def __init__(
        self,
        cells: Cells,
        options: SourceOptions,
        moments: list[Column],
        span: Column | None = None,
    ) -> None:
        self._cells, self._options, self._remarks = cells, options, cells.remarks
        self._unit: TimeUnit | None = None
        """Of moments that are plain numbers."""
        if "date" in cells.columns or "date 0" in cells.columns:
            moments = [clocks.without_dummy_day(column) for column in moments]
        moments = clocks.with_colons(moments, forced=options.time_unit == "hhmmss")
        span = span and clocks.without_dummy_day(span)
        columns = [*moments, span] if span else moments
        kinds = [kind_of(column, compact=not options.time_unit) for column in columns]
        self._kinds = dict(zip(columns, (kind or kinds[0] for kind in kinds), strict=True))
        if span and kinds[-1] is None:
            self._kinds[span] = "numbers"
        self._check_kinds(columns, is_span=span is not None)
        numeric = [column for column in columns if self._kinds[column] == "numbers"]
        numbers = read_numbers(numeric, options.decimal, cells.separator)
        self._numbers = dict(zip(numeric, numbers, strict=True))
        for reading in numbers:
            reading.blame(cells)

        self.moments_s, self.clock = self._read_moments(moments)
        self.span_s = self._read_span(span) if span else None

    def _check_kinds(self, columns: list[Column], *, is_span: bool) -> None:
        first, end = columns[0], columns[-1]
        kinds: tuple[Kind | None, ...] = self._kinds[first], self._kinds[end]
        fits = (
            kinds[1] != "dates"
            if is_span
            else len(set(kinds)) == 1 or kinds == ("dates", "clock times")
        )
        if not fits:
            raise InputError(
                f"{first.label} holds {kinds[0]} and {end.label} holds {kinds[1]}, as "
                f"{end.cite(int(end.firm.argmax()))}; "
                f"should that be {'--departure-column' if is_span else '--wait-column'}?"
            )

    def _read_moments(self, columns: list[Column]) -> tuple[list[Floats], Clock]:
        kind = self._kinds[columns[0]]
        if kind == "numbers":
            return self._from_numbers([self._numbers[column] for column in columns])
        if kind == "dates":
            return self._from_dates(columns)
        leading = self._options.time_unit or "h"
        is_guess = not self._options.time_unit and "date" not in self._cells.columns
        if is_guess and all(map(_TWO_PARTS.fullmatch, columns[0].first(100))):
            self._remarks.note("read the times as hours:minutes; --time-unit min overrides that")
        leading = "h" if leading in get_args(ClockForm) else leading
        return self._on_days([clocks.read_clock(each, leading, "--time-unit") for each in columns])

    def _on_days(self, readings: list[Reading]) -> tuple[list[Floats], Clock]:
        times = [reading.blame(self._cells) for reading in readings]
        times, clock = days.on_days(times, self._cells, self._options)
        return self._rebased(times, "s", readings[0].column, clock)

    def _from_dates(self, columns: list[Column]) -> tuple[list[Floats], Clock]:
        options, cells = self._options, self._cells
        for name in ("date_column", "departure_date_column", "days"):
            if getattr(options, name) is not None:
                option = name.replace("_", "-")
                raise InputError(f"--{option} does not apply: {columns[0].label} has its own dates")
        dated = [column for column in columns if self._kinds[column] == "dates"]
        dates = read_dates(dated, options.date_order, options.timezone)
        times = [reading.blame(cells) for reading in dates.readings]
        if dates.guess:
            self._remarks.note(
                f"read the dates as {dates.guess}, which moves them all alike; "
                "--date-order overrides that"
            )
        if len(dated) < len(columns):  # The departure has only its time of day.
            (wall,) = read_dates(dated, options.date_order, None, wall=True).readings
            arrival_s = wall.values % DAY_S
            departure_s = clocks.read_clock(columns[1], "h").blame(cells)
            self._remarks.note(
                f"read {columns[1].label} as times of day; if it holds waits, give --wait-column"
            )
            times.append(times[0] + days.past_midnight(arrival_s, departure_s, cells) - arrival_s)
        return self._rebased(times, "s", columns[0], Clock(dated=True, zone=dates.zone))

    def _from_numbers(self, readings: list[Reading]) -> tuple[list[Floats], Clock]:
        options, first = self._options, readings[0].column
        named = {reading.column.unit for reading in readings} - {None}
        if not options.time_unit and len(named) > 1:
            raise InputError(f"{first.label} and {readings[1].column.label} are in different units")
        said = options.time_unit or next(iter(named), None)
        is_daily = options.date_column is not None or options.days == "in-order"
        if not (is_daily or options.days):
            scale = SECONDS.get(cast(TimeUnit, said), 0 if said else 1)
            is_daily = bool(scale) and days.count_from_midnight(
                readings[0].values * scale, self._cells
            )
        said = said or self._guess(readings, is_daily=is_daily)
        if said in get_args(ClockForm):
            return self._on_days([clocks.unpack(each, cast(ClockForm, said)) for each in readings])

        unit = self._unit = cast(TimeUnit, said)
        if unit != "s" and not options.time_unit:
            self._remarks.note(f"read the times in {unit}; --time-unit overrides that")
        if is_daily:
            scaled = [replace(each, values=each.values * SECONDS[unit]) for each in readings]
            return self._on_days(scaled)
        times = [reading.values for reading in readings]
        typical = float(np.median(readings[0].firm_values))
        clock = Clock(dated=1e8 <= typical * SECONDS[unit] < 1e10)
        if unit == "d" and SPREADSHEET_DAYS[0] < typical < SPREADSHEET_DAYS[1]:
            clock = Clock(-SPREADSHEET_1970 * DAY_S, dated=True)
        return self._rebased(times, unit, first, clock)

    def _guess(self, readings: list[Reading], *, is_daily: bool) -> TimeUnit | ClockForm:
        """The unit of numbers that name none, and may be known to count from midnight."""
        first, values = readings[0].column, readings[0].firm_values
        example = first.cite(int((first.firm & ~readings[0].bad).argmax()))
        if _may_be_serial(values, alone=len(readings) == 1):
            doubt = (
                f"{example}, may be a spreadsheet's date, which counts days; "
                "give --time-unit d or --time-unit s"
            )
            # As seconds, these would be a trace of brief waits that starts ten hours after zero.
            waits = (readings[-1].values - readings[0].values)[self._cells.live]
            if np.sum(waits < 1) > np.sum(waits >= 1) and (values % 1).any():
                raise InputError(doubt)
            if not is_daily:
                self._remarks.warn(f"{doubt}. It is read as seconds")
                return "s"
        typical = float(np.median(values))
        if epoch := next((unit for unit, least in _EPOCH_FROM.items() if typical >= least), None):
            return epoch
        if is_daily and values.max() < 1:  # A spreadsheet's time is a share of a day.
            return "d"
        form, is_sure = clocks.packed_form(readings) or (None, False)
        if form and (is_sure or (is_daily and form == "hhmm")):
            self._remarks.note(
                f"read the times as {form}, such as {example}; --time-unit s overrides that"
            )
            return form
        if form:
            self._remarks.warn(
                f"{example}, may be a time of day, but is read as seconds; "
                f"give --time-unit {form} or --time-unit s"
            )
        else:
            (self._remarks.warn if is_daily else self._remarks.note)(
                "the times name no unit, so they are read in s; --time-unit overrides that"
            )
        return "s"

    def _rebased(
        self, times: list[Floats], unit: TimeUnit, first: Column, clock: Clock
    ) -> tuple[list[Floats], Clock]:
        """Seconds, counted from the first arrival where doubles are too coarse to count from 1970.

        Rounding then takes out the doubles' own noise, which could tip a time into the next step.
        """
        self._cells.check()
        known, scale = times[0][first.firm & self._cells.live], SECONDS[unit]
        origin = float(known[known >= np.median(known) - _STRAY_S / scale].min())
        if abs(origin) * scale < 1e6:
            return [values * scale for values in times], clock
        times = [np.round((values - origin) * scale, 3 if unit == "d" else 6) for values in times]
        return times, replace(clock, origin_s=clock.origin_s + origin * scale)

    def _read_span(self, column: Column) -> Floats:
        """Waits or service times."""
        options = self._options
        unit = options.wait_unit or column.unit
        if self._kinds[column] == "clock times":
            spelled = re.search(r"(?<![\w:])(?:h+:mm|(m+:ss))(?![\w:])", column.name, re.IGNORECASE)
            leading = unit or (spelled and ("min" if spelled[1] else "h"))
            return clocks.read_clock(column, leading).blame(self._cells)
        if unit is None and options.utilization is None:
            if self._unit not in (None, "s"):
                raise InputError(
                    f"the arrivals are in {self._unit}, and {column.label} names no unit; "
                    f"give --wait-unit {self._unit} or --wait-unit s"
                )
            # Beside plain numbers, the same unit is a fair guess. Beside a clock, none is.
            on_a_clock = self.clock.dated or self.clock.of_day
            (self._remarks.warn if on_a_clock else self._remarks.note)(
                f"{column.label} names no unit, so it is read in s; "
                "if it holds minutes, say, give --wait-unit min"
            )
        elif unit not in (None, "s", options.wait_unit):
            self._remarks.note(f"read {column.label} in {unit}; --wait-unit overrides that")
        return self._numbers[column].values * SECONDS[unit or "s"]


def _may_be_serial(values: Floats, *, alone: bool) -> bool:
    """Whether all but a few could be a spreadsheet's dates; `alone`, those of ten years at most."""
    inside = values[(SPREADSHEET_DAYS[0] < values) & (values < SPREADSHEET_DAYS[1])]
    strays = len(values) - len(inside)
    is_few = strays <= max(2, len(values) / 100) and 4 * strays <= len(values)
    return bool(is_few and (not alone or np.ptp(inside) < 3660))
