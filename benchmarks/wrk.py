"""Closed-loop load from wrk, which replays requests written beforehand."""

import json
import subprocess
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from benchmarks.rig import CONNECTIONS, Rig, Server, need
from queueping import QueuepingError

_SCRIPT = Path(__file__).with_name("replay.lua")


@dataclass(frozen=True)
class Sample:
    """One contender in one round."""

    per_s: float
    """Pings or reads a second."""
    p99_ms: float | None
    cpu_us: float
    """What one ping or read cost the contender, its store included."""


def request(method: str, path: str, headers: dict[str, str], body: bytes = b"") -> bytes:
    length = {"Content-Length": str(len(body))} if body else {}
    lines = [f"{name}: {text}" for name, text in ({"Host": "localhost"} | headers | length).items()]
    return "\r\n".join([f"{method} {path} HTTP/1.1", *lines, "", ""]).encode() + body


class Replay:
    """Call it for a round. Each goes on through the requests from where the last one stopped."""

    def __init__(
        self, rig: Rig, server: Server, requests: Iterable[bytes], *, pings_each: int = 1
    ) -> None:
        self._server = server
        self._pings_each = pings_each
        self.answered = 0
        self._file = rig.folder / f"{server.port}.http"
        self._file.write_bytes(b"".join(text + b"\0" for text in requests))

    def __call__(self, seconds: int) -> Sample:
        command = [
            *(need("wrk"), "--threads", 1, "--connections", CONNECTIONS, "--duration", seconds),
            *("--timeout", 30, "--script", _SCRIPT, self._server.url),
            *("--", self._file, self.answered),
        ]
        before_s = self._server.cpu_s()
        done = subprocess.run([*map(str, command)], capture_output=True, text=True)
        cpu_s = self._server.cpu_s() - before_s
        self._server.settle()
        if done.returncode:
            raise QueuepingError(f"wrk failed: {done.stderr.strip()}")

        result = json.loads(done.stdout.splitlines()[-1])
        statuses = result["statuses"]
        if result["errors"] or not statuses or not all(code[0] == "2" for code in statuses):
            raise QueuepingError(
                f"every answer must be 2xx, but they were {statuses or 'none'}, "
                f"with {result['errors']} socket errors"
            )
        answered = sum(statuses.values())
        self.answered += answered
        count = answered * self._pings_each
        return Sample(count / result["busy_s"], result["p99_us"] / 1e3, cpu_s / count * 1e6)
