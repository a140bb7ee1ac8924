"""Who came and went when, as either form of log tells it, and the check for stray times."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np

from queueping_agents.sources.files import shown
from queueping_agents.sources.overview import Clock
from queueping_agents.sources.tables.cells import Bools, Cells, Column
from queueping_agents.sources.tables.times.slips import mistyped
from queueping_agents.trace import Floats, Ints

_WEEK_S = 7 * 86_400
_DECADE_S = 3653 * 86_400
_FEW = 0.05


@dataclass(frozen=True, eq=False)
class Visits:
    rows: Ints
    """Of each one's arrival, among the cells."""
    arrival_s: Floats
    end_s: Floats
    """The departure, or NaN if there is none. With --service-column, the work."""
    last_s: float
    """When the log ends."""
    clock: Clock
    extremes: str
    """The cells that it runs from and to, in words."""
    has_strays: bool


def check_strays(
    moments: list[tuple[Column, Floats]], cells: Cells, clock: Clock
) -> tuple[str, bool]:
    """Skip the rows with a time far from all the others, if bad rows are skipped.

    Otherwise refuse one that is plainly mistyped, and warn of the rest, which may be true.
    Returns the extremes of what is left, and whether strays are among it.
    """
    known = [cells.live & column.firm & ~np.isnan(time_s) for column, time_s in moments]
    times = np.sort(np.concatenate([t[rows] for (_, t), rows in zip(moments, known, strict=True)]))
    low, high = _bulk(times)
    outside = [(time_s < low) | (time_s > high) for _, time_s in moments]
    ancient = [(time_s < low - _DECADE_S) | (time_s > high + _DECADE_S) for _, time_s in moments]
    # Many rows far from the rest are another stretch of the log, unless they are placeholders.
    are_few = np.count_nonzero(np.any(outside, axis=0) & known[0]) <= max(2, _FEW * known[0].sum())
    strays = outside if are_few else ancient

    if clock.dated and not cells.remarks.skip_bad:
        times_s = [clock.origin_s + time_s for _, time_s in moments]
        ordinary = [rows & ~far for rows, far in zip(known, outside, strict=True)]
        for end, (column, _) in enumerate(moments):
            slips = mistyped(times_s, ordinary, end, strays[end] & known[end])
            cells.reject(slips, "a mistyped date", partial(_mistyped, column, cells))

    has_strays = False
    for (column, _), stray in zip(moments, strays, strict=True):
        if cells.remarks.skip_bad:
            cells.reject(stray & column.firm, "a stray time", partial(_far, column, cells))
        else:
            has_strays |= bool((stray & column.firm & cells.live).any())
        if cells.remarks.skip_bad or len(moments) == 1:
            cells.live &= ~(stray & ~column.firm)  # Such a time must not pass for the log's end.

    extremes = f"from {_cite(moments[0], known[0] & cells.live, -1)}, to " + _cite(
        moments[-1], (known[-1] if known[-1].any() else known[0]) & cells.live, 1
    )
    span_s = times[-1] - times[0]
    if has_strays:
        cells.remarks.warn(
            f"a stray date stretches the log, so the mean length is wrong. It runs {extremes}; "
            "--bad-rows skip leaves such rows out"
        )
    elif not np.any(strays) and span_s > _WEEK_S and np.diff(times).max() > 0.75 * span_s:
        cells.remarks.note(
            f"one gap takes up most of the trace; is a date stray? It runs {extremes}"
        )
    return extremes, has_strays


def _far(column: Column, cells: Cells, at: int) -> str:
    date = cells.columns.get("date")
    dated = f"dated {shown(date.text(at))}, " if date else ""
    return f"{column.cite(at)}, {dated}is far from all the other times"


def _mistyped(column: Column, cells: Cells, at: int) -> str:
    return f"{_far(column, cells, at)}, and would fit with another year or month"


def _cite(moment: tuple[Column, Floats], rows: Bools, sign: int) -> str:
    column, time_s = moment
    return column.cite(int(np.where(rows, sign * time_s, -np.inf).argmax()))


def _bulk(times: Floats) -> tuple[float, float]:
    """From the tightest half of the sorted times, out to a gap of a week and thrice the span."""
    half = len(times) // 2
    first = int((times[half:] - times[: len(times) - half]).argmin())
    low, high = times[first], times[first + half]
    while True:
        reach_s = max(_WEEK_S, 3 * (high - low))
        wider = (
            times[np.searchsorted(times, low - reach_s)],
            times[np.searchsorted(times, high + reach_s, side="right") - 1],
        )
        if wider == (low, high):
            return float(low - reach_s), float(high + reach_s)
        low, high = wider
