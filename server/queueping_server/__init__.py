"""The server: it takes pings, and answers with estimates. It never learns a queue's true length.

`run` is the whole program, `serve` runs inside an event loop of yours, and `create_app` gives a
plain ASGI application. Each takes a `ServerConfig`.

Each layer imports only from those below it:

    runtime             processes, sockets and uvicorn
    app                 the parts, put together
    api                 routes, tokens and OpenAPI
    ingest, estimates   pings on their way in, and rows on their way out
    state               the queues, as every replica computes them from one log
    stores              that log, its checkpoint and history: in SQLite, Redis or memory
    config, errors
"""

from queueping_server.app import create_app
from queueping_server.config import ServerConfig, read_queues
from queueping_server.runtime.process import run
from queueping_server.runtime.serving import serve

__all__ = ["ServerConfig", "create_app", "read_queues", "run", "serve"]
