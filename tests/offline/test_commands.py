"""`simulate`, `compare` and `reproduce` as a user types them."""

import json
import shlex

import httpx
import numpy as np
import pytest

from queueping_agents.offline import compare, plots
from queueping_agents.score import Score
from queueping_agents.trace import Source, Trace
from queueping_cli import output
from queueping_cli.main import main
from tests.support.processes import queueping, serving

POA = ("--policy", "poa-constant-arrivals")
SMALL = ("mm1", "--members", 400)
ODD_NAME = "[bold]$\\frac{$ é'"


@pytest.fixture
def run(capsys):
    def run(*arguments, status=0):
        with pytest.raises(SystemExit) as ended:
            main([*map(str, arguments)])
        printed = capsys.readouterr()
        assert ended.value.code == status, printed.err
        return printed

    return run


@pytest.fixture
def trace(tmp_path):
    path = tmp_path / f"{ODD_NAME}.csv"
    path.write_text("arrival,departure\n0,3\n0,4\n1,1\n2,6\n")
    return path


@pytest.fixture
def network(tmp_path):
    path = tmp_path / "network.toml"
    path.write_text(NETWORK)
    return path


NETWORK = """
[queues."check-in #1"]
arrival_rate = 1.0
service_rate = 1.05
next = "it's security"

[queues."it's security"]
service_rate = 1.1
"""


def test_simulate_prints_one_json_document_with_the_score(trace):
    ended = queueping("simulate", trace, *POA, "--json")
    # The length is 2 2 3 2 1 1, and the estimate 2 2 3 3 3 3.
    expected = {"members": 4, "opt": 11 / 6, "max_length": 3, "alg": 5 / 6, "error_ratio": 5 / 11}
    expected |= {"bias": 5 / 11, "pings": 3, "pings_per_member": 0.75}
    assert {key: json.loads(ended.stdout)[key] for key in expected} == pytest.approx(expected)


def test_runs_are_averaged_over_seeds_on_one_trace(run, trace):
    arguments = ("simulate", trace, "--policy", "pico", "--epsilon", 0.9, "--json")
    singles = [json.loads(run(*arguments, "--seed", seed).out)["alg"] for seed in (5, 6, 7)]
    mean = json.loads(run(*arguments, "--seed", 5, "--runs", 3).out)
    assert mean["alg"] == pytest.approx(np.mean(singles))
    assert mean["error_ratio_sd"] == pytest.approx(np.std(singles, ddof=1) / mean["opt"])
    assert mean["error_ratio_sd"] > 0
    assert json.loads(run(*arguments).out)["error_ratio_sd"] is None  # one run shows no spread


@pytest.mark.parametrize(
    "fault", ["loss", "delay", "noise", "silent", "clock-skew", "jitter", "restarts", "false-pings"]
)
def test_each_fault_option_does_harm(run, fault):
    arguments = ("simulate", *SMALL, "--policy", "poa-constant-departures", "--json")
    faulty = json.loads(run(*arguments, f"--{fault}", 3 if fault[0] in "dc" else 0.8).out)
    assert faulty["alg"] > json.loads(run(*arguments).out)["alg"]


def test_what_was_read_comes_before_the_score_and_stays_out_of_the_json(run, trace):
    printed = run("simulate", trace, "--json")
    assert json.loads(printed.out)["members"] == 4
    assert "\nRead 4 members" in printed.err
    assert "\nwarning: with fewer than" in printed.err


@pytest.mark.parametrize(
    ("arguments", "advice"),
    [
        ("--silent 0.9", "--participation 0.1"),
        ("--participation 0.1", "--silent 0.9"),
        ("--noise 0.2", "--position-noise 0.2"),
        ("--silent 0.9 --participation 0.1 --jitter 0.1 --position-noise 0.1", None),
        ("--silent 0.9 --policy pico", None),
    ],
)
def test_a_crowd_without_its_setting_is_pointed_out_and_so_is_the_reverse(run, arguments, advice):
    notes = run("simulate", *SMALL, *arguments.split()).err
    assert advice in notes if advice else "--p" not in notes


def test_a_network_is_scored_by_queue_and_summed(run, network):
    total = json.loads(run("simulate", network, "--members", 300, *POA, "--json").out)
    assert len(total["queues"]) == 2
    for key in ("alg", "opt", "pings"):
        assert total[key] == pytest.approx(sum(queue[key] for queue in total["queues"].values()))
    assert total["error_ratio"] == pytest.approx(total["alg"] / total["opt"])


def test_the_recommendation_pastes_into_a_real_server(run, network):
    arguments = ("--members", 300, "--policy", "poa-constant-departures", "--target-error", 0.5)
    lines = run("compare", network, *arguments, "--runs", 2).out.splitlines()
    commands = [shlex.split(line) for line in lines if line.startswith("curl")]
    assert len({json.loads(command[-1])["service_rate"] for command in commands}) == 2
    with serving() as server, httpx.Client(base_url=server.url, trust_env=False) as client:
        for _, _, method, url, _, header, _, body in commands:
            path, headers = httpx.URL(url).raw_path.decode(), [header.split(": ")]
            assert client.request(method, path, headers=headers, content=body).is_success
            assert client.get(path).json().items() >= json.loads(body).items()


def test_compare_gives_json_and_a_plot(run, trace, tmp_path):
    printed = run("compare", trace, *POA, "--json", "--plot", tmp_path / "plot.png")
    document = json.loads(printed.out)
    assert document["recommendation"] is None
    assert document["choices"][0]["error_ratio"] == pytest.approx(5 / 11)
    assert [frontier["baseline"] for frontier in document["frontiers"]] == [False] + [True] * 4
    assert "service rate was estimated" in printed.err
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")


def test_compare_answers_first_and_keeps_the_sweep_for_those_who_ask(run):
    arguments = ("compare", *SMALL, "--policy", "scout", "--target-error", 0.5, "--runs", 1)
    answer = run(*arguments, "--silent", 0.2, "--position-noise", 0.05, "--sweep").out
    lines = answer.partition("Pings against error")[0].splitlines()
    assert lines[0].startswith("Recommended: scout")
    assert len(lines) < 18 < len(answer.splitlines())
    assert '"participation": 0.8, "position_noise": 0.05' in answer
    assert not any(word in answer for word in ("promised_error", "weight", "drains"))


def test_compare_says_when_a_queue_is_too_short_for_sampling(run, trace):
    printed = run("compare", trace, "--policy", "scout", "--runs", 1).out
    assert "sampling saves little" in printed
    assert "Pings against error" not in printed


def test_compare_says_when_nothing_meets_the_target(run, trace):
    assert "No policy met the target" in run("compare", trace, *POA).out


def test_the_comparison_plot_shows_each_method_and_the_longest_queue():
    queues = {name: Trace(np.zeros(h), np.arange(h) + 1.0) for name, h in (("a", 3), ("b", 30))}
    comparison = compare(Source("two", queues), policies=["pico"], runs=1)
    top, bottom = plots.comparison_figure(comparison).axes
    assert set(top.get_legend_handles_labels()[1]) == {*comparison.frontiers, "recommended"}
    assert bottom.lines[0].get_ydata().tolist() == [*range(30, 0, -1)]


def test_names_stay_text_in_the_terminal_and_in_plots(run, trace, tmp_path, capsys):
    assert ODD_NAME in run("simulate", trace, *POA, "--plot", tmp_path / "plot.svg").out
    assert ODD_NAME in (tmp_path / "plot.svg").read_text()
    score = Score(1, 1, 1, 1, 1, 1)
    output.print_score(score, queues={ODD_NAME: score, "\x1b[2J": score})
    printed = capsys.readouterr().out
    assert ODD_NAME in printed
    assert "\\x1b[2J" in printed


def test_progress_shows_on_a_terminal_and_leaves_the_json_alone(run, monkeypatch):
    arguments = ("simulate", *SMALL, *POA, "--runs", 3, "--json")
    assert "Simulating" not in run(*arguments).err
    monkeypatch.setenv("TTY_COMPATIBLE", "1")
    monkeypatch.setenv("TERM", "xterm")
    printed = run(*arguments)
    assert "Simulating" in printed.err
    assert json.loads(printed.out)["runs"] == 3


def test_reproduce_exits_with_1_when_a_claim_fails(run, tmp_path):
    arguments = ("reproduce", "--claim", "doubling")
    assert "1 of 1 claims hold" in run(*arguments, "--plot", tmp_path / "plot.pdf").out
    assert (tmp_path / "plot.pdf").read_bytes().startswith(b"%PDF")
    assert "FAIL" in run(*arguments, "--break", "zero", status=1).out
    document = json.loads(run(*arguments, "--break", "zero", "--json", status=1).out)
    assert not document["passed"]
    assert [check["passed"] for check in document["claims"][0]["checks"]] == [True, False]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("simulate --policy poa-constant-departures", "--service-rate"),
        ("simulate --policy nonesuch", "unknown policy"),
        ("simulate --epsilon nan", "--epsilon"),
        ("simulate --step 0", "--step"),
        ("simulate --runs 0", "--runs"),
        ("simulate --loss 5", "--loss"),
        ("simulate --false-pings 5", "--false-pings"),
        ("simulate --participation 0", "--participation"),
        ("simulate --plot plot.txt", ".png"),
        ("compare --plot no/such/folder/plot.png", "no folder"),
        ("compare --target-error 10", "0.05 for 5%"),
        ("compare --target-error nan", "--target-error"),
        ("compare --silent 1", "nobody takes part"),
        ("compare --participation 2", "--participation"),
        ("compare --policy nonesuch", "unknown policy"),
        ("compare --service-rate 0", "--service-rate"),
        ("reproduce --claim", "unknown claim"),
    ],
)
def test_a_mistake_is_named(run, trace, arguments, cause):
    printed = run(*arguments.split(), trace, status=2)
    assert cause in printed.err
    assert not printed.out
