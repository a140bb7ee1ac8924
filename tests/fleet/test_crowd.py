"""Sleeping members say exactly what members who looked at every step would."""

import math
from itertools import count, tee
from random import Random
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from queueping import POLICIES, QueueSettings, Report, Rule, policy_for
from queueping.policies.base import CoinPolicy
from queueping.policies.scout import Scout
from queueping_agents.fleet.conditions import Conditions, in_lots
from queueping_agents.fleet.crowd import Crowd
from queueping_agents.fleet.line import Line
from queueping_agents.offline import Faults, simulate
from queueping_agents.offline.simulation import generator
from queueping_agents.trace import Grid, Sightings
from tests.fleet.reference import every_step


class Restless(Rule):
    """Uses every way of being woken, and pings at each waking, so that a missed one shows."""

    def __init__(self, random):
        super().__init__()
        self.random = random

    def observe(self, step, position):
        if step < self.wake_step and self.wake_below < position < self.wake_above:
            return None
        pick = self.random.choice
        self.wake_step = step + pick([0, 1, 2.5, 7, math.inf])
        self.wake_below = pick([0, 0.5, 1, position / 2, position - 1, position])
        self.wake_above = pick([position, position + 2, math.inf, math.inf])
        return Report(position, step)

    def leave(self, step):
        return Report(1, step)


RULES = {"restless": SimpleNamespace(rule=Restless)} | {
    name: policy_for(QueueSettings(policy=name, epsilon=0.6, service_rate=1, tolerance=2))
    for name in POLICIES
}


@st.composite
def grids(draw):
    stays = draw(
        st.lists(st.tuples(st.integers(0, 2), st.integers(0, 40)), min_size=1, max_size=70)
    )
    arrival = np.cumsum([gap for gap, _ in stays]) - stays[0][0]
    departure = arrival + [wait for _, wait in stays]
    sightings = None
    if draw(st.booleans()):
        random = np.random.default_rng(draw(st.integers(0, 1000)))
        times = [
            np.sort(random.uniform(first - 1, last + 1, random.integers(1, 12)))
            for first, last in zip(arrival, departure, strict=True)
        ]
        start = np.cumsum([0, *map(len, times)])
        sightings = Sightings(start, np.concatenate(times), random.integers(1, 30, start[-1]))
    return Grid(arrival, departure, max(1, int(departure.max())), sightings=sightings)


@pytest.mark.parametrize("name", RULES)
@settings(max_examples=40)
@given(grid=grids(), seed=st.integers(0, 1000))
def test_any_order_of_leaving_and_any_sightings_give_the_pings_of_the_model(name, grid, seed):
    crowd = Crowd.of(grid, RULES[name], Random(seed))
    for step, expected in enumerate(every_step(grid, RULES[name], Random(seed))):
        assert crowd.advance() == expected
        assert len(crowd) == (grid.lengths[step] if step < grid.steps else 0)
    assert crowd.arrived == len(grid)


class Diarist(Restless):
    """As restless, with coins that depend only on what it first sees."""

    def observe(self, step, position):
        self.random = self.random if step else Random(position)
        return super().observe(step, position)


class Diaries(Scout):
    def rule(self, random):
        return Diarist(None)


ROUGH = Faults(silent=0.3, noise=0.2, jitter=0.1, restarts=0.4, false_pings=0.2)


@settings(max_examples=40)
@given(grid=grids(), seed=st.integers(0, 1000))
def test_a_rough_crowd_is_the_very_one_that_simulate_draws_from_the_seed(grid, seed):
    policy = Diaries(QueueSettings())
    conditions = Conditions([(0, grid)], policy, ROUGH, generator(seed, 0))
    crowd, honest, false = Crowd.of(grid, policy, Random(0), conditions), [], []
    for step in range(grid.steps + 1):
        honest += [(step, report) for report in crowd.advance()]
        false += [(step, report) for report in crowd.false_pings()]
        assert len(crowd) == (grid.lengths[step] if step < grid.steps else 0)
    run = simulate(grid, policy, seed=seed, faults=ROUGH)
    assert sorted(honest) == sorted(zip(run.pings.step, run.pings.reports or [], strict=True))
    heard = [ping for ping in honest + false if ping[0] < grid.steps]
    assert sorted(heard) == sorted((step, report) for step, _, report in run.inbox)


def test_an_endless_rough_crowd_keeps_its_shares_from_lot_to_lot(monkeypatch):
    monkeypatch.setattr("queueping_agents.fleet.conditions._MEMBERS_A_LOT", 300)
    policy = policy_for(QueueSettings(policy="poa-constant-arrivals", epsilon=0.01))
    stays, again = tee((n // 3, n // 3 + 9) for n in count())
    conditions = Conditions(in_lots(again), policy, ROUGH, generator(0, 0))
    crowd = Crowd(policy, stays, Random(0), conditions=conditions)
    pings = [(len(crowd.advance()), len(crowd.false_pings())) for _ in range(2_000)]
    honest, false = np.sum(pings[1_000:], axis=0)
    assert honest == pytest.approx(3_000 * 0.7 * 1.4, rel=0.05)
    assert false == pytest.approx(0.2 * honest, rel=0.1)
    assert len(conditions._false) < 100


class OnePlace(Rule):
    """Wakes when it has gained a single place."""

    calls = 0

    def observe(self, step, position):
        OnePlace.calls += 1
        self.wake_step, self.wake_below = math.inf, position - 1


def test_those_who_do_not_move_are_not_woken_by_those_who_leave_behind_them(monkeypatch):
    monkeypatch.setattr(OnePlace, "calls", 0)
    last_in_first_out = [(0, 2000 - member) for member in range(2000)]
    crowd = Crowd(SimpleNamespace(rule=lambda _: OnePlace()), last_in_first_out, Random(0))
    for _ in range(2001):
        crowd.advance()
    assert (OnePlace.calls, len(crowd)) == (2000, 0)


def test_an_endless_crowd_keeps_nothing_of_those_who_left():
    crowd = Crowd(RULES["restless"], ((n // 3, n // 3 + 9) for n in range(9_000)), Random(0))
    for _ in range(3_010):
        crowd.advance()
    line = crowd._view._line
    assert not any([crowd._present, crowd._alarms, crowd._departures, line._leaf])
    assert len(line._count) <= 256


def test_a_line_keeps_positions_and_watches_when_it_closes_its_gaps():
    line = Line()
    for member in range(3):
        line.join(member)
    line.watch(2, 2)
    for member in range(3, 100):
        line.join(member)
        line.leave(member)
    assert (line.position(2), line.roused()) == (3, [])
    line.leave(0)
    assert (line.position(2), line.roused()) == (2, [2])


@pytest.mark.parametrize(
    "name", [name for name, policy in POLICIES.items() if not issubclass(policy, CoinPolicy)]
)
def test_with_the_same_coins_a_stateful_rule_says_what_it_says_offline(name):
    random = np.random.default_rng(0)
    arrival = np.sort(random.integers(0, 150, 1500))
    departure = arrival + random.integers(30, 60, len(arrival))
    grid = Grid(arrival, departure, int(departure.max()))

    def with_a_coin_each():
        policy, members = POLICIES[name](QueueSettings(policy=name, tolerance=10)), count()
        rule = policy.rule
        policy.rule = lambda _shared: rule(Random(next(members)))
        return policy

    crowd = Crowd.of(grid, with_a_coin_each(), Random(0))
    live = [(step, said.position) for step in range(grid.steps + 1) for said in crowd.advance()]
    pings = simulate(grid, with_a_coin_each()).pings
    assert sorted(live) == sorted(zip(pings.step.tolist(), pings.position.tolist(), strict=True))
    assert len(live) > 100
