"""uvicorn's HTTP protocol, with fewer system calls and no timer for each request.

Parsing and ASGI are still uvicorn's. This is the only module that leans on its internals.
"""

import asyncio
from functools import partial
from typing import Any, cast

from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

IDLE_S = 75
"""Longer than clients and proxies keep an idle connection, so they are the ones to close it."""


class Outbox:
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

    def close(self, transport: asyncio.Transport) -> None:
        if (data := self._unsent.pop(transport, b"")) and not transport.is_closing():
            transport.write(data)
        transport.close()

    def _send_all(self) -> None:
        unsent, self._unsent = self._unsent, {}
        for transport, data in unsent.items():
            if not transport.is_closing():
                transport.write(data)


class _ThroughOutbox:
    """A transport that is the real one in all but writing and closing."""

    def __init__(self, transport: asyncio.Transport, outbox: Outbox) -> None:
        self._transport = transport
        self.write = partial(outbox.write, transport)
        self.close = partial(outbox.close, transport)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._transport, name)


class Connection(HttpToolsProtocol):
    def __init__(self, outbox: Outbox, **from_uvicorn: Any) -> None:
        super().__init__(**from_uvicorn)
        self._outbox = outbox
        self._idle_s = 0

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(cast(asyncio.Transport, _ThroughOutbox(transport, self._outbox)))

    def on_response_complete(self) -> None:
        self._idle_s = 0
        if self.pipeline:
            super().on_response_complete()
        else:  # where uvicorn would also set a timer, for the next request to cancel
            self.flow.resume_reading()

    def tick(self) -> None:
        """Call once a second. Unlike uvicorn's timer, it also ends a request's unfinished head."""
        if self.cycle is None or self.cycle.response_complete:
            self._idle_s += 1
            if self._idle_s > IDLE_S:
                self.transport.close()
        elif self.cycle.more_body:
            # `read_body` starts its timer at a body's first part, so hand it an empty one.
            self.cycle.message_event.set()
