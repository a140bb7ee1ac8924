"""Bringing a server to the state in which it is measured."""

import httpx

from queueping import QueuepingError
from queueping.messages import MAX_BATCH
from queueping_agents.load.pings import Bodies
from queueping_server.api.reads import MAX_ROWS


def send_pings(http: httpx.Client, bodies: Bodies, start: int, end: int) -> None:
    for first in range(start, end, MAX_BATCH):
        answer = http.post("/pings", content=bodies.batch(first, min(MAX_BATCH, end - first)))
        if answer.status_code != 204:
            raise QueuepingError(f"filling got {answer.status_code}: {answer.text}")


def read_every_queue(http: httpx.Client, queues: int) -> None:
    for offset in range(0, queues + 1, MAX_ROWS):
        http.get("/estimates", params={"offset": offset, "limit": MAX_ROWS}).raise_for_status()
