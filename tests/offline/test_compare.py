"""Baselines, frontiers and the recommendation."""

import numpy as np
import pytest

from queueping import POLICIES, InputError, QueueSettings
from queueping_agents.offline import Faults, Frontier, Point, compare, probe_frontier, simulate
from queueping_agents.offline.comparison import probes
from queueping_agents.offline.comparison.probes import comert_cetin_frontier, every_step
from queueping_agents.offline.comparison.reports import Candidates, Reports
from queueping_agents.offline.comparison.tuning import Tuner, estimate_service_rate
from queueping_agents.offline.simulation import generator, quietly
from queueping_agents.offline.simulation.devices import Devices
from queueping_agents.offline.simulation.false_pings import false_pings
from queueping_agents.score import Score
from queueping_agents.trace import Source, Trace
from queueping_agents.workloads import workload
from tests.offline import reference
from tests.offline.reference import ORDERS, random_grid


def literal_probes(grid, method, share, period_steps, weight):
    is_probe = generator(0, 0).random(len(grid)) < share
    reports = [
        (member, step, position)
        for member, step, position in reference.member_steps(grid)
        if is_probe[member] and (step - grid.arrival[member]) % period_steps == 0
    ]
    rate, estimate = (grid.departure > grid.arrival).sum() / grid.steps, np.zeros(grid.steps)
    for now in range(grid.steps):
        if recent := [report for report in reports if now - period_steps < report[1] <= now]:
            if method == "probes":
                estimate[now] = max(report[2] for report in recent) + weight * (1 / share - 1)
            else:
                member, _, position = max(recent)
                estimate[now] = position + weight * (1 - share) * rate * (
                    now - grid.arrival[member]
                )
    return np.abs(estimate - grid.lengths).mean(), len(reports)


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("search", [probe_frontier, comert_cetin_frontier])
def test_each_point_of_a_baseline_is_its_definition(search, order):
    grid = random_grid(order, members=50, wait=30)
    frontier = search(grid, runs=1)
    assert order != "fifo" or any(point.parameters["weight"] for point in frontier.points)
    for point in frontier.points:
        expected = literal_probes(grid, frontier.method, **point.parameters)
        assert (point.score.alg, point.score.pings) == pytest.approx(expected)


@pytest.mark.parametrize("search", [probe_frontier, comert_cetin_frontier])
def test_a_baseline_scores_the_same_by_pieces_as_by_steps(search, monkeypatch):
    grid, frontiers = random_grid("overtaking", members=50, wait=90), []
    for dense in (True, False):
        monkeypatch.setattr(probes, "is_dense", lambda *_, dense=dense: dense)
        points = search(grid, runs=1, down_to=0.3).points
        frontiers.append([value for p in points for value in (p.error, p.score.bias, p.cost)])
    assert frontiers[0] == pytest.approx(frontiers[1])


ROUGH = Faults(silent=0.3, noise=0.2, jitter=0.1, restarts=0.4, false_pings=0.1)


@pytest.mark.parametrize("order", ORDERS)
def test_probes_come_from_the_very_crowd_that_the_policies_get(order, monkeypatch):
    monkeypatch.setattr("queueping_agents.offline.comparison.reports._REPORTS_AT_ONCE", 20)
    grid, period = random_grid(order), 3
    devices = Devices(grid, ROUGH, generator(7, 0))
    said = [
        (joined, member, step, seen)
        for member, joined, step, seen in reference.looks(grid, devices)
        if (step - joined) % period == 0
    ]
    twice = np.count_nonzero(devices.takes_part & (devices.restart == grid.arrival))
    false = false_pings(grid, devices, len(said) + twice)
    lies = zip(
        false.step - false.waited, false.pings.member, false.step, false.pings.position, strict=True
    )
    reports = Reports(Candidates(grid, ROUGH, generator(7, 0)), 1.0, period)
    assert (reports.count, reports.share) == (len(said) + twice, 0.7)

    heard = [*said, *lies]
    standing = [[r for r in heard if now - period < r[2] <= now] for now in range(grid.steps)]
    highest = [max((report[3] for report in recent), default=0) for recent in standing]
    assert reports.highest().each_step().tolist() == highest
    position, joined = reports.newest()
    joined = np.repeat(joined, position.widths)
    for recent, *newest in zip(standing, joined, position.each_step(), strict=True):
        last = max((report[0] for report in recent), default=None)
        assert newest in [[r[0], r[3]] for r in recent if r[0] == last] if recent else not newest[1]


def test_probes_go_through_the_same_network():
    grid = random_grid("fifo")
    (lost,) = every_step({"a": grid}, faults=Faults(loss=1)).points
    assert (lost.error, lost.score.pings) == (1, grid.lengths.sum())
    assert 0 < every_step({"a": grid}, faults=Faults(delay_s=5)).points[0].error < 0.5


def test_reporting_at_every_step_is_exact_unless_positions_are_misjudged():
    grid = random_grid("overtaking")
    (point,) = every_step({"a": grid}).points
    assert (point.error, point.score.pings) == (0, (grid.departure - grid.arrival).sum())
    assert every_step({"a": random_grid("sighted")}).points[0].error > 0.1


def point_at(cost, *errors):
    return Point({}, [Score(1, 1, 1, error, 0, cost) for error in errors])


def test_a_frontier_interpolates_on_log_axes_between_unbeaten_points():
    points = [point_at(100, 0.01), point_at(1, 0.25), point_at(5, 0.3), point_at(1_000, 0)]
    frontier = Frontier("any", points)
    assert frontier.pings_at(0.05) == pytest.approx(10)
    assert frontier.pings_at(0.5) == 1
    assert frontier.pings_at(0.001) == 1_000
    assert frontier.cheapest(0.05) is points[0]
    assert Frontier("any", points[:3]).pings_at(0.001) is None


def test_a_target_is_met_only_with_a_deviation_to_spare():
    tuner = Tuner({}, {}, 0.1, range(2))
    assert tuner.meets_target(point_at(1, 0.09, 0.095))
    assert not tuner.meets_target(point_at(1, 0.07, 0.12))


@pytest.fixture(scope="module")
def served():
    """Bursts, served one a second by a server whose rate the trace does not state."""
    trace = workload("bursty", members=1_000, arrivals="bursty:60", arrival_rate=0.8)
    return Source("served", {"default": Trace(np.ceil(trace.arrival_s), trace.departure_s)})


@pytest.fixture(scope="module")
def comparison(served):
    return compare(served, target_error=0.15, runs=3)


def test_every_policy_and_baseline_is_swept(comparison):
    assert [*comparison.policies] == [*POLICIES]
    assert [*comparison.baselines] == ["probes", "comert-cetin", "every-arrival", "every-step"]
    (every_arrival,) = comparison.baselines["every-arrival"].points
    assert every_arrival.parameters == {"drains": 1}
    assert every_arrival.error < 0.03
    assert every_arrival.cost == pytest.approx(1, abs=0.02)


def test_the_recommendation_is_the_cheapest_and_holds_on_fresh_seeds(comparison):
    choice = comparison.recommendation
    points = [point for frontier in comparison.policies.values() for point in frontier.points]
    assert choice.point.cost == min(p.cost for p in points if p.error + p.error_sd <= 0.15)
    pasted = QueueSettings(**choice.request_bodies()["default"])
    grid = comparison.grids["default"]
    fresh = Score.mean([simulate(grid, pasted, seed=seed).score for seed in range(100, 110)])
    assert fresh.error_ratio <= 0.15
    assert fresh.pings_per_member == pytest.approx(choice.point.cost, rel=0.2)


def test_the_recommendation_is_for_the_crowd_and_the_baselines_get_it_too(served, comparison):
    faults = Faults(silent=0.7, noise=0.1)
    rough = compare(served, target_error=0.4, policies=["scout"], faults=faults, runs=2)
    body = rough.recommendation.request_bodies()["default"]
    assert (body["participation"], body["position_noise"]) == (0.3, 0.1)
    grid, pasted = rough.grids["default"], QueueSettings(**body)
    assert rough.recommendation.point.runs[0] == simulate(grid, pasted, faults=faults).score
    for method in ("every-arrival", "every-step"):
        (few,), (every,) = rough.baselines[method].points, comparison.baselines[method].points
        assert few.cost == pytest.approx(0.3 * every.cost, rel=0.15)
        assert few.error > every.error + 0.03
    assert rough.baselines["probes"].pings_at(0.075) is None
    assert comparison.baselines["probes"].pings_at(0.075)


def test_a_held_estimate_misses_on_bursts(comparison):
    assert comparison.caveat is None
    meets = {choice.policy: choice.meets_target for choice in comparison.choices}
    assert meets["poa-constant-departures"]
    assert meets["pico"]
    assert not meets["poa-constant-arrivals"]


def test_an_estimated_service_rate_is_said_and_a_given_one_is_kept(served, comparison):
    assert estimate_service_rate(served.on_grid(1)["default"]) == pytest.approx(1, abs=0.02)
    assert "service rate was estimated" in comparison.notes[0]
    given = compare(served, policies=["poa-constant-departures"], service_rate=1.5, runs=1)
    assert not given.notes
    assert given.choices[0].settings["default"].service_rate == 1.5


def test_a_policy_with_a_tolerance_splits_the_error_by_each_queues_own_length(monkeypatch):
    monkeypatch.setattr(POLICIES["pico"], "uses_tolerance", True)
    grids = {str(h): Trace(np.zeros(h), np.ones(h)).on_grid(1) for h in (10, 400)}
    settings = Tuner(grids, {}, 0.1, range(1)).settings("pico", 0.1)
    assert [(s.epsilon, s.tolerance) for s in settings.values()] == [(0.05, 0.5), (0.05, 20)]


@pytest.mark.parametrize("seed", range(3))
def test_a_sweep_does_not_give_up_after_a_coincidence_or_a_lucky_seed(seed):
    batch = Source("batch", {"default": Trace(np.zeros(12), np.ones(12))})
    tuner = Tuner(batch.on_grid(1), {}, 0.01, range(seed, seed + 1))
    (frontier,) = tuner.tune(["poa-constant-arrivals"], quietly).values()
    assert min(point.error for point in frontier.points) == 0


@pytest.mark.parametrize(("faults", "met"), [(Faults(noise=0.5), False), (Faults(loss=0.1), True)])
def test_a_sweep_ends_at_the_floor_that_faults_put_under_the_error_and_no_sooner(faults, met):
    tuner = Tuner({"a": random_grid("fifo")}, {}, 0.05, range(1), faults)
    (frontier,) = tuner.tune(["pico"], quietly).values()
    assert any(map(tuner.meets_target, frontier.points)) == met
    assert met or frontier.points[-1].parameters["epsilon"] >= 0.01


def test_a_sweep_stops_short_of_a_flood_of_pings(served, monkeypatch):
    monkeypatch.setattr("queueping_agents.offline.simulation.run.MAX_PINGS", 20_000)
    result = compare(served, policies=["pico"], runs=1)
    assert result.recommendation is None
    assert 0 < result.choices[0].point.score.pings <= 20_000


def test_a_queue_that_nobody_waits_in_is_refused():
    with pytest.raises(InputError, match="lower --step"):
        compare(Source("idle", {"default": Trace(np.zeros(2), np.zeros(2))}))
