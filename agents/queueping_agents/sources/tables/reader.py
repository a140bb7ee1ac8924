"""A table of members, in any format, as one queue."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import chain, islice
from pathlib import Path

import numpy as np

from queueping import InputError
from queueping.messages import DEFAULT_QUEUE
from queueping_agents.sources.files import MIB, check_size, head, listed, open_text, shown, tidy
from queueping_agents.sources.notes import overtaking_note
from queueping_agents.sources.options import SourceOptions, check_range
from queueping_agents.sources.tables.columns import Column, pick_columns
from queueping_agents.sources.tables.delimited import read_delimited
from queueping_agents.sources.tables.layout import Layout, conditions, find_layout
from queueping_agents.sources.tables.plain import plain_columns
from queueping_agents.sources.tables.records import read_json_array, read_json_lines
from queueping_agents.sources.tables.rows import SAMPLE_ROWS, Table
from queueping_agents.sources.tables.times import read_times
from queueping_agents.sources.tables.workbook import open_workbook
from queueping_agents.trace import MAX_MEMBERS, MAX_STEPS, Floats, Grid, Source, Trace

MAX_TABLE_BYTES = 2048 * MIB
MAX_JSON_ARRAY_BYTES = 64 * MIB

_JSON_ARRAY = re.compile(r"\s*\[\s*[{\[\]]")
_JSON_LINES = re.compile(r'\s*(\{\s*["}]|\[\s*["\d-].*\]\s*(\n|$))')
_FOREIGN = {
    b"\xd0\xcf\x11\xe0": "an xls workbook, or one with a password",
    b"PAR1": "a Parquet file",
    b"SQLite format 3": "a database",
    b"%PDF": "a PDF",
    b"\x28\xb5\x2f\xfd": "packed with zstd",
}
_STRAY_GAP_S = 7 * 86_400


@dataclass(frozen=True, eq=False)
class _TableTrace(Trace):
    """Remembers the lines of its first and last times: only the step shows if they are stray."""

    extremes: str = ""

    def on_grid(self, step_s: float, origin_s: float | None = None) -> Grid:
        try:
            return super().on_grid(step_s, origin_s)
        except InputError as error:
            if self.departure_s.max() - self.arrival_s[0] > MAX_STEPS * step_s > 0:
                raise InputError(f"{error}. It runs {self.extremes}") from None
            raise


def read_table(path: Path, options: SourceOptions) -> Source:
    with _open_tables(path, options) as tables:
        table, layout, notes = _choose(tables, options)
        if options.utilization is not None and layout.ending != "service":
            raise InputError("--utilization applies to a table only with --service-column")
        may_be_plain = table.separator == "," and not (options.decimal or options.encoding)
        plain = plain_columns(path, layout) if may_be_plain else None
        arrival, end, skipped = plain or pick_columns(table.rows, table, layout)
    arrival_s, end_s, assumed = read_times(arrival, end, layout, options, table.separator)
    notes += [*layout.notes, *skipped, *assumed]

    _check_order(arrival, end, end_s - arrival_s if layout.ending == "departure" else end_s, layout)
    order = np.argsort(arrival_s, kind="stable")
    arrival_s, end_s = arrival_s[order], end_s[order]
    service_rate = None
    if layout.ending == "service":
        departure_s, service_rate = _one_server(arrival_s, end_s, options.utilization)
    else:
        departure_s = end_s + arrival_s if layout.ending == "wait" else end_s

    last = int(order[np.argmax(departure_s)])
    latest = end if layout.ending == "departure" else arrival
    extremes = f"from {arrival.cite(int(order[0]))}, to {latest.cite(last)}"
    if _has_stray_time(arrival_s, departure_s):
        notes.append(f"one gap takes up most of the trace; is a date stray? It runs {extremes}")
    trace = _TableTrace(arrival_s, departure_s, service_rate=service_rate, extremes=extremes)
    return Source(path.name, {DEFAULT_QUEUE: trace}, [*notes, overtaking_note([trace])])


@contextmanager
def _open_tables(path: Path, options: SourceOptions) -> Iterator[dict[str, Table]]:
    """The file's tables by name: a workbook's sheets, or else just one."""
    start = head(path)
    for magic, what in _FOREIGN.items():
        if start.startswith(magic):
            raise InputError(f"is {what}; save it as CSV, xlsx or JSON Lines")
    if start.startswith(b"PK\x03\x04"):
        with open_workbook(path) as sheets:
            yield sheets
        return
    if options.sheet is not None:
        raise InputError("--sheet applies only to an xlsx workbook")

    columns = options.arrival_column, options.departure_column, options.wait_column
    typed = [*filter(None, (*columns, options.service_column)), *chain(*conditions(options))]
    suffixes = {suffix.lower() for suffix in path.suffixes}
    with open_text(path, options.encoding, typed) as text:
        opening = text.read(4096)
        text.seek(0)
        if _JSON_ARRAY.match(opening):
            check_size(path, MAX_JSON_ARRAY_BYTES)
            yield {"": read_json_array(text)}
            return
        check_size(path, MAX_TABLE_BYTES, MAX_MEMBERS)
        if len(re.findall(r"[\x00-\x08\x0e-\x1a]", opening)) > len(opening) / 20:
            raise InputError("is not text; if it is in an unusual encoding, give --encoding")
        if _JSON_LINES.match(opening) or suffixes & {".jsonl", ".ndjson", ".json"}:
            yield {"": read_json_lines(text)}
        else:
            yield {"": read_delimited(text, options.separator, named_swf=".swf" in suffixes)}


def _choose(tables: dict[str, Table], options: SourceOptions) -> tuple[Table, Layout, list[str]]:
    """The one table that has the wanted columns, from its first row of data on."""
    names = list(tables)
    if options.sheet is not None:
        names = [name for name in names if tidy(name).casefold() == tidy(options.sheet).casefold()]
        if not names:
            raise InputError(f"--sheet: no {shown(options.sheet)} among {listed(list(tables))}")
    found, faults = {}, []
    for name in names:
        table = tables[name]
        sample = list(islice((row for row in table.rows if tidy("".join(row[1]))), SAMPLE_ROWS))
        if not sample:
            continue
        try:
            layout = find_layout(sample, table, options)
        except InputError as fault:
            faults.append(f"sheet {shown(name)}: {fault}" if len(names) > 1 else str(fault))
        else:
            found[name] = replace(table, rows=chain(sample[layout.first_row :], table.rows)), layout
    if not found:
        raise InputError("; ".join(faults[:3]) or "is empty")
    if len(found) > 1:
        raise InputError(f"the sheets {listed(list(found))} each hold a trace; give --sheet")
    ((name, (table, layout)),) = found.items()
    return table, layout, [f"read the sheet {shown(name)}"] if faults else []


def _check_order(arrival: Column, end: Column, duration_s: Floats, layout: Layout) -> None:
    if not len(backward := np.flatnonzero(duration_s < 0)):
        return
    at = int(backward[0])
    more = f" ({len(backward):,} rows are like this)" if len(backward) > 1 else ""
    if layout.ending != "departure":
        raise InputError(f"{end.cite(at)}, is a negative {layout.ending}{more}")
    clocks = duration_s[at] >= -3600 and re.search(r"\d[ T]\d+:", arrival.text(at))
    raise InputError(
        f"{end.place(at)}: the departure {shown(end.text(at))} is before the arrival "
        f"{shown(arrival.text(at))}{more}"
        + ("; if the clocks went back, give --timezone" if clocks else "")
    )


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


def _has_stray_time(arrival_s: Floats, departure_s: Floats) -> bool:
    times = np.concatenate([arrival_s, departure_s])
    span_s = np.ptp(times)
    return bool(span_s > _STRAY_GAP_S and np.diff(np.sort(times)).max() > 0.75 * span_s)
