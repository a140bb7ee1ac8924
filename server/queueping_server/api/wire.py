"""Bodies in and refusals out, the same for the fast routes and for FastAPI's."""

import asyncio
from typing import TypeAlias

from starlette.requests import ClientDisconnect
from starlette.responses import Response
from starlette.types import Receive

from queueping_server.errors import Refusal
from queueping_server.estimates.rows import to_json

Headers: TypeAlias = dict[bytes, bytes]

MAX_BODY_BYTES = 16 * 1024
MAX_BATCH_BYTES = 4 * 1024 * 1024
BODY_TIMEOUT_S = 30

NO_STORE = {"cache-control": "no-store"}

_RETRY_AFTER_S = {"too_many_queues": 60, "too_many_streams": 5}


async def read_body(headers: Headers, receive: Receive, most_bytes: int) -> bytes:
    """The whole body, or a refusal as soon as it is known to be too long."""
    if int(headers.get(b"content-length", 0)) > most_bytes:
        raise _too_large(most_bytes)
    message = await receive()
    body: bytes = message.get("body", b"")
    if message.get("more_body"):  # Only then is a timer worth its cost.
        parts = bytearray(body)
        try:
            async with asyncio.timeout(BODY_TIMEOUT_S):
                while message.get("more_body") and len(parts) <= most_bytes:
                    message = await receive()
                    parts += message.get("body", b"")
        except TimeoutError:
            cause = f"the body must arrive within {BODY_TIMEOUT_S} s"
            raise Refusal(408, "too_slow", cause) from None
        body = bytes(parts)
    if message["type"] == "http.disconnect":
        raise ClientDisconnect
    if len(body) > most_bytes:
        raise _too_large(most_bytes)
    return body


def _too_large(most_bytes: int) -> Refusal:
    return Refusal(413, "too_large", f"the body may be at most {most_bytes} bytes")


def json_response(content: object, status: int = 200, **headers: str) -> Response:
    return Response(to_json(content), status, NO_STORE | headers, "application/json")


def refusal_response(refusal: Refusal) -> Response:
    response = json_response({"detail": refusal.detail}, refusal.status)
    if refusal.status == 401:
        response.headers["www-authenticate"] = "Bearer"
    elif refusal.status in (429, 503):
        response.headers["retry-after"] = str(_RETRY_AFTER_S.get(refusal.reason, 1))
    return response
