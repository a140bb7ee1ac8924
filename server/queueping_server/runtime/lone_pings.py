"""The commonest request, a whole `POST /ping` on an idle connection, takes the `Shortcut`.

ASGI's task, scope and messages are a third of what such a ping costs. The connection's own parser
never sees it, so at the first surprise its bytes can still be handed over as if they had just come.
"""

from typing import Any

from httptools import HttpParserError, HttpParserUpgrade, HttpRequestParser

from queueping_server.api.shortcut import OFFER, Offer, Shortcut
from queueping_server.api.wire import MAX_BODY_BYTES, Headers
from queueping_server.runtime.http_protocol import HttpProtocol
from queueping_server.runtime.write_buffer import WriteBuffer

_FIRST_LINE = b"POST /ping HTTP/1.1\r\n"
_UNUSUAL = frozenset([b"content-encoding", b"expect", b"transfer-encoding", b"upgrade"])


class LoneReader:
    """Each read starts afresh, so all connections share one reader."""

    def __init__(self) -> None:
        self._parser = HttpRequestParser(self)

    def read(self, data: bytes) -> tuple[Headers, bytes] | None:
        """The headers and body, if this is exactly one plain request that keeps its connection."""
        self._headers: Headers = {}
        self._body, self._begun, self._is_lone = b"", 0, False
        try:
            self._parser.feed_data(data)
        except (HttpParserError, HttpParserUpgrade):
            self._is_lone = False
        if not (self._is_lone and self._begun == 1):
            self._parser = HttpRequestParser(self)
            return None
        return (self._headers, self._body) if _UNUSUAL.isdisjoint(self._headers) else None

    def on_message_begin(self) -> None:
        self._begun += 1

    def on_header(self, name: bytes, value: bytes) -> None:
        self._headers[name.lower()] = value.rstrip(b" \t")

    def on_body(self, body: bytes) -> None:
        self._body += body

    def on_message_complete(self) -> None:
        self._is_lone = self._parser.should_keep_alive()


class ShortcutProtocol(HttpProtocol):
    __slots__ = ("_held", "_reader", "_shortcut")

    def __init__(
        self, shortcut: Shortcut, reader: LoneReader, buffer: WriteBuffer, **from_uvicorn: Any
    ) -> None:
        super().__init__(buffer, **from_uvicorn)
        self._shortcut, self._reader = shortcut, reader
        self._held: tuple[bytes, Offer] | None = None  # a request that awaits its commit

    def data_received(self, data: bytes) -> None:
        if self._held:
            self._hand_over()
        elif (
            data.startswith(_FIRST_LINE)
            and len(data) <= MAX_BODY_BYTES
            and self._is_between_requests()
            and (request := self._reader.read(data))
            and (offer := self._shortcut.offer(*request))
        ):
            self._held, self._idle_s = (data, offer), 0
            offer.taken.add_done_callback(self._answer_held)
            return
        HttpProtocol.data_received(self, data)

    def _answer_held(self, taken: object) -> None:
        if not self._held or self._held[1].taken is not taken:
            return  # It has been handed over.
        if self.flow.write_paused or (headers := self._shortcut.settle(self._held[1])) is None:
            self._hand_over()
        else:
            self._held, self._idle_s = None, 0
            self.transport.write(self._answer(204, headers, b""))

    def _hand_over(self) -> None:
        if self._held:
            (data, offer), self._held = self._held, None
            HttpProtocol.data_received(self, data)
            self.scope[OFFER] = offer  # type: ignore[literal-required]

    def eof_received(self) -> bool:  # type: ignore[override]
        self._hand_over()
        return super().eof_received()

    def shutdown(self) -> None:
        self._hand_over()
        super().shutdown()

    def connection_lost(self, exc: Exception | None) -> None:
        self._hand_over()  # so that its outcome is still counted
        super().connection_lost(exc)
