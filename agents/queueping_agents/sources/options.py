"""Everything that a user can say about how to read a source. None leaves it to the reader."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from queueping import InputError

DateOrder = Literal["dmy", "mdy", "ymd"]
DecimalMark = Literal["point", "comma"]
Positions = Literal["exact", "car-following"]
TimeUnit = Literal["ns", "us", "ms", "s", "min", "h", "d"]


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
    where: Sequence[str] | None = None
    sheet: str | None = None
    separator: str | None = None
    encoding: str | None = None
    decimal: DecimalMark | None = None
    date_order: DateOrder | None = None
    time_unit: TimeUnit | None = None
    wait_unit: TimeUnit | None = None
    timezone: str | None = None

    net_file: str | None = None
    lane: Sequence[str] | None = None
    edge: Sequence[str] | None = None
    positions: Positions | None = None
    jam_spacing: float | None = None
    time_gap: float | None = None


def check_range(name: str, value: float, low: float, high: float) -> None:
    """Refuse a value outside `low` to `high`, or NaN."""
    if not low <= value <= high:
        allowed = f"{low:,} or more" if high == math.inf else f"from {low:,.10g} to {high:,.10g}"
        raise InputError(f"{name} must be {allowed}, not {value:,}")
