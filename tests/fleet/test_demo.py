"""The demo's queue, its truth and its clock. test_commands.py runs the whole."""

from itertools import islice

import numpy as np
import pytest

from queueping import Report
from queueping_agents import offline
from queueping_agents.fleet import demo
from queueping_agents.fleet.pace import Pace
from queueping_agents.fleet.truth import KEPT_S, MARKS_A_STEP, Truth
from queueping_agents.trace import Grid


def hall(seed, members):
    arrival, departure = np.array(list(islice(demo.passengers(seed), members))).T
    return Grid(arrival, departure, int(departure.max()))


@pytest.mark.parametrize("seed", range(5))
def test_the_queue_rises_to_hundreds_and_falls_within_15_seconds(seed):
    lengths = hall(seed, 3000).lengths[: 15 * demo.SPEED]
    peak = lengths[:80].argmax()
    assert lengths[peak] > 250
    assert lengths[peak:].min() < 100


def test_the_policies_show_what_the_docs_say_they_show():
    grid = hall(0, 5000)
    lead, general, fitting, unfitting = (
        offline.simulate(grid, crowd.policy.settings.sped_up(1 / demo.SPEED)).score
        for crowd in demo.demo_fleet(0).crowds.values()
    )
    assert max(lead.error_ratio, fitting.error_ratio) < 0.1
    assert min(general.bias, unfitting.bias) > 0.3
    assert general.pings > 20 * max(lead.pings, fitting.pings)


def test_the_default_policy_is_told_of_a_rough_crowd_and_every_policy_gets_it():
    clean, rough = demo.demo_fleet(0), demo.demo_fleet(0, demo.ROUGH_CROWD)
    told = rough.settings["default"]
    assert (told.participation, told.position_noise) == (0.3, 0.1)
    every, few = (
        sum(len(fleet.crowds["poa-poisson-arrivals"].advance()) for _ in range(600))
        for fleet in (clean, rough)
    )
    assert few == pytest.approx(0.33 * every, rel=0.25)


@pytest.mark.parametrize("jump_s", [8 * 3600, -60], ids=["a-sleep", "a-clock-set-back"])
async def test_it_carries_on_from_the_servers_present(jump_s):
    pace, notes = Pace(0.001, 1.8e9), []
    await demo._rejoin_present(pace, 5, 1.8e9 + jump_s, notes.append)
    assert pace.time(5) == pytest.approx(1.8e9 + jump_s, abs=0.002)
    assert len(notes) == (jump_s > 0)


def test_before_any_step_the_error_is_unknown_and_not_zero():
    truth = Truth(demo.demo_fleet(0), speed=10)
    assert {queue["error_ratio"] for queue in truth.since(0)["queues"]} == {None}
    assert [len(family.samples) for family in truth.collect()] == [4, 0, 4]


def test_the_truth_keeps_a_few_minutes_and_a_fair_few_of_the_pings():
    truth = Truth(demo.demo_fleet(0), speed=10)
    pings = [Report(position) for position in range(1, 21)]
    for step in range(2 * KEPT_S * 10):
        truth.record(1.8e9 + step / 10, 0, {"default": pings})
    kept = truth.since(0)["queues"][0]
    assert len(truth._samples["default"]) == len(kept["samples"]) == KEPT_S * 10
    assert len(truth._marks["default"]) == len(kept["ping_marks"]) == KEPT_S * 10 * MARKS_A_STEP
    assert {position for _, position in kept["ping_marks"]} == set(range(1, 21))
