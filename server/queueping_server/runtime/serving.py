"""Running the server on uvicorn, inside the caller's event loop."""

import asyncio
import socket
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager, contextmanager
from functools import partial
from typing import cast

import uvicorn

from queueping import InputError
from queueping_server.api.context import Parts
from queueping_server.api.shortcut import Shortcut
from queueping_server.app import assemble
from queueping_server.config import ServerConfig
from queueping_server.runtime.http_protocol import HttpProtocol
from queueping_server.runtime.lone_pings import LoneReader, ShortcutProtocol
from queueping_server.runtime.write_buffer import WriteBuffer

DRAIN_S = 2
"""How long requests in flight get to finish once the server is told to stop."""

_BACKLOG = 4_096

_TICKS_A_SECOND = 10  # uvicorn's


@asynccontextmanager
async def serve(config: ServerConfig) -> AsyncIterator[str]:
    """Serve in the running event loop until the block ends, and give the server's URL.

        async with serve(ServerConfig(store="memory://", port=0)) as url:
            ...

    Port 0 takes a free one. Signals and logging are left to the caller. On the way out, streams
    end and requests in flight are answered.
    """
    if config.workers > 1:
        raise InputError("several workers need processes of their own: use `run`")
    with listen(config) as listener:
        async with serve_on(listener, config):
            yield url_of(listener)


def listen(config: ServerConfig) -> socket.socket:
    host = config.host.removeprefix("[").removesuffix("]")
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, config.port), family=family, backlog=_BACKLOG)
    except (OSError, TypeError) as error:
        cause = getattr(error, "strerror", None) or str(error)
        raise InputError(
            f"cannot listen on {config.host}:{config.port}: {cause.partition(' (while')[0]}; "
            "choose another --port or --host"
        ) from None
    # Connections inherit it. Without uvloop nothing else sets it, and each read would take 40 ms.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def url_of(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


@asynccontextmanager
async def serve_on(listener: socket.socket, config: ServerConfig) -> AsyncIterator[None]:
    parts = Parts(config)
    protocol = partial(ShortcutProtocol, Shortcut(parts), LoneReader(), WriteBuffer())
    server = _Uvicorn(
        uvicorn.Config(
            assemble(parts),
            lifespan="off",  # The store is opened below, where its errors reach the caller.
            http=cast(type[HttpProtocol], protocol),
            ws="none",
            log_config=None,
            log_level="error",
            access_log=False,  # It would record clients' addresses.
            proxy_headers=False,
            server_header=False,
            backlog=_BACKLOG,
            timeout_graceful_shutdown=DRAIN_S + 1,
        )
    )
    async with parts.queues.opened():
        running = asyncio.create_task(server.serve([listener]))
        try:
            yield  # The socket already listens, so a caller may connect at once.
        finally:
            parts.stopping.set()
            server.should_exit = True
            await asyncio.wait([running], timeout=DRAIN_S)
            for connection in list(server.server_state.connections):
                connection.transport.abort()  # Its request ends as if the client had left.
            await running


class _Uvicorn(uvicorn.Server):
    @contextmanager
    def capture_signals(self) -> Iterator[None]:
        yield

    async def on_tick(self, counter: int) -> bool:
        if counter % _TICKS_A_SECOND == 0:
            for connection in list(self.server_state.connections):
                cast(HttpProtocol, connection).tick()
        return await super().on_tick(counter)
