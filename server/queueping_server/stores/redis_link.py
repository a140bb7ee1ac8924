"""The connection to Redis, single or clustered: the only module that imports redis-py."""

import asyncio
import re
from collections.abc import Awaitable, Callable
from contextlib import suppress
from functools import cache
from hashlib import sha1
from importlib.resources import files
from itertools import count
from typing import Any, TypeAlias
from urllib.parse import parse_qs, urlsplit

from redis.asyncio import Redis, RedisCluster
from redis.asyncio.cluster import ClusterNode
from redis.asyncio.retry import Retry
from redis.backoff import NoBackoff
from redis.crc import REDIS_CLUSTER_HASH_SLOTS, key_slot
from redis.exceptions import (
    NoScriptError,
    OutOfMemoryError,
    RedisClusterException,
    RedisError,
    ResponseError,
)

from queueping import InputError
from queueping_server.errors import StoreFailure, StoreFull
from queueping_server.stores.base import NO_SENTINEL

Argument: TypeAlias = bytes | str | int | float

CLUSTER_PARTITIONS = 16
"""Part of the format: it decides which partition has which queue."""

TIMEOUT_S = 2.0
_CLOSE_S = 0.5

# How Redis, from 5 on, words a command that it lacks or forbids, in a script or outside one.
_UNFIT = re.compile(r"unknown .*command|syntax error|permission|can't (run|access)|ACL", re.I)


@cache
def _script(name: str) -> tuple[str, str]:
    folder = files(__package__) / "lua"
    source = (folder / "shared.lua").read_text() + (folder / f"{name}.lua").read_text()
    return sha1(source.encode(), usedforsecurity=False).hexdigest(), source


class Link:
    def __init__(self, url: str) -> None:
        self._is_cluster = "+cluster" in url.partition("://")[0]
        options: dict[str, Any] = {
            "retry": Retry(NoBackoff(), 0),  # A retry could apply a reset twice.
            "socket_timeout": TIMEOUT_S,
            "socket_connect_timeout": TIMEOUT_S,
        }
        try:
            _check(url)
            if self._is_cluster:
                self._client: Any = _cluster(url.replace("+cluster", "", 1), options)
            else:
                self._client = Redis.from_url(url, **options)
                self._client.connection_pool.make_connection()  # Only this checks the URL's query.
        except (ValueError, TypeError, RedisClusterException) as error:
            raise InputError(f"--store is not a usable Redis URL: {error}") from None

    def hash_tags(self) -> list[int]:
        """One for each partition, at even distances round the slots, so that shards get a share."""
        if not self._is_cluster:
            return [0]
        width = REDIS_CLUSTER_HASH_SLOTS // CLUSTER_PARTITIONS
        return [
            next(tag for tag in count() if key_slot(b"%d" % tag) // width == index)
            for index in range(CLUSTER_PARTITIONS)
        ]

    async def run(self, script: str, *arguments: Argument) -> Any:
        digest, source = _script(script)
        try:
            return await self._call(self._client.evalsha, digest, *arguments)
        except NoScriptError:
            return await self._call(self._client.eval, source, *arguments)

    async def check(self, spare_key: str) -> None:
        """Try every command that the store uses, on a key that is gone again afterwards."""
        try:
            digest, source = _script("check")
            await self._client.eval(source, 1, spare_key)
            refusals = await self._client.evalsha(digest, 1, spare_key)
            await self._client.hscan(spare_key)
        except (RedisError, RedisClusterException, OSError) as error:
            if not (isinstance(error, ResponseError) and _UNFIT.search(str(error))):
                raise StoreFailure(error) from None
            if await self._is_sentinel():
                raise InputError(NO_SENTINEL) from None
            # It goes on to quote the arguments, and those of HELLO hold the password.
            causes = [str(error).partition(", with args")[0]]
        else:
            texts = (refusal.decode(errors="replace") for refusal in refusals)
            causes = [
                f"it refuses {text.partition(':')[0]}" for text in texts if _UNFIT.search(text)
            ]
        if causes:
            raise InputError(
                f"this Redis cannot be the store: {'; '.join(causes)}. "
                "queueping needs Redis 6.2 or later, or Valkey, and a user who may run scripts"
                " and their commands on the keys queueping:*"
            )

    async def _is_sentinel(self) -> bool:
        with suppress(RedisError, RedisClusterException, OSError):
            return "sentinel_masters" in await self._client.info()
        return False

    async def values(self, key: str) -> list[bytes]:
        """Those of a hash, which may be too large to fetch at once."""
        fields: dict[bytes, bytes] = {}
        cursor = None
        while cursor != 0:
            cursor, page = await self._call(self._client.hscan, key, cursor or 0, None, 2_000)
            fields |= page
        return list(fields.values())

    async def close(self) -> None:
        with suppress(StoreFailure, TimeoutError):
            await asyncio.wait_for(self._call(self._client.aclose), _CLOSE_S)

    async def _call(self, command: Callable[..., Awaitable[Any]], *arguments: object) -> Any:
        try:
            return await command(*arguments)
        except NoScriptError:
            raise
        except (RedisError, RedisClusterException, OSError) as error:
            # Before version 7, Redis wraps a script's errors in one of its own.
            if isinstance(error, OutOfMemoryError) or "OOM command not allowed" in str(error):
                cause = "Redis is at its maxmemory; if that lasts, raise it or lower --history-mb"
                raise StoreFull(cause) from None
            await self._forget_connections()
            raise StoreFailure(error) from None

    async def _forget_connections(self) -> None:
        """After a failover they may lead to the old primary, while the address leads to the new."""
        if not self._is_cluster:  # A cluster's client is told where to go.
            with suppress(RedisError, OSError):
                await self._client.connection_pool.disconnect(inuse_connections=False)


def _check(url: str) -> None:
    """redis-py takes a bad DB for 0, and its own messages may quote a part of the password."""
    try:
        parts = urlsplit(url)
        for node in parts.netloc.rpartition("@")[2].split(","):
            _ = urlsplit(f"//{node}").port
        is_sound = re.fullmatch(r"/?[0-9]*/?", parts.path) and not parts.fragment
    except ValueError:
        is_sound = False
    if not is_sound:
        raise ValueError("PORT and DB are numbers, and a password must be percent-encoded")
    if "decode_responses" in parse_qs(parts.query):
        raise ValueError("the store holds bytes, so leave out decode_responses")


def _cluster(url: str, options: dict[str, Any]) -> RedisCluster:
    """The URL may list several nodes to start from, with commas between."""
    parts = urlsplit(url)
    first, *others = parts.netloc.rpartition("@")[2].split(",")
    nodes = [urlsplit(f"//{other}") for other in others]
    netloc = "".join(parts.netloc.rpartition("@")[:2]) + first
    return RedisCluster.from_url(
        parts._replace(netloc=netloc).geturl(),
        startup_nodes=[ClusterNode(node.hostname or "", node.port or 6379) for node in nodes],
        require_full_coverage=False,
        dynamic_startup_nodes=False,  # The nodes that it finds may all move; these addresses stay.
        **options,
    )
