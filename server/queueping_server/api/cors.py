"""CORS. Starlette answers preflights; its way of marking other answers costs more than a ping."""

from collections.abc import Awaitable
from typing import TypeAlias

from starlette.datastructures import Headers
from starlette.middleware.cors import CORSMiddleware
from starlette.responses import Response
from starlette.types import Message, Scope, Send

from queueping_server.config import ServerConfig

Marks: TypeAlias = tuple[tuple[bytes, bytes], ...]

_ADMIN_METHODS = ("PUT", "PATCH", "DELETE")
_EXPOSED = (b"access-control-expose-headers", b"Retry-After, X-Total-Count")


class Cors:
    """No answer says `Vary: Origin`, since none that another origin would want may be cached."""

    def __init__(self, config: ServerConfig) -> None:
        self._allowing = {
            origin: ((b"access-control-allow-origin", origin),)
            for origin in map(str.encode, config.cors_origins)
        }
        self._allowing_all = self._allowing.get(b"*", ())
        self._preflights = CORSMiddleware(
            Response(),
            allow_origins=config.cors_origins,
            allow_methods=["GET", "HEAD", "POST", *(_ADMIN_METHODS if config.admin_token else ())],
            allow_headers=["*"],
        )

    def preflight(self, scope: Scope) -> Response | None:
        """The answer to the request, if it is a preflight."""
        headers = Headers(scope=scope)
        asks = "origin" in headers and "access-control-request-method" in headers
        is_one = asks and scope["method"] == "OPTIONS"
        return self._preflights.preflight_response(headers) if is_one else None

    def marks(self, origin: bytes | None) -> Marks:
        """The header that lets a page on `origin` read an answer, if that origin is allowed."""
        return self._allowing.get(origin, self._allowing_all) if origin else ()


def marking(send: Send, marks: Marks) -> Send:
    """A `send` for any answer, whose other headers a page may want to read too."""

    def send_marked(message: Message) -> Awaitable[None]:
        if message["type"] == "http.response.start":
            message["headers"] = (*message.get("headers", ()), *marks, _EXPOSED)
        return send(message)

    return send_marked if marks else send
