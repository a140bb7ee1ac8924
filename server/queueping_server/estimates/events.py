"""Estimates as server-sent events, each encoded once for all the streams that want it."""

import time
from collections.abc import Sequence

from queueping_server.estimates.rows import current_row, to_json
from queueping_server.state.queues import Queues

SHORTEST_INTERVAL_S = 0.05


class Events:
    def __init__(self, queues: Queues) -> None:
        self._queues = queues
        self._tick = 0.0
        self._encoded: dict[str, bytes] = {}

    def now(self, ids: Sequence[str], *, may_share: bool) -> bytes:
        """An event for each of these queues that still exists. A shared one is up to a tick old."""
        tick = time.monotonic() // SHORTEST_INTERVAL_S
        if tick != self._tick or not may_share:
            self._tick, self._encoded = tick, {}
        events = []
        for id in ids:
            if id not in self._encoded and (queue := self._queues.peek(id)):
                self._encoded[id] = b"data: %b\n\n" % to_json(current_row(queue))
            events.append(self._encoded.get(id, b""))
        return b"".join(events)
