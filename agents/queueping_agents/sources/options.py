"""Everything that a user can say about how to read a source. None leaves it to the reader."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Literal, get_args

from queueping import InputError

BadRows = Literal["refuse", "skip"]
ClockForm = Literal["hhmm", "hh.mm", "hhmmss"]
DateOrder = Literal["dmy", "mdy", "ymd"]
Days = Literal["one", "in-order"]
DecimalMark = Literal["point", "comma"]
Positions = Literal["exact", "car-following"]
TimeUnit = Literal["ns", "us", "ms", "s", "min", "h", "d"]
TimeForm = Literal[TimeUnit, ClockForm]
Unfinished = Literal["skip", "keep"]

GROUPS = {
    "workload": ("members", "arrivals", "departures", "arrival_rate", "utilization"),
    "table": (
        *("arrival_column", "departure_column", "wait_column", "service_column", "queue_column"),
        *("date_column", "departure_date_column", "days", "where", "unfinished", "bad_rows"),
        *("sheet", "separator", "encoding", "decimal", "date_order", "time_unit", "wait_unit"),
        "timezone",
    ),
    "event": ("member_column", "event_column", "time_column", "arrival_event", "departure_event"),
    "sumo": ("net_file", "lane", "edge", "positions", "jam_spacing", "time_gap"),
}
_REPEATABLE = ("where", "arrival_event", "departure_event", "lane", "edge")
_CHOICES = {"bad_rows": BadRows, "days": Days, "unfinished": Unfinished}


@dataclass(frozen=True, kw_only=True)
class SourceOptions:
    """Each field is the command-line option of the same name; docs/sources.md explains them."""

    members: int | None = None
    arrivals: str | None = None
    departures: str | None = None
    arrival_rate: float | None = None
    utilization: float | None = None

    arrival_column: str | None = None
    departure_column: str | None = None
    wait_column: str | None = None
    service_column: str | None = None
    queue_column: str | None = None
    date_column: str | None = None
    departure_date_column: str | None = None
    days: Days | None = None
    unfinished: Unfinished | None = None
    bad_rows: BadRows | None = None
    where: Sequence[str] | None = None
    sheet: str | None = None
    separator: str | None = None
    encoding: str | None = None
    decimal: DecimalMark | None = None
    date_order: DateOrder | None = None
    time_unit: TimeForm | None = None
    wait_unit: TimeUnit | None = None
    timezone: str | None = None

    member_column: str | None = None
    event_column: str | None = None
    time_column: str | None = None
    arrival_event: Sequence[str] | None = None
    departure_event: Sequence[str] | None = None

    net_file: str | None = None
    lane: Sequence[str] | None = None
    edge: Sequence[str] | None = None
    positions: Positions | None = None
    jam_spacing: float | None = None
    time_gap: float | None = None

    def __post_init__(self) -> None:
        for name in _REPEATABLE:
            if isinstance(value := getattr(self, name), str):  # and not a sequence of letters
                object.__setattr__(self, name, [value])
        for name, choices in _CHOICES.items():
            if getattr(self, name) not in (None, *get_args(choices)):
                raise InputError(f"{name} must be {' or '.join(get_args(choices))}")

    def given(self) -> list[str]:
        """The fields that are set."""
        names = (field.name for field in fields(self))
        return [name for name in names if getattr(self, name) not in (None, [], ())]

    def words(self) -> list[str]:
        """The names and values that the user expects to find in a table."""
        columns = [getattr(self, name) for name in self.given() if name.endswith("_column")]
        compared = [word for text in self.where or () for word in re.split("[!<>=≠≤≥]", text)]
        return [*columns, *compared, *(self.arrival_event or ()), *(self.departure_event or ())]


def check_range(name: str, value: float, low: float, high: float) -> None:
    """Refuse a value outside `low` to `high`, or NaN."""
    if not low <= value <= high:
        allowed = f"{low:,} or more" if high == math.inf else f"from {low:,.10g} to {high:,.10g}"
        raise InputError(f"{name} must be {allowed}, not {value:,}")
