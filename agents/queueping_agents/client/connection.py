"""HTTP to one server, with the pauses that its failures call for."""

from __future__ import annotations

import asyncio
import json
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import aclosing, contextmanager, suppress
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from random import Random
from urllib.parse import quote

import httpx

from queueping import InputError, __version__
from queueping_agents.client import clock
from queueping_agents.client.environment import transports_to

REQUEST_TIMEOUT_S = 10.0
FIRST_PAUSE_S = 0.25
LONGEST_PAUSE_S = 30.0
LONGEST_RETRY_AFTER_S = 3_600.0

_TRY_AGAIN = {httpx.codes.REQUEST_TIMEOUT, httpx.codes.TOO_EARLY, httpx.codes.TOO_MANY_REQUESTS}
_HEADERS = {
    "User-Agent": f"queueping/{__version__}",
    "Content-Type": "application/json",
    "Accept": "*/*",
}
# A slow connect would add to the ages in the request.
_TIMEOUTS = httpx.Timeout(None, connect=3).as_dict()


class Connection:
    """Call `pause`, then `attempt`, until there is an answer."""

    def __init__(self, url: str, *, transport: httpx.AsyncBaseTransport | None = None) -> None:
        base = check_address(url)
        self.retries = 0
        self.last_error: str | None = None
        self.last_status: int | None = None
        self.backoff_s = 0.0
        self.on_failure: Callable[[], None] = lambda: None
        self._base = str(base).rstrip("/")
        # No `httpx.AsyncClient`: it would log every request, and keep a proxy's cookies, which
        # would give pings an identity.
        self._transport = transport or transports_to(base)()
        self._longest_backoff_s = 0.0
        self._not_before = 0.0
        self._jitter = Random()
        self._hurry = asyncio.Event()
        self._hurriers = 0

    async def attempt(
        self, method: str, path: str, headers: Mapping[str, str], body: bytes | None = None
    ) -> httpx.Response | None:
        """A success or a permanent refusal, or None where trying again may help."""
        try:
            # One limit on the whole exchange: httpx's own start again with every byte.
            async with asyncio.timeout(REQUEST_TIMEOUT_S):
                response = await self._request(method, path, headers, body)
        except Exception as error:  # whatever a transport or a proxy raises, the pings stay
            self.last_status = None
            self.last_error = str(error) or f"no answer ({type(error).__name__})"
        else:
            self.last_status = response.status_code
            if _is_final(response):
                self.backoff_s = self._longest_backoff_s = 0.0
                return response
            self.last_error = explain(response.status_code, response.content)
            self._not_before = clock.now() + _retry_after_s(response.headers.get("Retry-After", ""))
        self.retries += 1
        self.on_failure()
        self._longest_backoff_s = min(LONGEST_PAUSE_S, 2 * self._longest_backoff_s or FIRST_PAUSE_S)
        self.backoff_s = self._jitter.uniform(0.5, 1) * self._longest_backoff_s
        return None

    async def pause(self) -> None:
        """After a failure, wait out the server's `Retry-After`, and then a jittered backoff."""
        while (barred_s := self._not_before - clock.now()) > 0:  # noqa: ASYNC110
            await asyncio.sleep(barred_s)
        if backoff_s := self.backoff_s:
            await asyncio.sleep(min(backoff_s, FIRST_PAUSE_S))
            with suppress(TimeoutError):
                async with asyncio.timeout(backoff_s - FIRST_PAUSE_S):
                    await self._hurry.wait()

    @contextmanager
    def hurried(self) -> Iterator[None]:
        """Keep the backoff at its shortest while someone waits. `Retry-After` still holds."""
        self._hurriers += 1
        self._hurry.set()
        try:
            yield
        finally:
            self._hurriers -= 1
            if not self._hurriers:
                self._hurry.clear()

    async def close(self) -> None:
        await self._transport.aclose()

    async def _request(
        self, method: str, path: str, headers: Mapping[str, str], body: bytes | None
    ) -> httpx.Response:
        request = httpx.Request(
            method,
            self._base + path,
            headers={**_HEADERS, **headers},
            content=body,
            extensions={"timeout": _TIMEOUTS},
        )
        async with aclosing(await self._transport.handle_async_request(request)) as response:
            await response.aread()
        return response


def bearer(token: str | None) -> dict[str, str]:
    """The headers that carry a token."""
    if not token:
        return {}
    if not (isinstance(token, str) and re.fullmatch(r"[!-~]+", token)):
        raise InputError("a token is printable ASCII without spaces; look for a stray line end")
    return {"Authorization": f"Bearer {token}"}


def queue_path(queue: str) -> str:
    # Dots too: "." and ".." are queue ids, and would be read as steps in a path.
    return "/queues/" + quote(queue, safe="").replace(".", "%2E")


def explain(status: int, body: bytes) -> str:
    """An answer in one short line that is safe to print."""
    try:
        detail = json.loads(body)["detail"]
        cause = detail if isinstance(detail, str) else f"{detail[0]['loc'][-1]}: {detail[0]['msg']}"
    except (ValueError, LookupError, TypeError, RecursionError):
        cause = httpx.codes.get_reason_phrase(status)
    return f"{status} " + "".join(filter(str.isprintable, cause[:300]))


def check_address(url: str) -> httpx.URL:
    with suppress(httpx.InvalidURL, TypeError, ValueError):
        base = httpx.URL(url)
        has_host = re.fullmatch(r"[\w.:-]+", base.host)
        has_port = base.port is None or 0 < base.port < 65_536
        is_plain = not (base.query or base.fragment or base.userinfo)
        if base.scheme in ("http", "https") and has_host and has_port and is_plain:
            return base
    raise InputError("the URL is not a server's address, such as http://127.0.0.1:8000")


def is_worth_retrying(status: int) -> bool:
    return status in _TRY_AGAIN or httpx.codes.is_server_error(status)


def _is_final(response: httpx.Response) -> bool:
    if response.is_client_error:
        return not is_worth_retrying(response.status_code)
    # A captive portal answers anything with a page or a redirect.
    return response.is_success and "html" not in response.headers.get("Content-Type", "")


def _retry_after_s(header: str) -> float:
    """The header holds seconds or a date."""
    try:
        seconds = float(header)
    except ValueError:
        try:
            seconds = (parsedate_to_datetime(header) - datetime.now(UTC)).total_seconds()
        except (ValueError, TypeError, OverflowError):
            return 0.0
    return min(seconds, LONGEST_RETRY_AFTER_S) if seconds > 0 else 0.0
