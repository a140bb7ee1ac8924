"""`queueping serve` as a process."""

import asyncio
import os
import re
import signal
import socket

import psutil
import pytest

from queueping import InputError
from queueping_cli.main import main
from queueping_server import ServerConfig, read_queues
from tests.server.support import HOLD, Api, bearer, events, eventually, reaches, started
from tests.support.processes import serving


async def test_options_come_from_the_environment_and_from_a_file(tmp_path):
    (tmp_path / "queues.toml").write_text('[queues."Caisse é"]\npolicy = "pico"\nstep_s = 2\n')
    environment = os.environ | {
        "QUEUEPING_QUEUES_FILE": "queues.toml",
        "QUEUEPING_POLICY": HOLD["policy"],
        "QUEUEPING_PARTICIPATION": "0.1",
        "QUEUEPING_POSITION_NOISE": "0.2",
        "QUEUEPING_INGEST_TOKEN": "sesame",
        "QUEUEPING_READ_TOKEN": "",  # as compose passes a variable that is not set
        "QUEUEPING_TRUTH_URL": "http://127.0.0.1:9",
    }
    with serving(store="sqlite:///queues.db", env=environment, cwd=tmp_path) as server:
        async with Api(server.url) as api:
            assert (await api.read("/queues/Caisse é"))["step_s"] == 2
            settings = await api.read("/queues/default")
            assert settings == settings | HOLD | {"participation": 0.1, "position_noise": 0.2}
            assert (await api.post("/ping", json={"position": 1})).status_code == 401
            assert (await api.read("/dashboard.json"))["truth_url"] == "http://127.0.0.1:9"
    assert (tmp_path / "queues.db").exists()


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
async def test_a_signal_ends_streams_answers_what_is_in_flight_and_exits(tmp_path, number):
    store = f"sqlite:///{tmp_path}/queues.db"
    with serving("--policy", HOLD["policy"], store=store) as server:
        async with Api(server.url) as api, api.stream("GET", "/stream?interval_s=3600") as stream:
            reader, writer = await asyncio.open_connection("127.0.0.1", api.base_url.port)
            writer.write(b'POST /ping HTTP/1.1\r\ncontent-length: 15\r\n\r\n{"position"')
            await api.get("/healthz")
            server.process.send_signal(number)
            assert len([row async for row in events(stream)]) == 1
            writer.write(b": 5}")
            assert b"204" in await reader.readline()
            writer.close()
        assert server.process.wait(60) == 0
        assert "ERROR" not in server.output()
    async with started(store) as api:
        assert await api.length() == 5


async def test_a_client_that_never_finishes_cannot_hold_up_a_stop():
    with serving() as server, socket.socket() as stalled:
        stalled.connect(("127.0.0.1", int(server.url.rpartition(":")[2])))
        stalled.sendall(b"POST /ping HTTP/1.1\r\ncontent-length: 15\r\n\r\n")
        async with Api(server.url) as api:
            await api.get("/healthz")
        server.process.terminate()
        assert server.process.wait(60) == 0
        assert "Traceback" not in server.output()


async def test_no_address_token_or_queue_name_is_logged_and_no_address_stored(tmp_path):
    with serving("--ingest-token", "sesame", store=f"sqlite:///{tmp_path}/queues.db") as server:
        async with Api(server.url) as api:
            for token in ("sesame", "wrong"):
                headers = bearer(token) | {"x-forwarded-for": "203.0.113.7"}
                for ping in ({"queue": "my-queue", "position": 1}, {"queue": "my-queue\n"}):
                    await api.post("/ping", json=ping, headers=headers)
        server.process.terminate()
        server.process.wait()
        lines = [line.split(" ", 2)[2] for line in server.output().splitlines()]
    assert lines == [f"INFO serving on {server.url}", "INFO stopped"]
    assert not re.search(rb"127\.0\.0\.1|203\.0\.113", (tmp_path / "queues.db").read_bytes())


async def test_workers_share_redis_are_replaced_and_end_with_their_parent(redis):
    def workers():
        children = psutil.Process(server.process.pid).children()
        return [child for child in children if "spawn_main" in " ".join(child.cmdline())]

    async def answering():
        async with Api(server.url) as api:  # A new connection may reach either worker.
            await reaches(api, "default", 5)
            seen.update(re.findall(r'worker="(\d+)"', (await api.get("/metrics")).text))
        return len(seen) == 2

    redis.client.flushall()
    seen = set()
    with serving("--workers", 2, "--policy", HOLD["policy"], store=redis.url) as server:
        async with Api(server.url) as api:
            await api.ping(5)
        first, second = workers()
        await answering()
        (first if str(first.pid) in seen else second).kill()
        await eventually(answering, "another worker to answer")
        await eventually(lambda: "starting another" in server.output(), "a replacement")

        server.process.kill()
        await eventually(lambda: not is_listening(server.url), "the workers to end")


def is_listening(url):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", int(url.rpartition(":")[2]))) == 0


@pytest.fixture
def refusal(monkeypatch, capsys, tmp_path):
    """Run the command here, where it must fail before it has taken over the process."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("queueping_server.runtime.process._take_over", lambda: lambda: True)
    monkeypatch.setattr("queueping_server.runtime.process._tune_process", lambda: None)

    def refusal(*arguments, status=2):
        with pytest.raises(SystemExit) as exit:
            main(["serve", "--port", "0", *map(str, arguments)])
        assert exit.value.code == status
        return capsys.readouterr().err

    return refusal


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--workers 2", "redis://"),
        ("--workers 2 --store memory://", "redis://"),
        ("--store queues.db", "sqlite:///FILE"),
        ("--store sqlite://queues.db", "sqlite:///FILE"),
        ("--store sqlite:///missing/queues.db", "folder does not exist"),
        ("--store sqlite:///.", "is a folder"),
        ("--store sqlite:///~no-such-user/queues.db", "home directory"),
        pytest.param("--store sqlite:///" + "q" * 300, "too long", id="a long name"),
        ("--store redis://127.0.0.1:port", "Redis URL"),
        ("--store redis://127.0.0.1:0?colour=red", "Redis URL"),
        ("--port 70000", "--port"),
        ("--epsilon 2", "--epsilon"),
        ("--participation 10", "--participation"),
        ("--position-noise -1", "--position-noise"),
        ("--policy poa-constant-departures", "--service-rate"),
        ("--admin-token é", "--admin-token"),
        ("--cors-origins example.org", "--cors-origins"),
        ("--history-days nan", "--history-days"),
        ("--queues-file missing.toml", "missing.toml"),
    ],
)
def test_a_mistake_gets_a_message_that_names_it(refusal, arguments, cause):
    assert cause in refusal(*arguments.split())


def test_a_file_may_not_declare_more_queues_than_the_cap(refusal, tmp_path):
    (tmp_path / "queues.toml").write_text("[queues.a]\n[queues.b]\n")
    message = refusal("--queues-file", "queues.toml", "--max-queues", 2)
    assert "3 queues" in message
    assert "--max-queues" in message
    ServerConfig(queues={"a": {}, "default": {}}, max_queues=2)


def test_a_port_in_use_is_named_before_any_file_is_made(refusal, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "already in use" in refusal("--port", taken.getsockname()[1])
    assert not list(tmp_path.iterdir())


def test_a_redis_that_refuses_is_reported_without_its_password(refusal, redis):
    message = refusal("--store", f"redis://user:sesame@127.0.0.1:{redis.port}", status=1)
    assert "unavailable" in message
    assert "sesame" not in message


@pytest.mark.parametrize("scheme", ["redis", "redis+cluster"])
@pytest.mark.parametrize("password", ["sesame/1", "sesame#1", "sesame?1", "[sesame]"])
def test_a_password_that_breaks_the_url_is_not_quoted(refusal, redis, scheme, password):
    message = refusal("--store", f"{scheme}://:{password}@127.0.0.1:{redis.port}")
    assert "percent-encoded" in message
    assert "sesame" not in message


@pytest.mark.parametrize(
    ("ending", "cause"), [("/staging", "DB"), ("?decode_responses=true", "decode_responses")]
)
def test_a_redis_url_that_cannot_be_honoured_writes_nothing(refusal, redis, ending, cause):
    redis.client.flushall()
    assert cause in refusal("--store", f"redis://127.0.0.1:{redis.port}{ending}")
    assert redis.client.dbsize() == 0


def test_a_newer_format_in_redis_is_refused_untouched(refusal, redis):
    redis.client.flushall()
    redis.client.hset("queueping:{0}:meta", "format", 3)
    assert "format version 3" in refusal("--store", redis.url)
    assert redis.client.dbsize() == 1


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("[queues.a", "not TOML"),
        ("[gate]\nepsilon = 0.1", r"\[queues.NAME\]"),
        ("[queues.a]\nepsilom = 0.1", "'a'.epsilom"),
        ("[queues.a]\nepsilon = nan", "'a'.epsilon"),
        ('[queues."a/b"]', "'a/b'.*without a slash"),
        ("queues = 3", "queues"),
    ],
)
def test_a_bad_file_of_queues_is_refused_with_the_place(tmp_path, text, cause):
    (tmp_path / "queues.toml").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_queues(tmp_path / "queues.toml")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-32", "utf-16-be", "cp1252"])
def test_a_file_of_queues_is_read_as_marked_and_never_guessed(tmp_path, encoding):
    file = tmp_path / "queues.toml"
    file.write_text('# Ours\r\n[queues."Caisse é"]\rparticipation = 0.2\r\n', encoding, newline="")
    if line := {"utf-16-be": 1, "cp1252": 2}.get(encoding):
        with pytest.raises(InputError, match=f"line {line}: .*save the file as UTF-8"):
            read_queues(file)
    else:
        assert read_queues(file)["Caisse é"].participation == 0.2
