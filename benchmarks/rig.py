"""The bench itself: one core for whatever is being measured, and another for the load."""

import os
import platform
import shutil
import socket
import sys
import tempfile
import time
from collections.abc import Collection, Iterator
from concurrent.futures import Future, wait
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from importlib.metadata import version
from itertools import cycle
from pathlib import Path
from typing import Any

import psutil

from queueping import InputError, QueuepingError
from tests.support.processes import QUEUEPING, free_port, running, wait_until
from tests.support.release import unpack_release

CONNECTIONS = 64
SLICE_S = 0.025
ORIGIN = "https://dashboard.example"
INGEST_TOKEN = "bench-ingest-token-0123456789"
READ_TOKEN = "bench-read-token-0123456789"
ADMIN_TOKEN = "bench-admin-token-0123456789"
ROOT = Path(__file__).parent.parent


def need(*names: str) -> str:
    """The path of the first of these commands that is installed."""
    for name in names:
        if found := shutil.which(name):
            return found
    raise InputError(f"{names[0]} is not installed; on Debian, apt-get install {names[0]}")


@dataclass(frozen=True)
class Server:
    port: int
    processes: tuple[psutil.Process, ...]
    """Its own, then its store's."""

    @property
    def url(self) -> str:
        return f"http://127.0.0.1:{self.port}"

    def cpu_s(self) -> float:
        return sum(sum(process.cpu_times()[:2]) for process in self.processes)

    def settle(self) -> None:
        """Let it finish what a round left behind, rather than take the next contender's time."""
        for _ in range(50):
            before = self.cpu_s()
            time.sleep(0.1)
            if self.cpu_s() - before < 0.025:
                return

    def suspend(self) -> None:
        for process in self.processes:
            process.suspend()

    def resume(self) -> None:
        for process in self.processes:
            with suppress(psutil.NoSuchProcess):
                process.resume()


class Rig(ExitStack):
    """Starts servers on the first core, and keeps this process and its children on the second."""

    def __init__(self, *, seconds: int, pings: int, queues: int) -> None:
        super().__init__()
        self.seconds = seconds
        self.pings = pings
        """What the aged server takes before it is read."""
        self.queues = queues
        """What the wide server holds."""
        self.sharers = 1
        """How many contenders are having their turn at once."""
        cores = sorted(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else []
        if len(cores) < 2:
            raise InputError("the benchmark needs Linux and two cores")
        self.server_core, self.load_core = cores[0], cores[-1]
        os.sched_setaffinity(0, {self.load_core})
        self.callback(os.sched_setaffinity, 0, cores)
        self.folder = Path(self.enter_context(tempfile.TemporaryDirectory(prefix="queueping-")))
        # No QUEUEPING_* variable of the caller's may change what is measured.
        self.environment = {n: text for n, text in os.environ.items() if "QUEUEPING" not in n}

    @contextmanager
    def running_code_of(self, commit: str | None) -> Iterator[None]:
        """Processes that start within the block import that commit's queueping. None is today's."""
        today = self.environment
        if commit:
            try:
                self.environment = today | unpack_release(self.folder / "release", commit)
            except FileNotFoundError as error:
                raise InputError(str(error)) from None
        try:
            yield
        finally:
            self.environment = today

    def share_core(self, one: Server, other: Server, until: Collection[Future[Any]]) -> None:
        """Let each run for a slice while the other is stopped, by turns, until this work is done.

        Swings in the machine's speed then meet both alike, and each still pays for its own waits.
        """
        try:
            for resting, working in cycle([(one, other), (other, one)]):
                resting.suspend()
                working.resume()
                if not wait(until, SLICE_S).not_done:
                    return
        finally:
            one.resume()
            other.resume()

    def on_server_core(self, *command: object) -> list[str]:
        return [need("taskset"), "--cpu-list", str(self.server_core), *map(str, command)]

    def _start(self, port: int, *command: object) -> Server:
        started = self.enter_context(
            running(self.on_server_core(*command), env=self.environment, cwd=ROOT)
        )

        def listens() -> bool:
            if started.process.poll() is not None:
                raise QueuepingError(f"{command[0]} did not start:\n{started.output()}")
            with suppress(OSError), socket.create_connection(("127.0.0.1", port)):
                return True
            return False

        wait_until(listens, f"port {port}")
        return Server(port, (psutil.Process(started.process.pid),))

    def queueping(self, store: str) -> Server:
        """The product with every guard on. `store` is memory, sqlite or redis."""
        port, redis = free_port(), self._redis() if store == "redis" else None
        address = {
            "memory": "memory://",
            "sqlite": f"sqlite:///{self.folder}/{port}.db",
            "redis": redis and f"redis://127.0.0.1:{redis.port}",
        }[store]
        server = self._start(
            port,
            *(*QUEUEPING, "serve", "--port", port, "--store", address),
            *("--ingest-token", INGEST_TOKEN, "--read-token", READ_TOKEN),
            *("--admin-token", ADMIN_TOKEN, "--cors-origins", ORIGIN),
        )
        return Server(port, server.processes + (redis.processes if redis else ()))

    def _redis(self) -> Server:
        port = free_port()
        return self._start(
            port,
            *(need("redis-server", "valkey-server"), "--bind", "127.0.0.1", "--port", port),
            *("--dir", self.folder, "--save", ""),
            *("--appendonly", "yes", "--appendfsync", "everysec"),
        )

    def peer(self, app: str) -> Server:
        """An app of peers.py, with all that slows uvicorn down turned off."""
        port = free_port()
        return self._start(
            port,
            *(sys.executable, "-m", "uvicorn", f"benchmarks.peers:{app}", "--port", port),
            *("--loop", "uvloop", "--http", "httptools", "--lifespan", "off", "--workers", 1),
            *("--no-access-log", "--no-proxy-headers", "--no-server-header"),
        )

    def pushgateway(self, *, checked: bool) -> Server:
        port = free_port()
        return self._start(
            port,
            need("prometheus-pushgateway", "pushgateway"),
            *(f"--web.listen-address=127.0.0.1:{port}", "--persistence.file=", "--log.level=error"),
            *(() if checked else ("--push.disable-consistency-check",)),
        )

    def hardware(self) -> str:
        described = Path("/proc/cpuinfo").read_text().splitlines()
        models = [line.split(":")[1].strip() for line in described if line.startswith("model name")]
        mounts = [
            m for m in psutil.disk_partitions(True) if self.folder.is_relative_to(m.mountpoint)
        ]
        disk = max(mounts, key=lambda mount: len(mount.mountpoint)).fstype
        libraries = ("fastapi", "pydantic", "uvicorn", "uvloop", "aiohttp")
        return (
            f"{models[0] if models else platform.machine()}, {os.cpu_count()} cores, "
            f"{psutil.virtual_memory().total / 2**30:.0f} GiB, files on {disk}. "
            f"Python {platform.python_version()}, "
            + ", ".join(f"{name} {version(name)}" for name in libraries)
        )
