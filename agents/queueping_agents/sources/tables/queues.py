"""From visits to the trace of each queue."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from queueping import InputError
from queueping.messages import DEFAULT_QUEUE, MAX_QUEUE_ID, QUEUE_ID_PATTERN
from queueping_agents.sources.files import listed, loosely
from queueping_agents.sources.options import SourceOptions, check_range
from queueping_agents.sources.tables.cells import Cells
from queueping_agents.sources.tables.visits import Visits
from queueping_agents.trace import MAX_STEPS, Floats, Grid, Ints, Trace

MAX_QUEUES = 1_000
_NO_NAME = "(blank)"
_FIT_FOR_A_NAME = re.compile(QUEUE_ID_PATTERN.removesuffix("+$"))


@dataclass(frozen=True, eq=False)
class _LoggedTrace(Trace):
    """Remembers the lines of its first and last times: only the step shows if they are too far."""

    extremes: str = ""
    has_strays: bool = False

    def on_grid(self, step_s: float, origin_s: float | None = None) -> Grid:
        span_s = self.departure_s.max() - self.arrival_s[0]
        if self.has_strays and span_s > MAX_STEPS * step_s > 0:
            raise InputError(
                f"a stray date makes the trace {span_s / step_s:,.0f} steps long, and the limit is "
                f"{MAX_STEPS:,}. It runs {self.extremes}; --bad-rows skip leaves such rows out"
            )
        try:
            return super().on_grid(step_s, origin_s)
        except InputError as error:
            if span_s > MAX_STEPS * step_s > 0:
                raise InputError(f"{error}. It runs {self.extremes}") from None
            raise


def traces(visits: Visits, cells: Cells, options: SourceOptions, *, hold: bool) -> dict[str, Trace]:
    """With `hold`, members who never leave stay to the end of the log. Otherwise they are out."""
    unfinished = np.isnan(visits.end_s)
    end_s = np.where(unfinished, visits.last_s, visits.end_s)
    order = np.argsort(visits.arrival_s, kind="stable")
    queues: dict[str, Trace] = {}
    for name, members in _split(order if hold else order[~unfinished[order]], visits, cells):
        arrival_s, departure_s, rate = visits.arrival_s[members], end_s[members], None
        if options.service_column is not None:
            departure_s, rate = _one_server(arrival_s, departure_s, options.utilization)
        queues[name] = _LoggedTrace(
            arrival_s,
            departure_s,
            service_rate=rate,
            extremes=visits.extremes,
            has_strays=visits.has_strays,
        )
    return queues


def _split(members: Ints, visits: Visits, cells: Cells) -> Iterator[tuple[str, Ints]]:
    if not len(members):
        return
    if "queue" not in cells.columns:
        yield DEFAULT_QUEUE, members
        return
    values, codes = cells["queue"].distinct
    codes = codes[visits.rows[members]]
    used, sizes = np.unique(codes, return_counts=True)
    if len(used) > MAX_QUEUES:
        raise InputError(
            f"--queue-column: {cells['queue'].label} has {len(used):,} values, and the limit is "
            f"{MAX_QUEUES:,} queues; choose among them with --where"
        )
    groups = np.split(members[np.argsort(codes, kind="stable")], np.cumsum(sizes)[:-1])
    named = {values[code]: group for code, group in zip(used, groups, strict=True)}
    taken = set(named)
    spellings = Counter(map(loosely, named))
    if twins := sorted(value for value in named if spellings[loosely(value)] > 1):
        cells.remarks.warn(f"{listed(twins, 6)} are separate queues, though they are spelled alike")
    for value in sorted(named):
        yield _queue_name(value, taken), named[value]


def _queue_name(value: str, taken: set[str]) -> str:
    """A name that a server accepts too, and that no other queue has."""
    fit = "".join(each if _FIT_FOR_A_NAME.match(each) else "-" for each in value[:MAX_QUEUE_ID])
    if value and fit == value:
        return value
    name = stem = fit[: MAX_QUEUE_ID - 8] or _NO_NAME
    count = 1
    while name in taken:
        count += 1
        name = f"{stem} ({count})"
    taken.add(name)
    return name


def _one_server(arrival_s: Floats, work: Floats, utilization: float | None) -> tuple[Floats, float]:
    """When each member's service starts, and how many are served a second while busy."""
    if not work.any():
        raise InputError("every service time is 0")
    if utilization is not None:
        check_range("--utilization", utilization, 1e-3, 1e3)
        if arrival_s[0] == arrival_s[-1]:
            raise InputError("--utilization needs arrivals at more than one time")
        work = work / work.sum() * utilization * (arrival_s[-1] - arrival_s[0])
    ahead_s = np.concatenate([[0], np.cumsum(work[:-1])])
    start_s = ahead_s + np.maximum.accumulate(arrival_s - ahead_s)
    return np.maximum(start_s, arrival_s), 1 / float(work.mean())
