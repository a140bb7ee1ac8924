"""Made-up queues, against their definition, queueing theory and Ciw."""

from itertools import product

import ciw
import numpy as np
import pytest

from queueping import InputError
from queueping_agents.sources import SourceOptions, open_source
from queueping_agents.sources.synthetic.patterns import PATTERNS, Pattern
from queueping_agents.workloads import WORKLOADS, workload


def times(pattern, count, rate=2.0):
    return Pattern.parse(pattern).times(count, rate, np.random.default_rng(1))


@pytest.mark.parametrize("pattern", PATTERNS)
def test_a_pattern_keeps_its_rate_and_its_first_events(pattern):
    events = times(pattern, 1_000_000)
    assert (np.diff(events) >= 0).all()
    assert len(events) / events[-1] == pytest.approx(2, rel=0.05)
    assert (times(pattern, 5_000) == events[:5_000]).all()


def test_each_pattern_has_its_shape():
    assert (times("traffic-light:60", 10_000) % 60 >= 30).all()
    rushing = np.mean(times("rush-hour:100", 100_000) % 100 < 50)
    assert rushing == pytest.approx(0.5 + 0.5 / np.pi, abs=0.01)
    dispersion = {}
    for pattern in ("constant", "poisson", "bursty"):
        counts = np.bincount((times(pattern, 100_000) // 10).astype(int))[:-1]
        dispersion[pattern] = counts.var() / counts.mean()
    assert dispersion["constant"] == 0
    assert dispersion["poisson"] == pytest.approx(1, abs=0.1)
    assert dispersion["bursty"] > 50


@pytest.mark.parametrize(("arrivals", "departures"), [*product(PATTERNS, repeat=2)])
def test_each_token_releases_the_head_if_there_is_one(arrivals, departures):
    trace = workload("mm1", members=400, arrivals=arrivals, departures=departures, utilization=0.8)
    tokens = Pattern.parse(departures).times(9_000, 1.25, np.random.default_rng([0, 1]))
    left = []
    for token in tokens:
        if len(left) < len(trace) and trace.arrival_s[len(left)] < token:
            left.append(token)
    assert trace.departure_s.tolist() == left
    assert trace.service_rate == 1.25


@pytest.mark.parametrize("name", WORKLOADS)
def test_the_seed_decides_a_workload(name):
    one, same, other = (open_source(name, seed=seed).queues["default"] for seed in (1, 1, 2))
    assert (one.departure_s == same.departure_s).all()
    assert (one.departure_s != other.departure_s).any()


@pytest.mark.parametrize("utilization", [0.3, 0.8])
def test_mm1_agrees_with_the_closed_forms(utilization):
    trace = workload("mm1", members=1_000_000, arrival_rate=2, utilization=utilization)
    stay_s = trace.departure_s - trace.arrival_s
    assert stay_s.mean() == pytest.approx(1 / (2 / utilization - 2), rel=0.03)
    lengths = trace.on_grid(0.5).lengths
    assert lengths.mean() == pytest.approx(utilization / (1 - utilization), rel=0.03)
    geometric = (1 - utilization) * utilization ** np.arange(6)
    assert np.bincount(lengths)[:6] / len(lengths) == pytest.approx(geometric, abs=0.005)


def test_mm1_agrees_with_ciw():
    ciw.seed(1)
    network = ciw.create_network(
        arrival_distributions=[ciw.dists.Exponential(1)],
        service_distributions=[ciw.dists.Exponential(2)],
        number_of_servers=[1],
    )
    simulation = ciw.Simulation(network)
    simulation.simulate_until_max_customers(20_000)
    theirs = [record.exit_date - record.arrival_date for record in simulation.get_all_records()]
    trace = workload("mm1", members=200_000, utilization=0.5)
    ours = trace.departure_s - trace.arrival_s
    assert ours.mean() == pytest.approx(np.mean(theirs), rel=0.06)
    shares = [0.1, 0.5, 0.9]
    assert np.quantile(ours, shares) == pytest.approx(np.quantile(theirs, shares), rel=0.08)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"members": 0}, "--members must be from 1 to 20,000,000"),
        ({"members": 10**400}, "--members"),
        ({"arrival_rate": float("nan")}, "--arrival-rate"),
        ({"utilization": 0}, "--utilization"),
        ({"members": 200_000, "utilization": 0.001}, "chances to depart"),
        ({"arrivals": "often"}, "choose one of constant, poisson"),
        ({"arrivals": "poisson:5"}, "has no period"),
        ({"departures": "traffic-light:x"}, "positive number of seconds"),
        ({"wait_column": "3"}, "--wait-column does not apply to a workload"),
    ],
)
def test_a_bad_workload_is_refused_with_its_cause(options, cause):
    with pytest.raises(InputError, match=cause):
        open_source("mm1", SourceOptions(**options))
