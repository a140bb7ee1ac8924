"""A gevent host with several clients and an event loop of its own."""

from gevent import monkey

monkey.patch_all()

import asyncio  # noqa: E402

import gevent  # noqa: E402
import psutil  # noqa: E402

from queueping_agents.client import Client  # noqa: E402
from tests.client.hosts import ALWAYS, URL  # noqa: E402


def use(position):
    with Client(URL) as client:
        client.join(position, settings=ALWAYS)
        neighbour = gevent.spawn(lambda: None)
        assert client.flush(60)
        assert neighbour.ready(), "a flush must let other greenlets run"


async def use_in_asyncio():
    kept.join(4, settings=ALWAYS)
    assert await kept.aflush(60)


def resources():
    return psutil.Process().num_threads(), psutil.Process().num_fds()


gevent.joinall([gevent.spawn(use, position) for position in (1, 2, 3)], raise_error=True)
kept = Client(URL)
asyncio.run(use_in_asyncio())
before = resources()
for position in range(5, 9):
    use(position)
with gevent.Timeout(30):
    while any(now > then for now, then in zip(resources(), before, strict=True)):
        gevent.sleep(0.01)
kept.join(9, settings=ALWAYS)  # and never closed
