"""`/queues/{id}`."""

from typing import Annotated

from fastapi import APIRouter, Path, Request
from pydantic import TypeAdapter
from starlette.responses import Response

from queueping import QueueSettings
from queueping.messages import QueueId
from queueping_server.api.access import Right
from queueping_server.api.context import Server, needs
from queueping_server.api.reference import SETTINGS, SETTINGS_BODY, answers
from queueping_server.api.wire import MAX_BODY_BYTES, json_response, read_body
from queueping_server.ingest.parsing import parse_body

Id = Annotated[QueueId, Path(description="Percent-encoded.", examples=["gate-3"])]

_SETTINGS = TypeAdapter(QueueSettings)
_ADMIN = needs(Right.ADMIN)
_CHANGED = answers(None, 401, 403, 404, 422, 503)

router = APIRouter(tags=["Queues"])


@router.get(
    "/queues/{id}",
    dependencies=needs(Right.SETTINGS),
    responses=answers(SETTINGS, 401, 404, 422, 503),
)
async def get_queue(server: Server, id: Id) -> Response:
    """A queue's settings. Members need them to run its policy, so the ingest token will do."""
    queue = await server.queues.get(id, max_lag_s=0)
    return json_response(queue.policy.settings.model_dump())


@router.put(
    "/queues/{id}",
    dependencies=_ADMIN,
    responses=answers(SETTINGS, 401, 403, 404, 408, 413, 422, 429, 503),
    openapi_extra=SETTINGS_BODY,
)
async def put_queue(server: Server, id: Id, request: Request) -> Response:
    """Declare a queue, which then never expires. A setting that is left out takes its default.

    If any setting changes, the queue starts afresh with no estimate and no history.
    """
    body = await read_body(dict(request.scope["headers"]), request.receive, MAX_BODY_BYTES)
    settings = parse_body(_SETTINGS, body)
    await server.queues.configure(id, settings)
    return json_response(settings.model_dump())


@router.delete("/queues/{id}", status_code=204, dependencies=_ADMIN, responses=_CHANGED)
async def delete_queue(server: Server, id: Id) -> None:
    """Forget a queue. `default` starts afresh, with the server's default settings."""
    await server.queues.delete(id)


@router.post("/queues/{id}/reset", status_code=204, dependencies=_ADMIN, responses=_CHANGED)
async def reset_queue(server: Server, id: Id) -> None:
    """Forget a queue's pings and history, and keep its settings."""
    await server.queues.reset(id)
