"""Logs whose own documentation fixes their columns, so that they need no header and no option."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator

from queueping_agents.sources.tables.rows import WHITESPACE, Omitted, Row, Table

_SWF_JOB = re.compile(r"\s*(?:-?\d+(?:\.\d+)?\s+){17}-?\d")
_SWF_FIELDS = (
    *("job", "submit", "wait", "run", "processors", "cpu_time", "memory", "requested_processors"),
    *("requested_time", "requested_memory", "status", "user", "group", "executable", "queue"),
    *("partition", "preceding_job", "think_time"),
)
_SWF_STATUS = _SWF_FIELDS.index("status")
_SWF_PARTS = ("2", "3", "4")

_PBS_RECORD = re.compile(r"\d\d/\d\d/\d{4} \d\d:\d\d:\d\d;([A-Za-z]);([^;]*);(.*)")
_PBS_FIELDS = ("qtime", "start", "end", "etime", "queue", "user", "group", "account", "jobname")
_PBS_PAIR = re.compile(r"(?<!\S)(\w+)=(\S*)")

_ASTERISK_EVENT = re.compile(
    r"\d{9,10}(\.\d+)?\|(NONE|MANAGER|REALTIME|[^|]*\d\.\d+)(\|[^|]*){2}\|[A-Z_]+\|"
)
_ASTERISK_EVENTS = (
    ("ENTERQUEUE",),
    ("CONNECT", "ABANDON", "EXITWITHTIMEOUT", "EXITWITHKEY", "EXITEMPTY"),
)


def read_standard(first: str, lines: Iterable[str], *, named_swf: bool) -> Table | None:
    """The table, if the `first` line that is no comment belongs to one of these formats."""
    if named_swf or _SWF_JOB.match(first):
        return Table(
            _swf_jobs(lines),
            separator=WHITESPACE,
            names=_SWF_FIELDS,
            units={1: "s", 2: "s", 3: "s"},
            standard="the Standard Workload Format",
            blanks=frozenset({"-1", "-1.0", "-1.00"}),
        )
    if (record := _PBS_RECORD.match(first)) and (record[1] == "L" or "=" in record[3]):
        return Table(
            _pbs_jobs(lines),
            names=("job", "submit", *_PBS_FIELDS[1:]),
            standard="a PBS accounting log, which lists a job once it has ended",
            blanks=frozenset({"0"}),
        )
    if _ASTERISK_EVENT.match(first):
        return Table(
            enumerate((line.rstrip("\n").split("|") for line in lines), 1),
            names=("time", "call", "queue", "agent", "event"),
            standard="Asterisk's queue_log",
            events=_ASTERISK_EVENTS,
        )
    return None


def _swf_jobs(lines: Iterable[str]) -> Iterator[Row]:
    """A job that ran in parts has a line for each, beside the one that sums it up.

    Where a log lacks that one, the first part has the job's wait.
    """
    part = Omitted("parts of a job (status 2 to 4) are not jobs")
    whole: set[str] = set()
    first_parts: dict[str, Row] = {}
    for number, cells in enumerate(map(str.split, lines), 1):
        if not cells or cells[0].startswith(";"):
            continue
        job = cells[0]
        if len(cells) <= _SWF_STATUS or cells[_SWF_STATUS] not in _SWF_PARTS:
            whole.add(job)
            yield number, cells
        elif job in whole or job in first_parts:
            yield number, part
        else:
            first_parts[job] = number, cells
    for job, (number, first) in first_parts.items():
        yield number, part if job in whole else first


def _pbs_jobs(lines: Iterable[str]) -> Iterator[Row]:
    for number, line in enumerate(lines, 1):
        if not (record := _PBS_RECORD.match(line)):
            if line.strip():
                yield number, Omitted("is not a PBS record", is_bad=True)
        elif record[1] != "E":
            yield number, Omitted("only E records are jobs")
        elif "[]" in record[2]:
            yield number, Omitted("an array's jobs have their own records")
        else:
            values = dict(_PBS_PAIR.findall(record[3]))
            yield number, [record[2], *(values.get(name, "") for name in _PBS_FIELDS)]
