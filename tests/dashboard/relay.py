"""A reverse proxy between a page and its server, which notes the pings and can be cut.

Playwright's own view of the network will not do for either job. It loses a request's events when
interception is switched while that request is in flight, and it does not see those that outlive
their page.
"""

import json
import socket
import threading
from contextlib import closing, contextmanager, suppress
from http.client import HTTPConnection, HTTPException
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import urlsplit


class _Handler(BaseHTTPRequestHandler):
    def relay(self):
        relay = self.server
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        if not self.path.startswith(f"{relay.prefix}/"):
            self.send_error(421, "outside the prefix")
            return
        path = self.path.removeprefix(relay.prefix)
        if relay.cut and path.startswith(relay.cut):
            return
        with closing(HTTPConnection(relay.target)) as far, suppress(OSError, HTTPException):
            far.request(self.command, path, body or None, dict(self.headers))
            relay.sockets.append(far.sock)
            answer = far.getresponse()
            relay.answered.append((self.command, path))
            if (self.command, path, answer.status) == ("POST", "/pings", 204):
                relay.pings += json.loads(body)
            self.pass_on(answer)

    do_GET = do_OPTIONS = do_POST = relay

    def pass_on(self, answer):
        self.send_response_only(answer.status)
        for name, value in answer.getheaders():
            if name.lower() != "transfer-encoding":
                self.send_header(name, value)
        self.end_headers()
        while data := answer.read1():
            self.wfile.write(data)

    def log_message(self, *_):
        pass


class Relay(ThreadingHTTPServer):
    request_queue_size = 64

    def __init__(self, server_url, prefix):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.target = urlsplit(server_url).netloc
        self.prefix = prefix
        self.url = f"http://127.0.0.1:{self.server_port}{prefix}"
        self.sockets = []
        self.answered = []
        self.pings = []
        """Those that the server took. Each is here before its sender hears so."""
        self.cut = None
        """Requests whose path starts with this are hung up on: `ERR_EMPTY_RESPONSE`."""


@contextmanager
def relaying(server_url, prefix=""):
    with Relay(server_url, prefix) as relay:
        threading.Thread(target=relay.serve_forever, args=[0.01], daemon=True).start()
        try:
            yield relay
        finally:
            relay.shutdown()
            for far in relay.sockets:  # or an event stream would stay open on the server
                with suppress(OSError):
                    far.shutdown(socket.SHUT_RDWR)
