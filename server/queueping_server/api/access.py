"""Who may do what."""

from enum import Enum
from hmac import compare_digest

from queueping_server.api.wire import Headers
from queueping_server.config import ServerConfig, is_loopback
from queueping_server.errors import Refusal


class Right(Enum):
    """The values are how a refusal names the tokens that would do."""

    INGEST = "the ingest token"
    READ = "the read token"
    SETTINGS = "the ingest or read token"
    ADMIN = "the admin token"


class Guard:
    """The check for one right. The admin token has every right."""

    def __init__(self, config: ServerConfig, right: Right) -> None:
        own = {
            Right.INGEST: [config.ingest_token],
            Right.READ: [config.read_token],
            Right.SETTINGS: [config.ingest_token, config.read_token],  # members need them too
            Right.ADMIN: [config.admin_token],
        }[right]
        tokens = {*own, config.admin_token} if all(own) else ()
        self._accepted = [f"Bearer {token}".encode() for token in tokens if token]
        self._right = right
        self._is_on_loopback = is_loopback(config.host)
        # CORS only hides an answer from a page, and a ping needs none.
        self._checks_origin = right is Right.INGEST and "*" not in config.cors_origins
        self._origins = {b"", *map(str.encode, config.cors_origins)}

    def check(self, headers: Headers) -> None:
        is_unlisted = self._checks_origin and headers.get(b"origin", b"") not in self._origins
        if is_unlisted and _is_from_another_site(headers):
            raise Refusal(403, "unauthorized", "the page's origin is not in --cors-origins")
        if not self._accepted:
            if self._right is Right.ADMIN:
                self._check_is_local(headers)
            return
        offered = headers.get(b"authorization", b"")
        if not self._accepts(offered):
            scheme, _, token = offered.partition(b" ")  # in case it is only spelt differently
            if not self._accepts(b"%b %b" % (scheme.capitalize(), token.strip())):
                cause = f"send {self._right.value} as 'Authorization: Bearer TOKEN'"
                raise Refusal(401, "unauthorized", cause)

    def _accepts(self, offered: bytes) -> bool:
        """In a time that depends neither on how much of a token is right, nor on which one."""
        matches = False
        for accepted in self._accepted:
            matches |= compare_digest(offered, accepted)
        return matches

    def _check_is_local(self, headers: Headers) -> None:
        """Loopback is not enough: any web page can make a browser on this machine call it."""
        host = headers.get(b"host", b"").decode("latin-1")
        if not self._is_on_loopback:
            cause = "the server is not bound to loopback"
        elif _is_from_another_site(headers):
            cause = "the request comes from another site's page"
        elif host and not is_loopback(_without_port(host)):
            cause = "the request is not addressed to localhost"
        else:
            return
        raise Refusal(403, "unauthorized", f"administration needs --admin-token when {cause}")


def _is_from_another_site(headers: Headers) -> bool:
    origin = headers.get(b"origin", b"")
    return bool(origin) and origin.partition(b"://")[2] != headers.get(b"host", b"")


def _without_port(host: str) -> str:
    return host[1:].partition("]")[0] if host.startswith("[") else host.partition(":")[0]
