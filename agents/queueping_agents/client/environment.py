"""How a server is reached from here: through which proxy, and trusting which certificates.

httpx would read the same variables, but it fails on any that it cannot use, even one that has no
bearing on this server. Here only those that bear on it are read, and a bad one is named.
"""

from __future__ import annotations

import os
import ssl
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from importlib.util import find_spec
from ipaddress import ip_address, ip_network
from urllib.request import getproxies

import httpx

from queueping import InputError

_LOOPBACK = {"localhost", "127.0.0.1", "::1"}

# Under the server's 5 s, so that it never closes a connection as we reuse it.
_LIMITS = httpx.Limits(max_connections=2, keepalive_expiry=3)
_DEFAULT_PORTS = {"http": 80, "https": 443}


def transports_to(server: httpx.URL) -> Callable[[], httpx.AsyncBaseTransport]:
    """Read the environment now, and make transports from it later, as in a forked child."""
    proxy, trust = proxy_for(server), _trust_for(server)
    return partial(httpx.AsyncHTTPTransport, verify=trust, proxy=proxy, limits=_LIMITS)


def proxy_for(server: httpx.URL) -> str | None:
    """The address of the proxy that the environment names for this server, if any."""
    proxies = getproxies()
    exemptions = proxies.get("no", "").lower().replace(",", " ").split()
    if server.host in _LOOPBACK or any(_exempts(entry, server) for entry in exemptions):
        return None
    for kind in (server.scheme, "all"):
        if address := proxies.get(kind, "").strip():
            return _check_proxy(address if "://" in address else f"http://{address}", kind)
    return None


def _exempts(entry: str, server: httpx.URL) -> bool:
    """Whether one entry of NO_PROXY covers the server. One that means nothing covers nothing."""
    with suppress(ValueError):
        return ip_address(server.host) in ip_network(entry.strip("[]"), strict=False)
    scheme, _, place = entry.rpartition("://")
    if scheme not in ("", "all", server.scheme):
        return False
    if place in ("*", ""):
        return True
    with suppress(httpx.InvalidURL, ValueError):
        named = httpx.URL(f"all://{place.lstrip('*.')}")
        port = server.port or _DEFAULT_PORTS[server.scheme]
        is_within = bool(named.host) and f".{server.host}".endswith(f".{named.host}")
        return is_within and named.port in (None, port)
    return False


def _check_proxy(address: str, kind: str) -> str:
    # No message shows the address, which may hold a password.
    spellings = [
        name for name, text in os.environ.items() if name.lower() == f"{kind}_proxy" and text
    ]
    variable = max(spellings, default="the system's proxy setting")  # lower case wins
    way_out = "or list the server in NO_PROXY"
    try:
        proxy = httpx.Proxy(address).url
    except (httpx.InvalidURL, ValueError):
        proxy = httpx.URL()
    if not proxy.raw_host or not 0 < (proxy.port or 80) < 65_536:
        raise InputError(
            f"{variable} is not the address of an http, https or socks5 proxy; mend it, {way_out}"
        )
    if proxy.scheme.startswith("socks") and not find_spec("socksio"):
        raise InputError(f"{variable} names a SOCKS proxy; run `pip install socksio`, {way_out}")
    return address


def _trust_for(server: httpx.URL) -> ssl.SSLContext:
    if server.scheme == "http":
        return ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)  # never used, so it need trust nobody
    try:
        return httpx.create_ssl_context()
    except OSError as error:
        # Only the key log, which is opened for writing, is reported with its name.
        variable = "SSLKEYLOGFILE" if error.filename else "SSL_CERT_FILE"
        if not os.environ.get(variable):
            raise
        cause = "no certificate in PEM form" if isinstance(error, ssl.SSLError) else error.strerror
        raise InputError(f"{variable} names {os.environ[variable]!r}: {cause}") from None
