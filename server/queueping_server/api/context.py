"""What routes share: the server's parts, and their guards."""

import asyncio
from typing import Annotated, Any

from fastapi import Depends, Request
from fastapi.security import HTTPBearer

from queueping_server.api.access import Guard, Right
from queueping_server.api.cors import Cors
from queueping_server.api.metrics import Metrics
from queueping_server.config import ServerConfig
from queueping_server.estimates.events import Events
from queueping_server.ingest.single_pings import SinglePings
from queueping_server.state.queues import Queues


class Parts:
    def __init__(self, config: ServerConfig) -> None:
        self.config = config
        self.queues = Queues(config)
        self.metrics = Metrics(self.queues)
        self.cors = Cors(config)
        self.guards = {right: Guard(config, right) for right in Right}
        self.single_pings = SinglePings(self.queues)
        self.events = Events(self.queues)
        self.stopping = asyncio.Event()


async def _parts(request: Request) -> Parts:
    parts: Parts = request.app.state.parts
    return parts


Server = Annotated[Parts, Depends(_parts)]

_BEARER = HTTPBearer(
    scheme_name="token",
    description="The ingest, read or admin token, where the server has been given one.",
    auto_error=False,
)


def needs(right: Right) -> list[Any]:
    """A route's `dependencies`: the guard, and its mention in the OpenAPI document."""

    async def check(request: Request, server: Server) -> None:
        server.guards[right].check(dict(request.scope["headers"]))

    return [Depends(check), Depends(_BEARER)]
