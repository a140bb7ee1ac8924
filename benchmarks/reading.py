"""What reading a log costs, at 100,000 rows and at a million.

    python -m benchmarks.reading

Each form of log is written once at each size, and read in a fresh process. Time is the CPU time of
the reading, the least of the rounds. Memory is how far the reading raised the process's peak.
"""

import argparse
import json
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from benchmarks.table import markdown, verdict
from queueping_agents.sources import SourceOptions, open_source
from queueping_agents.workloads import workload

TARGET = 12
FORMS: dict[str, dict[str, Any]] = {
    "wide, seconds": {},
    "wide, timestamps": {},
    "wide, a date column": {},
    "events": {"arrival_event": ["joined"], "departure_event": ["served"]},
}


def lines(form: str, rows: int) -> Iterator[str]:
    trace = workload("mm1", members=rows // 2 if form == "events" else rows)
    seconds = np.array([trace.arrival_s, trace.departure_s])
    stamps = (np.datetime64("2024-03-18T09:00:00") + seconds.astype("timedelta64[s]")).astype(str)
    if form == "wide, seconds":
        yield "arrival,departure"
        yield from (f"{came:.3f},{left:.3f}" for came, left in seconds.T)
    elif form == "wide, timestamps":
        yield "desk,arrival,departure"
        yield from (f"front,{came},{left}" for came, left in stamps.T)
    elif form == "wide, a date column":
        yield "date,arrival,departure"
        yield from (f"{came[:10]},{came[11:]},{left[11:]}" for came, left in stamps.T)
    else:
        yield "case,activity,timestamp"
        for at in np.argsort(seconds, axis=None):
            left, member = divmod(at, len(trace))
            yield f"c{member},{'served' if left else 'joined'},{stamps[left, member]}"


def peak_mib() -> float:
    """Linux's own figure: `ru_maxrss` would start from the parent's."""
    status = Path("/proc/self/status").read_text()
    return int(status.partition("VmHWM:")[2].split()[0]) / 1024


def read(path: str, form: str) -> None:
    before_mib, started = peak_mib(), time.process_time()
    source = open_source(path, SourceOptions(**FORMS[form]))
    cost = time.process_time() - started, peak_mib() - before_mib
    print(json.dumps([len(source.queues["default"]), *cost]))


def measure(form: str, rows: int, rounds: int, folder: Path) -> tuple[float, float]:
    path = folder / "log.csv"
    path.write_text("\n".join(lines(form, rows)) + "\n")
    code = f"from benchmarks.reading import read; read({str(path)!r}, {form!r})"
    runs = [
        json.loads(subprocess.check_output([sys.executable, "-c", code])) for _ in range(rounds)
    ]
    members, cpu_s, memory_mib = np.min(runs, axis=0)
    if members != (rows // 2 if form == "events" else rows):
        raise SystemExit(f"{form}: read {members:,.0f} members from {rows:,} rows")
    return cpu_s, memory_mib


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--rows", type=int, default=1_000_000, help="of the larger log")
    parser.add_argument("--rounds", type=int, default=3)
    given = parser.parse_args()
    table = []
    with TemporaryDirectory() as folder:
        for form in FORMS:
            small, large = (
                measure(form, rows, given.rounds, Path(folder))
                for rows in (given.rows // 10, given.rows)
            )
            ratios = np.divide(large, small)
            costs = f"{large[0]:.1f} s", f"{large[1]:,.0f} MiB"
            times = (f"{ratio:.1f} ×" for ratio in ratios)
            table.append((form, *costs, *times, verdict(ratios.max() <= TARGET)))
    header = f"{given.rows:,} rows", "Time", "Memory", "Time, to a tenth", "Memory, to a tenth"
    print(markdown((*header, f"≤ {TARGET} ×"), table))


if __name__ == "__main__":
    main()
