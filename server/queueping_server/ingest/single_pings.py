"""Single pings that arrive in one turn of the event loop are taken together.

Parsing them all, then summarising them all, then answering them all is a sixth faster than taking
each from start to end. Nothing is refused here. Whatever is out of the ordinary is handed back, so
one bad ping never holds up the others, and every refusal comes from `any_request`.
"""

import asyncio
from contextlib import suppress
from typing import TypeAlias

from queueping_server.errors import Refusal, Unavailable
from queueping_server.ingest.additions import addition_of
from queueping_server.ingest.parsing import plain_ping
from queueping_server.state.partition import Waiter, answer
from queueping_server.state.queues import Queues
from queueping_server.stores.records import Addition

_Offer: TypeAlias = tuple[bytes, float, Waiter]


class SinglePings:
    _loop: asyncio.AbstractEventLoop

    def __init__(self, queues: Queues) -> None:
        self._queues = queues
        self._offers: list[_Offer] = []

    def offer(self, body: bytes, now: float) -> Waiter:
        """True once the ping is committed. If False, take it alone, with the same `now`."""
        if not self._offers:
            self._loop = asyncio.get_running_loop()  # a system call, so once a turn
            self._loop.call_soon(self._take_all)
        waiter = self._loop.create_future()
        self._offers.append((body, now, waiter))
        return waiter

    def _take_all(self) -> None:
        offers, self._offers = self._offers, []
        queues = self._queues
        left = {waiter for _, _, waiter in offers}
        room = max(0, queues.config.max_pending - queues.pending)
        try:
            for partition, ready in queues.group(self._ready(offers[:room]), _queue_of).items():
                additions, waiters = zip(*ready, strict=True)
                with suppress(Unavailable):
                    partition.submit_for(waiters, pings=additions)
                    left.difference_update(waiters)
        finally:  # Even after a bug, every request must get an answer.
            answer(left, False)

    def _ready(self, offers: list[_Offer]) -> list[tuple[Addition, Waiter]]:
        find = self._queues.finder()
        pings = [plain_ping(body) for body, _, _ in offers]
        ready = []
        for ping, (_, now, waiter) in zip(pings, offers, strict=True):
            try:
                if ping and (addition := addition_of(ping, now, find)):
                    ready.append((addition, waiter))
            except Refusal:
                continue
        return ready


def _queue_of(ready: tuple[Addition, Waiter]) -> str:
    (id, _, _), _ = ready
    return id
