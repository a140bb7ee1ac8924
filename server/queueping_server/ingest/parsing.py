"""Reading pings. `Ping` decides what is valid, and words every refusal.

pydantic takes longer over a ping than all the rest of its handling, so msgspec tries first. It
takes only what `Ping` takes, with the same values, and leaves everything else to `Ping`.
"""

from collections.abc import Callable
from typing import Annotated

from msgspec import Meta, MsgspecError, Struct, json
from pydantic import Field, TypeAdapter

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
from queueping_server.api.wire import parse_body

Batch = Annotated[list[Ping], Field(max_length=MAX_BATCH, fail_fast=True)]

_Wait = Annotated[float, Meta(ge=0, le=MAX_WAIT_S)]
_Place = Annotated[float, Meta(ge=1, le=MAX_POSITION)]
_ID_PATTERN = QUEUE_ID_PATTERN.replace("$", r"\Z")  # Python's `$` would let a last newline by


class PlainPing(Struct, forbid_unknown_fields=True, gc=False):
    """The fields of `Ping`."""

    position: Annotated[int, Meta(ge=1, le=MAX_POSITION)]
    queue: Annotated[str, Meta(max_length=MAX_QUEUE_ID, pattern=_ID_PATTERN)] = DEFAULT_QUEUE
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
_NOT_PLAIN = (MsgspecError, UnicodeError)


def plain_ping(body: bytes) -> PlainPing | None:
    """None if it takes `parse_pings` to decide."""
    try:
        return _decode_ping(body)
    except _NOT_PLAIN:
        return None


def parse_pings(body: bytes, *, is_batch: bool) -> list[PlainPing]:
    try:
        return _decode_batch(body) if is_batch else [_decode_ping(body)]
    except _NOT_PLAIN:
        pings = parse_body(_BATCH, body) if is_batch else [parse_body(_PING, body)]
        return [PlainPing(**vars(ping)) for ping in pings]
