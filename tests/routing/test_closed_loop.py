"""The closed loop offline: the baselines against theory, and the advice against the baselines."""

import json
from dataclasses import replace
from itertools import product
from pathlib import Path
from statistics import fmean, stdev

import numpy as np
import pytest

from benchmarks.routing import FIRST_SEED, little_to_gain, tuned_on
from queueping import QueueSettings
from queueping_agents.offline import Faults
from queueping_agents.routing.names import Routing
from queueping_agents.routing.simulation import LocalServer, simulate_routing
from queueping_agents.routing.trial import Trial
from queueping_agents.sources.synthetic.circulation import Circulation, World, draws
from queueping_agents.sources.synthetic.networks import Network
from queueping_cli.main import main

SETTINGS = QueueSettings(epsilon=0.2, tolerance=4)
CLEAN = Faults()
LANES = Path(__file__).parents[2] / "examples" / "lanes.toml"


def world(queues, arrival_rate, duration_s, *, travel_s=0, seed=0):
    queues = {
        name: each if isinstance(each, dict) else {"service_rate": each}
        for name, each in queues.items()
    }
    hall = {"arrival_rate": arrival_rate, "via": [*queues], "travel_s": travel_s}
    fields = {"duration_s": duration_s, "entrances": {"hall": hall}, "queues": queues}
    return World(Network.model_validate(fields), {}, seed)


def run(world, routing, faults=CLEAN):
    settings = dict.fromkeys(world.services, SETTINGS.model_copy(update=faults.told()))
    return simulate_routing(world, Routing(routing), settings, faults)


def test_a_fixed_split_makes_independent_mm1_queues():
    delays = run(world({"a": 2, "b": 1}, 1.5, 20_000, travel_s=7), "fixed").delays
    # Each is half full, so waits are exponential with means of 1 s and 2 s.
    assert delays.mean_wait_s == pytest.approx(4 / 3, rel=0.05)
    beyond = 2 / 3 * np.exp(-delays.p95_wait_s) + 1 / 3 * np.exp(-delays.p95_wait_s / 2)
    assert beyond == pytest.approx(0.05, rel=0.15)
    assert delays.mean_delay_s == pytest.approx(delays.mean_wait_s + 7)
    assert (delays.pings_per_member, delays.reads_per_member) == (0, 0)


def test_two_choices_follow_the_supermarket_model():
    many = world(dict.fromkeys(map(str, range(32)), 1), 0.7 * 32, 700)
    delays = run(many, "two-choices").delays
    # Mitzenmacher's limit for many lines: the sum of load^(2^i − 2).
    assert delays.mean_wait_s == pytest.approx(
        sum(0.7 ** (2**i - 2) for i in range(1, 9)), rel=0.07
    )
    assert delays.reads_per_member == 2


def test_least_wait_knows_the_rates_and_shortest_does_not():
    unequal = world({"fast": 5, "slow": 0.1}, 1, 1_000)
    shortest, least = (run(unequal, name) for name in ("shortest", "least-wait"))
    assert least.shares["entrances.hall"]["slow"] == 0 < shortest.shares["entrances.hall"]["slow"]
    assert least.delays.mean_wait_s == pytest.approx(1 / (5 - 1), rel=0.15)


def test_the_best_fixed_split_is_as_good_as_any_on_a_grid():
    unequal = world({"a": 2, "b": 0.5}, 1.4, 1_500)
    (fork,) = unequal.network.forks.values()

    def mean_wait_s(share):
        each = Circulation(unequal, draws(unequal, {fork: [share, 1 - share]}))
        each.run_until()
        return fmean(each.waited_s)

    best, fixed = (run(unequal, name).delays.mean_wait_s for name in ("best-fixed", "fixed"))
    assert best < 0.95 * fixed
    assert best < 1.02 * min(map(mean_wait_s, np.arange(0.75, 1, 0.02)))


# The benchmark's own, but for azure-code, which is not in the repository.
SCENARIOS = {
    name: scenario
    for name, scenario in (tuned_on(np.arange(2.0)) | little_to_gain()).items()
    if not scenario.logs
}


def assert_no_worse(wait_s, runs):
    """Both in the same few worlds, against the fixed split's spread over more."""
    fixed = [wait_s(Routing.FIXED, FIRST_SEED + run) for run in range(4 * runs)]
    advised = [wait_s(Routing.ADVICE, FIRST_SEED + run) for run in range(runs)]
    assert fmean(advised) <= fmean(fixed[:runs]) + stdev(fixed)


@pytest.mark.parametrize(
    ("name", "travel_s", "duration_s", "runs"),
    [
        *product(["four lines", "twelve lines", "30% take part"], [0, 60], [800], [2]),
        *product(["two, in bursts"], [0, 60], [800], [2]),
        ("steady", 0, 1_000, 2),
        ("steady", 60, 4_000, 4),
        ("quiet", 0, 4_000, 4),
        ("two stages", 0, 800, 2),
        ("two stages", 60, 6_500, 2),  # service lost on a wasteful path takes this long to add up
    ],
)
def test_the_advice_is_no_worse_than_the_fixed_split(name, travel_s, duration_s, runs):
    scenario = replace(SCENARIOS[name], duration_s=duration_s)
    assert_no_worse(lambda way, seed: scenario.run(way, travel_s, seed)["mean_wait_s"], runs)


def test_far_from_nearly_empty_lines_it_is_no_worse_once_it_has_met_them():
    # Nothing can tell a slow line from a fast one before the first members get there.
    def wait_s(routing, seed):
        whole, opening = (
            replace(SCENARIOS["quiet"], duration_s=duration_s).run(routing, 60, seed)
            for duration_s in (4_000, 600)
        )
        total_s, opening_s = (each["members"] * each["mean_wait_s"] for each in (whole, opening))
        return (total_s - opening_s) / (whole["members"] - opening["members"])

    assert_no_worse(wait_s, runs=2)


def test_far_away_the_advice_helps_where_the_shortest_estimate_does_harm():
    slowing = {"service_rate": 0.8, "slowdowns": {"to": 0.2, "at_s": 300, "for_s": 600}}
    far = world({"a": 0.7, "b": 0.5, "c": slowing}, 1.4, 1_400, travel_s=60)
    advised, fixed, herded = (
        run(far, name).delays.mean_wait_s for name in ("advice", "fixed", "estimated-shortest")
    )
    assert advised < 0.8 * min(fixed, herded)


@pytest.mark.parametrize("travel_s", [0, 60])
@pytest.mark.parametrize("at_s", [0, 400])
def test_a_line_that_stops_is_left_and_found_again_when_it_reopens(at_s, travel_s):
    stop = {"service_rate": 1, "slowdowns": {"to": 0, "at_s": at_s, "for_s": 1_200 - at_s}}
    hall = world({"a": 1, "b": 1, "stops": stop}, 1.8, 2_000, travel_s=travel_s)
    settings = dict.fromkeys(hall.services, SETTINGS)
    trial = Trial(hall, Routing.ADVICE, settings, CLEAN, server := LocalServer(settings))
    while not trial.is_over:
        heard = trial.advance()
        server.take(trial.step, heard)
    joined, _ = np.histogram(trial.circulation.lines["stops"].arrival_s, [700, 1_200, 1_500, 2_000])
    assert joined[0] < 0.02 * 1.8 * 500
    assert joined[2] > 0.2 * 1.8 * 500


def test_those_who_take_no_part_neither_ask_nor_ping_under_any_routing():
    hall = world({"a": 1, "b": 1}, 1.8, 600)
    some, nobody = Faults(silent=0.7), Faults(silent=0.9999)
    assert run(hall, "advice", some).delays.reads_per_member == pytest.approx(0.3, abs=0.04)
    assert run(hall, "shortest", some).delays.reads_per_member == pytest.approx(0.6, abs=0.08)
    assert run(hall, "advice", nobody).delays == run(hall, "shortest", nobody).delays


@pytest.mark.parametrize(
    "fault",
    [
        {"loss": 0.6},
        {"delay_s": 40},
        {"noise": 0.5},
        {"jitter": 0.5},
        {"restarts": 1},
        {"false_pings": 1},
        {"clock_skew_s": 30},
    ],
    ids=lambda fault: next(iter(fault)),
)
def test_each_fault_spoils_the_estimates(fault):
    hall = world({"a": 1, "b": 1}, 2.6, 250)
    settings = dict.fromkeys("ab", QueueSettings(epsilon=0.01, tolerance=2))
    clean, faulty = (
        simulate_routing(hall, Routing.ADVICE, settings, faults).score.error_ratio
        for faults in (CLEAN, Faults(**fault))
    )
    assert faulty > 1.3 * clean


def test_simulate_reports_and_plots_every_routing(tmp_path, capsys):
    options = ["--members", "300", "--tolerance", "4", "--routing", "all", "--runs", "2", "--json"]
    with pytest.raises(SystemExit, match="0"):
        main(["simulate", str(LANES), *options, "--plot", str(tmp_path / "delay.svg")])
    document = json.loads(capsys.readouterr().out)
    by_name = {each["routing"]: each for each in document["routings"]}
    assert [*by_name] == [*Routing]
    assert by_name["advice"].items() <= document.items()
    assert document["mean_delay_s"] == pytest.approx(document["mean_wait_s"] + 60)
    assert document["mean_delay_sd_s"] > 0
    assert document["pings"] == pytest.approx(300 * document["pings_per_member"])
    assert [by_name[name]["reads_per_member"] for name in Routing] == [1, 0, 0, 4, 4, 2, 1]
    assert "estimated-shortest" in (tmp_path / "delay.svg").read_text()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["simulate", "mm1", "--members", "50", "--routing", "fixed"], "needs a network with a"),
        (["simulate", str(LANES), "--routing", "best"], "unknown 'best'; choose from advice"),
        (["simulate", str(LANES), "--step", "0.0001"], "raise --step"),
        (["fleet", str(LANES), "--routing", "all"], "one routing at a time"),
    ],
)
def test_a_mistake_is_named(capsys, arguments, cause):
    with pytest.raises(SystemExit, match="2"):
        main(arguments)
    assert cause in capsys.readouterr().err
