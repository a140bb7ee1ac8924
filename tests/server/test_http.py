"""HTTP above the wire: methods, compression, media types and prefixes."""

import asyncio
import gzip
import json
import mimetypes
from contextlib import asynccontextmanager

import pytest
import uvicorn
from fastapi import FastAPI

from queueping_server import ServerConfig, create_app
from queueping_server.runtime.serving import listen, url_of
from tests.server.support import HOLD, Api, events, scrape

GZIP = {"content-encoding": "gzip"}


@pytest.mark.parametrize(
    ("route", "allowed"),
    [
        ("/ping", "POST"),
        ("/estimate", "GET, HEAD"),
        ("/history", "GET, HEAD"),
        ("/healthz", "GET, HEAD"),
        ("/static/main.js", "GET, HEAD"),
        ("/queues/default", "GET, HEAD, PUT, PATCH, DELETE"),
        ("/queues/default/reset", "POST"),
    ],
)
async def test_a_wrong_method_gets_405_that_names_all_the_right_ones(api, route, allowed):
    for method in ("GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS"):
        answer = await api.request(method, route)
        expected = None if method in allowed else allowed
        assert (answer.status_code == 405, answer.headers.get("allow")) == (
            bool(expected),
            expected,
        )


async def test_a_body_may_be_gzip(api):
    batch = json.dumps([{"position": 6, "queue": "q"}] * 5_000).encode()
    for method, route, body in (
        ("POST", "/ping", gzip.compress(b'{"position": 5}')),
        ("POST", "/pings", gzip.compress(batch[:99]) + gzip.compress(batch[99:])),
        ("PATCH", "/queues/q", gzip.compress(b'{"epsilon": 0.3}')),
    ):
        (await api.request(method, route, content=body, headers=GZIP)).raise_for_status()
    rows = await api.read("/estimates")
    assert [(row["length"], row["epsilon"]) for row in rows] == [(5, 0.1), (6, 0.3)]


PING = b'{"position": 5}'


@pytest.mark.parametrize(
    ("encoding", "body", "status"),
    [
        ("X-GZip", gzip.compress(PING.ljust(16_384)), 204),
        ("utf-8", PING, 204),
        ("gzip", gzip.compress(PING.ljust(16_385)), 413),
        ("gzip", gzip.compress(PING.ljust(10_000)) + gzip.compress(b" " * 10_000), 413),
        ("gzip", gzip.compress(PING)[:-1], 422),
        ("gzip", gzip.compress(PING) + b"more", 422),
        ("gzip", PING, 422),
        ("br", PING, 415),
        ("gzip, gzip", gzip.compress(gzip.compress(PING)), 415),
    ],
    ids=range(9),
)
async def test_a_compressed_body_is_judged_by_what_it_holds(api, encoding, body, status):
    answer = await api.post("/ping", content=body, headers={"content-encoding": encoding})
    assert answer.status_code == status
    assert ("gzip" in answer.text) == (status in (415, 422))
    assert answer.headers.get("accept-encoding") == ("gzip" if status == 415 else None)
    assert await api.length() == (5 if status == 204 else None)


async def test_media_types_are_not_the_systems(api, monkeypatch):
    mimetypes.init()
    for suffix in (".js", ".css", ".svg", ".html"):
        monkeypatch.setitem(mimetypes.types_map, suffix, "text/plain")
    assert mimetypes.guess_type("main.js")[0] == "text/plain"
    for route, media_type in {
        "/": "text/html",
        "/static/main.js": "text/javascript",
        "/static/styles/base.css": "text/css",
        "/static/favicon.svg": "image/svg+xml",
        "/docs/assets/swagger-ui-bundle.js": "text/javascript",
    }.items():
        assert (await api.head(route)).headers["content-type"].partition(";")[0] == media_type


@asynccontextmanager
async def on_stock_uvicorn(app, **options):
    server = uvicorn.Server(uvicorn.Config(app, log_config=None, **options))
    with listen(ServerConfig(port=0)) as listener:
        running = asyncio.create_task(server.serve([listener]))
        try:
            yield url_of(listener)
        finally:
            server.should_exit = True
            await running


@pytest.mark.parametrize("how", ["a root path", "a mount", "a mount with its lifespan"])
async def test_every_route_works_under_a_prefix(how, tmp_path):
    app = create_app(ServerConfig(store=f"sqlite:///{tmp_path}/queues.db", defaults=HOLD))
    if how == "a root path":  # behind a proxy that has taken the prefix off
        server, prefix = on_stock_uvicorn(app, root_path="/a/b"), ""
    else:
        host = FastAPI(lifespan=app.lifespan if "lifespan" in how else None)
        host.mount("/a/b", app)
        server, prefix = on_stock_uvicorn(host), "/a/b"

    async with server as url, Api(url + prefix) as api:
        await asyncio.gather(api.ping(5), api.pings([{"position": 6, "queue": "é"}]))
        assert [await api.length(), await api.length("é")] == [5, 6]
        assert (await api.retune("é", epsilon=0.2))["epsilon"] == 0.2
        assert (await api.post("/queues/%C3%A9%2Freset")).status_code == 422
        assert (await api.post("/queues/default")).headers["allow"].endswith("DELETE")
        assert (await api.get("/ping")).status_code == 405
        async with api.stream("GET", "/stream") as stream:
            assert (await anext(events(stream)))["length"] == 5
        for route in ("/", "/static/main.js", "/estimates", "/history", "/readyz", "/docs"):
            assert (await api.get(route)).status_code == 200, route
        assert (await api.read("/openapi.json"))["servers"] == [{"url": "/a/b"}]
        assert ("request_duration_seconds_count", "/pings") in await scrape(api)


async def test_a_mounted_server_whose_store_will_not_open_says_so_and_tries_again(tmp_path, caplog):
    host = FastAPI()
    host.mount("/a", create_app(ServerConfig(store=f"sqlite:///{tmp_path}/later/queues.db")))
    async with on_stock_uvicorn(host) as url, Api(url + "/a") as api:
        assert not await api.is_ready()
        assert "folder does not exist" in caplog.text
        (tmp_path / "later").mkdir()
        assert await api.is_ready()


async def test_a_parameters_name_may_be_percent_encoded(api):
    await api.ping(5, queue="q")
    assert (await api.get("/estimate?q%75eue=q")).json()["length"] == 5
    assert (await api.post("/ping?q%75eue=q", json={"position": 6})).status_code == 422
