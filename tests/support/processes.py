"""Real processes for tests: on loopback, on free ports, and ended by their id."""

import atexit
import os
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from dataclasses import dataclass

import httpx
import pytest

QUEUEPING = [sys.executable, "-m", "queueping_cli"]

# Below the ports that the system hands out, to connections and to listeners on port 0.
_PORT_BLOCKS = range(20_000, 32_000, 100)


def tool(*names):
    """The path of the first of these commands that is installed; with none, the test skips."""
    path = os.environ.get("PATH", "") + os.pathsep + "/usr/sbin"
    for name in names:
        if found := shutil.which(name, path=path):
            return found
    pytest.skip(f"{names[0]} is not installed")


def _binds(holder, port):
    try:
        holder.bind(("127.0.0.1", port))
    except OSError:
        return False
    return True


def _own_ports():
    """A process claims a block of ports by holding the first of them."""
    for first in _PORT_BLOCKS:
        claim = socket.socket()
        atexit.register(claim.close)
        if _binds(claim, first):
            yield from range(first + 1, first + _PORT_BLOCKS.step)


_unused_ports = _own_ports()


def free_port():
    """One that stays free for its caller, however late a server starts on it, or starts again."""
    for port in _unused_ports:
        with socket.socket() as probe:
            if _binds(probe, port):
                return port
    raise OSError("no port is left")


def wait_until(condition, what, timeout_s=60):
    """Poll until `condition()` is true, and return its value. The timeout only ends a hang."""
    deadline = time.monotonic() + timeout_s
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.03)
    return value


def answers(url):
    try:
        return httpx.get(url, trust_env=False, verify=False).status_code == 200
    except httpx.TransportError:
        return False


def queueping(*arguments, **options):
    """Run the command to its end."""
    command = [*QUEUEPING, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=240, **options)


@dataclass
class Running:
    process: subprocess.Popen
    log: str
    url: str = ""

    def output(self):
        with open(self.log, errors="replace") as log:  # noqa: PTH123
            return log.read()

    def wait_for(self, url):
        def ready():
            assert self.process.poll() is None, f"the process ended:\n{self.output()}"
            return answers(url)

        wait_until(ready, url)


@contextmanager
def running(command, **options):
    with tempfile.NamedTemporaryFile(suffix=".log") as log:
        process = subprocess.Popen([*map(str, command)], stdout=log, stderr=log, **options)
        try:
            yield Running(process, log.name)
        finally:
            process.terminate()
            try:
                process.wait(15)
            except subprocess.TimeoutExpired:
                process.kill()
                process.wait()


@contextmanager
def serving(*arguments, store="memory://", port=None, **options):
    """`queueping serve`, once it answers."""
    port = port or free_port()
    command = [*QUEUEPING, "serve", "--port", port, "--store", store, *arguments]
    with running(command, **options) as server:
        server.url = f"http://127.0.0.1:{port}"
        server.wait_for(f"{server.url}/healthz")
        yield server
