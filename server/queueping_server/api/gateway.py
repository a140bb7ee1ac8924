"""The outermost layer, which every request passes: CORS, timing, and refusals."""

from collections.abc import Awaitable, Callable
from time import perf_counter
from typing import TypeAlias
from urllib.parse import unquote_to_bytes

from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp, Receive, Scope, Send

from queueping_server.api.cors import Cors, Marks, marking
from queueping_server.api.fast_routes import FastRoutes
from queueping_server.api.metrics import Metrics
from queueping_server.api.wire import Headers, json_response, refusal_response
from queueping_server.config import ServerConfig
from queueping_server.errors import Invalid, Refusal

Handler: TypeAlias = Callable[[Scope, Headers, Receive], Awaitable[bytes | None]]

_NOT_FAST = ("", None)
_JSON = ((b"content-type", b"application/json"), (b"cache-control", b"no-store"))


class Gateway:
    def __init__(
        self, config: ServerConfig, fast: FastRoutes, rest: ASGIApp, metrics: Metrics
    ) -> None:
        self._fast: dict[str, tuple[str, Handler]] = {
            "/ping": ("POST", fast.pings),
            "/pings": ("POST", fast.pings),
            "/estimate": ("GET", fast.estimate),
        }
        self._rest = rest
        self._latency = metrics.latency
        self._cors = Cors(config)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._rest(scope, receive, send)
            return
        began, route = perf_counter(), scope["path"]
        headers = dict(scope["headers"])
        marks = self._cors.marks(headers.get(b"origin"))
        method, handler = self._fast.get(route, _NOT_FAST)
        try:
            if not handler or scope["method"] != method:
                await self._pass_on(scope, receive, send, marks, method)
            elif body := await handler(scope, headers, receive):
                described = (*_JSON, (b"content-length", b"%d" % len(body)), *marks)
                await send({"type": "http.response.start", "status": 200, "headers": described})
                await send({"type": "http.response.body", "body": body})
            else:
                await send({"type": "http.response.start", "status": 204, "headers": marks})
                await send({"type": "http.response.body"})
        except Refusal as refusal:
            await refusal_response(refusal)(scope, receive, marking(send, marks))
        except ClientDisconnect:
            return
        if not handler:  # The pattern, not the path: a label must not take a stranger's text.
            route = getattr(scope.get("route"), "path", "other")
        if route != "/stream":
            self._latency[route].observe(perf_counter() - began)

    async def _pass_on(
        self, scope: Scope, receive: Receive, send: Send, marks: Marks, only_method: str
    ) -> None:
        if preflight := self._cors.preflight(scope):
            await preflight(scope, receive, send)
            return
        _check_path(scope)
        app = self._rest
        if only_method:
            app = json_response({"detail": f"use {only_method}"}, 405, allow=only_method)
        await app(scope, receive, marking(send, marks))


def _check_path(scope: Scope) -> None:
    """Routing sees the decoded path, where a bad id could pass for another id or another route."""
    raw: bytes = scope.get("raw_path") or b""
    if raw.startswith(b"/queues/") and (
        b"%2f" in raw.lower() or unquote_to_bytes(raw) != scope["path"].encode()
    ):
        raise Invalid.at("path", "id", cause="a queue id is UTF-8 text without a slash")
