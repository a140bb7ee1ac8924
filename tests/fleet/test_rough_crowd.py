"""`scout` in a crowd with every fault at once, through the client's outbox and a real server."""

from dataclasses import replace
from itertools import islice
from random import Random

import numpy as np
import pytest

from queueping import EMPTY, QueueSettings, policy_for
from queueping_agents.fleet import replay
from queueping_agents.fleet.conditions import Conditions
from queueping_agents.fleet.crowd import Crowd
from queueping_agents.fleet.demo import ROUGH_CROWD, passengers
from queueping_agents.offline import simulate
from queueping_agents.offline.simulation import generator
from queueping_agents.trace import Grid

FAULTS = replace(ROUGH_CROWD, false_pings=0.05)  # or so short a run gets next to none


def mean_error_with_no_server(grid, settings):
    """Of the very pings that `replay` sends at seed 0."""
    policy, summary, errors = policy_for(settings), EMPTY, []
    conditions = Conditions([(0, grid)], policy, FAULTS, generator(0, 0))
    crowd = Crowd.of(grid, policy, Random("0/0"), conditions)
    for step in range(grid.steps):
        for report in crowd.advance() + crowd.false_pings():
            summary = policy.add(summary, 1024 + step, report)
        length = policy.forecast(summary).length(1024 + step) if summary else 0
        errors.append(abs(length - len(crowd)))
    return np.mean(errors)


def test_it_scores_live_as_it_does_offline(server):
    arrival, departure = np.array([*islice(passengers(0), 1_200)]).T
    grid = Grid(arrival, departure, int(departure.max()))
    settings = QueueSettings(epsilon=0.05, tolerance=0.05 * grid.truth.mean, **FAULTS.told())
    live = replay({"q": grid}, {"q": settings}, url=server, speed=1_000, faults=FAULTS).score
    assert live.alg == pytest.approx(mean_error_with_no_server(grid, settings), rel=0.02)
    pings = [simulate(grid, settings, seed=seed, faults=FAULTS).score.pings for seed in range(3)]
    assert live.pings == pytest.approx(np.mean(pings), rel=0.3)
