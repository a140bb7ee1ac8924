"""`/ping`, `/pings`, `/estimate` and `/route` without FastAPI, whose stack costs more than they do.

FastAPI has no copy of them, and `openapi` describes them. Each returns its JSON, if it has any, for
`gateway` to send.
"""

import asyncio
import time

from pydantic import TypeAdapter, ValidationError
from starlette.types import Receive, Scope

from queueping import Ping
from queueping.messages import DEFAULT_QUEUE, QueueId
from queueping_server.api.access import Right
from queueping_server.api.context import Parts
from queueping_server.api.query import parse_query, parse_time
from queueping_server.api.routing import Routing
from queueping_server.api.shortcut import OFFER
from queueping_server.api.wire import (
    MAX_BATCH_BYTES,
    MAX_BODY_BYTES,
    Headers,
    read_body,
)
from queueping_server.errors import Invalid, Refusal, Unavailable
from queueping_server.estimates.history import rows_at
from queueping_server.estimates.rows import current_row, to_json
from queueping_server.ingest.any_request import Parcel, take
from queueping_server.state.clock import SLACK_S

_QUEUE_ID: TypeAdapter[str] = TypeAdapter(QueueId)


class FastRoutes:
    def __init__(self, parts: Parts) -> None:
        self._queues = parts.queues
        self._clock = parts.queues.clock
        self._metrics = parts.metrics
        self._single_pings = parts.single_pings
        self._ingest = parts.guards[Right.INGEST]
        self._read = parts.guards[Right.READ]
        self.route = Routing(parts).route

    async def pings(
        self, scope: Scope, headers: Headers, receive: Receive, is_batch: bool = False
    ) -> None:
        """Both `/ping` and `/pings`."""
        now, steps, parcel = time.time(), self._clock.steps, None
        try:
            if offer := scope.get(OFFER):
                body, now, steps, taken = offer.body, offer.now, offer.clock_steps, offer.taken
            else:
                self._ingest.check(headers)
                if scope["query_string"]:
                    _refuse_fields_in(scope["query_string"])
                most_bytes = MAX_BATCH_BYTES if is_batch else MAX_BODY_BYTES
                body = await read_body(headers, receive, most_bytes)
                taken = None if is_batch else self._single_pings.offer(body, now)
            if taken is None or not await taken:
                parcel = Parcel(body, is_batch=is_batch)
                await take(self._queues, parcel, now)
            if self._clock.steps != steps and time.time() > now + SLACK_S:  # It would count as old.
                raise Unavailable("the server's clock was set meanwhile; try again", "clock")
        except Refusal as refusal:
            self._metrics.refused[refusal.reason] += parcel.count if parcel else 1
            raise
        self._metrics.accepted += parcel.count if parcel else 1

    async def estimate(self, scope: Scope, headers: Headers, _: Receive) -> bytes:
        self._read.check(headers)
        query = parse_query(scope["query_string"])
        id = query.get(b"queue", DEFAULT_QUEUE)
        try:
            _QUEUE_ID.validator.validate_python(id)
        except ValidationError as error:
            raise Invalid(error.errors(), "query", "queue") from None
        at = parse_time(query[b"at"], "at") if b"at" in query else None

        queue = await self._queues.get(id)
        if at is not None:
            (row,) = await rows_at(self._queues, queue, [at])
        elif queue.reading:
            row = current_row(queue)
        else:
            # The pauses put the forecasts of one turn of the loop in a run. With HTTP's code
            # between them, each would find the processor's caches cold.
            await asyncio.sleep(0)
            row = current_row(queue)
            await asyncio.sleep(0)
        return to_json(row)


def _refuse_fields_in(query: bytes) -> None:
    """Reads take `?queue=`. If a ping's were ignored, it would land in `default` unnoticed."""
    for name in parse_query(query):
        if (field := name.decode("latin-1")) in Ping.model_fields:
            raise Invalid.at("query", field, cause="a ping's fields go in its JSON body")
