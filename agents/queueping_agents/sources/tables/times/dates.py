"""Columns of dates with times, as Unix seconds."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from functools import lru_cache
from zoneinfo import ZoneInfo

import numpy as np
from dateutil import parser

from queueping import InputError
from queueping_agents.sources.files import shown, tidy
from queueping_agents.sources.options import DateOrder
from queueping_agents.sources.tables.cells import Column
from queueping_agents.sources.tables.times.readings import Doubt, Reading, read_cells, viable
from queueping_agents.trace import Floats

_OFFSET = "an offset"
_ORDERS: tuple[DateOrder, ...] = ("dmy", "mdy", "ymd")
_LONGEST_DAY = 80
_1970 = datetime(1970, 1, 1)
_CLOCK = re.compile(
    r"""(?:(?<=\d)[Tt]|(?<=\d{4}):|\b)(?P<hour>\d\d?):(?P<rest>\d\d(?::\d\d(?:[.,]\d+)?)?)
        \s*(?:(?P<half>[AaPp])\.?[Mm]\b\.?)?
        \s*(?:(?:UTC|GMT)?(?P<offset>[-+]\d\d(?::?\d\d)?)(?:\s[A-Z]{3,5}\b)?|(?P<zone>[Zz]|[A-Z]{2,4}[TC])\b)?""",
    re.VERBOSE,
)
_ISO_WITHOUT_COLON = re.compile(r"\d{4}-\d\d-\d\d|\d{8}T\d{6}(\.\d+)?(Z|[-+]\d+)?")
_NUMERIC_DAY = re.compile(r"(\d{1,4})([-/.]) ?(\d\d?)\2 ?(\d{1,4})\.?")
_COMPACT = re.compile(r"((?:19|20)\d\d[01]\d[0-3]\d)([0-2]\d[0-5]\d(?:[0-5]\d)?)")


def is_compact_date(cell: str) -> bool:
    """Whether digits such as 20240301080000 spell a date; as a Unix time they would be absurd."""
    return _COMPACT.fullmatch(cell.strip()) is not None


def is_date(cell: str) -> bool:
    for order in _ORDERS:
        with suppress(ValueError):
            return bool(_Reader(order, None, wall=True).seconds(cell))
    return False


def has_offset(cell: str) -> bool:
    clock = _CLOCK.search(cell)
    return bool(clock and (clock["offset"] or clock["zone"]))


@dataclass(frozen=True)
class Dates:
    readings: list[Reading]
    zone: tzinfo | None
    """In which to show them; None where they name none."""
    guess: DateOrder | None
    """The order that was taken, where another fits as well and gives the same queue."""


def read_dates(
    columns: Sequence[Column], order: DateOrder | None, timezone: str | None, *, wall: bool = False
) -> Dates:
    """Read the columns with the one order of day and month that fits them all.

    With `wall`, zones are ignored, and the times are as the wall clock showed them.
    """
    zone = None if wall else zone_named(timezone)
    in_any_order: dict[int, list[Reading]] = {}
    has_offsets = False

    def read(order: DateOrder, columns: Sequence[Column]) -> list[Reading]:
        nonlocal has_offsets
        if len(columns[0]) in in_any_order:
            return in_any_order[len(columns[0])]
        reader = _Reader(order, zone, wall=wall)
        for cell in columns[0].first(1):  # The first that counts sets the zone for the others.
            with suppress(ValueError):
                reader.seconds(cell)
        readings = [read_cells(column, reader.seconds) for column in columns]
        if zone and len(columns) == 2 and columns[1].places:
            arrival_s, departure_s = (reading.values for reading in readings)
            for at in np.flatnonzero(departure_s < arrival_s):  # Did the clocks go back meanwhile?
                departure_s[at] = reader.seconds(columns[1].cells[at], fold=1)
        has_offsets = reader.first_label == _OFFSET
        if not reader.order_mattered:
            in_any_order[len(columns[0])] = readings
        return readings

    readings = viable([order] if order else _likely_orders(columns), columns, read)
    taken, is_guess = _agreed(readings)
    return Dates(
        readings[taken], zone or (UTC if has_offsets else None), taken if is_guess else None
    )


def _likely_orders(columns: Sequence[Column]) -> tuple[DateOrder, ...]:
    """Nobody writes the month first with points."""
    days = (_NUMERIC_DAY.match(tidy(cell)) for column in columns for cell in column.first(1))
    return ("dmy", "ymd") if any(day and day[2] == "." for day in days) else _ORDERS


def _agreed(readings: dict[DateOrder, list[Reading]]) -> tuple[DateOrder, bool]:
    """Orders agree if they differ only in when the trace starts, as on a single day."""
    firm = {order: each[0].firm_values for order, each in readings.items()}
    orders = list(readings)
    if not len(firm[orders[0]]):
        return orders[0], False
    spans = {order: np.ptp(values) for order, values in firm.items()}
    if len(spans) > 1 and spans.get("ymd", 0) > min(spans.values()):
        orders.remove("ymd")  # 30/01/24 and 31/01/24 are not the same day of two years.
    shifts = {order: firm[order][0] - firm[orders[0]][0] for order in orders}
    for order in orders[1:]:
        for ours, theirs in zip(readings[orders[0]], readings[order], strict=True):
            differ = (np.abs(theirs.values - ours.values - shifts[order]) > 1e-3) & ours.column.firm
            if differ.any():
                choices = " or ".join(f"--date-order {order}" for order in orders)
                raise InputError(
                    f"{ours.column.cite(int(differ.argmax()))}, does not show which number is the "
                    f"day and which the month; give {choices}"
                )
    return orders[0], any(shifts.values())


def localised(wall_s: Floats, zone: tzinfo, fold: int = 0) -> Floats:
    """Unix times from what a wall clock in `zone` showed. Clocks change only on a quarter hour."""
    quarters, codes = np.unique(wall_s // 900, return_inverse=True)
    offsets_s = np.zeros(len(quarters))
    for at, quarter in enumerate(quarters):
        with suppress(ValueError, OverflowError):  # no time, or none in the calendar
            local = (_1970 + timedelta(seconds=900 * quarter)).replace(tzinfo=zone, fold=fold)
            offsets_s[at] = 900 * quarter - local.timestamp()
    return wall_s - offsets_s[codes]


def zone_named(name: str | None) -> tzinfo | None:
    try:
        return None if name is None else ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise InputError(
            f"--timezone: {shown(name or '')} is not a zone such as Europe/Rome"
        ) from None


class _Reader:
    """Reads cells in one order of day and month, and sees that they agree about time zones."""

    def __init__(self, order: DateOrder, zone: tzinfo | None, *, wall: bool) -> None:
        self.wall = wall
        self.order = order
        self.zone = zone
        self.order_mattered = False
        self.first_label: str | None = None

    def seconds(self, cell: str, fold: int = 0) -> float:
        try:
            moment, label = datetime.fromisoformat(cell), ""
            # Python takes many plain numbers for dates, and 08.30 for just after eight.
            if ":" not in cell and not _ISO_WITHOUT_COLON.fullmatch(cell):
                raise ValueError
        except ValueError:
            moment, label = self._parse(tidy(cell))
        if self.wall:
            return moment.replace(tzinfo=UTC).timestamp()
        if moment.tzinfo:
            label = _OFFSET
        elif self.zone:
            moment = self._localise(moment, label, fold)

        if self.first_label is None:
            self.first_label = label
        if label != self.first_label and self.zone is None:
            raise Doubt(
                f"has {label or 'no zone'} where others have {self.first_label or 'no zone'}; "
                "give --timezone"
            )
        return moment.timestamp() if moment.tzinfo else (moment - _1970).total_seconds()

    def _localise(self, moment: datetime, label: str, fold: int) -> datetime:
        for local in (moment.replace(tzinfo=self.zone, fold=each) for each in (fold, 1 - fold)):
            if label in ("", local.tzname()):
                return local
        raise Doubt(f"is in {label}, which --timezone {self.zone} was not then")

    def _parse(self, cell: str) -> tuple[datetime, str]:
        """The moment, and the abbreviation of its zone if it has only that."""
        if compact := _COMPACT.fullmatch(cell):
            with suppress(ValueError):
                return datetime.fromisoformat("T".join(compact.groups())), ""
        clock = _CLOCK.search(cell)
        day_text = cell[: clock.start()] + " " + cell[clock.end() :] if clock else cell
        day_text = day_text.strip(" ,")
        numeric = _NUMERIC_DAY.fullmatch(day_text)
        self.order_mattered |= bool(numeric and len(numeric[1]) <= 2)
        day = _day(day_text, self.order)
        if not clock:
            return datetime.combine(day, time()), ""
        label, offset = clock["zone"] or "", clock["offset"] or ""
        if label in ("Z", "z", "UTC", "GMT"):
            label, offset = "", "Z"
        try:
            hour = hour_of_day(int(clock["hour"]), clock["half"])
            time_of_day = time.fromisoformat(f"{hour:02}:{clock['rest']}{offset}")
        except ValueError:
            raise ValueError("is not a time of day") from None
        return datetime.combine(day, time_of_day), label


def hour_of_day(hour: int, half: str | None) -> int:
    """An hour on the 24-hour clock; `half` is the A of AM or the P of PM."""
    if half and hour > 12:
        raise ValueError("is not a time of day")
    return hour % 12 + 12 * (half in "Pp") if half else hour


@lru_cache(maxsize=4096)
def _day(text: str, order: DateOrder) -> date:
    """The day, with its month as a number or a word.

    dateutil quietly swaps day and month where the asked order does not fit, which would read one
    column in two orders. So it gets only the dates whose month is a word.
    """
    numeric = _NUMERIC_DAY.fullmatch(text)
    if not numeric and len(text) > _LONGEST_DAY:  # dateutil is slow over prose.
        raise ValueError("is not a date or a time")
    if not numeric:
        with suppress(ValueError, ArithmeticError):
            one, other = (
                parser.parse(text, default=default, ignoretz=True, yearfirst=order == "ymd")
                for default in (datetime(2000, 1, 1), datetime(2004, 3, 3))
            )
            if one == other and one.time() == time() and re.search("[A-Za-z]{3}", text):
                return one.date()
        raise ValueError("is not a date or a time")

    first, _, second, third = numeric.groups()
    fixed: DateOrder | None = "ymd" if len(first) > 2 else None
    parts = dict(zip(fixed or order, (first, second, third), strict=True))
    with suppress(ValueError):
        if len(parts["y"]) in (2, 4):
            year = parser.parserinfo().convertyear(int(parts["y"]), len(parts["y"]) == 4)
            return date(year, int(parts["m"]), int(parts["d"]))
    raise ValueError("is not a date" + ("" if fixed else f" in the order {order}"))
