"""The files that browsers load. Each is revalidated, so that an upgrade shows at once."""

from pathlib import Path

from fastapi import FastAPI
from starlette.responses import FileResponse, Response
from starlette.staticfiles import StaticFiles
from starlette.types import Scope

DASHBOARD = Path(__file__).parent.parent / "dashboard"

# Python would ask the system, which may call a script plain text. Browsers refuse such a module.
_MEDIA_TYPES = {
    ".css": "text/css; charset=utf-8",
    ".html": "text/html; charset=utf-8",
    ".js": "text/javascript; charset=utf-8",
    ".json": "application/json",
    ".map": "application/json",
    ".mjs": "text/javascript; charset=utf-8",
    ".png": "image/png",
    ".svg": "image/svg+xml",
    ".webmanifest": "application/manifest+json",
}


def page_response(name: str, *, is_sealed: bool = False) -> Response:
    """A page of the dashboard's folder. A sealed one may load nothing from another site."""
    response = FileResponse(DASHBOARD / name, 200, {"cache-control": "no-cache"}, "text/html")
    if is_sealed:
        response.headers["content-security-policy"] = "default-src 'self'"
    return response


def mount_assets(app: FastAPI) -> None:
    app.mount("/static", _Revalidated(directory=DASHBOARD, check_dir=False))
    app.mount("/docs/assets", _Revalidated(packages=[("fastapi_swagger", "resources")]))


class _Revalidated(StaticFiles):
    """Otherwise a browser may pair an upgraded page with the script that it cached."""

    async def get_response(self, path: str, scope: Scope) -> Response:
        response = await super().get_response(path, scope)
        response.headers["cache-control"] = "no-cache"
        if "content-type" in response.headers:
            media_type = _MEDIA_TYPES.get(Path(path).suffix, "text/plain; charset=utf-8")
            response.headers["content-type"] = media_type
        return response
