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
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from benchmarks.rig import ADMIN_TOKEN, Rig
from benchmarks.table import Line, markdown, verdict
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


def lines(
    rig: Rig, policies: Sequence[str] = (DEFAULT_POLICY,), waiting: int = WAITING
) -> Iterator[Line]:
    """The fleet inherits the rig's load core. Its CPU time includes reading the trace."""
    trace, url = rig.folder / "crowd.csv", rig.queueping("memory").url
    write_trace(trace, waiting)
    for policy in policies:
        command = [*QUEUEPING, "fleet", trace, "--url", url, "--admin-token", ADMIN_TOKEN, "--json"]
        command += ["--policy", policy, "--service-rate", waiting / 20, "--step", STEP_S]
        start = time.monotonic()
        with subprocess.Popen(
            [*map(str, command)], stdout=subprocess.PIPE, env=rig.environment
        ) as fleet:
            rig.callback(fleet.kill)
            output = fleet.stdout.read()
            _, status, usage = os.wait4(fleet.pid, 0)
        if status:
            raise QueuepingError(f"the fleet failed under {policy}")
        score, peak_mb = json.loads(output), usage.ru_maxrss * 1024 / 1e6
        core = (usage.ru_utime + usage.ru_stime) / (time.monotonic() - start)
        met = score["max_length"] >= waiting and score["behind_s"] < STEP_S and peak_mb < MOST_MB
        yield (
            f"The fleet, `{policy}`",
            f"{score['max_length']:,} waiting, {core:.0%} of a core, "
            f"at most {score['behind_s']:.2f} s behind, {peak_mb:.0f} MB",
            f"{waiting:,} waiting, under a step ({STEP_S:g} s) behind, under {MOST_MB} MB",
            verdict(met),
        )


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.fleet", description=__doc__)
    parser.add_argument("--policy", action="append", choices=POLICIES, help="repeatable")
    parser.add_argument("--waiting", type=int, default=WAITING, metavar="N")
    options = parser.parse_args()
    with Rig(seconds=0, pings=0, queues=0) as rig:
        measured = list(lines(rig, options.policy or [DEFAULT_POLICY], options.waiting))
        print(markdown(("Work", "Measured", "Target", "Verdict"), measured), end="\n\n")
        print(f"{rig.hardware()}.")
    return 0 if all(line[-1] == verdict(True) for line in measured) else 1


if __name__ == "__main__":
    try:
        sys.exit(main())
    except QueuepingError as error:
        sys.exit(f"benchmarks: {error}")
