"""`queueping fleet` and `queueping demo`, run as a user runs them."""

import json
import re
import signal
import socket
import subprocess
from importlib import import_module

import httpx
import pytest
from prometheus_client.parser import text_string_to_metric_families

from queueping.policies import DEFAULT_POLICY
from queueping_cli.main import main
from tests.support.processes import QUEUEPING, free_port, running, wait_until


def get(url, **query):
    return httpx.get(url, params=query, trust_env=False, timeout=60)


def _stop_and_go():
    """Cars crawl along two lanes in turn, at speeds that make their guesses rise and fall."""
    for time in range(24):
        yield f'<timestep time="{time}">'
        for car in range(max(0, time - 15), min(time, 8)):
            lane, place = divmod(time - car, 8)
            speed = (time + car) % 3 * 4
            yield f'<vehicle id="{car}" lane="a_{lane}" pos="{place * 12}" speed="{speed}"/>'
        yield "</timestep>"


FILES = {
    "trace.csv": "arrival,departure\n" + "".join(f"{n},{2 * n + 3}\n" for n in range(20)),
    "clinic.toml": """members = 60
        queues.triage = { arrival_rate = 4, service_rate = 3, next = { ward = 0.6 } }
        queues.ward = { service_rate = 1.5 }""",
    "fcd.xml": f"<fcd-export>{''.join(_stop_and_go())}</fcd-export>",
    "net.xml": """<net><edge id="a"><lane id="a_0" length="100"/><lane id="a_1" length="100"/>
        </edge></net>""",
}


@pytest.mark.parametrize(
    "source",
    [
        "trace.csv --step 2",
        "clinic.toml",
        "fcd.xml",
        "fcd.xml --net-file net.xml --positions car-following --jam-spacing 7 --time-gap 1",
    ],
)
def test_fleet_and_simulate_agree_when_no_ping_is_left_to_chance(
    server, tmp_path, monkeypatch, capsys, source
):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)
    documents = []
    for command in (["simulate"], ["fleet", "--url", server, "--speed", "900"]):
        with pytest.raises(SystemExit, match="0"):
            main([*command, *source.split(), "--policy", "pico", "--epsilon", "0.02", "--json"])
        documents.append(json.loads(capsys.readouterr().out))
    offline, live = documents
    for key in ("members", "opt", "max_length", "alg", "error_ratio", "bias", "pings_per_member"):
        assert live[key] == pytest.approx(offline[key])
    assert live["pings"] == offline["pings"] > 0
    assert live.get("queues", {}).keys() == offline.get("queues", {}).keys()


def test_ctrl_c_ends_a_fleet_with_the_score_so_far(server):
    command = [*QUEUEPING, "fleet", "mm1", "--url", server, "--queue", "cut", "--speed", "20"]
    with subprocess.Popen(
        [*command, "--policy", "pico", "--json"],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as fleet:
        try:
            wait_until(
                lambda: get(f"{server}/estimate", queue="cut").json().get("length"), "a ping"
            )
        finally:
            fleet.send_signal(signal.SIGINT)
        out, err = fleet.communicate(timeout=60)
    assert fleet.returncode == 130
    assert "Traceback" not in err
    assert json.loads(out)["finished"] is False
    assert 0 < json.loads(out)["members"] < 20_000


def test_ctrl_c_before_the_first_step_prints_no_perfect_score(monkeypatch, capsys):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(import_module("queueping_agents.fleet.replay"), "set_up", interrupt)
    with pytest.raises(SystemExit, match="130"):
        main(["fleet", "mm1", "--members", "10", "--url", f"http://127.0.0.1:{free_port()}"])
    out, err = capsys.readouterr()
    assert not out
    assert "no score" in err


def test_the_demo_serves_estimates_and_truth_writes_nothing_and_ends_on_sigterm(tmp_path):
    with running([*QUEUEPING, "demo", "--port", 0], cwd=tmp_path) as demo:
        url = wait_until(lambda: re.search(r"Dashboard: (\S+)/\n", demo.output()), "the address")[1]
        truth_url = get(f"{url}/dashboard.json").json()["truth_url"]

        def played():
            truth = get(f"{truth_url}/truth").json()
            return len(truth["queues"][0]["samples"]) >= 8 and truth

        truth = wait_until(played, "eight steps")
        lead, *rivals = truth["queues"]
        assert (lead["queue"], lead["policy"]) == ("default", DEFAULT_POLICY)
        assert len(rivals) >= 2
        for queue in truth["queues"]:
            assert queue["samples"] == lead["samples"]
            assert queue["error_ratio"] >= 0
            assert 0 < len(queue["ping_marks"]) <= queue["pings"]
            row = get(f"{url}/estimate", queue=queue["queue"]).json()
            assert (row["policy"], row["status"]) == (queue["policy"], "live")

        later = get(f"{truth_url}/truth", since_ms=lead["samples"][4][0])
        assert later.headers["Access-Control-Allow-Origin"] == "*"
        assert later.json()["queues"][0]["samples"][:3] == lead["samples"][5:8]
        assert get(f"{truth_url}/truth", since_ms="nan").status_code == 422
        assert get(f"{truth_url}/healthz").status_code == 200
        families = text_string_to_metric_families(get(f"{truth_url}/metrics").text)
        assert {family.name: len(family.samples) for family in families} == {
            f"queueping_{name}": len(truth["queues"])
            for name in ("true_length", "fleet_error_ratio", "fleet_pings_per_member")
        }
        assert "true_length" not in get(f"{url}/metrics").text

        with httpx.stream("GET", f"{url}/stream", trust_env=False):
            demo.process.terminate()
            assert demo.process.wait(60) == 0
        assert "Traceback" not in demo.output()
        assert "error ratio" in demo.output()
    assert not list(tmp_path.iterdir())


@pytest.fixture
def own_signals():
    handlers = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}
    yield
    for number, handler in handlers.items():
        signal.signal(number, handler)


@pytest.mark.usefixtures("own_signals")
def test_the_fleet_half_of_the_demo_runs_alone_for_its_duration(server, capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["demo", "--url", server, "--truth-port", str(free_port()), "--duration", "0.5"])
    assert f"Playing against: {server}/" in capsys.readouterr().out
    assert get(f"{server}/estimate", queue="pico").json()["status"] == "live"


@pytest.mark.usefixtures("own_signals")
@pytest.mark.parametrize("option", ["--port", "--truth-port"])
def test_a_busy_port_is_named(option, capsys):
    with socket.create_server(("127.0.0.1", 0)) as busy, pytest.raises(SystemExit, match="2"):
        main(["demo", "--port", "0", "--duration", "1", option, str(busy.getsockname()[1])])
    assert f"in use; choose another {option}" in capsys.readouterr().err


def test_a_port_for_a_server_that_is_not_started_is_refused(capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["demo", "--url", f"http://127.0.0.1:{free_port()}", "--port", "0"])
    assert "--truth-port" in capsys.readouterr().err


@pytest.mark.parametrize("duration", ["0", "-1", "nan"])
def test_a_duration_must_be_positive(duration, capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["demo", "--duration", duration])
    assert "--duration" in capsys.readouterr().err
