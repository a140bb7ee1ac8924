"""What a host sees: a client, its visits and its counters."""

from __future__ import annotations

import math
import os
import weakref
from collections.abc import Callable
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
from queueping_agents.client.connection import Connection, check_address
from queueping_agents.client.dispatcher import Dispatcher
from queueping_agents.client.engine import Engine, wait, wait_async
from queueping_agents.client.environment import transports_to
from queueping_agents.client.member import Member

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

    def __init__(self, member: Member, engine: Engine, client: Client) -> None:
        self._member = member
        self._engine = engine
        self._client: Client | None = client  # kept from being released until the visit ends

    def update(self, position: int) -> None:
        """Say where the member is now. Call it as often as you like: it seldom sends anything."""
        if self._member.move(_position(position)):
            self._engine.worker.call(self._engine.dispatcher.wake_when_due, self._member)

    def leave(self) -> None:
        """Say that the member is out of the queue, served or not. Later calls do nothing."""
        if self._member.left is None:
            self._member.left = clock.now()
        # Even if it has left: this may be a signal handler's last chance, within another `leave`.
        self._engine.worker.call(self._engine.dispatcher.leave, self._member)
        self._client = None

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
    method may be called from any thread, from a signal handler and from an exit handler. In a
    forked child the client starts afresh, and its parent's visits do nothing there.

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
        address = check_address(url)
        make_transport = transports_to(address) if transport is None else lambda: transport
        self._make_dispatcher: Callable[[Random], Dispatcher] = lambda random: Dispatcher(
            Connection(url, transport=make_transport()),
            token=token,
            capacity=max_pending,
            random=random,
        )
        self._is_closed = False
        # By process id. `setdefault` lets a child's threads agree on one without a lock.
        self._engines = {os.getpid(): Engine(self._make_dispatcher(Random(seed)))}
        weakref.finalize(self, _release, self._engines).atexit = False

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
        if self._is_closed:
            raise QueuepingError("this client is closed")
        engine = self._engine or self._start_in_child()
        engine.worker.call(engine.dispatcher.join, member, settings)
        return Visit(member, engine, self)

    @property
    def stats(self) -> Stats:
        if (engine := self._engine) is None:
            return Stats(0, 0, 0, 0, 0, None)
        outbox, connection = engine.dispatcher.outbox, engine.dispatcher.connection
        counts = outbox.accepted, outbox.refused, outbox.dropped, outbox.pending
        return Stats(*counts, connection.retries, connection.last_error)

    def flush(self, timeout_s: float = FLUSH_TIMEOUT_S) -> bool:
        """Wait until nothing is pending, or for `timeout_s`. True if nothing is."""
        _check_timeout(timeout_s)
        engine = self._engine
        return engine is None or wait(engine.flush(timeout_s), timeout_s)

    def close(self, timeout_s: float = FLUSH_TIMEOUT_S) -> None:
        """Flush, drop what is left, and stop. Visits still open fall silent."""
        _check_timeout(timeout_s)
        self._is_closed = True
        if engine := self._engine:
            wait(engine.close(timeout_s), timeout_s)

    async def aflush(self, timeout_s: float = FLUSH_TIMEOUT_S) -> bool:
        """`flush`, without holding up the caller's event loop."""
        _check_timeout(timeout_s)
        engine = self._engine
        return engine is None or await wait_async(engine.flush(timeout_s), timeout_s)

    async def aclose(self, timeout_s: float = FLUSH_TIMEOUT_S) -> None:
        """`close`, without holding up the caller's event loop."""
        _check_timeout(timeout_s)
        self._is_closed = True
        if engine := self._engine:
            await wait_async(engine.close(timeout_s), timeout_s)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.aclose()

    @property
    def _engine(self) -> Engine | None:
        """None in a forked child that has not yet joined anything."""
        return self._engines.get(os.getpid())

    def _start_in_child(self) -> Engine:
        for ancestor in self._engines.copy().keys() - {os.getpid()}:  # ids are used again
            self._engines.pop(ancestor, None)
        # Never the seed: children that shared their draws would all ping, or none.
        new = Engine(self._make_dispatcher(Random()))
        if (engine := self._engines.setdefault(os.getpid(), new)) is not new:
            new.abandon()
        return engine


def _release(engines: dict[int, Engine]) -> None:
    """Close a client that its host has dropped, without waiting."""
    if engine := engines.get(os.getpid()):
        engine.close(FLUSH_TIMEOUT_S)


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
