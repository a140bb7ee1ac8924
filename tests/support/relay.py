"""One stable address before a server that may move, as a managed service or a proxy gives."""

import asyncio
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass


@dataclass
class Relay:
    target: int
    """The loopback port for new connections. Open ones stay where they are."""
    port: int = 0


@asynccontextmanager
async def relay_to(target):
    async def copy(reader, writer):
        with suppress(OSError):
            while data := await reader.read(1 << 16):
                writer.write(data)
                await writer.drain()
        writer.close()

    async def join(reader, writer):
        writers.add(writer)
        with suppress(OSError, asyncio.CancelledError):
            far_reader, far_writer = await asyncio.open_connection("127.0.0.1", relay.target)
            await asyncio.gather(copy(reader, far_writer), copy(far_reader, writer))
        writer.close()
        writers.remove(writer)

    relay, writers = Relay(target), set()
    async with await asyncio.start_server(join, "127.0.0.1", 0) as server:
        relay.port = server.sockets[0].getsockname()[1]
        try:
            yield relay
        finally:
            for writer in writers:
                writer.close()
