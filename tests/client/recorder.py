"""A server on a real socket that takes every ping. It also passes for an HTTP proxy."""

import json
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from queueping import Ping


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"

    def do_POST(self):
        body = self.rfile.read(int(self.headers["Content-Length"]))
        self.server.targets.append(self.path)
        self.server.pings += [Ping(**ping) for ping in json.loads(body)]
        self.send_response(204)
        self.end_headers()

    def log_message(self, *_):
        pass


class Recorder(ThreadingHTTPServer):
    def __init__(self, host):
        super().__init__((host, 0), _Handler)
        self.targets, self.pings = [], []

    def positions(self, queue="default"):
        return sorted(ping.position for ping in self.pings if ping.queue == queue)


@contextmanager
def recording(host="127.0.0.1", tls=None):
    with Recorder(host) as server:
        if tls:
            server.socket = tls.wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()
