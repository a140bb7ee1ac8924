"""Putting the parts together."""

import asyncio
import logging
from collections.abc import AsyncIterator, Awaitable
from contextlib import asynccontextmanager
from functools import partial

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from starlette.requests import ClientDisconnect
from starlette.responses import Response
from starlette.routing import Match
from starlette.staticfiles import StaticFiles
from starlette.types import ASGIApp, Lifespan, Receive, Scope, Send

from queueping import QueuepingError
from queueping_server.api import admin, members, pages, reads, routing, stream
from queueping_server.api.assets import mount_assets
from queueping_server.api.context import Parts
from queueping_server.api.gateway import Gateway, wrong_method
from queueping_server.api.openapi import describe, operation_id
from queueping_server.api.wire import refusal_response
from queueping_server.config import ServerConfig
from queueping_server.errors import Invalid, Refusal, StoreFailure

log = logging.getLogger("queueping")

_ROUTE_MODULES = (reads, routing, stream, admin, members, pages)


def create_app(config: ServerConfig) -> "Application":
    """The server as an ASGI application, to be run by itself or mounted in another.

    `config.host` must be where it will listen, since that decides whether administration is open.
    Prefer `serve`, which also ends open streams when it stops.
    """
    return Application(Parts(config))


class Application:
    """Its lifespan opens and closes the store.

    A mounted application is given no lifespan. Unless its host runs `lifespan`, the first request
    opens the store, which then stays open as long as the event loop runs.
    """

    def __init__(self, parts: Parts) -> None:
        self._queues = parts.queues
        self._app = assemble(parts, self.lifespan)
        self._has_lifespan = False
        self._keeper: asyncio.Task[None] | None = None
        self._opened: asyncio.Future[bool]

    @asynccontextmanager
    async def lifespan(self, _host: object = None) -> AsyncIterator[None]:
        """For a host to run, as in `FastAPI(lifespan=app.lifespan)`."""
        self._has_lifespan = True
        async with self._queues.opened():
            yield

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if self._has_lifespan or scope["type"] != "http" or await self._open():
            await self._app(scope, receive, send)
        else:
            await refusal_response(StoreFailure("it did not open"))(scope, receive, send)

    def _open(self) -> Awaitable[bool]:
        if self._keeper is None or self._keeper.done():
            self._opened = asyncio.get_running_loop().create_future()
            self._keeper = asyncio.create_task(self._keep_open(self._opened))
        return asyncio.shield(self._opened)

    async def _keep_open(self, opened: asyncio.Future[bool]) -> None:
        try:
            async with self._queues.opened():
                opened.set_result(True)
                await asyncio.Future()
        except QueuepingError as error:
            log.error("%s", error)
        finally:
            if not opened.done():
                opened.set_result(False)


def assemble(parts: Parts, lifespan: Lifespan[FastAPI] | None = None) -> ASGIApp:
    rest = FastAPI(
        lifespan=lifespan,
        docs_url=None,
        redoc_url=None,
        generate_unique_id_function=operation_id,
        redirect_slashes=False,
        exception_handlers={
            Refusal: _refuse,
            RequestValidationError: _refuse_invalid,
            ClientDisconnect: _abandon,
            405: _refuse_method,
        },
    )
    rest.state.parts = parts
    for module in _ROUTE_MODULES:
        rest.include_router(module.router)
    mount_assets(rest)
    rest.openapi = partial(describe, rest)  # type: ignore[method-assign]
    return Gateway(parts, rest)


async def _refuse(_: Request, refusal: Refusal) -> Response:
    return refusal_response(refusal)


async def _refuse_invalid(_: Request, error: RequestValidationError) -> Response:
    return refusal_response(Invalid(error.errors()))


async def _refuse_method(request: Request, _: Exception) -> Response:
    """The router would name only the methods of the first route that has this path."""

    def is_allowed(method: str) -> bool:
        scope = {**request.scope, "method": method}
        return any(route.matches(scope)[0] is Match.FULL for route in request.app.routes)

    if isinstance(request.scope.get("endpoint"), StaticFiles):
        return wrong_method(["GET"])
    return wrong_method(filter(is_allowed, ("GET", "POST", "PUT", "PATCH", "DELETE")))


async def _abandon(_: Request, __: ClientDisconnect) -> Response:
    return Response(status_code=400)  # Nobody is left to read it.
