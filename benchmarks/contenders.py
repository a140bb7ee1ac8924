"""Everything that takes a turn in a round. Each function sets one up."""

import json
import socket
import time
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial

import httpx

from benchmarks import generator
from benchmarks.filling import read_every_queue, send_pings
from benchmarks.rig import CONNECTIONS, INGEST_TOKEN, ORIGIN, READ_TOKEN, Rig, Server
from benchmarks.wrk import Replay, Sample, request
from queueping import QueuepingError, QueueSettings
from queueping_agents.load.pings import QUEUE_PREFIX, SERVICE_RATE, Bodies

QUEUES = 1_000
BATCH = 1_000
STREAMS = 500

_VARIETY = 100_000
_PINGS_A_READ_QUEUE = 10
_CHECKPOINT_DUE_S = 1.2  # after a last ping
_READING = {"Authorization": f"Bearer {READ_TOKEN}", "Origin": ORIGIN}
_PINGING = {
    "Authorization": f"Bearer {INGEST_TOKEN}",
    "Origin": ORIGIN,
    "Content-Type": "application/json",
}


@dataclass(frozen=True)
class Contender:
    turn: Callable[[int], Sample]
    """Runs for that many seconds."""
    server: Server | None = None
    """None if what is measured is the sender."""
    checkpoints: bool = False

    def rest(self) -> None:
        """A checkpoint follows the last ping, and must not run in another contender's turn."""
        if self.server and self.checkpoints:
            time.sleep(_CHECKPOINT_DUE_S)
            self.server.settle()


def _bodies(queues: int = QUEUES) -> Bodies:
    return Bodies(QueueSettings(service_rate=SERVICE_RATE), queues, name_policy=True)


def _pings(rig: Rig, server: Server) -> Replay:
    bodies = map(_bodies().ping, range(_VARIETY))
    return Replay(rig, server, (request("POST", "/ping", _PINGING, body) for body in bodies))


def _pinging(rig: Rig, store: str) -> Contender:
    server = rig.queueping(store)
    return Contender(_pings(rig, server), server, checkpoints=True)


def _pinging_peer(rig: Rig, app: str) -> Contender:
    server = rig.peer(app)
    return Contender(_pings(rig, server), server)


def _pushing(rig: Rig, *, checked: bool) -> Contender:
    """The same pings as one gauge each, in a group for each queue."""

    def push(body: bytes) -> bytes:
        ping = json.loads(body)
        path = f"/metrics/job/queueping/queue/{ping['queue']}"
        return request("POST", path, {}, b"queue_position %d\n" % ping["position"])

    server, bodies = rig.pushgateway(checked=checked), map(_bodies().ping, range(_VARIETY))
    return Contender(Replay(rig, server, map(push, bodies)), server)


def _batching(rig: Rig) -> Contender:
    server, bodies = rig.queueping("sqlite"), _bodies()
    batches = (bodies.batch(first, BATCH) for first in range(0, _VARIETY, BATCH))
    requests = (request("POST", "/pings", _PINGING, batch) for batch in batches)
    replay = Replay(rig, server, requests, pings_each=BATCH)
    # A commit can answer all the connections at once, and a turn should hold many.
    return Contender(lambda seconds: replay(4 * seconds), server, checkpoints=True)


def _fill(server: Server, bodies: Bodies, start: int, end: int) -> None:
    with httpx.Client(base_url=server.url, headers=_PINGING, timeout=60, trust_env=False) as http:
        send_pings(http, bodies, start, end)


def _each_queue(rig: Rig, server: Server, queues: int) -> Replay:
    paths = (f"/estimate?queue={QUEUE_PREFIX}{queue}" for queue in range(queues))
    return Replay(rig, server, (request("GET", path, _READING) for path in paths))


def _filled_and_read(rig: Rig, queues: int, pings: int = 0) -> Server:
    server = rig.queueping("sqlite")
    _fill(server, _bodies(queues), 0, max(pings, queues * _PINGS_A_READ_QUEUE))
    with httpx.Client(base_url=server.url, headers=_READING, timeout=60, trust_env=False) as http:
        read_every_queue(http, queues)
    return server


def _reading(rig: Rig, queues: int, pings: int = 0) -> Contender:
    """Reads that reuse each queue's forecast, from a server that has taken at least `pings`."""
    server = _filled_and_read(rig, queues, pings)
    return Contender(_each_queue(rig, server, queues), server)


def _first_reading(rig: Rig) -> Contender:
    """Reads that must each make a forecast: after a turn, the queues that it read get a ping."""
    server, bodies = rig.queueping("sqlite"), _bodies(rig.queues)
    filled = rig.queues * _PINGS_A_READ_QUEUE
    _fill(server, bodies, 0, filled)
    replay = _each_queue(rig, server, rig.queues)

    def turn(seconds: int) -> Sample:
        start = replay.answered
        sample = replay(seconds)
        end = replay.answered + 2 * CONNECTIONS  # some were read too late for their answer
        if end - start > rig.queues:
            raise QueuepingError("a turn read some queues twice; raise --queues")
        _fill(server, bodies, filled + start, filled + end)
        return sample

    return Contender(turn, server, checkpoints=True)


def _routing(rig: Rig) -> Contender:
    """Advice over eight queues, worked out afresh for every request."""
    server = _filled_and_read(rig, QUEUES)
    halls = (range(first, first + 8) for first in range(0, QUEUES, 8))
    vias = ("".join(f"&via={QUEUE_PREFIX}{queue}" for queue in hall) for hall in halls)
    requests = (request("GET", f"/route?travel_s=60{via}", _READING) for via in vias)
    return Contender(Replay(rig, server, requests), server)


def _streaming(rig: Rig) -> Contender:
    """Pings, while each stream follows its own one of the queues being pinged."""
    server = rig.queueping("sqlite")
    ping = _pings(rig, server)
    ping(1)  # the queues must exist

    def turn(seconds: int) -> Sample:
        interval_s = rig.sharers  # an event for each second that the server has the core
        with ExitStack() as stack:
            streams = [stack.enter_context(_stream(server, n, interval_s)) for n in range(STREAMS)]
            for stream in streams:
                if not (head := stream.recv(65_536)).startswith(b"HTTP/1.1 200"):
                    raise QueuepingError(f"a stream was refused: {head[:300]!r}")
            sample = ping(seconds)
            # Sockets hold a round's events, so reading them can wait until it is over. A server
            # must not win this row by starving its streams.
            fewest = min(stream.recv(1 << 20).count(b"data:") for stream in streams)
            if fewest < max(1, seconds // interval_s - 1):
                raise QueuepingError(f"a stream got only {fewest} events in {seconds} s")
        server.settle()
        return sample

    return Contender(turn, server, checkpoints=True)


def _stream(server: Server, queue: int, interval_s: int) -> socket.socket:
    stream = socket.create_connection(("127.0.0.1", server.port), timeout=30)
    path = f"/stream?queue={QUEUE_PREFIX}{queue}&interval_s={interval_s}"
    stream.sendall(request("GET", path, _READING))
    return stream


CONTENDERS: dict[str, Callable[[Rig], Contender]] = {
    "baseline": partial(_pinging_peer, app="baseline"),
    "ceiling": partial(_pinging_peer, app="ceiling"),
    "Pushgateway": partial(_pushing, checked=True),
    "Pushgateway, unchecked": partial(_pushing, checked=False),
    "ping, memory": partial(_pinging, store="memory"),
    "ping, Redis": partial(_pinging, store="redis"),
    "ping, SQLite": partial(_pinging, store="sqlite"),
    "ping, SQLite, with streams": _streaming,
    "batches, SQLite": _batching,
    "estimate": lambda rig: _reading(rig, QUEUES),
    "estimate, aged": lambda rig: _reading(rig, QUEUES, rig.pings),
    "estimate, wide": lambda rig: _reading(rig, rig.queues),
    "estimate, wide, first reads": _first_reading,
    "route": _routing,
    "bare aiohttp": lambda rig: Contender(partial(generator.bare_loop, rig.peer("ceiling"))),
    "queueping load": lambda rig: Contender(
        partial(generator.flood, rig.peer("ceiling"), rig.environment)
    ),
}

PEERS = {"baseline", "ceiling", "Pushgateway", "Pushgateway, unchecked", "bare aiohttp"}
"""Those that are not queueping, and so the same beside any release."""
