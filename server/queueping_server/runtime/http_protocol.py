"""uvicorn's HTTP protocol, with fewer system calls, no task or timer for each request, a limit on a
request's head, and more patience with clients that pipeline, half-close, offer an upgrade or speak
HTTP/1.0.

Parsing and ASGI are still uvicorn's, but for `AT_ONCE`. Only this module and `lone_pings` lean on
its internals.
"""

import asyncio
from collections.abc import Iterable, Sized
from functools import partial
from typing import Any, cast

from httptools import HttpParserError, HttpParserUpgrade, HttpRequestParser
from starlette.types import ASGIApp, Message, Receive, Scope, Send
from uvicorn.protocols.http.flow_control import FlowControl
from uvicorn.protocols.http.httptools_impl import (
    STATUS_LINE,
    HttpToolsProtocol,
    RequestResponseCycle,
)

from queueping_server.api.wire import AT_ONCE
from queueping_server.runtime.write_buffer import BufferedTransport, WriteBuffer

IDLE_S = 75
"""Longer than clients and proxies keep an idle connection, so they are the ones to close it."""

MAX_HEAD_BYTES = 64 * 1024
"""Also bounds a chunk's extensions and a body's trailers."""

_LINGER_S = 2

_Headers = Iterable[tuple[bytes, bytes]]
_Request = tuple[RequestResponseCycle, Any]  # and the app that answers it


class _Flow(FlowControl):
    """Reads no further while pipelined requests wait, or they would pile up without bound."""

    def __init__(self, transport: asyncio.Transport, pipeline: Sized) -> None:
        super().__init__(transport)
        self._pipeline = pipeline

    def resume_reading(self) -> None:
        if self.read_paused and not self._pipeline:
            super().resume_reading()


class HttpProtocol(HttpToolsProtocol):
    # uvicorn's attributes nearly fill the 30 that CPython keeps inline. Past that, all are slower.
    __slots__ = ("_buffer", "_has_eof", "_idle_s", "_last_words", "_next", "_room", "_running")

    def __init__(self, buffer: WriteBuffer, **from_uvicorn: Any) -> None:
        super().__init__(**from_uvicorn)
        self._buffer = buffer
        self.url = b""
        self._idle_s = 0
        self._room = MAX_HEAD_BYTES  # until a head or a piece of body is read; 0 at the end
        self._last_words = b""
        self._has_eof = False
        self._running: RequestResponseCycle | None = None  # `cycle` is the last one read
        self._next: asyncio.Future[_Request] | None = None  # what an idle task waits for

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(cast(asyncio.Transport, BufferedTransport(transport, self._buffer)))
        self.flow = _Flow(self.transport, self.pipeline)

    def data_received(self, data: bytes) -> None:
        """The parser keeps a header until it is whole, so it gets only what there is room for."""
        try:
            while data and self._room:
                room, cycle = self._room, self.cycle
                part, data = (data, b"") if len(data) <= room else (data[:room], data[room:])
                self._room -= len(part)
                try:
                    self.parser.feed_data(part)
                except HttpParserUpgrade as upgrade:
                    if not self._should_upgrade():
                        return self._read_no_more()
                    self._decline_upgrade()
                    data = part[upgrade.args[0] :] + data
                if self.cycle is not cycle:
                    self._room = MAX_HEAD_BYTES
                elif not self._room:
                    status = 414 if len(self.url) > MAX_HEAD_BYTES / 2 else 431
                    self._refuse(status, f"a URL and headers may be at most {MAX_HEAD_BYTES} bytes")
        except HttpParserError:
            self._refuse(400, "the request is not valid HTTP")

    def on_body(self, body: bytes) -> None:
        self._room = MAX_HEAD_BYTES
        HttpToolsProtocol.on_body(self, body)  # Every ping comes here, and `super()` is slow.

    def _refuse(self, status: int, cause: str) -> None:
        """Answer what cannot be read, once all that came before it has been answered."""
        body = b'{"detail":"%b"}' % cause.encode()
        headers = [
            (b"content-type", b"application/json"),
            (b"content-length", b"%d" % len(body)),
            (b"connection", b"close"),
        ]
        self._last_words = self._answer(status, headers, body)
        self._read_no_more()

    def _answer(self, status: int, headers: _Headers, body: bytes) -> bytes:
        lines = map(b": ".join, (*self.server_state.default_headers, *headers))
        return STATUS_LINE[status] + b"\r\n".join((*lines, b"", body))

    def _read_no_more(self) -> None:
        self._room = 0
        cycle = self.cycle
        if cycle and cycle.more_body and not cycle.response_complete:  # It will never be whole.
            if cycle is not self._running:
                self.pipeline.popleft()
            elif cycle.response_started:
                self.transport.close()
                return
            else:
                self._abandon_running()
        self._end_if_answered()

    def _end_if_answered(self) -> None:
        """To close with input unread would reset the connection, and lose the answer with it."""
        if not self._busy_with():
            self.transport.write(self._last_words)
            self._last_words = b""
            if self._has_eof:
                self.transport.close()
                return
            self.transport.write_eof()
            self._idle_s = IDLE_S - _LINGER_S
            self.flow.resume_reading()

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
        if cycle.scope["http_version"] != "1.1":
            cycle.waiting_for_100_continue = False
            app = partial(_without_chunks, cycle, app)
        elif cycle.scope["method"] != "HEAD":
            cycle.scope[AT_ONCE] = self._answer_at_once  # type: ignore[literal-required]
        if self._next and not self._next.done():
            self._next.set_result((cycle, app))
        else:
            self.tasks.add(task := self.loop.create_task(self._serve(cycle, app)))
            task.add_done_callback(self.tasks.discard)

    async def _serve(self, cycle: RequestResponseCycle, app: Any) -> None:
        """Answer one request after another, which costs less than a task for each."""
        while True:
            await cycle.run_asgi(app)
            if cycle is not self._running or self not in self.connections:
                return  # A pipelined request has its own task by now, or the client is gone.
            self._next = self.loop.create_future()
            cycle, app = await self._next

    def _answer_at_once(self, status: int, headers: _Headers, body: bytes) -> bool:
        """The usual case of uvicorn's `send`, without its checks on each of our own headers."""
        cycle = self._busy_with()
        if not (cycle and cycle.keep_alive) or self.flow.write_paused:
            return False
        self.transport.write(self._answer(status, headers, body))
        cycle.response_started = cycle.response_complete = True
        self.on_response_complete()
        return True

    def on_response_complete(self) -> None:
        self._idle_s = 0
        if self.pipeline:  # Otherwise uvicorn would set a timer, for the next request to cancel.
            super().on_response_complete()
        elif not self._room:
            self._end_if_answered()
        self.flow.resume_reading()

    def eof_received(self) -> bool:  # type: ignore[override]
        """A client that has sent a whole request may still be listening for the answer."""
        self._has_eof = True
        running = self._busy_with()
        is_streaming = running and running.response_started and not running.expected_content_length
        if is_streaming and not self.pipeline:
            self.transport.close()  # A stream's reader has left.
        elif self._room:
            self._read_no_more()
        elif not running:
            self.transport.close()
        return True  # Or the event loop would close it, ahead of the buffer.

    def connection_lost(self, exc: Exception | None) -> None:
        self._abandon_running()
        if self._next:
            self._next.cancel()
        super().connection_lost(exc)

    def _abandon_running(self) -> None:
        if running := self._busy_with():
            running.disconnected, running.waiting_for_100_continue = True, False
            running.message_event.set()

    def _busy_with(self) -> RequestResponseCycle | None:
        cycle = self._running
        return cycle if cycle and not (cycle.response_complete or cycle.disconnected) else None

    def _is_between_requests(self) -> bool:
        """Whether all that has come has been read to its end and answered, and more may come."""
        if self._room < MAX_HEAD_BYTES:
            return False
        cycle = self.cycle  # A new scope, with no cycle yet, is a head that has begun.
        return not cycle or (
            cycle.response_complete and not cycle.more_body and cycle.scope is self.scope
        )

    def tick(self) -> None:
        """Call once a second. Unlike uvicorn's timer, it also ends a request's unfinished head."""
        if not (running := self._busy_with()):
            self._idle_s += 1
            if self._idle_s > IDLE_S:
                self.transport.close()
        elif running.more_body:
            # `read_body` starts its timer at a body's first part, so hand it an empty one.
            running.message_event.set()


async def _without_chunks(
    cycle: RequestResponseCycle, app: ASGIApp, scope: Scope, receive: Receive, send: Send
) -> None:
    """HTTP/1.0, which nginx speaks by default, has none. A stream ends with its connection."""
    has_length = True

    async def send_unchunked(message: Message) -> None:
        nonlocal has_length
        if message["type"] == "http.response.start":
            has_length = any(name == b"content-length" for name, _ in message.get("headers", ()))
            if not has_length:
                cycle.chunked_encoding = False
        elif not has_length:
            cycle.expected_content_length = len(message.get("body", b""))
        await send(message)

    await app(scope, receive, send_unchunked)
