"""`/route`, and the page that shows it.

Every member may ask `/route`, so like those of `fast_routes` it goes past FastAPI.
"""

from dataclasses import make_dataclass
from functools import lru_cache
from operator import attrgetter
from random import Random
from typing import Annotated, Any
from urllib.parse import parse_qs

from fastapi import APIRouter, Query
from starlette.responses import Response
from starlette.types import Receive, Scope

from queueping.routing.routes import MAX_ROUTES, MAX_TRAVEL_S, BadRoutes, Route, routes_of
from queueping_server.api.access import Right
from queueping_server.api.assets import page_response
from queueping_server.api.context import Parts, needs
from queueping_server.api.query import parse_time
from queueping_server.api.reference import answers, page
from queueping_server.api.wire import Headers
from queueping_server.errors import Invalid
from queueping_server.estimates.advice import RouteRow, advice_at
from queueping_server.estimates.rows import to_json

_LONGEST_REMEMBERED_QUERY = 2_048

router = APIRouter(tags=["Operation"])


@router.get("/lanes", response_class=Response, responses=answers(page("The page.")))
async def lanes() -> Response:
    """Lines side by side, with the advice. The page passes its `via` and `travel_s` to `/route`."""
    return page_response("lanes/index.html")


class Routing:
    def __init__(self, parts: Parts) -> None:
        self._queues = parts.queues
        self._read = parts.guards[Right.READ]
        self._draw = Random().random

    async def route(self, scope: Scope, headers: Headers, _: Receive) -> bytes:
        self._read.check(headers)
        query = scope["query_string"]
        routes, at = (_remembered if len(query) <= _LONGEST_REMEMBERED_QUERY else _parse)(query)
        moment, rows = await advice_at(self._queues, routes, at)
        left = self._draw()
        choice = next((row for row in rows if (left := left - row.share) < 0), rows[-1])
        return to_json({"time": moment, "routes": rows, "choice": choice.via})


def _parse(query: bytes) -> tuple[tuple[Route, ...], float | None]:
    fields = parse_qs(query.decode(errors="replace"), keep_blank_values=True)
    try:
        travel_s = [float(text) for text in fields.get("travel_s", ())]
    except ValueError:
        raise Invalid.at("query", "travel_s", cause="expected a number of seconds") from None
    try:
        routes = routes_of(fields.get("via", ()), travel_s)
    except BadRoutes as error:
        raise Invalid.at("query", error.field, cause=str(error)) from None
    return routes, parse_time(fields["at"][-1], "at") if "at" in fields else None


_remembered = lru_cache(maxsize=256)(_parse)  # a sign, and all who pass it, ask the same question

# What follows is for the OpenAPI document alone.

_ROW: Any = make_dataclass(
    "RouteRow", RouteRow.__annotations__.items(), namespace={"__doc__": RouteRow.__doc__}
)
_ADVICE = {
    "description": "The routes in the order asked, and one of them drawn by their shares.",
    "model": make_dataclass("Advice", [("time", float), ("routes", list[_ROW]), ("choice", str)]),
    "content": {
        "application/json": {
            "example": {
                "time": 1768464000.25,
                "routes": [
                    {"via": "a", "share": 0.7, "wait_s": 95.0, "length": 47.5, "status": "live"},
                    {"via": "b", "share": 0.3, "wait_s": 140.0, "length": 56.0, "status": "live"},
                ],
                "choice": "a",
            }
        }
    },
}


described = APIRouter(generate_unique_id_function=attrgetter("name"))


@described.get(
    "/route",
    tags=["Reading"],
    dependencies=needs(Right.READ),
    responses=answers(_ADVICE, 401, 404, 422, 503),
)
def route(
    via: Annotated[
        list[str],
        Query(
            min_length=1,
            max_length=MAX_ROUTES,
            description="A queue, or a path of queues joined by `/`. No two are the same.",
            examples=[["default"]],
        ),
    ],
    travel_s: Annotated[
        list[Annotated[float, Query(ge=0, le=MAX_TRAVEL_S)]] | None,
        Query(description="Seconds to get there: one for all, or one for each `via`."),
    ] = None,
    at: Annotated[
        str | None, Query(description="Unix seconds or ISO 8601. By default, now.")
    ] = None,
) -> None:
    """How to split those who choose now among some routes, so that they wait least.

    Asking changes nothing. A sign can show the shares, and a device can follow `choice`.
    """
