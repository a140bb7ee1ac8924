"""What members in a browser load: the JavaScript client, the page to join from, and its poster."""

import gzip
import hashlib
from functools import cache

from fastapi import APIRouter, Request
from starlette.responses import Response

from queueping_server.api.assets import DASHBOARD, page_response
from queueping_server.api.reference import answers, page

_JAVASCRIPT = "text/javascript"
_MODULE = {
    "description": "An ES module that exports `Client`.",
    "content": {_JAVASCRIPT: {"schema": {"type": "string"}, "example": "export{…}"}},
}

router = APIRouter(tags=["Members"])


@router.get("/client.js", response_class=Response, responses=answers(_MODULE))
async def client_js(request: Request) -> Response:
    """The JavaScript client, which any page that may ping can import."""
    text, packed, tag = _client()
    # The CORS header is added later, and depends on the origin.
    headers = {"cache-control": "no-cache", "etag": tag, "vary": "Accept-Encoding, Origin"}
    if tag in request.headers.get("if-none-match", ""):
        return Response(status_code=304, headers=headers)
    if "gzip" in map(str.strip, request.headers.get("accept-encoding", "").split(",")):
        return Response(packed, 200, headers | {"content-encoding": "gzip"}, _JAVASCRIPT)
    return Response(text, 200, headers, _JAVASCRIPT)


@router.get("/join", response_class=Response, responses=answers(page("The page.")))
async def join() -> Response:
    """A page on which a person in a line gives their place: `/join?queue=ID#token=INGEST`."""
    return page_response("join/index.html", is_sealed=True)  # Its address holds a token.


@router.get("/poster", response_class=Response, responses=answers(page("The page.")))
async def poster() -> Response:
    """A printable QR code of `/join`: `/poster?queue=ID`."""
    return page_response("join/poster.html", is_sealed=True)


@cache
def _client() -> tuple[bytes, bytes, str]:
    """The bundle, the same gzipped, and an entity tag for both."""
    text = (DASHBOARD / "client.min.js").read_bytes()
    return text, gzip.compress(text, mtime=0), f'W/"{hashlib.sha256(text).hexdigest()[:16]}"'
