"""The true lengths, on a port of their own: the server must never learn them.

GET /truth?since_ms=   the last few minutes, for the dashboard to lay over the estimates
GET /metrics           the same for Prometheus
GET /healthz
"""

from __future__ import annotations

import math
import socket
from collections import deque
from collections.abc import AsyncIterator, Iterator, Mapping, Sequence
from contextlib import asynccontextmanager
from ipaddress import ip_address
from itertools import takewhile
from typing import Any, Protocol

from aiohttp import web
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4, generate_latest
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from queueping import InputError, QueueSettings, Report
from queueping_agents.fleet.fleet import Fleet
from queueping_agents.fleet.pace import Pace
from queueping_agents.fleet.remote import Remote

KEPT_S = 300
MARKS_A_STEP = 2
"""More pings than this in one step are counted, but only this many are kept to be drawn."""

Point = tuple[int, int]

_OPEN = {"Access-Control-Allow-Origin": "*", "Cache-Control": "no-store"}


class Scene(Protocol):
    """What the demo plays, and the truth about it."""

    settings: dict[str, QueueSettings]

    async def play(self, step: int, remote: Remote, pace: Pace) -> None: ...

    def since(self, since_ms: float) -> dict[str, Any]: ...

    def collect(self) -> Iterator[GaugeMetricFamily]: ...


class Truth(Collector):
    """The scene of one crowd under several policies."""

    def __init__(self, fleet: Fleet, speed: float) -> None:
        self.settings = fleet.settings
        self._fleet = fleet
        self._speed = speed
        self._time_ms = 0
        self._behind_s = 0.0
        steps = math.ceil(KEPT_S / fleet.step_s)
        self._samples = {queue: deque[Point](maxlen=steps) for queue in fleet.crowds}
        self._marks = {queue: deque[Point](maxlen=steps * MARKS_A_STEP) for queue in fleet.crowds}

    async def play(self, step: int, remote: Remote, pace: Pace) -> None:
        pings = await self._fleet.play(step, remote, pace)
        self.record(pace.time(step), pace.behind_s, pings)

    def record(self, time: float, behind_s: float, pings: Mapping[str, Sequence[Report]]) -> None:
        """Keep the step that has just been played."""
        self._time_ms, self._behind_s = round(time * 1000), behind_s
        for queue, reports in pings.items():
            self._samples[queue].append((self._time_ms, len(self._fleet.crowds[queue])))
            # The picks move along from step to step, so that over time they are a fair sample.
            stride = math.ceil(len(reports) / MARKS_A_STEP) or 1
            picked = reports[hash(time) % stride :: stride]
            self._marks[queue].extend((self._time_ms, report.position) for report in picked)

    def since(self, since_ms: float) -> dict[str, Any]:
        since_ms = max(since_ms, self._time_ms - KEPT_S * 1000)
        queues = [
            {
                "queue": queue,
                "policy": self._fleet.settings[queue].policy,
                "members": score.members,
                "pings": score.pings,
                "pings_per_member": score.pings_per_member,
                "error_ratio": score.error_ratio if score.opt else None,
                "samples": _after(self._samples[queue], since_ms),
                "ping_marks": _after(self._marks[queue], since_ms),
            }
            for queue, score in self._fleet.scores().items()
        ]
        pace = {"time_ms": self._time_ms, "speed": self._speed, "behind_s": self._behind_s}
        return pace | {"queues": queues}

    def collect(self) -> Iterator[GaugeMetricFamily]:
        length = true_length_gauge()
        error, cost = (
            GaugeMetricFamily(f"queueping_{name}", meaning, labels=["queue"])
            for name, meaning in (
                ("fleet_error_ratio", "Mean error over mean length, since the fleet started."),
                ("fleet_pings_per_member", "Pings over members, since the fleet started."),
            )
        )
        for queue, score in self._fleet.scores().items():
            length.add_metric([queue], len(self._fleet.crowds[queue]))
            cost.add_metric([queue], score.pings_per_member)
            if score.opt:
                error.add_metric([queue], score.error_ratio)
        yield from (length, error, cost)


def true_length_gauge() -> GaugeMetricFamily:
    meaning = "Members in the queue, which only the fleet knows."
    return GaugeMetricFamily("queueping_true_length", meaning, labels=["queue"])


def listen(host: str, port: int) -> socket.socket:
    """The truth's socket. It is opened first, since the server must be told its address."""
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, port), family=family)
    except (OSError, TypeError) as error:
        cause = (getattr(error, "strerror", None) or str(error)).partition(" (while")[0]
        raise InputError(
            f"cannot serve the truth on {host}:{port}: {cause}; "
            "choose another --truth-port or --truth-host"
        ) from None


def address(listener: socket.socket) -> str:
    """Where a browser finds it."""
    host, port = listener.getsockname()[:2]
    if ip_address(host).is_unspecified:
        host = socket.gethostname()
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


@asynccontextmanager
async def serving(truth: Scene, listener: socket.socket) -> AsyncIterator[None]:
    async def recent(request: web.Request) -> web.Response:
        try:
            since_ms = float(request.query.get("since_ms") or 0)
        except ValueError:
            since_ms = math.nan
        if not math.isfinite(since_ms):
            cause = {"detail": "since_ms must be a number of milliseconds since 1970"}
            return web.json_response(cause, status=422, headers=_OPEN)
        return web.json_response(truth.since(since_ms), headers=_OPEN)

    async def metrics(_request: web.Request) -> web.Response:
        headers = _OPEN | {"Content-Type": CONTENT_TYPE_PLAIN_0_0_4}
        return web.Response(body=generate_latest(truth), headers=headers)

    async def health(_request: web.Request) -> web.Response:
        return web.json_response({"status": "ok"}, headers=_OPEN)

    app = web.Application()
    app.add_routes(
        [web.get("/truth", recent), web.get("/metrics", metrics), web.get("/healthz", health)]
    )
    runner = web.AppRunner(app, access_log=None, shutdown_timeout=1)
    await runner.setup()
    try:
        await web.SockSite(runner, listener).start()
        yield
    finally:
        await runner.cleanup()


def _after(points: deque[Point], since_ms: float) -> list[Point]:
    return list(takewhile(lambda point: point[0] > since_ms, reversed(points)))[::-1]
