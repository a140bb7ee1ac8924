"""Columns of dates with times, as Unix seconds."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, date, datetime, time, tzinfo
from functools import lru_cache
from zoneinfo import ZoneInfo

import numpy as np
from dateutil import parser

from queueping import InputError
from queueping_agents.sources.files import shown, tidy
from queueping_agents.sources.options import DateOrder
from queueping_agents.sources.tables.columns import Column
from queueping_agents.sources.tables.readings import read_cells, viable
from queueping_agents.trace import Floats

_OFFSET = "an offset"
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


def read_dates(
    columns: Sequence[Column], order: DateOrder | None, timezone: str | None
) -> list[Floats]:
    """Read the columns with the one order of day and month that fits them all."""
    zone = _zone(timezone)
    readings: dict[DateOrder, list[Floats]] = {}
    order_matters = False

    def read(order: DateOrder) -> list[Floats]:
        nonlocal order_matters
        if readings and not order_matters:
            return next(iter(readings.values()))
        reader = _Reader(order, zone)
        times = [read_cells(column, reader.seconds) for column in columns]
        if zone and len(times) == 2:  # The clocks went back while this member waited.
            for at in np.flatnonzero(times[1] < times[0]):
                times[1][at] = reader.seconds(columns[1].cells[at], fold=1)
        order_matters |= reader.order_mattered
        readings[order] = times
        return times

    viable([order] if order else _likely_orders(columns[0].cells[0]), read)
    return _agreed(readings, columns)


def _likely_orders(cell: str) -> tuple[DateOrder, ...]:
    """Nobody writes the month first with points."""
    numeric = _NUMERIC_DAY.match(tidy(cell))
    return ("dmy", "ymd") if numeric and numeric[2] == "." else ("dmy", "mdy", "ymd")


def _agreed(readings: dict[DateOrder, list[Floats]], columns: Sequence[Column]) -> list[Floats]:
    """Orders agree if they differ only in when the trace starts, as on a single day."""
    spans = {order: np.ptp(times[0]) for order, times in readings.items()}
    if len(spans) > 1 and spans.get("ymd", 0) > min(spans.values()):
        del readings["ymd"]  # 30/01/24 and 31/01/24 are not the same day of two years.
    first, *others = readings.values()
    for other in others:
        start = other[0][0] - first[0][0]
        for column, ours, theirs in zip(columns, first, other, strict=True):
            if len(differ := np.flatnonzero(np.abs(theirs - ours - start) > 1e-3)):
                choices = " or ".join(f"--date-order {order}" for order in readings)
                raise InputError(
                    f"{column.cite(int(differ[0]))}, does not show which number is the day "
                    f"and which the month; give {choices}"
                )
    return first


def _zone(name: str | None) -> tzinfo | None:
    try:
        return None if name is None else ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise InputError(
            f"--timezone: {shown(name or '')} is not a zone such as Europe/Rome"
        ) from None


class _Reader:
    """Reads cells in one order of day and month, and sees that they agree about time zones."""

    def __init__(self, order: DateOrder, zone: tzinfo | None) -> None:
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
        if moment.tzinfo:
            label = _OFFSET
        elif self.zone is None:
            moment = moment.replace(tzinfo=UTC)
        else:
            moment = self._localise(moment, label, fold)

        if self.first_label is None:
            self.first_label = label
        if label != self.first_label and self.zone is None:
            raise ValueError(
                f"has {label or 'no zone'} where others have {self.first_label or 'no zone'}; "
                "give --timezone"
            )
        return moment.timestamp()

    def _localise(self, moment: datetime, label: str, fold: int) -> datetime:
        for local in (moment.replace(tzinfo=self.zone, fold=each) for each in (fold, 1 - fold)):
            if label in ("", local.tzname()):
                return local
        raise ValueError(f"is in {label}, which --timezone {self.zone} was not then")

    def _parse(self, cell: str) -> tuple[datetime, str]:
        """The moment, and the abbreviation of its zone if it has only that."""
        if compact := _COMPACT.fullmatch(cell):
            with suppress(ValueError):
                return datetime.fromisoformat("T".join(compact.groups())), ""
        clock = _CLOCK.search(cell)
        day_text = cell[: clock.start()] + " " + cell[clock.end() :] if clock else cell
        day, order_mattered = _day(day_text.strip(" ,"), self.order)
        self.order_mattered |= order_mattered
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
def _day(text: str, order: DateOrder) -> tuple[date, bool]:
    """The day, and whether another order might give another.

    dateutil quietly swaps day and month where the asked order does not fit, which would read one
    column in two orders. So it gets only the dates whose month is a word.
    """
    numeric = _NUMERIC_DAY.fullmatch(text)
    if not numeric:
        with suppress(ValueError, OverflowError):
            one, other = (
                parser.parse(text, default=default, ignoretz=True, yearfirst=order == "ymd")
                for default in (datetime(2000, 1, 1), datetime(2004, 3, 3))
            )
            if one == other and one.time() == time() and re.search("[A-Za-z]{3}", text):
                return one.date(), False
        raise ValueError("is not a date or a time")

    first, _, second, third = numeric.groups()
    fixed: DateOrder | None = "ymd" if len(first) > 2 else None
    parts = dict(zip(fixed or order, (first, second, third), strict=True))
    with suppress(ValueError):
        if len(parts["y"]) in (2, 4):
            year = parser.parserinfo().convertyear(int(parts["y"]), len(parts["y"]) == 4)
            return date(year, int(parts["m"]), int(parts["d"])), not fixed
    raise ValueError("is not a date" + ("" if fixed else f" in the order {order}"))
