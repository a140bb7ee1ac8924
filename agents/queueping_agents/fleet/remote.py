"""A fleet's queues on a server: set up, kept set up through restarts, pinged and read."""

from __future__ import annotations

import asyncio
import sys
from collections.abc import AsyncIterator, Callable, Iterable, Mapping, Sequence
from contextlib import AsyncExitStack, asynccontextmanager, suppress

from queueping import InputError, QueuepingError, QueueSettings
from queueping.routing import Route
from queueping_agents.client import clock
from queueping_agents.client.connection import Connection
from queueping_agents.client.outbox import Letter, Outbox
from queueping_agents.fleet.api import DENIED, PATIENCE_S, Api, Tokens

Notify = Callable[[str], None]

# A server with a memory store can restart and forget its queues without one failed request.
_CHECK_EVERY_S = 5.0
_TRIES = 3
_KEEPS_LOSING = "the server keeps losing the queues or their settings"


@asynccontextmanager
async def set_up(
    url: str, tokens: Tokens, queues: Mapping[str, QueueSettings], notify: Notify
) -> AsyncIterator[Remote]:
    """Give every queue its settings and no past."""
    async with AsyncExitStack() as stack:
        api = Api(url, tokens)
        stack.push_async_callback(api.close)
        connection = Connection(url)
        stack.push_async_callback(connection.close)
        remote = Remote(api, connection, tokens.ingest or tokens.admin, queues, notify)
        await api.time()  # A wrong read token must come to light before anything is deleted.
        for queue, settings in queues.items():
            await api.delete(queue)
            await api.configure(queue, settings)
        with connection.hurried():  # every step waits for its pings
            yield remote


class Remote:
    def __init__(
        self,
        api: Api,
        connection: Connection,
        ingest_token: str | None,
        queues: Mapping[str, QueueSettings],
        notify: Notify,
    ) -> None:
        self.time = api.time
        self._api = api
        self._connection = connection
        self._queues = queues
        self._notify = notify
        # Unbounded, because every step empties it and a lost ping would change the score.
        self._outbox = Outbox(
            connection, token=ingest_token, capacity=sys.maxsize, on_refusal=self._refused
        )
        self._refusals: dict[str, int] = {}
        self._pinged: set[str] = set()
        self._checked = clock.now()

    async def exchange(self, letters: Sequence[Letter], at: float) -> dict[str, float]:
        """Deliver these pings, then read every queue's length at `at`. No data counts as 0."""
        self._pinged.update(letter.queue for letter in letters)
        for _ in range(_TRIES):
            retries = self._retries
            await self._deliver(letters)
            lengths = await self._read(at)
            failed = [*self._refusals, *(self._pinged - lengths.keys())]
            if failed or self._retries > retries or clock.now() - self._checked > _CHECK_EVERY_S:
                restored = await self._restore(failed or [next(iter(self._queues))])
                if failed or restored:
                    continue
            return dict.fromkeys(self._queues, 0.0) | lengths
        if not self._refusals:
            raise QueuepingError(_KEEPS_LOSING)
        refusal = f"the server refused the pings ({self._connection.last_error})"
        if any(status in DENIED for status in self._refusals.values()):
            raise InputError(f"{refusal}; check --ingest-token")
        raise QueuepingError(refusal)

    async def shares(self, routes: Sequence[Route], at: float) -> list[float]:
        """The advice at `at`."""
        for _ in range(_TRIES):
            if (shares := await self._api.shares(routes, at)) is not None:
                return shares
            if not await self._restore(self._queues):
                raise InputError("the server has no /route; upgrade it, or check --url")
        raise QueuepingError(_KEEPS_LOSING)

    @property
    def _retries(self) -> int:
        return self._api.retries + self._connection.retries

    async def _deliver(self, letters: Sequence[Letter]) -> None:
        outbox = self._outbox
        self._refusals.clear()
        for letter in letters:
            outbox.put(letter)
        # Patience is spent in parts, so that one long suspension (Ctrl-Z) does not use it up.
        fruitless = 0
        while pending := outbox.pending:
            if fruitless == _TRIES:
                raise self._api.silence(self._connection.last_error)
            with suppress(TimeoutError):
                async with asyncio.timeout(PATIENCE_S / _TRIES):
                    await outbox.drain()
            fruitless = fruitless + 1 if outbox.pending == pending else 0
        if outbox.dropped:
            raise QueuepingError("the fleet fell so far behind that its pings grew too old to send")

    def _refused(self, letter: Letter, status: int) -> None:
        self._refusals[letter.queue] = status

    async def _read(self, at: float) -> dict[str, float]:
        """The queues that have been pinged, but for any that the server has lost."""
        queues = list(self._pinged)
        reads = (self._api.length(queue, self._queues[queue], at) for queue in queues)
        lengths = {}
        answers = await asyncio.gather(*reads, return_exceptions=True)
        for queue, answer in zip(queues, answers, strict=True):
            if isinstance(answer, BaseException):
                raise answer
            if answer is not None:
                lengths[queue] = answer
        return lengths

    async def _restore(self, suspects: Iterable[str]) -> bool:
        """Set the queues up again if any of these has lost its settings, and say whether."""
        self._checked = clock.now()
        for queue in suspects:
            if await self._api.settings(queue) != self._queues[queue]:
                break
        else:
            return False
        self._notify("the server has lost the queues' settings; setting them up again")
        for queue, settings in self._queues.items():
            await self._api.configure(queue, settings)
        return True
