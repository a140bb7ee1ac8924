"""Pings on their way to the server.

- Every ping put in ends as accepted, refused or dropped, and is pending until then.
- A ping's age is worked out afresh for every attempt, so a late one never looks new.
- The server takes a batch whole or not at all. A refused batch is halved until the ping at fault
  stands alone, and only that one is lost.
- A 429 may be about one queue that the server has no room for, so then each queue gets a turn.
- Summaries ignore duplicates, so an attempt that got no answer is simply made again.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from typing import Any, NamedTuple

import httpx
from pydantic_core import to_json

from queueping import Report
from queueping.messages import MAX_AGE_S
from queueping_agents.client import clock
from queueping_agents.client.connection import Connection, bearer, explain

BATCH = 1_000

# Refusals that may be about one ping, or the batch's size. Any other is about the whole request.
_ABOUT_CONTENT = {400, 403, 404, 409, 413, 422}
_DEFAULTS = Report._field_defaults


class Letter(NamedTuple):
    """A report, addressed and dated."""

    queue: str
    policy: str | None
    report: Report
    happened: float
    """On `clock.now`."""
    time: float | None = None
    """The same moment in Unix seconds, for a sender who knows the server's clock."""

    def as_ping(self, now: float) -> dict[str, Any]:
        ping: dict[str, Any] = {"queue": self.queue}
        for field, value in self.report._asdict().items():
            if field not in _DEFAULTS or value != _DEFAULTS[field]:
                ping[field] = value
        if self.policy is not None:
            ping["policy"] = self.policy
        if self.time is None:
            ping["age_s"] = max(0.0, now - self.happened)
        else:
            ping["time"] = self.time
        return ping


class Outbox:
    """Holds up to `capacity` pings besides the batch in flight. When full, it drops the oldest."""

    def __init__(
        self,
        connection: Connection,
        *,
        token: str | None,
        capacity: int,
        on_refusal: Callable[[Letter, int], None],
        on_drop: Callable[[str], None] = lambda _reason: None,
    ) -> None:
        self.accepted = self.refused = self.dropped = self.pending = 0
        self._connection = connection
        self._headers = bearer(token)
        self._capacity = capacity
        self._on_refusal = on_refusal
        self._on_drop = on_drop
        self._letters: deque[Letter] = deque()
        self._batch_size = BATCH

    def put(self, letter: Letter) -> None:
        self.pending += 1
        self._letters.append(letter)
        self._trim()

    async def drain(self) -> None:
        """Send until nothing is pending, however long that takes. Cancelling it loses nothing."""
        while self._letters:
            await self._connection.pause()
            self._trim()
            await self._send(self._oldest())
            if self._connection.last_status == httpx.codes.TOO_MANY_REQUESTS:
                await self._send_by_queue()

    async def try_once(self, letter: Letter) -> None:
        """Send a ping ahead of the others, and drop it unless that settles its fate."""
        is_settled = False
        self.pending += 1
        try:
            is_settled = self._settles(await self._post([letter]), [letter])
        finally:
            self.pending -= 1
            if not is_settled:
                self.dropped += 1
                self._on_drop("their queue could not be created")

    def discard(self) -> None:
        """Give up on what is pending, without a word."""
        self._drop(len(self._letters))

    async def _send_by_queue(self) -> None:
        for queue in dict.fromkeys(letter.queue for letter in self._letters):
            await self._connection.pause()
            await self._send(self._oldest_of(queue))

    def _oldest(self) -> list[Letter]:
        return [self._letters.popleft() for _ in range(min(self._batch_size, len(self._letters)))]

    def _oldest_of(self, queue: str) -> list[Letter]:
        batch: list[Letter] = []
        for _ in range(len(self._letters)):
            letter = self._letters.popleft()
            is_wanted = letter.queue == queue and len(batch) < self._batch_size
            (batch if is_wanted else self._letters).append(letter)
        return batch

    async def _send(self, batch: list[Letter]) -> None:
        """Make one attempt, and put the batch back unless that settles its fate."""
        try:
            if batch and self._settles(await self._post(batch), batch):
                self.pending -= len(batch)
                batch = []
        finally:
            self._letters.extendleft(reversed(batch))
            self._trim()

    async def _post(self, batch: list[Letter]) -> httpx.Response | None:
        now = clock.now()
        body = to_json([letter.as_ping(now) for letter in batch])
        return await self._connection.attempt("POST", "/pings", self._headers, body)

    def _settles(self, response: httpx.Response | None, batch: list[Letter]) -> bool:
        if response is None:
            return False
        if response.is_success:
            self.accepted += len(batch)
            self._batch_size = min(BATCH, 2 * self._batch_size)
        elif len(batch) > 1 and response.status_code in _ABOUT_CONTENT:
            self._batch_size = len(batch) // 2
            return False
        else:
            self._refuse(batch, response)
        return True

    def _refuse(self, batch: list[Letter], response: httpx.Response) -> None:
        self.refused += len(batch)
        self._connection.last_error = explain(response.status_code, response.content)
        for letter in batch:
            self._on_refusal(letter, response.status_code)

    def _trim(self) -> None:
        if (excess := len(self._letters) - self._capacity) > 0:
            self._drop(excess)
            self._on_drop(f"more than {self._capacity:,} were waiting (max_pending)")
        too_old = clock.now() - MAX_AGE_S
        while self._letters and self._letters[0].happened < too_old:
            self._drop(1)
            self._on_drop("they had grown too old for the server")

    def _drop(self, count: int) -> None:
        for _ in range(count):
            self._letters.popleft()
            self.pending -= 1
            self.dropped += 1
