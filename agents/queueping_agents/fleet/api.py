"""The fleet's own questions to the server: queues' settings, estimates and advice.

Members' pings go through the client. These go through aiohttp, which takes a fraction of httpx's
time, since there is a read for every queue at every step.
"""

from __future__ import annotations

import asyncio
import json
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from http import HTTPStatus
from typing import Any
from urllib.parse import urlencode

import aiohttp
from yarl import URL

from queueping import InputError, QueuepingError, QueueSettings
from queueping.routing import Route
from queueping_agents.client import clock
from queueping_agents.client.connection import (
    REQUEST_TIMEOUT_S,
    bearer,
    check_address,
    explain,
    is_worth_retrying,
    queue_path,
)
from queueping_agents.client.directory import read_settings
from queueping_agents.client.environment import proxy_for

FIRST_PATIENCE_S = 8.0
PATIENCE_S = 30.0
DENIED = (HTTPStatus.UNAUTHORIZED, HTTPStatus.FORBIDDEN)

_PAUSE_S = 0.2
_CONNECTIONS = 16
_ROW_KEYS = {"time", "length", "policy", "epsilon"}


@dataclass(frozen=True, kw_only=True)
class Tokens:
    """The server's tokens, where it has any. The admin token stands in for a missing one."""

    admin: str | None = field(default=None, repr=False)
    ingest: str | None = field(default=None, repr=False)
    read: str | None = field(default=None, repr=False)


class Api:
    """Asks again while the server is away, and raises when it stays away or refuses."""

    def __init__(self, url: str, tokens: Tokens) -> None:
        address = check_address(url)
        self.retries = 0
        self._url = str(address).rstrip("/")
        self._headers = {"admin": bearer(tokens.admin), "read": bearer(tokens.read or tokens.admin)}
        self._has_answered = False
        proxy = proxy_for(address) or ""
        self._http = aiohttp.ClientSession(
            connector=aiohttp.TCPConnector(limit=_CONNECTIONS),
            timeout=aiohttp.ClientTimeout(sock_connect=3, sock_read=REQUEST_TIMEOUT_S),
            proxy=proxy if proxy.startswith("http") else None,  # aiohttp has no SOCKS
        )

    async def close(self) -> None:
        await self._http.close()

    async def delete(self, queue: str) -> None:
        await self._ask("DELETE", queue_path(queue), "admin")

    async def configure(self, queue: str, settings: QueueSettings) -> None:
        answer = await self._ask(
            "PUT", queue_path(queue), "admin", settings.model_dump(exclude_defaults=True)
        )
        if answer is None or read_settings(answer) != settings:
            raise self._stranger()

    async def settings(self, queue: str) -> QueueSettings | None:
        answer = await self._ask("GET", queue_path(queue), "read")
        return None if answer is None else read_settings(answer)

    async def time(self) -> float:
        """What the server's clock said a moment ago."""
        if (row := await self._estimate()) is None:  # of `default`, which always exists
            raise self._stranger()
        return float(row["time"])

    async def length(self, queue: str, settings: QueueSettings, at: float) -> float | None:
        """The estimate, with no data as 0. None if the queue is gone, or plainly not ours."""
        row = await self._estimate(queue=queue, at=at)
        if row is None or (row["policy"], row["epsilon"]) != (settings.policy, settings.epsilon):
            return None
        return float(row["length"] or 0)

    async def shares(self, routes: Sequence[Route], at: float) -> list[float] | None:
        """The advice. None if a queue is gone."""
        query = [("via", route.via) for route in routes]
        query += [*(("travel_s", repr(route.travel_s)) for route in routes), ("at", repr(at))]
        if (answer := await self._ask("GET", f"/route?{urlencode(query)}", "read")) is None:
            return None
        with suppress(ValueError, TypeError, KeyError):
            shares = [float(row["share"]) for row in json.loads(answer)["routes"]]
            if len(shares) == len(routes):
                return shares
        raise self._stranger()

    def silence(self, cause: str | None) -> QueuepingError:
        cause = cause or "no answer"
        if self._has_answered:
            return QueuepingError(f"gave up on {self._url} after {PATIENCE_S:g} s ({cause})")
        return InputError(
            f"cannot reach a server at {self._url} ({cause}); "
            "start one with `queueping serve`, or check --url"
        )

    def _stranger(self) -> InputError:
        return InputError(f"{self._url} does not answer like a queueping server; check --url")

    async def _estimate(self, **query: str | float) -> dict[str, Any] | None:
        if (answer := await self._ask("GET", f"/estimate?{urlencode(query)}", "read")) is None:
            return None
        with suppress(ValueError):
            if isinstance(row := json.loads(answer), dict) and row.keys() >= _ROW_KEYS:
                return row
        raise self._stranger()

    async def _ask(self, method: str, path: str, role: str, body: object = None) -> bytes | None:
        """The body of a success, or None for a 404."""
        url = URL(self._url + path, encoded=True)
        status, answer = await self._insist(method, url, self._headers[role], body)
        self._has_answered = True
        if status == HTTPStatus.NOT_FOUND:
            return None
        if status < HTTPStatus.MULTIPLE_CHOICES:
            return answer
        option = f"--{role}-token" if status in DENIED else "--url"
        raise InputError(
            f"the server refused {method} {url.path} ({explain(status, answer)}); check {option}"
        )

    async def _insist(
        self, method: str, url: URL, headers: dict[str, str], body: object
    ) -> tuple[int, bytes]:
        patience_s, cause = PATIENCE_S if self._has_answered else FIRST_PATIENCE_S, None
        while patience_s > 0:
            start = clock.now()
            try:
                async with (
                    asyncio.timeout(patience_s),
                    self._http.request(
                        method, url, headers=headers, json=body, allow_redirects=False
                    ) as response,
                ):
                    status, answer = response.status, await response.read()
            except (aiohttp.ClientError, OSError) as error:
                cause = _describe(error) or cause
            else:
                if not is_worth_retrying(status):
                    return status, answer
                cause = explain(status, answer)
            self.retries += 1
            await asyncio.sleep(_PAUSE_S)
            # Capped, so that time spent suspended (Ctrl-Z) is not held against the server.
            patience_s -= min(clock.now() - start, REQUEST_TIMEOUT_S)
        raise self.silence(cause)


def _describe(error: Exception) -> str:
    if isinstance(getattr(error, "os_error", None), ConnectionRefusedError):
        return "connection refused"
    return "".join(filter(str.isprintable, str(error)[:300]))
