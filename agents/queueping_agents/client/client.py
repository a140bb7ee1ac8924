"""What a host sees: a client, its visits and its counters."""

from __future__ import annotations

import asyncio
import math
from dataclasses import dataclass
from random import Random
from typing import Annotated, Self

import httpx
from pydantic import Field, TypeAdapter, ValidationError

from queueping import InputError, QueuepingError, QueueSettings
from queueping.messages import (
    DEFAULT_QUEUE,
    MAX_POSITION,
    MAX_QUEUE_ID,
    MAX_WAIT_S,
    Number,
    Position,
    QueueId,
)
from queueping_agents.client import clock
from queueping_agents.client.connection import Connection
from queueping_agents.client.dispatcher import Dispatcher
from queueping_agents.client.member import Member
from queueping_agents.client.worker import Worker

FLUSH_TIMEOUT_S = 2.0

_POSITION: TypeAdapter[int] = TypeAdapter(Position)
_WAIT: TypeAdapter[float] = TypeAdapter(Annotated[Number, Field(ge=0, le=MAX_WAIT_S)])
_QUEUE_ID: TypeAdapter[str] = TypeAdapter(QueueId)


@dataclass(frozen=True)
class Stats:
    """What has become of a client's pings. Each is in one of the first four counts."""

    accepted: int
    refused: int
    """The server would not take them, and never will."""
    dropped: int
    """Given up: the outbox was full, they grew too old, or the client closed."""
    pending: int
    retries: int
    """Requests that got no answer, or were told to come back later."""
    last_error: str | None


class Visit:
    """One member's stay in one queue. Leaving a `with` block leaves the queue."""

    def __init__(self, member: Member, dispatcher: Dispatcher, worker: Worker) -> None:
        self._member = member
        self._dispatcher = dispatcher
        self._worker = worker

    def update(self, position: int) -> None:
        """Say where the member is now. Call it as often as you like: it seldom sends anything."""
        position = _position(position)
        member = self._member
        with self._dispatcher.lock:
            was_roused = member.roused
            member.position = position
            if was_roused or not member.roused:
                return
        self._worker.call(self._dispatcher.wake_when_due, member)

    def leave(self) -> None:
        """Say that the member is out of the queue, served or not. Later calls do nothing."""
        with self._dispatcher.lock:
            if self._member.left is not None:
                return
            self._member.left = clock.now()
        self._worker.call(self._dispatcher.leave, self._member)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.leave()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        self.leave()


class Client:
    """Pings one server for any number of visits, from a thread of its own.

    Only `flush` and `close` wait, and nothing that the server does raises an exception here. Every
    method may be called from any thread.

    Args:
        url: The server's address.
        token: Its ingest token, if it has one.
        max_pending: The most pings kept while the server is away. The oldest go first.
        seed: Makes the decisions repeatable, for tests. Devices must not share one.
        transport: Replaces httpx's own, for a proxy, a client certificate or a mock.
    """

    def __init__(
        self,
        url: str,
        *,
        token: str | None = None,
        max_pending: int = 10_000,
        seed: int | None = None,
        transport: httpx.AsyncBaseTransport | None = None,
    ) -> None:
        if not isinstance(max_pending, int) or max_pending < 1:
            raise InputError(f"max_pending must be a whole number, at least 1, not {max_pending!r}")
        connection = Connection(url, transport=transport)
        self._dispatcher = Dispatcher(
            connection, token=token, capacity=max_pending, random=Random(seed)
        )
        self._worker = Worker("queueping-client")

    def join(
        self,
        position: int,
        *,
        queue: str = DEFAULT_QUEUE,
        settings: QueueSettings | None = None,
        waited_s: float = 0.0,
    ) -> Visit:
        """Join `queue` at `position`, where the head is 1.

        Without `settings` they are fetched from the server, and the visit's pings wait for them.
        `waited_s` resumes a visit that began so long ago, as after a restart of the host.
        """
        if not isinstance(settings, QueueSettings | None):
            raise InputError(f"settings must be a QueueSettings, not a {type(settings).__name__}")
        member = Member(check_queue(queue), _position(position), clock.now(), _wait(waited_s))
        if not self._worker.call(self._dispatcher.join, member, settings):
            raise QueuepingError("this client is closed")
        return Visit(member, self._dispatcher, self._worker)

    @property
    def stats(self) -> Stats:
        outbox, connection = self._dispatcher.outbox, self._dispatcher.connection
        counts = outbox.accepted, outbox.refused, outbox.dropped, outbox.pending
        return Stats(*counts, connection.retries, connection.last_error)

    def flush(self, timeout_s: float = FLUSH_TIMEOUT_S) -> bool:
        """Wait until nothing is pending, or for `timeout_s`. True if nothing is."""
        _check_timeout(timeout_s)
        return self._worker.run(lambda: self._dispatcher.flush(timeout_s)) is not False

    def close(self, timeout_s: float = FLUSH_TIMEOUT_S) -> None:
        """Flush, drop what is left, and stop. Visits still open fall silent."""
        _check_timeout(timeout_s)
        self._worker.run(lambda: self._dispatcher.close(timeout_s), last=True)

    async def aflush(self, timeout_s: float = FLUSH_TIMEOUT_S) -> bool:
        """`flush`, without holding up the caller's event loop."""
        return await asyncio.to_thread(self.flush, timeout_s)

    async def aclose(self, timeout_s: float = FLUSH_TIMEOUT_S) -> None:
        """`close`, without holding up the caller's event loop."""
        await asyncio.to_thread(self.close, timeout_s)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.aclose()


def check_queue(queue: str) -> str:
    try:
        return _QUEUE_ID.validate_python(queue)
    except ValidationError:
        raise InputError(
            f"{queue!r} is not a queue id: 1 to {MAX_QUEUE_ID} printable characters without '/'"
        ) from None


def _check_timeout(timeout_s: float) -> None:
    # A negative one is a deadline that has passed, and means no waiting.
    if not isinstance(timeout_s, int | float) or math.isnan(timeout_s):
        raise InputError(f"timeout_s must be a number of seconds, not {timeout_s!r}")


def _wait(waited_s: float) -> float:
    try:
        return _WAIT.validate_python(waited_s)
    except ValidationError:
        raise InputError(
            f"waited_s is the seconds since joining, from 0 to {MAX_WAIT_S:,}, not {waited_s!r}"
        ) from None


def _position(position: int) -> int:
    try:
        return _POSITION.validate_python(position)
    except ValidationError:
        raise InputError(
            f"a position is a whole number from 1, the head, to {MAX_POSITION:,}, not {position!r}"
        ) from None
