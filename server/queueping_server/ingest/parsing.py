"""Reading pings. `Ping` decides what is valid, and words every refusal.

pydantic takes longer over a ping than all the rest of its handling, so msgspec tries first. It
takes only what `Ping` takes, with the same values, and leaves everything else to `Ping`.
"""

import re
from collections.abc import Callable
from contextlib import suppress
from typing import Annotated, TypeVar

from msgspec import Meta, MsgspecError, Struct, json
from pydantic import Field, TypeAdapter, ValidationError

from queueping import Ping
from queueping.messages import (
    DEFAULT_QUEUE,
    MAX_BATCH,
    MAX_POLICY_NAME,
    MAX_POSITION,
    MAX_QUEUE_ID,
    MAX_TRAIL,
    MAX_WAIT_S,
    QUEUE_ID_PATTERN,
)
from queueping_server.errors import Invalid

Parsed = TypeVar("Parsed")

Batch = Annotated[list[Ping], Field(max_length=MAX_BATCH, fail_fast=True)]

_Wait = Annotated[float, Meta(ge=0, le=MAX_WAIT_S)]
_Place = Annotated[float, Meta(ge=1, le=MAX_POSITION)]


class PlainPing(Struct, forbid_unknown_fields=True, gc=False):
    """The fields of `Ping`. The characters of `queue` are checked apart, by `_is_id_text`."""

    position: Annotated[int, Meta(ge=1, le=MAX_POSITION)]
    queue: Annotated[str, Meta(min_length=1, max_length=MAX_QUEUE_ID)] = DEFAULT_QUEUE
    wait_s: _Wait = 0.0
    time: float | None = None
    age_s: Annotated[float, Meta(ge=0)] = 0.0
    policy: Annotated[str, Meta(max_length=MAX_POLICY_NAME)] | None = None
    trail: Annotated[tuple[tuple[_Wait, _Place], ...], Meta(max_length=MAX_TRAIL)] = ()
    left: bool = False


_PING = TypeAdapter(Ping)
_BATCH: TypeAdapter[list[Ping]] = TypeAdapter(Batch)
_decode_ping = json.Decoder(PlainPing).decode
_decode_batch: Callable[[bytes], list[PlainPing]] = json.Decoder(
    Annotated[list[PlainPing], Meta(max_length=MAX_BATCH)]
).decode
_is_id_text = re.compile(QUEUE_ID_PATTERN).fullmatch
_NOT_PLAIN = (MsgspecError, UnicodeError)


def plain_ping(body: bytes) -> PlainPing | None:
    """None if it takes `parse_pings` to decide."""
    try:
        ping = _decode_ping(body)
    except _NOT_PLAIN:
        return None
    return ping if _is_id_text(ping.queue) else None


def parse_pings(body: bytes, *, is_batch: bool) -> list[PlainPing]:
    with suppress(*_NOT_PLAIN):
        plain = _decode_batch(body) if is_batch else [_decode_ping(body)]
        # The pattern judges each character alone, and a match for each ping would double the time.
        if _is_id_text("".join([ping.queue for ping in plain])):
            return plain
    pings = parse_body(_BATCH, body) if is_batch else [parse_body(_PING, body)]
    return [PlainPing(**vars(ping)) for ping in pings]


def parse_body(shape: TypeAdapter[Parsed], body: bytes) -> Parsed:
    """Read JSON whatever the content type: `curl -d` and `sendBeacon` do not set one."""
    try:
        parsed: Parsed = shape.validator.validate_json(body.removeprefix(b"\xef\xbb\xbf"))
    except ValidationError as error:
        raise Invalid(error.errors(include_input=False, include_url=False), "body") from None
    return parsed
