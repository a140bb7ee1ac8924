"""Skipping ahead sends the pings that a look at every step would."""

import math
from collections import Counter
from random import Random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from queueping import POLICIES, Report, Rule, policy_for
from queueping.policies.poa import ConstantArrivals
from queueping_agents.offline import Faults, instances, simulate
from queueping_agents.offline.simulation import coins, rules
from queueping_agents.offline.simulation.devices import Devices
from queueping_agents.offline.simulation.pings import Pings
from queueping_agents.offline.simulation.positions import positions_of
from queueping_agents.trace import Trace
from tests.offline import reference
from tests.offline.reference import COIN_POLICIES, ORDERS, random_grid, settings_for


def devices_of(grid, **faults):
    return Devices(grid, Faults(**faults), np.random.default_rng(0))


def driven(grid, policy, devices):
    pings = Pings.joined([*rules.drive_rules(grid, policy, devices, Random(0))])
    return list(zip(pings.member, pings.step, pings.reports or [], strict=True))


@given(reference.grids)
def test_positions_count_the_earlier_arrivals_still_there(grid):
    member, step, position = np.array(reference.member_steps(grid), int).reshape(-1, 3).T
    assert positions_of(grid).at(member, step).tolist() == position.tolist()


class Fidget(Rule):
    """Pings whenever it is due and on leaving, and sets every kind of alarm, awkwardly."""

    def __init__(self, random, idle_wakes):
        super().__init__()
        self.random, self.idle_wakes = random, idle_wakes

    def observe(self, step, position):
        if step < self.wake_step and self.wake_below < position < self.wake_above:
            self.idle_wakes.append(step)
            return None
        pick = self.random.choice
        self.wake_step = step + pick([0, 1, 2.5, 7, math.inf, math.inf])
        self.wake_below = pick([0, 0.5, position - 1, position / 2, position - 2.5, position])
        self.wake_above = position + pick([0, 1, 5, math.inf, math.inf, math.inf])
        return Report(position, step)

    def leave(self, step):
        return Report(1, step)


class Fidgety(ConstantArrivals):
    def __init__(self):
        super().__init__(settings_for(self.name))
        self.idle_wakes = []

    def rule(self, random):
        return Fidget(random, self.idle_wakes)


CROWDS = [{}, {"noise": 0.5}, {"jitter": 0.2}, {"restarts": 0.5}]
CROWDS.append({"silent": 0.2, "noise": 0.3, "jitter": 0.05, "restarts": 0.5})


@given(reference.grids, st.sampled_from(CROWDS))
def test_a_rule_is_woken_whenever_it_asked_to_be(grid, crowd):
    devices = devices_of(grid, **crowd)
    expected = reference.pings_step_by_step(grid, Fidgety(), devices)
    assert driven(grid, Fidgety(), devices) == expected


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("crowd", [CROWDS[0], CROWDS[-1]], ids=["clean", "rough"])
def test_a_rule_is_not_woken_for_nothing(order, crowd):
    grid, policy = random_grid(order), Fidgety()
    assert driven(grid, policy, devices_of(grid, **crowd))
    assert not policy.idle_wakes


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("name", POLICIES)
def test_every_real_rule_pings_as_it_does_step_by_step(name, order, monkeypatch):
    monkeypatch.setattr(rules, "_MEMBERS_AT_ONCE", 16)
    grid, policy = random_grid(order, members=100, wait=90), policy_for(settings_for(name, 0.5))
    expected = reference.pings_step_by_step(grid, policy, devices_of(grid))
    assert expected
    assert driven(grid, policy, devices_of(grid)) == expected


@pytest.mark.parametrize(
    "crowd", [CROWDS[0], CROWDS[1], CROWDS[-1]], ids=["clean", "noise", "rough"]
)
@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("name", ["pico", "poa-constant-departures"])
def test_coins_in_bulk_give_each_step_its_own_chance(name, order, crowd, monkeypatch):
    monkeypatch.setattr(coins, "_CANDIDATES_AT_ONCE", 400)
    grid, policy = random_grid(order, members=40, wait=120), policy_for(settings_for(name, 0.5))
    devices, random, runs = devices_of(grid, **crowd), np.random.default_rng(1), 200
    counts = Counter()
    for _ in range(runs):
        pings = Pings.joined([*coins.flip_coins(grid, policy, devices, random)])
        counts.update(
            zip(*(a.tolist() for a in (pings.member, pings.step, pings.position)), strict=True)
        )

    looks = reference.looks(grid, devices)
    cells = [(member, step, seen) for member, _, step, seen in looks]
    assert set(counts) <= set(cells)
    chance = np.array([policy.chance(seen, step - joined) for _, joined, step, seen in looks])
    twice = [k == grid.arrival[m] == reference.restart_of(devices, m) for m, k, _ in cells]
    flips = runs * (1 + np.array(twice))
    excess = np.array([counts[cell] for cell in cells]) - flips * chance
    variance = flips * chance * (1 - chance)
    coin = variance > 0
    assert not excess[~coin].any()
    assert abs(excess.sum()) < 4 * math.sqrt(variance.sum())
    chi_squared = np.mean(excess[coin] ** 2 / variance[coin])
    assert chi_squared == pytest.approx(1, abs=5 * math.sqrt(2.5 / coin.sum()))


@pytest.mark.parametrize("name", COIN_POLICIES)
def test_coins_in_bulk_ping_as_often_as_the_real_rule(name):
    grid, policy = instances.steady(300, 5_000).on_grid(1), policy_for(settings_for(name))
    real = len(driven(grid, policy, devices_of(grid)))
    assert len(simulate(grid, policy).pings) == pytest.approx(real, abs=4 * math.sqrt(2 * real))


def test_work_follows_members_and_pings_not_steps(monkeypatch):
    grid = Trace(np.zeros(1_000), np.arange(1, 1_001) * 1_000.0).on_grid(1)
    positions, asked = positions_of(grid), []
    at = positions.at
    monkeypatch.setattr(positions, "at", lambda m, k: asked.append(len(m)) or at(m, k))
    policy, random = policy_for(settings_for("pico")), np.random.default_rng(0)
    pings = sum(map(len, coins.flip_coins(grid, policy, devices_of(grid), random)))
    assert grid.lengths.sum() > 500_000_000
    assert pings < sum(asked) < 100 * len(grid) + 10 * pings < 500_000
