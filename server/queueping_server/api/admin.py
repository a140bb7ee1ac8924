"""`/queues/{id}`."""

import json
from typing import Annotated, Any

from fastapi import APIRouter, Path, Request
from pydantic import TypeAdapter
from starlette.responses import Response

from queueping import QueueSettings
from queueping.messages import QueueId
from queueping_server.api.access import Right
from queueping_server.api.context import Server, needs
from queueping_server.api.reference import CHANGES_BODY, SETTINGS, SETTINGS_BODY, answers
from queueping_server.api.wire import MAX_BODY_BYTES, json_response, read_body
from queueping_server.ingest.parsing import parse_body

Id = Annotated[QueueId, Path(description="Percent-encoded.", examples=["gate-3"])]

_SETTINGS = TypeAdapter(QueueSettings)
_CHANGES = TypeAdapter(dict[str, Any])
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
    responses=answers(SETTINGS, 401, 403, 404, 408, 413, 415, 422, 429, 503),
    openapi_extra=SETTINGS_BODY,
)
async def put_queue(server: Server, id: Id, request: Request) -> Response:
    """Declare a queue, which then never expires. A setting that is left out takes its default.

    If any setting changes, the queue starts afresh with no estimate and no history. To keep
    them, use `PATCH`.
    """
    body = await read_body(dict(request.scope["headers"]), request.receive, MAX_BODY_BYTES)
    settings = parse_body(_SETTINGS, body)
    await server.queues.configure(id, settings)
    return json_response(settings.model_dump())


@router.patch(
    "/queues/{id}",
    dependencies=_ADMIN,
    responses=answers(SETTINGS, 401, 403, 404, 408, 413, 415, 422, 503),
    openapi_extra=CHANGES_BODY,
)
async def patch_queue(server: Server, id: Id, request: Request) -> Response:
    """Change some of a queue's settings, and get all of them. The queue then never expires.

    It keeps its estimate and history, unless `policy` or `step_s` changes.
    """
    body = await read_body(dict(request.scope["headers"]), request.receive, MAX_BODY_BYTES)
    settings = await server.queues.retune(id, json.dumps(parse_body(_CHANGES, body)))
    return json_response(settings.model_dump())


@router.delete("/queues/{id}", status_code=204, dependencies=_ADMIN, responses=_CHANGED)
async def delete_queue(server: Server, id: Id) -> None:
    """Forget a queue. `default` starts afresh, with the server's default settings."""
    await server.queues.delete(id)


@router.post("/queues/{id}/reset", status_code=204, dependencies=_ADMIN, responses=_CHANGED)
async def reset_queue(server: Server, id: Id) -> None:
    """Forget a queue's pings and history, and keep its settings."""
    await server.queues.reset(id)
