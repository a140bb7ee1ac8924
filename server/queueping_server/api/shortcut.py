"""A lone ping that needs no more than its commit, taken without ASGI.

Nothing is refused here. A request that is declined, or whose ping does not simply succeed, goes
on to `gateway` like any other.
"""

import time
from time import perf_counter

from msgspec import Struct

from queueping_server.api.access import Right
from queueping_server.api.context import Parts
from queueping_server.api.cors import Marks
from queueping_server.api.wire import Headers
from queueping_server.errors import Refusal
from queueping_server.state.partition import Waiter

OFFER = "queueping.offer"
"""In a scope, the `Offer` that has already been made for its request."""


class Offer(Struct):
    body: bytes
    origin: bytes | None
    began: float
    """By `perf_counter`."""
    now: float
    clock_steps: int
    taken: Waiter


class Shortcut:
    def __init__(self, parts: Parts) -> None:
        self._guard = parts.guards[Right.INGEST]
        self._single_pings = parts.single_pings
        self._clock = parts.queues.clock
        self._metrics = parts.metrics
        self._cors = parts.cors

    def offer(self, headers: Headers, body: bytes) -> Offer | None:
        try:
            self._guard.check(headers)
        except Refusal:
            return None
        now, origin = time.time(), headers.get(b"origin")
        taken = self._single_pings.offer(body, now)
        return Offer(body, origin, perf_counter(), now, self._clock.steps, taken)

    def settle(self, offer: Offer) -> Marks | None:
        """Once `taken` is done: the headers of the 204, or None if `gateway` must answer."""
        taken = offer.taken
        if taken.exception() or not taken.result() or self._clock.steps != offer.clock_steps:
            return None
        self._metrics.accepted += 1
        self._metrics.latency["/ping"].observe(perf_counter() - offer.began)
        return self._cors.marks(offer.origin)
