"""Queues' settings, fetched from the server and remembered for a while."""

from __future__ import annotations

from collections import OrderedDict

import httpx

from queueping import QueueSettings
from queueping_agents.client import clock
from queueping_agents.client.connection import Connection, bearer, explain, queue_path

FRESH_S = 300.0
MAX_QUEUES = 1_024


class UnknownQueueError(LookupError):
    """The server has no such queue yet."""


class Directory:
    def __init__(self, connection: Connection, *, token: str | None) -> None:
        self._connection = connection
        self._headers = bearer(token)
        self._known: OrderedDict[str, tuple[QueueSettings, float]] = OrderedDict()

    def last_known(self, queue: str) -> QueueSettings | None:
        return self._known[queue][0] if queue in self._known else None

    def is_fresh(self, queue: str) -> bool:
        return queue in self._known and clock.now() - self._known[queue][1] < FRESH_S

    def forget(self, queue: str) -> None:
        self._known.pop(queue, None)

    async def get(self, queue: str) -> QueueSettings | None:
        """Fresh settings, asked for until the server answers.

        None if it will not tell; the connection says why.
        """
        if self.is_fresh(queue):
            return self.last_known(queue)
        response = None
        while response is None:
            await self._connection.pause()
            response = await self._connection.attempt("GET", queue_path(queue), self._headers)
        if response.status_code == httpx.codes.NOT_FOUND:
            raise UnknownQueueError(queue)
        settings = read_settings(response.content) if response.is_success else None
        if settings is None:
            refusal = f"refused: {explain(response.status_code, response.content)}"
            cause = "not understood" if response.is_success else refusal
            self._connection.last_error = f"the settings of {queue!r} were {cause}"
            return None
        self.forget(queue)
        self._known[queue] = settings, clock.now()
        if len(self._known) > MAX_QUEUES:
            self._known.popitem(last=False)
        return settings


def read_settings(body: bytes) -> QueueSettings | None:
    """The settings in an answer, less any field that only a newer server knows."""
    try:
        settings = QueueSettings.model_validate_json(body, extra="ignore")
    except ValueError:
        return None
    return settings if "policy" in settings.model_fields_set else None
