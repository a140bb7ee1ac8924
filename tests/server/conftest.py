import pytest

from queueping_server.state import checkpoint, partition
from tests.server.support import eventually, started
from tests.support.redis import cluster_url, redis_cluster, redis_server


@pytest.fixture(scope="session")
def redis():
    with redis_server() as server:
        yield server


@pytest.fixture(scope="session")
def cluster():
    with redis_cluster() as nodes:
        yield nodes


def _empty_store(request):
    if request.param == "memory":
        return "memory://"
    if request.param == "sqlite":
        return f"sqlite:///{request.getfixturevalue('tmp_path')}/queues.db"
    found = request.getfixturevalue(request.param)
    for node in found if request.param == "cluster" else [found]:
        node.client.flushall()
    return cluster_url(found) if request.param == "cluster" else found.url


@pytest.fixture(params=["memory", "sqlite", "redis", "cluster"])
def store(request):
    return _empty_store(request)


@pytest.fixture(params=["sqlite", "redis", "cluster"])
def durable_store(request):
    return _empty_store(request)


@pytest.fixture(params=["redis", "cluster"])
def shared_store(request):
    return _empty_store(request)


@pytest.fixture
async def api():
    async with started() as api:
        yield api


@pytest.fixture
def checkpoints(monkeypatch):
    """Make checkpoints come at once. `await checkpoints()` returns when nothing is left to save."""
    monkeypatch.setattr(partition, "TICK_S", 0.02)
    monkeypatch.setattr(checkpoint, "_QUIET_S", 0.0)
    monkeypatch.setattr(checkpoint, "_SHORTEST_GAP_S", 0.0)
    running = set()
    run = partition.Partition.run

    async def watched(self):
        running.add(self)
        try:
            await run(self)
        finally:
            running.remove(self)

    monkeypatch.setattr(partition.Partition, "run", watched)

    def are_done():
        return not any(p.table.changed or p._checkpoint._ids is not None for p in running)

    return lambda: eventually(are_done, "a checkpoint")


@pytest.fixture(autouse=True)
def no_unhandled_errors(caplog):
    """The event loop and uvicorn only log these, and the request may still get its answer."""
    yield
    logged = caplog.get_records("call")
    assert not [r for r in logged if r.name in ("asyncio", "uvicorn.error") and r.exc_info]
