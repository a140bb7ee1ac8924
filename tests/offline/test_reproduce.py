"""The paper's instances are as it describes them, and each check can both pass and fail."""

import numpy as np
import pytest

from queueping_agents.offline import Breakage, instances, plots, reproduce
from queueping_agents.offline.paper.claims import CLAIMS
from queueping_agents.trace import Grid

# For each check of a claim in turn, a broken policy that it catches. None: it runs no policy.
CAUGHT = {
    "total-delay": (None, "timid"),
    "poa-constant-departures": ("zero", "eager"),
    "poa-poisson-departures": ("timid", "eager"),
    "poa-constant-arrivals": ("timid", "eager"),
    "poa-poisson-arrivals": ("zero", "eager"),
    "pico": ("zero", "chatty"),
    "pico-under": ("timid",),
    "pico-over": ("double",),
    "pico-overhead": ("chatty", "chatty"),
    "departures-lower-bound": ("eager", "timid"),
    "arrivals-lower-bound": ("eager", "timid"),
    "bursty": (None, "timid"),
    "straggler": ("eager", "timid"),
    "doubling": ("eager", "zero"),
}


def test_every_claim_holds_and_is_drawn(tmp_path):
    verdicts = reproduce()
    assert {verdict.name: verdict.passed for verdict in verdicts} == dict.fromkeys(CAUGHT, True)
    assert all(len(v.evidence.checks) == len(CAUGHT[v.name]) for v in verdicts)
    figure = plots.claims_figure(verdicts)
    assert [len(axes.lines) for axes in figure.axes] == [len(v.evidence.curves) for v in verdicts]


@pytest.mark.parametrize("claim", CLAIMS)
def test_every_check_fails_on_a_broken_policy(claim):
    for breakage in set(CAUGHT[claim]) - {None}:
        (verdict,) = reproduce(claims=[claim], breakage=Breakage(breakage))
        assert not verdict.passed
        for check, caught in zip(verdict.evidence.checks, CAUGHT[claim], strict=True):
            assert not (check.passed and caught == breakage), check


def test_total_delay_fails_if_a_member_is_counted_in_the_step_it_leaves(monkeypatch):
    lengths = Grid.lengths.func
    late = property(lambda grid: lengths(Grid(grid.arrival, grid.departure + 1, grid.steps)))
    monkeypatch.setattr(Grid, "lengths", late)
    assert not reproduce(claims=["total-delay"])[0].evidence.checks[0].passed


def test_one_leaves_each_step_and_the_length_stays_within_8_epsilon_above_h():
    grid = instances.departures_lower_bound(500, 0.02).on_grid(1)
    assert (np.diff(grid.departure) == 1).all()
    phases = grid.lengths[:-500]
    assert (phases.min(), phases.max()) == (501, 580)


def test_one_joins_each_step_and_the_length_stays_within_8_epsilon_below_h():
    grid = instances.arrivals_lower_bound(500, 0.02).on_grid(1)
    assert (np.diff(grid.arrival[499:]) == 1).all()
    assert (grid.lengths.min(), grid.lengths.max()) == (421, 500)


def test_bursts_come_and_go_whole_at_the_papers_rates():
    lengths = instances.bursty(7, steps=20_000).on_grid(1).lengths
    changes = np.diff(lengths)[lengths[:-1] > 0]
    shares = [np.mean(changes == change) for change in (-7, 0, 7)]
    assert shares == pytest.approx([4 / 9, 4 / 9, 1 / 9], abs=0.02)


def test_the_two_examples():
    assert instances.straggler(3).on_grid(1).lengths.tolist() == [3, 1, 1, 1]
    assert instances.straggler(3, stays=False).on_grid(1).lengths.tolist() == [3, 0, 0, 0]
    assert set(instances.doubling(12).departure_s / 2 ** np.arange(1, 13)) == {1, 2}
