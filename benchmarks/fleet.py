"""Whether one core plays 100,000 waiting members in real time: `python -m benchmarks.fleet`.

This runs `queueping fleet` itself, at speed 1, with a server on the other core. Members come at a
steady rate for 40 s and wait 18 to 23 s each, so they overtake each other, and the queue stands at
its full length for about 20 s. The exit status is 1 if a target is missed.
"""

import argparse
import json
import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from benchmarks.rig import ADMIN_TOKEN, Rig
from benchmarks.table import OF_RELEASE, Line, markdown, verdict
from queueping import POLICIES, QueuepingError, QueueSettings
from tests.support.processes import QUEUEPING

WAITING = 100_000
MOST_MB = 500
STEP_S = 1.0
DEFAULT_POLICY = QueueSettings().policy


def write_trace(path: Path, waiting: int) -> None:
    arrival = np.linspace(0, 40, 2 * waiting)
    departure = arrival + np.random.default_rng(0).uniform(18, 23, len(arrival))
    rows = np.column_stack([arrival, departure])
    np.savetxt(path, rows, fmt="%.4f", delimiter=",", header="arrival,departure", comments="")


class _Run(NamedTuple):
    score: dict[str, Any]
    cpu_s: float
    """Includes reading the trace."""
    elapsed_s: float
    peak_mb: float


def _start(rig: Rig, trace: Path, policy: str, waiting: int) -> Callable[[], _Run]:
    """Start a server and a fleet, which inherits the rig's load core. The result waits for it."""
    url = rig.queueping("memory").url
    command = [*QUEUEPING, "fleet", trace, "--url", url, "--admin-token", ADMIN_TOKEN, "--json"]
    command += ["--policy", policy, "--service-rate", waiting / 20, "--step", STEP_S]
    start = time.monotonic()
    fleet = subprocess.Popen([*map(str, command)], stdout=subprocess.PIPE, env=rig.environment)
    rig.enter_context(fleet)
    rig.callback(fleet.kill)

    def finish() -> _Run:
        output = fleet.stdout.read()
        _, status, usage = os.wait4(fleet.pid, 0)
        if status:
            raise QueuepingError(f"the fleet failed under {policy}")
        cpu_s, peak_mb = usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024 / 1e6
        return _Run(json.loads(output), cpu_s, time.monotonic() - start, peak_mb)

    return finish


def lines(
    rig: Rig, release: str | None = None, policy: str = DEFAULT_POLICY, waiting: int = WAITING
) -> Iterator[Line]:
    """The fleet of the commit `release`, if there is one, plays on the same core meanwhile."""
    write_trace(trace := rig.folder / "crowd.csv", waiting)
    finish_release = None
    if release:
        with rig.running_code_of(release):
            finish_release = _start(rig, trace, policy, waiting)
    score, cpu_s, elapsed_s, peak_mb = _start(rig, trace, policy, waiting)()
    work = f"The fleet, `{policy}`"
    met = score["max_length"] >= waiting and score["behind_s"] < STEP_S and peak_mb < MOST_MB
    yield (
        work,
        f"{score['max_length']:,} waiting, {cpu_s / elapsed_s:.0%} of a core, "
        f"at most {score['behind_s']:.2f} s behind, {peak_mb:.0f} MB",
        f"{waiting:,} waiting, under a step ({STEP_S:g} s) behind, under {MOST_MB} MB",
        verdict(met),
    )
    if finish_release:
        speed = finish_release().cpu_s / cpu_s
        target = f"≥ {OF_RELEASE:g} × release, in members for its CPU time"
        yield work, f"{speed:.2f}", target, verdict(speed >= OF_RELEASE)


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.fleet", description=__doc__)
    parser.add_argument("--policy", action="append", choices=POLICIES, help="repeatable")
    parser.add_argument("--waiting", type=int, default=WAITING, metavar="N")
    options = parser.parse_args()
    with Rig(seconds=0, pings=0, queues=0) as rig:
        policies = options.policy or [DEFAULT_POLICY]
        measured = [line for one in policies for line in lines(rig, None, one, options.waiting)]
        print(markdown(("Work", "Measured", "Target", "Verdict"), measured), end="\n\n")
        print(f"{rig.hardware()}.")
    return 0 if all(line[-1] == verdict(True) for line in measured) else 1


if __name__ == "__main__":
    try:
        sys.exit(main())
    except QueuepingError as error:
        sys.exit(f"benchmarks: {error}")
