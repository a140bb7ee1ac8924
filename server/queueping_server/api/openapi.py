"""The OpenAPI document. The routes of `fast_routes` are declared here for it alone."""

from typing import Annotated, Any

from fastapi import APIRouter, Body, FastAPI, Query
from fastapi.openapi.utils import get_openapi
from fastapi.routing import APIRoute

from queueping import Ping, __version__
from queueping.messages import DEFAULT_QUEUE, QueueId
from queueping_server.api import routing
from queueping_server.api.access import Right
from queueping_server.api.context import needs
from queueping_server.api.reference import ROW, answers
from queueping_server.ingest.parsing import Batch

_PINGS = [{"queue": "gate-3", "position": 120, "wait_s": 4.0}, {"position": 7, "age_s": 1.5}]
_TAKEN: dict[str, Any] = {
    "status_code": 204,
    "tags": ["Pinging"],
    "dependencies": needs(Right.INGEST),
    "responses": answers(None, 401, 403, 408, 409, 413, 415, 422, 429, 503),
}


def operation_id(route: APIRoute) -> str:
    """Generated clients name their methods by it, so a handler's name is public."""
    return route.name


_fast = APIRouter(generate_unique_id_function=operation_id)


@_fast.post("/ping", **_TAKEN)
def ping(ping: Annotated[Ping, Body(examples=_PINGS)]) -> None:
    """Take one ping. A first ping creates its queue. Nothing about the queue flows back.

    The body is read as JSON whatever its content type. A ping may be up to 7 days old, and up to
    5 s ahead of the server's clock, which counts as now.
    """


@_fast.post("/pings", **_TAKEN)
def pings(pings: Annotated[Batch, Body(examples=[_PINGS])]) -> None:
    """Take many pings, for any queues. If one is refused, none is taken, and its index is named."""


@_fast.get(
    "/estimate",
    tags=["Reading"],
    dependencies=needs(Right.READ),
    responses=answers(ROW, 401, 404, 422, 503),
)
def estimate(
    queue: Annotated[QueueId, Query(examples=["gate-3"])] = DEFAULT_QUEUE,
    at: Annotated[
        str | None,
        Query(description="Unix seconds or ISO 8601. By default, now.", examples=["1768464000.25"]),
    ] = None,
) -> None:
    """A queue's estimate: exact for any time from its newest ping on, and from history before."""


def describe(app: FastAPI) -> dict[str, Any]:
    if app.openapi_schema is None:
        app.openapi_schema = get_openapi(
            title="queueping",
            version=__version__,
            summary="Estimates the length of a queue from rare, one-way pings by its members.",
            routes=[*_fast.routes, *routing.described.routes, *app.routes],
        )
        for operations in app.openapi_schema["paths"].values():
            for operation in operations.values():
                if "security" in operation:
                    operation["security"].append({})  # a server need not have tokens
    return app.openapi_schema
