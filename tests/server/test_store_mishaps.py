"""Stores that move, fill, hang or are not what the server needs. It recovers, or says why not."""

import re
import sqlite3
from contextlib import closing, suppress

import pytest
from redis import RedisError

from queueping import InputError
from queueping_server.api import metrics
from queueping_server.state import partition
from queueping_server.stores import redis_link
from tests.server.support import DRAIN, HOLD, eventually, reaches, scrape, started
from tests.support.processes import free_port, running, tool, wait_until
from tests.support.redis import SLOTS, RedisServer, redis_pair, redis_server
from tests.support.relay import relay_to


async def takes(api, position):
    async def is_taken():
        return (await api.post("/ping", json={"position": position})).status_code == 204

    await eventually(is_taken, "a ping to be taken", timeout_s=20)
    assert await api.length() == position


async def test_a_failover_behind_one_address_is_followed():
    with redis_pair() as (primary, standby):
        async with (
            relay_to(primary.port) as relay,
            started(f"redis://127.0.0.1:{relay.port}") as api,
        ):
            await api.ping(5, queue="kept")
            primary.client.execute_command("FAILOVER")
            await eventually(lambda: standby.client.role()[0] == b"master", "the failover")
            assert (await api.post("/ping", json={"position": 1})).status_code == 503
            relay.target = standby.port
            await takes(api, 6)
            assert await api.length("kept") == 5


async def test_a_cluster_that_moves_is_found_again_through_its_seed():
    options = "--cluster-enabled", "yes", "--cluster-port", free_port(), "--appendonly", "yes"
    with redis_server(
        *options, "--appendfsync", "always", "--cluster-announce-ip", "127.0.0.1"
    ) as node:
        node.cluster("ADDSLOTSRANGE", 0, SLOTS - 1)
        await eventually(lambda: b"state:ok" in node.cluster("INFO"), "the cluster")
        async with (
            relay_to(node.port) as seed,
            started(f"redis+cluster://127.0.0.1:{seed.port}") as api,
        ):
            await api.ping(5, queue="kept")
            node.kill()
            node.move()
            node.start()
            seed.target = node.port
            await takes(api, 6)
            await reaches(api, "kept", 5)


async def fill(api, redis):
    """Send a burst until it is refused, and give the last position that was taken."""
    empty = redis.client.info("memory")["used_memory"]
    redis.client.config_set("maxmemory", empty + 2_000_000)
    queue = "q" * 128
    for position in range(1, 100):
        answer = await api.post("/pings", json=[{"queue": queue, "position": position}] * 1_000)
        if answer.status_code == 503:
            redis.client.config_set("maxmemory", empty + 1_000_000)  # Or a small ping might fit.
            return queue, position - 1
    pytest.fail("Redis never filled")


async def test_a_redis_that_a_burst_has_filled_is_freed(caplog):
    with redis_server() as redis:
        async with started(redis.url) as api, started(redis.url) as other:
            queue, position = await fill(api, redis)
            assert "maxmemory" in caplog.text
            await takes(api, 6)
            await reaches(other, "default", 6)
            assert await api.length(queue) == await other.length(queue) == position


@pytest.mark.parametrize("defaults", [HOLD, DRAIN], ids=["the same options", "other options"])
async def test_a_server_starts_on_a_full_redis_and_frees_it(defaults):
    with redis_server() as redis:
        with pytest.MonkeyPatch.context() as patch:  # as if it had died at the first refusal
            patch.setattr(partition.Partition, "_save", do_nothing)
            patch.setattr(partition.Partition, "_make_room", do_nothing)
            async with started(redis.url) as api:
                queue, position = await fill(api, redis)
        async with started(redis.url, defaults=defaults) as api:
            assert await api.length(queue) == position
            await eventually(api.is_ready, "room", timeout_s=20)
            assert (await api.estimate())["policy"] == defaults["policy"]


async def do_nothing(*_):
    pass


async def test_a_record_that_fills_redis_by_itself_is_freed_too(checkpoints):
    with redis_server() as redis:
        async with started(redis.url) as api:
            await api.pings([{"queue": "q" * 128, "position": 5}] * 5_000)
            await checkpoints()
            redis.client.client_kill_filter(_type="normal", skipme=True)  # and so its buffers
            used = redis.client.info("memory")["used_memory"]
            redis.client.config_set("maxmemory", used - 300_000)
            await takes(api, 6)


async def test_metrics_tell_of_a_hung_redis_without_waiting_for_it(monkeypatch):
    monkeypatch.setattr(redis_link, "TIMEOUT_S", 600)
    with redis_server() as redis:
        async with started(redis.url) as api:
            await api.ping(5)
            with redis.frozen():
                found = await scrape(api)
            assert (found["store_up",], ("estimate", "default") in found) == (0, False)
            monkeypatch.setattr(metrics, "_PATIENCE_S", 60)  # It may be slow to wake.
            found = await scrape(api)
            assert (found["store_up",], found["estimate", "default"]) == (1, 5)


def commands_of_the_scripts():
    names = ("append", "claim", "history", "open", "save", "trim")
    sources = "".join(redis_link._script(name)[1] for name in names)
    return sorted({"EVAL", "EVALSHA", "HSCAN", *re.findall(r"redis\.call\('(\w+)'", sources)})


async def test_an_acl_that_forbids_any_needed_command_is_named_at_the_start():
    with redis_server() as redis:
        url = redis.url.replace("//", "//app:sesame@")
        commands = commands_of_the_scripts()
        for forbidden in [*commands, None]:
            rights = [f"+{command}" for command in commands if command != forbidden]
            user = "app", "reset", "on", ">sesame", "~queueping:*"
            redis.client.execute_command("ACL", "SETUSER", *user, *rights)
            if forbidden:
                with pytest.raises(InputError, match=rf"(?i)\b{forbidden}\b"):
                    async with started(url):
                        pass
                assert redis.client.dbsize() == 0
        async with started(url) as api:
            await api.ping(5)


async def test_a_redis_that_lacks_a_command_is_refused_with_the_version_that_is_needed():
    with (
        redis_server("--rename-command", "XTRIM", "") as redis,
        pytest.raises(InputError, match=r"XTRIM.*6\.2"),
    ):
        async with started(redis.url):
            pass


async def test_sentinel_is_refused_with_the_alternative(tmp_path):
    sentinel = RedisServer(tmp_path)
    (file := tmp_path / "sentinel.conf").write_text(f"bind 127.0.0.1\nport {sentinel.port}\n")

    def answers():
        with suppress(RedisError):
            return sentinel.client.ping()

    with running([tool("redis-server", "valkey-server"), file, "--sentinel"], cwd=tmp_path):
        wait_until(answers, "Sentinel")
        for url in (sentinel.url, sentinel.url.replace("redis", "redis+sentinel") + "/main"):
            with pytest.raises(InputError, match=r"Sentinel.*follows the primary"):
                async with started(url):
                    pass


async def test_the_sql_is_that_of_the_oldest_sqlite_that_is_allowed(
    tmp_path, monkeypatch, checkpoints
):
    statements, connect = [], sqlite3.connect

    def traced(*arguments, **options):
        connection = connect(*arguments, **options)
        connection.set_trace_callback(statements.append)
        return connection

    monkeypatch.setattr(sqlite3, "connect", traced)
    store = f"sqlite:///{tmp_path}/queues.db"
    for _ in range(2):
        async with started(store) as api:
            await api.pings([{"position": 5, "age_s": 9}, {"position": 6}])
            await api.retune("default", epsilon=0.2)
            await checkpoints()
            await api.read("/history")
    sql = "\n".join(statements)
    assert "ON CONFLICT" in sql
    since_3_24 = (
        r"CONFLICT\s+DO|RETURNING|STRICT|MATERIALIZED|sqlite_schema|\bOVER\b|NULLS|iif\(|->"
    )
    assert not re.findall(since_3_24, sql, re.IGNORECASE)

    monkeypatch.setattr(sqlite3, "sqlite_version_info", (3, 7, 17))
    with pytest.raises(InputError, match=r"3\.24 or later"):
        async with started(store):
            pass


async def test_checkpoints_that_fail_are_told_of_and_end_readiness_with_the_pings(
    tmp_path, monkeypatch, checkpoints, caplog
):
    def execute(statement):
        with closing(sqlite3.connect(tmp_path / "queues.db")) as connection:
            connection.execute(statement)

    monkeypatch.setattr(partition, "MAX_FRESH_PINGS", 10)
    monkeypatch.setattr(partition, "_SAVE_RETRY_S", 0.02)
    async with started(f"sqlite:///{tmp_path}/queues.db") as api:
        execute("CREATE TRIGGER no BEFORE INSERT ON history BEGIN SELECT RAISE(FAIL, 'no'); END")
        await api.ping(5)
        await eventually(lambda: "cannot write a checkpoint" in caplog.text, "the failure")
        assert await api.is_ready()
        assert (await scrape(api))["store_up",] == 0

        await api.pings([{"position": 6}] * 31)
        assert (await api.post("/ping", json={"position": 1})).status_code == 503
        assert not await api.is_ready()
        assert caplog.text.count("cannot write a checkpoint") == 1

        execute("DROP TRIGGER no")
        await takes(api, 7)
        assert await api.is_ready()
