"""`/ping`, `/pings`, `/estimate` and `/route` without FastAPI, whose stack costs more than they do.

These are the only implementations, and `openapi` describes them. Each returns its JSON, if it has
any, for `gateway` to send.
"""

import asyncio
import time

from pydantic import TypeAdapter, ValidationError
from starlette.types import Receive, Scope

from queueping import Ping
from queueping.messages import DEFAULT_QUEUE, QueueId
from queueping_server.api.access import Guard, Right
from queueping_server.api.metrics import Metrics
from queueping_server.api.query import parse_query, parse_time
from queueping_server.api.routing import Routing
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
from queueping_server.ingest.single_pings import SinglePings
from queueping_server.state.clock import SLACK_S
from queueping_server.state.queues import Queues

_QUEUE_ID: TypeAdapter[str] = TypeAdapter(QueueId)


class FastRoutes:
    def __init__(self, queues: Queues, metrics: Metrics) -> None:
        self._queues = queues
        self._clock = queues.clock
        self._metrics = metrics
        self._single_pings = SinglePings(queues)
        self._ingest = Guard(queues.config, Right.INGEST)
        self._read = Guard(queues.config, Right.READ)
        self.route = Routing(queues).route

    async def pings(
        self, scope: Scope, headers: Headers, receive: Receive, is_batch: bool = False
    ) -> None:
        """Both `/ping` and `/pings`."""
        now, steps, parcel = time.time(), self._clock.steps, None
        try:
            self._ingest.check(headers)
            if scope["query_string"]:
                _refuse_fields_in(scope["query_string"])
            body = await read_body(
                headers, receive, MAX_BATCH_BYTES if is_batch else MAX_BODY_BYTES
            )
            if is_batch or not await self._single_pings.offer(body, now):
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
