"""Putting the parts together."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from functools import partial

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from starlette.requests import ClientDisconnect
from starlette.responses import Response
from starlette.types import ASGIApp

from queueping_server.api import admin, pages, reads, stream
from queueping_server.api.context import Parts
from queueping_server.api.fast_routes import FastRoutes
from queueping_server.api.gateway import Gateway
from queueping_server.api.openapi import describe, operation_id
from queueping_server.api.wire import refusal_response
from queueping_server.config import ServerConfig
from queueping_server.errors import Invalid, Refusal

_ROUTE_MODULES = (reads, stream, admin, pages)


def create_app(config: ServerConfig) -> ASGIApp:
    """The server as an ASGI application, whose lifespan opens and closes the store.

    `config.host` must be where it will listen, since that decides whether administration is open.
    Prefer `serve`, which also ends open streams when it stops.
    """
    return assemble(Parts(config))


def assemble(parts: Parts) -> ASGIApp:
    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        async with parts.queues.opened():
            yield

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
        },
    )
    rest.state.parts = parts
    for module in _ROUTE_MODULES:
        rest.include_router(module.router)
    pages.mount_assets(rest)
    rest.openapi = partial(describe, rest)  # type: ignore[method-assign]
    return Gateway(parts.config, FastRoutes(parts.queues, parts.metrics), rest, parts.metrics)


async def _refuse(_: Request, refusal: Refusal) -> Response:
    return refusal_response(refusal)


async def _refuse_invalid(_: Request, error: RequestValidationError) -> Response:
    return refusal_response(Invalid(error.errors()))


async def _abandon(_: Request, __: ClientDisconnect) -> Response:
    return Response(status_code=400)  # Nobody is left to read it.
