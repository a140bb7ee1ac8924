"""Gathering the writes of every connection."""

import asyncio
from functools import partial
from typing import Any


class WriteBuffer:
    """Sends what the connections have written in one turn of the event loop, at its end.

    An answer's head and body then share a system call and a packet. And handling requests in one
    run and writing in another is faster than alternating, which empties the processor's caches.
    """

    def __init__(self) -> None:
        self._loop = asyncio.get_running_loop()
        self._unsent: dict[asyncio.Transport, bytes] = {}

    def write(self, transport: asyncio.Transport, data: bytes) -> None:
        if data:
            unsent = self._unsent
            if not unsent:
                self._loop.call_soon(self._send_all)
            unsent[transport] = unsent.get(transport, b"") + data

    def write_eof(self, transport: asyncio.Transport) -> None:
        self._send(transport)
        if not transport.is_closing():
            transport.write_eof()

    def close(self, transport: asyncio.Transport) -> None:
        self._send(transport)
        transport.close()

    def _send(self, transport: asyncio.Transport) -> None:
        if (data := self._unsent.pop(transport, b"")) and not transport.is_closing():
            transport.write(data)

    def _send_all(self) -> None:
        unsent, self._unsent = self._unsent, {}
        for transport, data in unsent.items():
            if not transport.is_closing():
                transport.write(data)


class BufferedTransport:
    """A transport that is the real one in all but writing and closing."""

    def __init__(self, transport: asyncio.Transport, buffer: WriteBuffer) -> None:
        self._transport = transport
        self.write = partial(buffer.write, transport)
        self.write_eof = partial(buffer.write_eof, transport)
        self.close = partial(buffer.close, transport)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._transport, name)
