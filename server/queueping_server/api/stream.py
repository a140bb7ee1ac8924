"""`/stream`. Nothing is queued for a reader: a slow one gets fewer events, each of them current."""

import asyncio
import time
from contextlib import suppress
from typing import Annotated

from fastapi import APIRouter, Query
from starlette.responses import Response
from starlette.types import Receive, Scope, Send

from queueping.messages import DEFAULT_QUEUE, QueueId
from queueping_server.api.access import Right
from queueping_server.api.context import Parts, Server, needs
from queueping_server.api.reference import STREAM, answers
from queueping_server.errors import Refusal, Unavailable
from queueping_server.estimates.events import SHORTEST_INTERVAL_S

MAX_STREAM_QUEUES = 200
HEARTBEAT_S = 10
_TIMER_SLACK_S = 0.01  # a timer may ring a little early

_HEADERS = (
    (b"content-type", b"text/event-stream; charset=utf-8"),
    (b"cache-control", b"no-store, no-transform"),
    (b"x-accel-buffering", b"no"),
)

router = APIRouter(tags=["Reading"])


@router.get(
    "/stream",
    dependencies=needs(Right.READ),
    response_class=Response,
    responses=answers(STREAM, 401, 404, 422, 429, 503),
)
async def stream(
    server: Server,
    queue: Annotated[
        list[QueueId],
        Query(max_length=MAX_STREAM_QUEUES, description="Repeat it for several queues."),
    ] = [DEFAULT_QUEUE],  # noqa: B006 (FastAPI copies it)
    interval_s: Annotated[float, Query(ge=SHORTEST_INTERVAL_S, le=3_600)] = 1.0,
) -> Response:
    """Server-sent events: every interval, one event a queue, which holds its row of `/estimate`.

    The stream ends when the server stops or loses its store. Connect again.
    """
    ids = list(dict.fromkeys(queue))
    for id in ids:
        await server.queues.get(id)
    return _EventStream(server, ids, interval_s)


class _EventStream(Response):
    def __init__(self, server: Parts, ids: list[str], interval_s: float) -> None:
        super().__init__()
        self._server = server
        self._ids = ids
        self._interval_s = interval_s

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        server = self._server
        if server.metrics.streams >= server.config.max_streams:
            cause = f"the server holds at most {server.config.max_streams} open streams"
            raise Refusal(429, "too_many_streams", cause)
        server.metrics.streams += 1
        works = (self._send_events(send), _until_gone(receive), server.stopping.wait())
        tasks = [asyncio.create_task(work) for work in works]
        try:
            await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        finally:
            server.metrics.streams -= 1
            for task in tasks:
                task.cancel()
        await send({"type": "http.response.body"})

    async def _send_events(self, send: Send) -> None:
        queues, events = self._server.queues, self._server.events
        partitions = list(queues.group(self._ids, str))
        due_at, is_first = time.monotonic(), True
        await send({"type": "http.response.start", "status": 200, "headers": _HEADERS})
        with suppress(Unavailable):
            while True:
                body = b""
                if time.monotonic() >= due_at - _TIMER_SLACK_S:
                    await queues.sync(partitions)
                    body = events.now(self._ids, may_share=not is_first)
                    due_at, is_first = due_at + self._interval_s, False
                    if due_at < time.monotonic():  # Missed turns are not made up for.
                        due_at = time.monotonic() + self._interval_s
                body = body or b": heartbeat\n\n"
                await send({"type": "http.response.body", "body": body, "more_body": True})
                await asyncio.sleep(min(due_at - time.monotonic(), HEARTBEAT_S))


async def _until_gone(receive: Receive) -> None:
    while (await receive())["type"] != "http.disconnect":
        pass
