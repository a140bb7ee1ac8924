"""Estimates, scores and faults of a run."""

import math
import tracemalloc
from dataclasses import fields, replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from queueping import POLICIES, InputError, policy_for
from queueping.policies.poa import Held
from queueping_agents.offline import Faults, instances, simulate
from queueping_agents.offline.simulation import coins, estimates
from queueping_agents.offline.simulation.decisive import decisive
from queueping_agents.offline.simulation.devices import Devices
from queueping_agents.offline.simulation.pings import Pings
from queueping_agents.trace import Trace
from queueping_agents.workloads import workload
from tests.offline import reference
from tests.offline.reference import COIN_POLICIES, random_grid, settings_for

ROUGH = Faults(loss=0.2, delay_s=6, duplicates=0.3, clock_skew_s=3, noise=0.3, silent=0.1)
ROUGH = replace(ROUGH, jitter=0.1, restarts=0.3, false_pings=0.1)


@pytest.mark.parametrize("name", COIN_POLICIES)
@settings(max_examples=40)
@given(reference.grids, st.sampled_from([0.1, 1 / 3, 0.7]), st.sampled_from([Faults(), ROUGH]))
def test_leaving_out_hidden_pings_changes_no_estimate(name, grid, epsilon, faults):
    policy, random = policy_for(settings_for(name, epsilon)), np.random.default_rng(0)
    devices = Devices(grid, faults, random)
    received = devices.deliver(Pings.joined([*coins.flip_coins(grid, policy, devices, random)]))
    kept = decisive(grid, policy, received)
    assert len(kept) <= grid.steps
    # The Poisson clock is seeded by the time, and the clock's zero by the earliest ping.
    expected = kept if name == "poa-poisson-departures" and faults == ROUGH else received
    assert estimates.Inbox(grid, policy, kept).estimate().each_step() == pytest.approx(
        reference.estimate_step_by_step(grid, policy, expected)
    )


@pytest.mark.parametrize("name", POLICIES)
def test_a_run_is_the_policys_own_estimate_of_its_pings(name, monkeypatch):
    monkeypatch.setattr(coins, "_MEMBERS_AT_ONCE", 16)
    arrival, wait = np.repeat([0.0, 30, 2_000], 30), np.tile(np.arange(30) * 20.0, 3)
    grid = Trace(arrival, np.maximum.accumulate(arrival + wait), horizon_s=5_000).on_grid(1)
    policy = policy_for(settings_for(name))
    run = simulate(grid, policy)
    received = Devices(grid, Faults(), np.random.default_rng(0)).deliver(run.pings)
    expected = reference.estimate_step_by_step(grid, policy, received)
    assert run.estimate == pytest.approx(expected)
    assert run.score.alg == pytest.approx(np.abs(expected - grid.lengths).mean())
    assert run.score.pings == len(run.pings) > 0


def test_a_long_silence_is_not_read_step_by_step(monkeypatch):
    reads, length = [], Held.length
    monkeypatch.setattr(Held, "length", lambda held, time: reads.append(time) or length(held, time))
    grid = Trace(np.array([0.0, 1e6]), np.array([5, 1e6 + 5])).on_grid(1)
    assert (simulate(grid, settings_for("poa-constant-arrivals")).estimate == 1).all()
    assert len(reads) < 1_000


def visits(gap_s):
    """Thirty short visits, in threes, so many seconds apart."""
    arrival = np.repeat(np.arange(10) * gap_s, 3) + np.tile([0.0, 5, 20], 10)
    return Trace(arrival, arrival + np.random.default_rng(0).integers(1, 90, 30)).on_grid(1)


@pytest.mark.parametrize("name", POLICIES)
def test_a_sparse_trace_scores_as_if_every_step_were_read(name, monkeypatch):
    monkeypatch.setattr(estimates.Inbox.estimate_in_parts, "__defaults__", (20,))
    grid, policy = visits(700), policy_for(settings_for(name))
    run = simulate(grid, policy, faults=Faults(silent=0.2))
    expected = np.array(reference.estimate_step_by_step(grid, policy, run.inbox.received))
    exact = grid.lengths > 0 if name == "scout" else slice(None)
    assert run.estimate[exact] == pytest.approx(expected[exact])
    assert run.score.alg == pytest.approx(np.abs(run.estimate - grid.lengths).mean())
    assert run.score.alg == pytest.approx(np.abs(expected - grid.lengths).mean(), rel=1e-3)


@pytest.mark.parametrize("name", POLICIES)
def test_empty_steps_take_no_readings_and_no_memory(name):
    grid = visits(5e6)
    tracemalloc.start()
    run = simulate(grid, settings_for(name))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert len(run.curve.starts) < 100 * len(grid)
    assert peak < grid.steps / 10


def test_shared_poisson_clocks_score_as_separate_ones(monkeypatch):
    grid = workload("mm1", members=8_000, utilization=0.8).on_grid(1)
    chosen = settings_for("poa-poisson-departures")
    separate = simulate(grid, chosen)
    monkeypatch.setattr(estimates, "_OWN_CLOCKS", 0)
    shared = simulate(grid, chosen)
    assert (shared.estimate != separate.estimate).any()
    assert shared.score.alg == pytest.approx(separate.score.alg, rel=0.05)
    assert shared.score.bias == pytest.approx(separate.score.bias, abs=0.02)


@pytest.mark.parametrize("step_s", [0.1, 1 / 3, 0.007, 60])
@pytest.mark.parametrize("name", ["pico", "poa-constant-departures", "poa-constant-arrivals"])
def test_the_size_of_a_step_changes_nothing(name, step_s):
    runs = [
        simulate(random_grid("fifo", members=400, wait=9, step_s=s), settings_for(name, 1 / 3, s))
        for s in (1, step_s)
    ]
    assert runs[1].estimate == pytest.approx(runs[0].estimate, abs=1e-6)


def test_pico_covers_its_own_step_and_no_more_after_a_wait_of_one():
    grid = instances.straggler(10, stays=False).on_grid(1)
    assert simulate(grid, settings_for("pico", 0.1)).estimate == pytest.approx([13] + [0] * 10)


@pytest.mark.parametrize("name", POLICIES)
def test_a_member_present_in_no_step_counts_and_never_pings(name):
    score = simulate(Trace(np.zeros(3), np.zeros(3)).on_grid(1), settings_for(name)).score
    assert (score.members, score.pings, score.alg) == (3, 0, 0)


@pytest.mark.parametrize("name", POLICIES)
def test_the_seed_decides_the_run(name):
    grid = random_grid("overtaking", members=200, wait=100)
    runs = [simulate(grid, settings_for(name), seed=seed, faults=ROUGH) for seed in (1, 1, 2)]
    assert runs[0].score == runs[1].score != runs[2].score


@pytest.mark.parametrize("name", POLICIES)
def test_faults_at_their_limits(name):
    grid, chosen = random_grid("fifo", members=200), settings_for(name)
    clean = simulate(grid, chosen)
    assert simulate(grid, chosen, faults=Faults(duplicates=1)).score == clean.score
    lost = simulate(grid, chosen, faults=Faults(loss=1)).score
    assert (lost.error_ratio, lost.pings) == (1, clean.score.pings)
    assert simulate(grid, chosen, faults=Faults(silent=1)).score.pings == 0
    assert math.isfinite(simulate(grid, chosen, faults=Faults(clock_skew_s=1e4, noise=2)).score.alg)


@pytest.fixture(scope="module")
def steady():
    return instances.steady(1_000, 19_000).on_grid(1)


def delivered(grid, **faults):
    """One ping from each member, and what became of it."""
    devices = Devices(grid, Faults(**faults), np.random.default_rng(0))
    received = devices.deliver(Pings.of(np.arange(len(grid)), grid.arrival, np.ones(len(grid))))
    return received, received.pings.step


def test_losses_and_duplicates_come_in_their_shares(steady):
    assert len(delivered(steady, loss=0.25)[0]) == pytest.approx(15_000, rel=0.02)
    assert len(delivered(steady, duplicates=0.25)[0]) == pytest.approx(25_000, rel=0.02)


def test_a_delayed_ping_keeps_its_time(steady):
    received, sent = delivered(steady, delay_s=4)
    assert (received.stamp == sent).all()
    assert set(received.step - sent) == {0, 1, 2, 3, 4}
    assert np.mean(received.step - sent) == pytest.approx(2, abs=0.05)


def test_a_fast_clock_counts_as_receipt_until_the_server_refuses_it(steady):
    received, sent = delivered(steady, clock_skew_s=2)
    assert len(received) == len(steady)
    assert np.mean(received.stamp == sent) == pytest.approx(0.5, abs=0.02)
    assert (received.stamp - sent).min() == pytest.approx(-2, abs=0.01)
    assert len(delivered(steady, clock_skew_s=10)[0]) == pytest.approx(15_000, rel=0.02)


def test_silent_members_still_stand_in_the_queue_and_noise_is_unbiased(steady):
    everyone = settings_for("poa-constant-arrivals", 0.001)
    pings = simulate(steady, everyone, faults=Faults(silent=0.4)).pings
    assert len(pings) == pytest.approx(12_000, rel=0.02)
    assert (pings.position[pings.member >= 1_000] == 1_000).all()
    seen = simulate(steady, everyone, faults=Faults(noise=0.2)).pings.position[1_000:]
    assert (seen.mean(), seen.std()) == pytest.approx((1_000, 200), rel=0.02)


@pytest.mark.parametrize("value", [-1, 1e9, math.nan])
@pytest.mark.parametrize("fault", vars(Faults()))
def test_an_impossible_fault_names_its_option(fault, value):
    with pytest.raises(InputError, match=f"--{fault[:4]}"):
        Faults(**{fault: value})


def test_settings_must_have_the_grids_step():
    with pytest.raises(InputError, match="step of 2 s"):
        simulate(random_grid("fifo"), settings_for("pico", step_s=2))


def test_a_flood_of_pings_is_refused(monkeypatch):
    monkeypatch.setattr("queueping_agents.offline.simulation.run.MAX_PINGS", 100)
    with pytest.raises(InputError, match="Raise --epsilon"):
        simulate(random_grid("fifo"), settings_for("pico"))


def test_a_run_is_a_dataclass_of_its_score_estimate_and_pings():
    run = simulate(instances.steady(20, 100).on_grid(1), settings_for("pico"))
    assert [field.name for field in fields(run)] == ["score", "estimate", "pings"]
    halved = replace(run, estimate=run.estimate / 2)
    assert halved.score == run.score
    assert np.array_equal(2 * halved.estimate, run.estimate)
