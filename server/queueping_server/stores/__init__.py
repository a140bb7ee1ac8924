"""One contract, one module for each backend, chosen by URL."""

from collections.abc import AsyncIterator, Sequence
from contextlib import AbstractAsyncContextManager, asynccontextmanager, nullcontext
from pathlib import Path

from queueping import InputError
from queueping_server.config import DAY_S, ServerConfig
from queueping_server.stores.base import NO_SENTINEL, Retention, Store
from queueping_server.stores.memory import MemoryStore
from queueping_server.stores.sqlite import open_sqlite

_REDIS_SCHEMES = ("redis", "rediss", "redis+cluster", "rediss+cluster")


def open_stores(config: ServerConfig) -> AbstractAsyncContextManager[Sequence[Store]]:
    """A store for each partition of the queues. Only a cluster has more than one."""

    def retention(default_mb: float) -> Retention:
        return Retention(config.history_days * DAY_S, int((config.history_mb or default_mb) * 1e6))

    url = config.store
    scheme = url.partition("://")[0]
    if scheme in _REDIS_SCHEMES:
        return _open_redis(url, retention(64))
    if scheme != url and "sentinel" in scheme:
        raise InputError(NO_SENTINEL)

    file = url.removeprefix("sqlite:///")
    if url != "memory://" and file in (url, "", ":memory:"):
        raise InputError(
            "--store is one of sqlite:///FILE, memory://, redis://HOST:PORT "
            "and redis+cluster://HOST:PORT"
        )
    if config.workers > 1:
        raise InputError("several --workers need a store that they can share: use redis://")
    if url == "memory://":
        return nullcontext([MemoryStore(retention(16))])
    return open_sqlite(Path(file), retention(256))


@asynccontextmanager
async def _open_redis(url: str, retention: Retention) -> AsyncIterator[Sequence[Store]]:
    try:
        from queueping_server.stores.redis import RedisStore
        from queueping_server.stores.redis_link import Link
    except ModuleNotFoundError:
        cause = "the Redis store is an extra: in queueping's folder, pip install '.[redis]'"
        raise InputError(cause) from None
    link = Link(url)
    try:
        stores = [RedisStore(link, tag, retention) for tag in link.hash_tags()]
        for store in stores:
            await store.check()
        yield stores
    finally:
        await link.close()
