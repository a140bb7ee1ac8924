"""Bodies in and refusals out, the same for the fast routes and for FastAPI's."""

import asyncio
import zlib
from contextlib import suppress
from typing import TypeAlias

from starlette.requests import ClientDisconnect
from starlette.responses import Response
from starlette.types import Receive

from queueping_server.errors import Invalid, Refusal
from queueping_server.estimates.rows import to_json

Headers: TypeAlias = dict[bytes, bytes]

MAX_BODY_BYTES = 16 * 1024
MAX_BATCH_BYTES = 4 * 1024 * 1024
BODY_TIMEOUT_S = 30

AT_ONCE = "queueping.at_once"
"""In a scope, the server's offer of a function that sends a status, headers and a body faster than
two ASGI messages do. It returns False if it has sent nothing, and they are needed after all."""

NO_STORE = {"cache-control": "no-store"}

_COMPRESSIONS = (b"gzip", b"br", b"compress", b"deflate", b"zstd")
_MOST_GZIP_MEMBERS = 16
_HARMLESS_DIGITS = 4  # of a length, which is then under every limit
_RETRY_AFTER_S = {"too_many_queues": 60, "too_many_streams": 5}


async def read_body(headers: Headers, receive: Receive, most_bytes: int) -> bytes:
    """The whole body, unpacked, or a refusal as soon as it is known to be too long."""
    length = headers.get(b"content-length", b"")
    if len(length) > _HARMLESS_DIGITS and _is_more(length, most_bytes):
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
    if b"content-encoding" in headers:
        return _unpacked(body, headers[b"content-encoding"], most_bytes)
    return body


def _is_more(length: bytes, most_bytes: int) -> bool:
    digits = length.lstrip(b"0")[:20]  # `int` refuses a long text
    return digits.isdigit() and int(digits) > most_bytes


def _unpacked(body: bytes, encoding: bytes, most_bytes: int) -> bytes:
    """Some clients put a character set in this header, so a name that is no compression passes."""
    names = [name.strip().removeprefix(b"x-") for name in encoding.lower().split(b",")]
    compressions = [name for name in names if name in _COMPRESSIONS]
    if not compressions:
        return body
    if compressions != [b"gzip"]:
        raise Refusal(415, "invalid", "send the body plain, or as gzip")
    plain = b""
    with suppress(zlib.error):
        for _ in range(_MOST_GZIP_MEMBERS):
            member = zlib.decompressobj(wbits=16 + zlib.MAX_WBITS)
            plain += member.decompress(body, most_bytes + 1 - len(plain))
            if len(plain) > most_bytes:
                raise _too_large(most_bytes)
            if not member.eof:
                break
            if not (body := member.unused_data):
                return plain
    raise Invalid.at("body", cause="Content-Encoding says gzip, and it is not a whole gzip file")


def _too_large(most_bytes: int) -> Refusal:
    return Refusal(413, "too_large", f"the body may be at most {most_bytes} bytes")


def json_response(content: object, status: int = 200, **headers: str) -> Response:
    return Response(to_json(content), status, NO_STORE | headers, "application/json")


def refusal_response(refusal: Refusal) -> Response:
    response = json_response({"detail": refusal.detail}, refusal.status)
    if refusal.status == 401:
        response.headers["www-authenticate"] = "Bearer"
    elif refusal.status == 415:
        response.headers["accept-encoding"] = "gzip"
    elif refusal.status in (429, 503):
        response.headers["retry-after"] = str(_RETRY_AFTER_S.get(refusal.reason, 1))
    return response
