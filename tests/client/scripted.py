"""A server whose every answer the test chooses, and a policy whose every wake-up it chooses."""

import json
import math
import time
from dataclasses import dataclass, field

import httpx

from queueping import Ping, QueueSettings, Report, Rule
from queueping_agents.client import Client

# Everyone in the first 40 places pings on arrival, and never again.
ALWAYS = QueueSettings(policy="poa-constant-arrivals", epsilon=0.1)


@dataclass
class Script:
    """`answer(pings)` and `settings(queue)` return a response, or None for the usual one."""

    answer: object = lambda pings: None
    settings: object = lambda queue: None
    requests: list = field(default_factory=list)
    times: list = field(default_factory=list)
    accepted: list = field(default_factory=list)

    def handle(self, request):
        self.requests.append(request)
        self.times.append(time.monotonic())
        if request.method == "GET":
            queue = request.url.path.removeprefix("/queues/")
            return self.settings(queue) or httpx.Response(200, json=ALWAYS.model_dump())
        pings = [Ping(**ping) for ping in json.loads(request.content)]
        if refusal := self.answer(pings):
            return refusal
        self.accepted += pings
        return httpx.Response(204)

    def client(self, **options):
        return Client("http://localhost", transport=httpx.MockTransport(self.handle), **options)

    @property
    def positions(self):
        return [ping.position for ping in self.accepted]


def unreachable(_):
    raise httpx.ConnectError("no route")


class Sleeper(Rule):
    """Pings whenever it is called, and then sleeps as the next of its `naps` says."""

    def __init__(self, *naps):
        super().__init__()
        self.naps = list(naps)
        self.calls = []

    def observe(self, step, position):
        self.calls.append((step, position))
        nap = self.naps.pop(0) if self.naps else {}
        self.wake_step = nap.get("step", math.inf)
        self.wake_below = nap.get("below", 0)
        self.wake_above = nap.get("above", math.inf)
        return Report(position, float(step))

    def resume(self, step, position):
        self.calls.append("resumed")
        return self.observe(step, position)

    def leave(self, step):
        self.calls.append((step, "left"))
        return Report(self.calls[-2][1], float(step))
