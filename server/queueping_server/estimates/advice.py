"""The core's advice, on the queues as they stand."""

import time
from collections.abc import Sequence
from typing import Annotated

from msgspec import Struct
from pydantic import Field

from queueping import Outlook
from queueping.routing import Route, advise
from queueping_server.errors import Refusal
from queueping_server.estimates.history import outlook_at
from queueping_server.estimates.rows import Status, outlook_of
from queueping_server.state.queue import Queue
from queueping_server.state.queues import Queues


class RouteRow(Struct, gc=False):
    """One route, and how many should take it."""

    via: str
    share: Annotated[float, Field(description="Of those who choose now. The shares sum to 1.")]
    wait_s: Annotated[float | None, Field(description="Its queues' waits, without the travel.")]
    length: Annotated[float | None, Field(description="Its queues' lengths.")]
    status: Annotated[Status, Field(description="That of its least known queue.")]


async def advice_at(
    queues: Queues, routes: Sequence[Route], at: float | None
) -> tuple[float, list[RouteRow]]:
    """The time, which is now unless given, and the advice at that time."""
    found = await _find(queues, routes)
    moment = time.time() if at is None else at
    outlooks: dict[str, Outlook | None] = {}
    for id, queue in found.items():
        if at is not None:
            outlooks[id] = await outlook_at(queues, queue, at)
        elif reading := queue.read():
            outlooks[id] = outlook_of(reading, moment)
        else:
            outlooks[id] = None
    step_s = max([queue.policy.settings.step_s for queue in found.values()])
    shares = advise(routes, outlooks, step_s)
    return moment, [
        _row(route, share, outlooks) for route, share in zip(routes, shares, strict=True)
    ]


async def _find(queues: Queues, routes: Sequence[Route]) -> dict[str, Queue]:
    found = {}
    for route in routes:
        for id in route.queues:
            try:
                found[id] = await queues.get(id)
            except Refusal as refusal:
                if refusal.status != 404:
                    raise
                cause = f"no such queue as '{id}': a first ping or a PUT creates it"
                raise Refusal(404, refusal.reason, cause) from None
    return found


def _row(route: Route, share: float, outlooks: dict[str, Outlook | None]) -> RouteRow:
    """A sum is unknown if any of its terms is."""
    length, wait_s, has_wait = 0.0, 0.0, True
    status: Status = "live"
    for id in route.queues:
        if (outlook := outlooks[id]) is None:
            return RouteRow(route.via, share, None, None, "no_data")
        length += outlook.length
        if outlook.wait_s is None:
            has_wait = False
        else:
            wait_s += outlook.wait_s
        if outlook.stale:
            status = "stale"
    return RouteRow(route.via, share, wait_s if has_wait else None, length, status)
