"""uvicorn's HTTP protocol, with fewer system calls, no timer for each request, and more patience
with clients that pipeline, half-close or offer an upgrade.

Parsing and ASGI are still uvicorn's. This is the only module that leans on its internals.
"""

import asyncio
from collections.abc import Sized
from typing import Any, cast

from httptools import HttpParserError, HttpParserUpgrade, HttpRequestParser
from uvicorn.protocols.http.flow_control import FlowControl
from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol, RequestResponseCycle

from queueping_server.runtime.write_buffer import BufferedTransport, WriteBuffer

IDLE_S = 75
"""Longer than clients and proxies keep an idle connection, so they are the ones to close it."""


class _Flow(FlowControl):
    """Reads no further while pipelined requests wait, or they would pile up without bound."""

    def __init__(self, transport: asyncio.Transport, pipeline: Sized) -> None:
        super().__init__(transport)
        self._pipeline = pipeline

    def resume_reading(self) -> None:
        if self.read_paused and not self._pipeline:
            super().resume_reading()


class HttpProtocol(HttpToolsProtocol):
    def __init__(self, buffer: WriteBuffer, **from_uvicorn: Any) -> None:
        super().__init__(**from_uvicorn)
        self._buffer = buffer
        self._idle_s = 0
        self._running: RequestResponseCycle | None = None  # `cycle` is the last one read

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(cast(asyncio.Transport, BufferedTransport(transport, self._buffer)))
        self.flow = _Flow(self.transport, self.pipeline)

    def data_received(self, data: bytes | memoryview) -> None:
        try:
            while True:
                try:
                    return self.parser.feed_data(data)
                except HttpParserUpgrade as upgrade:
                    if not self._should_upgrade():
                        return None
                    self._decline_upgrade()
                    data = memoryview(data)[upgrade.args[0] :]
        except HttpParserError:
            self.send_400_response("Invalid HTTP request received.")

    def _should_upgrade(self) -> bool:
        """Has uvicorn leave a request that offers an upgrade to `data_received`."""
        return self.parser.get_method() != b"CONNECT"

    def _decline_upgrade(self) -> None:
        """Read the head again without the offer, or the parser would skip the body."""
        method, version = self.parser.get_method(), self.parser.get_http_version().encode()
        headers = [b"%b: %b" % header for header in self.headers if header[0] != b"upgrade"]
        line = b"%b %b HTTP/%b" % (method, self.url, version)
        self.parser = HttpRequestParser(self)
        self.parser.set_dangerous_leniencies(lenient_data_after_close=True)  # as uvicorn's is
        self.parser.feed_data(b"\r\n".join([line, *headers, b"", b""]))

    def _start_asgi_task(self, cycle: RequestResponseCycle, app: Any) -> None:
        self._running = cycle
        super()._start_asgi_task(cycle, app)

    def on_response_complete(self) -> None:
        self._idle_s = 0
        if self.pipeline:  # Otherwise uvicorn would set a timer, for the next request to cancel.
            super().on_response_complete()
        self.flow.resume_reading()

    def eof_received(self) -> bool:  # type: ignore[override]
        """A client that has sent a whole request may still be listening for the answer."""
        if self.cycle is None or self.cycle.more_body or self.cycle.response_started:
            self.transport.close()
        else:
            self.cycle.keep_alive = False
        return True  # Or the event loop would close it, ahead of the buffer.

    def connection_lost(self, exc: Exception | None) -> None:
        if self._running and not self._running.response_complete:
            self._running.disconnected = True
            self._running.message_event.set()
        super().connection_lost(exc)

    def tick(self) -> None:
        """Call once a second. Unlike uvicorn's timer, it also ends a request's unfinished head."""
        if self.cycle is None or self.cycle.response_complete:
            self._idle_s += 1
            if self._idle_s > IDLE_S:
                self.transport.close()
        elif self.cycle.more_body:
            # `read_body` starts its timer at a body's first part, so hand it an empty one.
            self.cycle.message_event.set()
