"""A gevent host with several clients and an event loop of its own."""

from gevent import monkey

monkey.patch_all()

import asyncio  # noqa: E402
import signal  # noqa: E402

import gevent  # noqa: E402
import httpx  # noqa: E402
import psutil  # noqa: E402

from queueping_agents.client import Client, engine  # noqa: E402
from tests.client.hosts import ALWAYS, URL  # noqa: E402

engine.EXIT_FLUSH_S = 60  # the machine may be busy


def use(position):
    with Client(URL) as client:
        client.join(position, settings=ALWAYS)
        assert client.flush(60)


def flush_beside_a_neighbour():
    """The answer waits for a greenlet that can start only while the flush does its waiting."""
    ran = []

    async def answer(_request):
        while not ran:  # noqa: ASYNC110
            await asyncio.sleep(0.002)
        return httpx.Response(204)

    with Client(URL, transport=httpx.MockTransport(answer)) as client:
        client.join(1, settings=ALWAYS)
        gevent.spawn(ran.append, True)
        assert client.flush(60), "a flush must let other greenlets run"


def close_in_a_signal_handler():
    """While every greenlet waits, a handler runs in the hub, which must never yield."""
    client, closed = Client(URL), []

    def handle(*_):
        client.join(10, settings=ALWAYS)
        client.close(60)
        closed.append(True)

    signal.signal(signal.SIGALRM, handle)
    gevent.get_hub().loop.run_callback(signal.raise_signal, signal.SIGALRM)
    gevent.sleep(0.01)
    assert closed


async def use_in_asyncio():
    kept.join(4, settings=ALWAYS)
    assert await kept.aflush(60)


def resources():
    return psutil.Process().num_threads(), psutil.Process().num_fds()


gevent.joinall([gevent.spawn(use, position) for position in (1, 2, 3)], raise_error=True)
flush_beside_a_neighbour()
close_in_a_signal_handler()
kept = Client(URL)
asyncio.run(use_in_asyncio())
before = resources()
for position in range(5, 9):
    use(position)
with gevent.Timeout(30):
    while any(now > then for now, then in zip(resources(), before, strict=True)):
        gevent.sleep(0.01)
kept.join(9, settings=ALWAYS)  # and never closed
