"""What the server costs in memory, and in CPU when idle.

    python -m benchmarks.footprint [wide] [flat] [--store memory|sqlite|redis]

`wide` fills many queues, reads them all, and waits. `flat` compares memory after a tenth of the
pings and after all of them. Both use resident memory and CPU time, so a busy machine will do.
"""

import argparse
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import httpx
import psutil

from benchmarks.filling import read_every_queue, send_pings
from queueping import QueueSettings
from queueping_agents.load.pings import Bodies
from tests.support.processes import serving
from tests.support.redis import redis_server

MOST_MB = 400
MOST_IDLE_SHARE = 0.02
MOST_GROWTH = 1.15

_FLAT_QUEUES = 1_000
_IDLE_S = 65  # long enough to include the server's once-a-minute work


class Server:
    def __init__(self, http: httpx.Client, pid: int, queues: int) -> None:
        self._http = http
        self._process = psutil.Process(pid)
        self._queues = queues
        self._bodies = Bodies(QueueSettings(), queues)
        self._sent = 0

    def fill(self, pings: int) -> None:
        """Send pings until it has had this many, and read every queue once."""
        send_pings(self._http, self._bodies, self._sent, pings)
        self._sent = pings
        read_every_queue(self._http, self._queues)
        for _ in range(60):  # Its last checkpoint belongs to the work, and not to the rest after.
            if self.share_of_a_core(2) < 0.05:
                break

    def resident_mb(self) -> float:
        return self._process.memory_info().rss / 1e6

    def share_of_a_core(self, seconds: float) -> float:
        before_s = sum(self._process.cpu_times()[:2])
        time.sleep(seconds)
        return (sum(self._process.cpu_times()[:2]) - before_s) / seconds


@contextmanager
def started(store: str, queues: int) -> Iterator[Server]:
    with ExitStack() as stack:
        url = "memory://"
        if store == "sqlite":
            url = f"sqlite:///{stack.enter_context(tempfile.TemporaryDirectory())}/queues.db"
        elif store == "redis":
            url = stack.enter_context(redis_server()).url
        running = stack.enter_context(serving("--max-queues", queues + 1, store=url))
        http = stack.enter_context(httpx.Client(base_url=running.url, timeout=120, trust_env=False))
        yield Server(http, running.process.pid, queues)


def wide(options: argparse.Namespace) -> tuple[str, bool]:
    with started(options.store, options.queues) as server:
        empty_mb = server.resident_mb()
        server.fill(options.queues * options.pings_a_queue)
        full_mb, share = server.resident_mb(), server.share_of_a_core(_IDLE_S)
    found = (
        f"{options.queues:,} queues of {options.pings_a_queue} pings take {full_mb:.0f} MB "
        f"({empty_mb:.0f} MB with none), and {share:.2%} of a core when idle"
    )
    return found, full_mb <= MOST_MB and share < MOST_IDLE_SHARE


def flat(options: argparse.Namespace) -> tuple[str, bool]:
    with started(options.store, _FLAT_QUEUES) as server:
        server.fill(options.pings // 10)
        early_mb = server.resident_mb()
        server.fill(options.pings)
        late_mb = server.resident_mb()
    found = (
        f"{_FLAT_QUEUES:,} queues take {early_mb:.0f} MB after {options.pings // 10:,} pings, "
        f"and {late_mb:.0f} MB after {options.pings:,}"
    )
    return found, late_mb <= MOST_GROWTH * early_mb


def main() -> None:
    measures = {"wide": wide, "flat": flat}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("measures", nargs="*", help="wide or flat; both unless given")
    parser.add_argument("--store", choices=["memory", "sqlite", "redis"], default="sqlite")
    parser.add_argument("--queues", type=int, default=100_000, help="for wide")
    parser.add_argument("--pings-a-queue", type=int, default=10, help="for wide")
    parser.add_argument("--pings", type=int, default=10_000_000, help="for flat")
    options = parser.parse_args()
    if not measures.keys() >= set(options.measures):
        parser.error("the measures are wide and flat")
    all_met = True
    for name in options.measures or measures:
        found, is_met = measures[name](options)
        print(f"{options.store}: {found}: {'met' if is_met else 'MISSED'}", flush=True)
        all_met &= is_met
    sys.exit(not all_met)


if __name__ == "__main__":
    main()
