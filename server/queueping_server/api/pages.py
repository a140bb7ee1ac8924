"""The dashboard, the API reference, the metrics and the probes."""

from fastapi import APIRouter, Request
from fastapi.openapi.docs import get_swagger_ui_html
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4
from starlette.responses import Response

from queueping_server.api.access import Right
from queueping_server.api.assets import page_response
from queueping_server.api.context import Server, needs
from queueping_server.api.reference import (
    DASHBOARD_SETUP,
    METRICS,
    OK,
    DashboardSetup,
    answers,
    page,
)
from queueping_server.api.wire import NO_STORE, json_response
from queueping_server.errors import Unavailable

router = APIRouter(tags=["Operation"])


@router.get("/", response_class=Response, responses=answers(page("The dashboard.")))
async def dashboard() -> Response:
    """The dashboard. The page is open; the data that it shows need the read token."""
    return page_response("index.html")


@router.get("/dashboard.json", responses=answers(DASHBOARD_SETUP))
async def dashboard_setup(server: Server) -> Response:
    """What the dashboard needs to know before it reads anything."""
    config = server.config
    return json_response(DashboardSetup(config.truth_url, config.read_token is not None))


@router.get("/docs", response_class=Response, responses=answers(page("This reference.")))
async def docs() -> Response:
    """This reference, which loads nothing from the internet."""
    return get_swagger_ui_html(
        title="queueping API",
        openapi_url="docs/openapi.json",
        swagger_js_url="docs/assets/swagger-ui-bundle.js",
        swagger_css_url="docs/assets/swagger-ui.css",
        swagger_favicon_url="docs/assets/favicon-32x32.png",
        swagger_ui_parameters={"validatorUrl": None},
    )


@router.get("/docs/openapi.json", include_in_schema=False)
async def docs_openapi(request: Request) -> Response:
    """So that "Try it out" stays under a proxy's prefix, which the server may not know.

    `/openapi.json` cannot say this, since not every tool follows a relative address.
    """
    return json_response(request.app.openapi() | {"servers": [{"url": ".."}]})


@router.get(
    "/metrics",
    dependencies=needs(Right.READ),
    response_class=Response,
    responses=answers(METRICS, 401),
)
async def metrics(server: Server) -> Response:
    """Estimates and the server's own figures, for Prometheus."""
    return Response(await server.metrics.render(), 200, NO_STORE, CONTENT_TYPE_PLAIN_0_0_4)


@router.get("/healthz", responses=answers(OK))
async def healthz() -> Response:
    """Whether the process is alive, whatever the state of its store."""
    return json_response({"status": "ok"})


@router.get("/readyz", responses=answers(OK, 503))
async def readyz(server: Server) -> Response:
    """Whether a ping would be taken now: the store has just accepted a write."""
    if server.stopping.is_set():
        raise Unavailable("the server is stopping")
    await server.queues.probe()
    return json_response({"status": "ok"})
