"""The load, and the account of every ping that was acknowledged.

Under the policy that holds the newest ping, a queue shows only its last one. So in an episode each
queue gets at most one ping, whose position is the episode's number, and all are read at its end.
"""

import asyncio
import time
from collections import Counter
from contextlib import asynccontextmanager, suppress

import aiohttp

QUEUES = [f"q{number}" for number in range(9_000)]

_SIZES = (1, 1, 10, 10)  # of each sender's requests
_PAUSE_S = 0.03


class Ledger:
    def __init__(self, random):
        self.counts = Counter(dict.fromkeys(["acknowledged", "refused", "lost"], 0))
        self.excused_from = None
        """Set during a crash of Redis: since when its standby may lack what was acknowledged."""
        self._random = random
        self._episode = 0
        self._lengths = {}
        self._acknowledged_at = {}

    @asynccontextmanager
    async def loading(self, replicas):
        self._episode += 1
        self._acknowledged_at, self.excused_from = {}, None
        unused = self._random.sample(QUEUES, len(QUEUES))
        # Unlike httpx, aiohttp writes a head and a body together, so lone pings take the shortcut.
        async with aiohttp.ClientSession() as session, asyncio.TaskGroup() as senders:
            for index, size in enumerate(_SIZES):
                url = replicas[index % len(replicas)].api.base_url
                senders.create_task(self._send(session, url, unused, size))
            yield
            unused.clear()

    async def _send(self, session, url, unused, size):
        while len(unused) >= size:
            queues = [unused.pop() for _ in range(size)]
            pings = [{"queue": queue, "position": self._episode} for queue in queues]
            route, body = ("/pings", pings) if size > 1 else ("/ping", pings[0])
            status = 503
            with suppress(aiohttp.ClientError):
                async with session.post(str(url.join(route)), json=body) as answer:
                    status = answer.status
            assert status in (204, 503), status
            if status == 204:
                self._acknowledged_at |= dict.fromkeys(queues, time.monotonic())
            self.counts["acknowledged" if status == 204 else "refused"] += size
            await asyncio.sleep(_PAUSE_S)

    async def audit(self, replicas):
        """Count what is missing of this episode's pings, and of all that was there before it."""
        await asyncio.sleep(0.1)
        views = []
        for replica in replicas:
            rows = await replica.api.read("/estimates", prefix="q", limit=len(QUEUES))
            views.append({row["queue"]: row["length"] or 0 for row in rows})
        lengths = views[0]
        assert all(view == lengths for view in views), "the replicas disagree"

        self.counts["lost"] += sum(lengths.get(q, 0) < was for q, was in self._lengths.items())
        for queue, at in self._acknowledged_at.items():
            if lengths.get(queue) != self._episode:
                is_excused = self.excused_from is not None and at >= self.excused_from
                self.counts["lost uncopied in a crash of Redis" if is_excused else "lost"] += 1
        self._lengths = lengths
