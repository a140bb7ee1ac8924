"""The crowd's conditions come as defined, and an inbox holds what the server got."""

import numpy as np
import pytest

from queueping import EMPTY, POLICIES, Ping, QueueSettings, policy_for
from queueping_agents.offline import Faults, instances, simulate
from queueping_agents.offline.simulation import listen
from queueping_agents.offline.simulation.devices import Devices
from queueping_agents.offline.simulation.false_pings import false_pings
from tests.offline.reference import random_grid, settings_for


@pytest.fixture(scope="module")
def steady():
    return instances.steady(1_000, 9_000).on_grid(1)


def devices_of(grid, **faults):
    return Devices(grid, Faults(**faults), np.random.default_rng(0))


def test_jitter_is_fresh_at_every_look_and_noise_is_not(steady):
    member = np.repeat(np.arange(1_000, 1_400), 500)
    step = steady.arrival[member] + np.tile(np.arange(500), 400)

    def factors(**faults):
        seen = devices_of(steady, **faults).judge(member, step, np.full(len(member), 10_000))
        return seen.reshape(400, 500) / 10_000

    assert factors(noise=0.2).std(axis=1).max() < 1e-9
    jittered = factors(jitter=0.2)
    assert (jittered.mean(), jittered.std(axis=1).mean()) == pytest.approx((1, 0.2), rel=0.01)
    assert abs(np.corrcoef(jittered[:, 1:].ravel(), jittered[:, :-1].ravel())[0, 1]) < 0.01
    assert abs(np.corrcoef(jittered[1:].ravel(), jittered[:-1].ravel())[0, 1]) < 0.01
    both = {"noise": 0.2, "jitter": 0.5}
    assert factors(**both).std() == pytest.approx(Faults(**both).position_noise, rel=0.02)


def test_a_restarted_member_joins_afresh_where_it_stands(steady):
    everyone = settings_for("poa-constant-arrivals", 0.001)
    pings = simulate(steady, everyone, faults=Faults(restarts=0.2)).pings
    waited = pings.step - steady.arrival[pings.member]
    again = (waited > 0) & (pings.member >= 1_000)
    assert again.sum() == len(set(pings.member[again])) == pytest.approx(1_800, rel=0.07)
    assert (pings.position[again] == 1_000 - waited[again]).all()
    assert np.quantile(waited[again], [0.1, 0.5, 0.9]) == pytest.approx([100, 500, 900], abs=35)


def test_even_a_visit_of_one_step_can_restart():
    batch = instances.straggler(1_000, stays=False).on_grid(1)
    pings = simulate(
        batch, QueueSettings(epsilon=1e-4, tolerance=0), faults=Faults(restarts=0.2)
    ).pings
    assert (pings.step == 0).sum() == pytest.approx(1_200, abs=40)


def test_false_pings_are_half_arrivals_and_half_farewells_at_any_time_and_height(steady):
    received = false_pings(steady, devices_of(steady, false_pings=0.25), honest=16_000, step_s=1)
    reports = received.pings.reports
    arrivals = [report for report in reports if not report.left]
    farewells = [report for report in reports if report.left]
    assert len(reports) == 4_000
    assert len(arrivals) == pytest.approx(2_000, rel=0.05)
    assert {report[1:] for report in arrivals} == {(0, (), False)}
    assert {report.position for report in farewells} == {1}
    assert {report.wait_s for report in farewells} <= set(steady.departure - steady.arrival)
    for claims in [r.position for r in arrivals], [r.trail[0][1] for r in farewells]:
        assert np.quantile(np.log10(claims), [0, 0.5, 1]) == pytest.approx([0, 3, 6], abs=0.2)
    assert np.quantile(received.step / steady.steps, [0.2, 0.8]) == pytest.approx([0.2, 0.8], 0.1)
    for report in reports[:50]:
        Ping(**report._asdict())


def test_a_share_of_less_than_one_false_ping_comes_in_that_share_of_runs():
    grid, faults = random_grid("fifo"), Faults(false_pings=0.01)
    runs = (Devices(grid, faults, np.random.default_rng(seed)) for seed in range(300))
    assert sum(len(false_pings(grid, run, 30, step_s=1)) for run in runs) == pytest.approx(
        90, abs=25
    )


@pytest.mark.parametrize("name", POLICIES)
def test_false_pings_reach_the_server_and_are_not_the_members_cost(name):
    grid, chosen = random_grid("fifo", members=200), settings_for(name)
    clean, lied_to = (simulate(grid, chosen, faults=Faults(false_pings=f)) for f in (0, 0.5))
    assert lied_to.score.pings == clean.score.pings
    assert (lied_to.inbox.received.pings.member < 0).any()
    assert lied_to.score.alg != clean.score.alg


def test_an_inbox_gives_the_pings_and_outlooks_of_the_run():
    grid, settings = random_grid("overtaking", members=400, wait=90), QueueSettings(tolerance=3)
    faults = Faults(silent=0.5, delay_s=3, false_pings=0.1)
    run, policy = simulate(grid, settings, seed=3, faults=faults), policy_for(settings)
    sent, inbox = listen(grid, settings, seed=3, faults=faults)
    assert len(sent) == run.score.pings < len(inbox)
    assert [*inbox] == [*run.inbox]

    steps = [200, -1, 50, 200, 51]
    for step, outlook in zip(steps, inbox.outlooks(steps), strict=True):
        summary = EMPTY
        for received, time, report in inbox:
            summary = policy.add(summary, time, report) if received <= step else summary
        if step < 0:
            assert outlook is None
        else:
            assert outlook == policy.forecast(summary).outlook(inbox.reading_time(step))
            assert outlook.length == run.estimate[step]
