"""What a store holds, and its bytes.

Each structure is a MessagePack array behind a CRC-32, so the order of the fields is the format.
A field may be added at the end, with a default, if a replica that ignores it does no harm. Any
other change needs a new format.

    format 1   the first release
    format 2   `Retune` and `Tuning`; the settings `participation` and `position_noise`

A store stays in the oldest format that its records need. So replicas of an older release serve on
beside newer ones, until something that they lack is used. From then on they refuse: see `Requires`.
"""

import zlib
from collections.abc import Sequence
from typing import NamedTuple, Self, TypeAlias, TypeVar

from msgspec import DecodeError, Struct, msgpack

from queueping import InputError, QueuepingError, QueueSettings, Summary
from queueping.policies.base import SUMMARY_FORMAT

Stored = TypeVar("Stored")

FIRST_FORMAT = 1
_LAYOUT = 2
FORMAT = _LAYOUT + SUMMARY_FORMAT - 1
"""The newest. It rises with this module's layout, and with that of the summaries inside it."""

_SETTINGS_OF_FORMAT_2 = ("participation", "position_noise")
_DEFAULTS = QueueSettings()


def settings_text(settings: QueueSettings) -> str:
    """JSON that format 1 can hold, if any can: it has no room for a newer setting."""
    unused = {n for n in _SETTINGS_OF_FORMAT_2 if getattr(settings, n) == getattr(_DEFAULTS, n)}
    return settings.model_dump_json(exclude=unused)


class Damaged(QueuepingError):
    """Bytes that are not the ones that were written."""


class TooNew(QueuepingError):
    """A record for a later release."""


def check_format(found: object, where: str) -> None:
    if found not in range(FIRST_FORMAT, FORMAT + 1):
        raise InputError(
            f"{where} has format version {found} and this release reads up to {FORMAT}; "
            "it was left untouched for a newer queueping"
        )


class Create(Struct, array_like=True, tag=0):
    """Start those of these queues that do not exist. They expire when left idle."""

    queues: list[str]
    settings: str


class Configure(Struct, array_like=True, tag=1):
    """Give a queue these settings, starting it afresh if it had others.

    Settings that are not `declared` are the server's defaults, and yield to declared ones.
    """

    queue: str
    settings: str
    declared: bool


class Reset(Struct, array_like=True, tag=2):
    queue: str


class Delete(Struct, array_like=True, tag=3):
    queue: str


class Expire(Struct, array_like=True, tag=4):
    """Delete a queue that was never declared, unless it has been active since `idle_since`."""

    queue: str
    idle_since: float


class Requires(Struct, array_like=True, tag=5):
    """Leads each record that needs more than the first format, and changes nothing.

    An older replica fails to decode it, and so stops before it has applied any of the record.
    """

    format: int

    def __post_init__(self) -> None:
        if self.format > FORMAT:
            raise TooNew(f"the store is now in format version {self.format}: upgrade this replica")


class Retune(Struct, array_like=True, tag=6):
    """Change the settings that this JSON names, unless the result is invalid.

    The queue keeps its pings if its policy can still read them. `declared` is as in `Configure`.
    """

    queue: str
    settings: str
    declared: bool


Change: TypeAlias = Create | Configure | Reset | Delete | Expire | Requires | Retune

Addition: TypeAlias = tuple[str, int, Summary]
"""One ping: its queue, the era of that queue that it was summarised for, and its summary."""


class Record(Struct, array_like=True, omit_defaults=True):
    """One commit. Its fields apply in the order `changes`, `misdated`, `pings`."""

    time: float
    changes: list[Change]
    pings: list[Addition]
    misdated: tuple[str, ...] = ()
    """Queues that the writer found to have pings from well after `time`."""

    @classmethod
    def of(cls, time: float, changes: Sequence[Change], pings: list[Addition]) -> Self:
        """The record, marked with the format that it needs."""
        mark = [Requires(2)] if any(map(_needs_format_2, changes)) else []
        return cls(time, [*mark, *changes], pings)

    @property
    def format(self) -> int:
        first = self.changes[0] if self.changes else None
        return first.format if isinstance(first, Requires) else FIRST_FORMAT


def _needs_format_2(change: Change) -> bool:
    if isinstance(change, Create | Configure):
        return any(f'"{name}":' in change.settings for name in _SETTINGS_OF_FORMAT_2)
    return isinstance(change, Retune)


class Tuning(NamedTuple):
    """Settings that a queue had `until` the record at `position` retuned it."""

    settings: str
    until: float
    position: int


class SavedQueue(Struct, array_like=True, omit_defaults=True):
    """A queue in a checkpoint. `Queue` explains the fields."""

    id: str
    settings: str
    era: int
    declared: bool
    active_at: float
    first_time: float
    summary: Summary
    tunings: tuple[Tuning, ...] = ()


class Moment(NamedTuple):
    """A piece of history: the summary of a queue's pings in a short span from `start`."""

    start: float
    summary: Summary


_encode = msgpack.Encoder().encode
_records = msgpack.Decoder(Record)
_queues = msgpack.Decoder(SavedQueue)
_moments = msgpack.Decoder(Moment)


def pack(value: Record | SavedQueue | Moment) -> bytes:
    body = _encode(value)
    return zlib.crc32(body).to_bytes(4) + body


def verified(data: bytes) -> memoryview:
    if (
        not isinstance(data, bytes)
        or zlib.crc32(body := memoryview(data)[4:]).to_bytes(4) != data[:4]
    ):
        raise Damaged("a checksum in the store does not match")
    return body


def _unpack(decoder: "msgpack.Decoder[Stored]", data: bytes) -> Stored:
    try:
        return decoder.decode(verified(data))
    except (DecodeError, UnicodeError) as error:
        raise Damaged(f"the store holds something that queueping did not write: {error}") from None


def unpack_record(data: bytes) -> Record:
    return _unpack(_records, data)


def unpack_queue(data: bytes) -> SavedQueue:
    return _unpack(_queues, data)


def unpack_moment(data: bytes) -> Moment:
    return _unpack(_moments, data)
