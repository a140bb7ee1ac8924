"""The routes to choose among, as `/route` and network files write them."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Literal, NamedTuple

from queueping.errors import InputError
from queueping.messages import MAX_QUEUE_ID, QUEUE_ID_PATTERN

MAX_ROUTES = 32
MAX_PATH = 8
MAX_TRAVEL_S = 7 * 86_400

_QUEUE_ID = re.compile(QUEUE_ID_PATTERN)


class Route(NamedTuple):
    """Queues to pass in turn, the first of them `travel_s` away."""

    queues: tuple[str, ...]
    travel_s: float = 0.0

    @property
    def via(self) -> str:
        return "/".join(self.queues)


class BadRoutes(InputError):
    def __init__(self, field: Literal["via", "travel_s"], cause: str) -> None:
        super().__init__(cause)
        self.field = field


def routes_of(via: Sequence[str], travel_s: Sequence[float] = ()) -> tuple[Route, ...]:
    """Each `via` is queues joined by `/`. There may be one travel time for all, or one for each."""
    if not 1 <= len(via) <= MAX_ROUTES:
        raise BadRoutes("via", f"give from 1 to {MAX_ROUTES} routes as via, not {len(via)}")
    if len(set(via)) < len(via):
        raise BadRoutes("via", "the same via is given twice")
    if len(travel_s) not in (0, 1, len(via)):
        cause = f"give one travel_s, or one for each of the {len(via)} routes, not {len(travel_s)}"
        raise BadRoutes("travel_s", cause)
    if not all(0 <= each <= MAX_TRAVEL_S for each in travel_s):
        raise BadRoutes("travel_s", f"travel_s must be from 0 to {MAX_TRAVEL_S:,} seconds")
    each_s = travel_s if len(travel_s) > 1 else [travel_s[0] if travel_s else 0.0] * len(via)
    return tuple(map(Route, map(_path, via), each_s))


def _path(via: str) -> tuple[str, ...]:
    queues = tuple(via.split("/"))
    if not all(len(queue) <= MAX_QUEUE_ID and _QUEUE_ID.fullmatch(queue) for queue in queues):
        cause = (
            f"a via is queue ids joined by '/', each of 1 to {MAX_QUEUE_ID} printable characters"
        )
        raise BadRoutes("via", cause)
    if len(queues) > MAX_PATH:
        raise BadRoutes("via", f"a via passes at most {MAX_PATH} queues, not {len(queues)}")
    if len(set(queues)) < len(queues):
        raise BadRoutes("via", "a via passes the same queue twice")
    return queues
