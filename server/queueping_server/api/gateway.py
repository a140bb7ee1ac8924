"""The application's outermost layer: prefixes, HEAD, CORS, timing, and refusals."""

from collections.abc import Awaitable, Callable, Iterable
from functools import partial
from time import perf_counter
from typing import TypeAlias
from urllib.parse import unquote_to_bytes

from starlette.requests import ClientDisconnect
from starlette.responses import Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from queueping_server.api.context import Parts
from queueping_server.api.cors import Marks, marking
from queueping_server.api.fast_routes import FastRoutes
from queueping_server.api.shortcut import OFFER
from queueping_server.api.wire import AT_ONCE, Headers, json_response, refusal_response
from queueping_server.errors import Invalid, Refusal

Handler: TypeAlias = Callable[[Scope, Headers, Receive], Awaitable[bytes | None]]

_NOT_FAST = ("", None)
_START, _BODY = "http.response.start", "http.response.body"
_JSON = ((b"content-type", b"application/json"), (b"cache-control", b"no-store"))


class Gateway:
    def __init__(self, parts: Parts, rest: ASGIApp) -> None:
        fast = FastRoutes(parts)
        self._fast: dict[str, tuple[str, Handler]] = {
            "/ping": ("POST", fast.pings),
            "/pings": ("POST", partial(fast.pings, is_batch=True)),
            "/estimate": ("GET", fast.estimate),
            "/route": ("GET", fast.route),
        }
        self._rest = rest
        self._latency = parts.metrics.latency
        self._cors = parts.cors

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._rest(scope, receive, send)
            return
        if scope["method"] == "HEAD":
            scope, send = {**scope, "method": "GET"}, _without_body(send)
        began = scope[OFFER].began if OFFER in scope else perf_counter()
        route = route_path(scope) if scope.get("root_path") else scope["path"]
        headers = dict(scope["headers"])
        marks = self._cors.marks(headers.get(b"origin"))
        method, handler = self._fast.get(route, _NOT_FAST)
        try:
            if not handler or scope["method"] != method:
                await self._pass_on(scope, receive, send, marks, method)
            else:
                status, described = 204, marks
                if body := await handler(scope, headers, receive) or b"":
                    status = 200
                    described = (*_JSON, (b"content-length", b"%d" % len(body)), *marks)
                if not (AT_ONCE in scope and scope[AT_ONCE](status, described, body)):
                    await send({"type": _START, "status": status, "headers": described})
                    await send({"type": _BODY, "body": body})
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
        app = wrong_method([only_method]) if only_method else self._rest
        await app(scope, receive, marking(send, marks))


def route_path(scope: Scope) -> str:
    """The path less the prefix of a mount or of `--root-path`, as FastAPI's routes see it."""
    path: str = scope["path"]
    rest = path.removeprefix(scope.get("root_path", ""))
    return rest if rest[:1] in ("", "/") else path


def wrong_method(allowed: Iterable[str]) -> Response:
    methods = [*allowed]
    if "GET" in methods:
        methods.insert(methods.index("GET") + 1, "HEAD")
    return json_response({"detail": f"use {' or '.join(methods)}"}, 405, allow=", ".join(methods))


def _without_body(send: Send) -> Send:
    """The answer ends with its head, and so does a stream."""

    async def send_head(message: Message) -> None:
        if message["type"] == _START:
            await send(message)
            await send({"type": _BODY})

    return send_head


def _is_utf8(data: bytes) -> bool:
    return data.decode(errors="ignore").encode() == data


def _check_path(scope: Scope) -> None:
    """Routing sees the decoded path, where a bad id could pass for another id or another route."""
    raw: bytes = scope.get("raw_path") or b""
    if (
        route_path(scope).startswith("/queues/")
        and raw
        and (b"%2f" in raw.lower() or not _is_utf8(unquote_to_bytes(raw)))
    ):
        raise Invalid.at("path", "id", cause="a queue id is UTF-8 text without a slash")
