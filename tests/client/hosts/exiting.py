"""Clients whose first request is made after the main thread has ended."""

import asyncio
import atexit
import threading

from tests.client.hosts import ALWAYS, URL


def join_and_close(position, client):
    client.join(position, settings=ALWAYS)
    client.close(60)


def outlive_main():
    threading.main_thread().join()
    join_and_close(1, clients[1])
    clients[2].join(2, settings=ALWAYS)
    asyncio.run(clients[2].aclose(60))


atexit.register(lambda: join_and_close(3, clients[3]))  # runs after the client's own handler

from queueping_agents.client import Client, engine  # noqa: E402

engine.EXIT_FLUSH_S = 60  # the machine may be busy
clients = {position: Client(URL) for position in range(1, 7)}
threading.Thread(target=outlive_main).start()
atexit.register(join_and_close, 4, clients[4])
atexit.register(clients[5].join, 5, settings=ALWAYS)  # never closed
atexit.register(lambda: clients.pop(6).join(6, settings=ALWAYS).leave())  # dropped
