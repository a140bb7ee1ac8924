"""Bytes on a connection, which is in memory so that the fuzzer decides where packets end."""

import asyncio
import gzip
import logging
import re
from functools import cache, partial
from itertools import accumulate

import uvicorn
from hypothesis import strategies as st
from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol
from uvicorn.server import ServerState

from queueping_server import ServerConfig, create_app
from queueping_server.api.context import Parts
from queueping_server.api.shortcut import Shortcut
from queueping_server.app import assemble
from queueping_server.runtime.http_protocol import HttpProtocol
from queueping_server.runtime.lone_pings import LoneReader, ShortcutProtocol
from queueping_server.runtime.write_buffer import WriteBuffer
from tests.fuzz.mutation import mutated

_PING = b'{"queue": "a", "position": 5, "wait_s": 3, "trail": [[0, 9]]}'


def _with_body(line, body, headers=b""):
    return b"%b HTTP/1.1\r\n%bcontent-length: %d\r\n\r\n%b" % (line, headers, len(body), body)


_CHUNKED = b"POST /ping HTTP/1.1\r\ntransfer-encoding: chunked\r\n\r\n"
_REQUESTS = [
    b"GET /estimate?queue=a&at=2026-01-15T08:00:00+01:00 HTTP/1.1\r\nhost: localhost\r\n\r\n",
    b"GET /history?from=0&to=1768464000000&points=3&format=csv HTTP/1.0\r\n\r\n",
    b"GET /estimates?prefix=%C3%A9&limit=2&offset=1&status=live HTTP/1.1\r\n\r\n",
    b"GET /route?via=default&via=a/default&travel_s=5&at=9 HTTP/1.1\r\n\r\n",
    b"GET http://localhost/queues/a%20b HTTP/1.1\r\norigin: https://a.example\r\n\r\n",
    b"GET /static/favicon.svg HTTP/1.1\r\nrange: bytes=0-1,5-\r\n\r\n",
    b"HEAD /healthz HTTP/1.1\r\nconnection: close\r\n\r\n",
    b"OPTIONS * HTTP/1.1\r\norigin: null\r\naccess-control-request-method: PUT\r\n\r\n",
    b"CONNECT localhost:80 HTTP/1.1\r\n\r\n",
    _with_body(b"POST /ping", _PING),
    _with_body(b"POST /ping", _PING, b"expect: 100-continue\r\n"),
    _with_body(b"POST /ping", _PING, b"connection: upgrade\r\nupgrade: h2c\r\n"),
    _with_body(
        b"POST /pings", gzip.compress(b"[%b]" % _PING, mtime=0), b"content-encoding: gzip\r\n"
    ),
    _with_body(b"PUT /queues/a", b'{"policy": "pico", "epsilon": 0.2}'),
    _with_body(b"PATCH /queues/default", b'{"tolerance": 2, "service_rate": null}'),
    _CHUNKED + b"%x;a=b\r\n%b\r\n0\r\ntrailer: c\r\n\r\n" % (len(_PING), _PING),
]
_WORDS = [
    *(b"\r\n", b"\n", b" ", b"\0", b"%", b"%00", b"%ff", b"%2F", b"/", b"..", b"&", b"=", b"-"),
    *(b"9" * 30, b"1e999", b"nan", b"\\ud800", b'"', b"\xc3"),
    *(b"content-length: 3\r\n", b"transfer-encoding: chunked\r\n", b"upgrade: x\r\n"),
]
_valid = st.sampled_from(_REQUESTS)
_requests = mutated(_valid, [*_WORDS, b"0" * 5_000, b"[" * 2_000])
_streams = st.lists(_valid | mutated(_valid, _WORDS), min_size=1, max_size=3)


class _Wire:
    """A transport that is as strict as a real one."""

    def __init__(self, protocol):
        self.protocol = protocol
        self.written = b""
        self.is_paused = self.has_eof = self.is_closed = False

    def get_extra_info(self, name, default=None):
        return default

    def write(self, data):
        assert not self.has_eof, "a write after the end"
        self.written += b"" if self.is_closed else data

    def write_eof(self):
        self.has_eof = True

    def pause_reading(self):
        self.is_paused = True

    def resume_reading(self):
        self.is_paused = False

    def is_closing(self):
        return self.is_closed

    def close(self):
        if not self.is_closed:
            self.is_closed = True
            asyncio.get_running_loop().call_soon(self.protocol.connection_lost, None)


class _Errors(logging.Handler, list):
    __hash__ = object.__hash__

    def emit(self, record):
        self.append(self.format(record))


@cache
def _runner():
    return asyncio.Runner()


@cache
def _config():
    return uvicorn.Config(_echo, log_config=None, access_log=False, proxy_headers=False, ws="none")


def _ours(**from_uvicorn):
    return HttpProtocol(WriteBuffer(), **from_uvicorn)


async def _talk(app, packets, kind=_ours, *, gap_turns=4):
    """All that the server writes, to a client that sends these packets and then half-closes."""
    state, errors = ServerState(), _Errors(logging.ERROR)
    protocol = kind(config=_config(), server_state=state, app_state={})
    protocol.app = app
    protocol.connection_made(wire := _Wire(protocol))
    logging.root.addHandler(errors)
    try:
        async with asyncio.timeout(30):
            for packet in packets:
                if not wire.is_closed:
                    protocol.data_received(packet)
                for _ in range(gap_turns):
                    await asyncio.sleep(0)
                while wire.is_paused and not wire.is_closed:  # noqa: ASYNC110
                    await asyncio.sleep(0)
            if not wire.is_closed and not protocol.eof_received():
                wire.close()
            while state.tasks or state.connections:  # noqa: ASYNC110
                await asyncio.sleep(0)
    finally:
        logging.root.removeHandler(errors)
    assert not errors, errors[0]
    return wire.written


async def _echo(scope, receive, send):
    body, message = b"", {"more_body": True}
    while message.get("more_body"):
        message = await receive()
        body += message.get("body", b"")
    if message["type"] == "http.request":
        seen = [scope[key] for key in ("method", "path", "query_string", "headers")]
        headers = [(b"content-length", b"0"), (b"seen", ascii([*seen, body]).encode())]
        await send({"type": "http.response.start", "status": 200, "headers": headers})
        await send({"type": "http.response.body"})


def _outcomes(written):
    return re.findall(rb"^(?:HTTP/1.1 [2-5]\d\d|seen: .*)", written, re.MULTILINE)


def _cut(data, cuts):
    ends = sorted({cut % (len(data) + 1) for cut in cuts} | {len(data)})
    return [data[start:end] for start, end in zip([0, *ends], ends, strict=False) if start < end]


def reads_as_uvicorn_does(requests, cuts):
    """However its bytes are cut up, a connection holds the requests that stock uvicorn finds."""
    data, run = b"".join(requests), _runner().run
    ours = _outcomes(run(_talk(_echo, _cut(data, cuts))))
    assert ours == _outcomes(run(_talk(_echo, [data])))
    if not re.search(rb"upgrade|connect ", data, re.IGNORECASE):  # Stock drops what comes next.
        # A byte at a time, since at an error it also drops the answers that it still owes.
        pieces = [bytes([byte]) for byte in data]
        assert ours == _outcomes(run(_talk(_echo, pieces, HttpToolsProtocol)))


def never_fails(requests):
    """The real application answers anything without an error of its own."""

    async def talk():
        app = create_app(ServerConfig(store="memory://", max_streams=0, queues={"a": {}}))
        async with app.lifespan():
            return await _talk(app, [b"".join(requests)])

    assert not re.search(rb"HTTP/1.1 5\d\d ", _runner().run(talk()))


def shortcut_changes_nothing(requests, cuts, gap_turns):
    """The same answers and counts, whether or not a packet comes before the last is answered."""
    ends = accumulate(map(len, requests))
    packets = _cut(b"".join(requests), [*ends, *cuts])

    async def talk(has_shortcut):
        parts = Parts(ServerConfig(store="memory://", max_streams=0, queues={"a": {}}))
        with_shortcut = partial(ShortcutProtocol, Shortcut(parts), LoneReader(), WriteBuffer())
        async with parts.queues.opened():
            kind = with_shortcut if has_shortcut else _ours
            written = await _talk(assemble(parts), packets, kind, gap_turns=gap_turns)
        statuses = re.findall(rb"HTTP/1.1 [2-5]\d\d", written)
        return statuses, parts.metrics.accepted, parts.metrics.refused

    assert _runner().run(talk(True)) == _runner().run(talk(False))


_lone = st.just(_with_body(b"POST /ping", _PING, b"origin: https://a.example\r\n"))
_mostly_pings = st.lists(_lone | mutated(_lone, _WORDS) | _valid, min_size=1, max_size=4)
_few_cuts = st.lists(st.integers(0, 999), max_size=2)

TARGETS = {
    "shortcut": (shortcut_changes_nothing, st.tuples(_mostly_pings, _few_cuts, st.integers(0, 30))),
    "connection": (reads_as_uvicorn_does, st.tuples(_streams, st.lists(st.integers(0, 999)))),
    "requests": (never_fails, st.tuples(st.lists(_requests, min_size=1, max_size=3))),
}
