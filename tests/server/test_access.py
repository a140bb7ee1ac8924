"""Tokens, administration without one, and other origins."""

import asyncio
from contextlib import asynccontextmanager

import httpx
import pytest

from queueping_server import ServerConfig, create_app
from tests.server.support import bearer, started

TOKENS = {"ingest_token": "in", "read_token": "rd", "admin_token": "adm"}

# Each request, and the tokens besides the admin's that it accepts.
GUARDED = [
    ("POST", "/ping", {"position": 1}, {"in"}),
    ("POST", "/pings", [], {"in"}),
    *(("GET", route, None, {"rd"}) for route in ("/estimate", "/estimates", "/history")),
    *(("GET", route, None, {"rd"}) for route in ("/stream", "/metrics")),
    ("GET", "/route?via=default", None, {"rd"}),
    ("GET", "/queues/default", None, {"in", "rd"}),
    ("PUT", "/queues/default", {}, set()),
    ("PATCH", "/queues/default", {}, set()),
    ("POST", "/queues/default/reset", None, set()),
    ("DELETE", "/queues/default", None, set()),
]
OPEN = [
    *("/", "/dashboard.json", "/docs", "/healthz", "/readyz"),
    *("/client.js", "/join", "/poster", "/lanes"),
]


async def status_of(api, method, route, body=None, headers=None):
    async with api.stream(method, route, json=body, headers=headers) as answer:
        return answer.status_code


async def test_each_route_takes_its_own_tokens_and_no_other():
    async with started(**TOKENS) as api:
        for method, route, body, accepted in GUARDED:
            for token in ("in", "rd", "adm", "ad", "admin"):
                status = await status_of(api, method, route, body, bearer(token))
                assert status in ((200, 204) if token in {*accepted, "adm"} else (401,)), route
            assert await status_of(api, method, route, body) == 401
        for route in OPEN:
            assert await status_of(api, "GET", route) == 200
        for route in ("/", "/healthz", "/readyz"):  # as some load balancers ask
            assert await status_of(api, "HEAD", route) == 200
        assert await api.read("/dashboard.json") == {"truth_url": None, "needs_token": True}

        listed = {route.partition("?")[0].replace("default", "{id}") for _, route, *_ in GUARDED}
        assert listed | {*OPEN} == (await api.read("/openapi.json"))["paths"].keys()


async def test_a_malformed_header_gets_401_before_anything_else_is_looked_at():
    async with started(**TOKENS) as api:
        for value in (b"adm", b"Basic adm", b"Bearer", b"Bearer \xff\xfe", b"Bearer adm adm"):
            for method, route in (("POST", "/ping"), ("GET", "/history?queue=none&points=x")):
                answer = await api.request(method, route, headers={b"authorization": value})
                assert (answer.status_code, answer.headers["www-authenticate"]) == (401, "Bearer")
        assert (
            await status_of(api, "GET", "/estimate", headers={"authorization": "bearer  rd"}) == 200
        )


async def test_members_who_need_no_token_to_ping_need_none_for_the_settings():
    async with started(read_token="rd") as api:
        assert await status_of(api, "GET", "/queues/default") == 200
        assert await status_of(api, "GET", "/estimate") == 401


@asynccontextmanager
async def lifespan(app):
    to_app, from_app = asyncio.Queue(), asyncio.Queue()
    running = asyncio.create_task(app({"type": "lifespan"}, to_app.get, from_app.put))
    await to_app.put({"type": "lifespan.startup"})
    assert await from_app.get() == {"type": "lifespan.startup.complete"}
    yield
    await to_app.put({"type": "lifespan.shutdown"})
    await running


@pytest.mark.parametrize(("token", "status"), [(None, 403), ("adm", 200)])
async def test_beyond_loopback_administration_needs_a_token(token, status):
    app = create_app(ServerConfig(host="0.0.0.0", store="memory://", admin_token=token))
    async with (
        lifespan(app),  # Nothing listens: the application is only told where it would.
        httpx.AsyncClient(transport=httpx.ASGITransport(app), base_url="http://localhost") as api,
    ):
        assert await status_of(api, "PUT", "/queues/q", {}, bearer("adm")) == status
        assert await status_of(api, "POST", "/ping", {"position": 1}) == 204


async def test_on_loopback_another_sites_page_cannot_administer(api):
    own = f"127.0.0.1:{api.base_url.port}"
    for headers, status in (
        ({"origin": "https://elsewhere.example"}, 403),
        ({"origin": "null"}, 403),
        ({"host": "elsewhere.example", "origin": "http://elsewhere.example"}, 403),
        ({"origin": f"http://{own}"}, 204),
        ({"host": "localhost:8000"}, 204),
        ({"host": "[::1]:8000"}, 204),
    ):
        assert await status_of(api, "POST", "/queues/default/reset", headers=headers) == status


async def preflight(api, route, method, origin):
    asking = {
        "access-control-request-method": method,
        "access-control-request-headers": "authorization",
    }
    return await api.options(route, headers={"origin": origin} | asking)


async def test_a_page_on_an_allowed_origin_can_read_ping_and_see_refusals():
    wall = "https://wall.example"
    async with started(cors_origins=[wall + "/"], **TOKENS) as api:
        for method, route, body, _ in GUARDED:
            answer = await preflight(api, route, method, wall)
            assert (answer.status_code, answer.headers["access-control-allow-origin"]) == (
                200,
                wall,
            )
            assert (await preflight(api, route, method, "https://other.example")).status_code == 400
            for token in ("adm", "wrong"):
                headers = {"origin": wall} | bearer(token)
                async with api.stream(method, route, json=body, headers=headers) as answer:
                    assert answer.headers["access-control-allow-origin"] == wall
            assert "Retry-After" in answer.headers["access-control-expose-headers"]  # on the 401


async def test_a_page_on_another_origin_cannot_ping_even_without_a_preflight():
    async with started(cors_origins=["https://wall.example"]) as api:
        for route, body in (("/ping", '{"position": 9}'), ("/pings", '[{"position": 9}]')):
            for origin in ("https://other.example", "null"):
                answer = await api.post(route, content=body, headers={"origin": origin})
                assert (answer.status_code, "--cors-origins" in answer.text) == (403, True)
        assert await api.length() is None
        own = {"origin": str(api.base_url).rstrip("/")}
        assert (await api.post("/ping", json={"position": 5}, headers=own)).status_code == 204
        await api.ping(6)


async def test_by_default_any_origin_may_read_and_none_may_administer(api):
    anywhere = "https://anywhere.example"
    answer = await api.get("/estimate", headers={"origin": anywhere})
    assert answer.headers["access-control-allow-origin"] == "*"
    assert (await preflight(api, "/ping", "POST", anywhere)).status_code == 200
    assert (await preflight(api, "/queues/q", "DELETE", anywhere)).status_code == 400
