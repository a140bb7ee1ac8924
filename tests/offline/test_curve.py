"""Curves against arrays with a value for every step."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from queueping_agents.curve import Curve, envelope
from queueping_agents.score import Score
from queueping_agents.trace import Grid


@st.composite
def spans(draw):
    """(first, end, height, steps), close together or far apart. Some are empty or end too late."""
    scale = draw(st.sampled_from([1, 100]))
    rows = draw(st.lists(st.tuples(*[st.integers(0, 12)] * 3), max_size=25))
    first, width, height = np.array(sorted(rows), np.int64).reshape(-1, 3).T
    return first * scale, (first + width) * scale, height, draw(st.integers(1, 25)) * scale


def covers(first, end, steps):
    return (first[:, None] <= np.arange(steps)) & (np.arange(steps) < end[:, None])


@given(spans())
def test_the_truth_counts_those_present(given):
    arrival, departure, _, steps = given
    grid, lengths = Grid(arrival, departure, steps), covers(arrival, departure, steps).sum(axis=0)
    assert grid.lengths.tolist() == grid.truth.at(np.arange(steps)).tolist() == lengths.tolist()
    assert (grid.truth.mean, grid.truth.peak) == (lengths.mean(), lengths.max())


@given(spans())
def test_an_envelope_is_the_highest_span_at_each_step(given):
    first, end, height, steps = given
    highest = (covers(first, end, steps) * height[:, None]).max(axis=0, initial=0)
    assert envelope(first, end, height, steps).each_step().tolist() == highest.tolist()


@given(spans(), st.integers(1, 3))
def test_curves_score_as_their_steps_do(given, parts):
    first, end, height, steps = given
    grid = Grid(first, end, steps)
    estimate = envelope(first + 1, end + height, height, steps).each_step() / 3
    score = Score.between(
        grid.truth, map(Curve.of, np.array_split(estimate, min(parts, steps))), members=1, pings=1
    )
    assert vars(score) == pytest.approx(vars(Score.of(grid.lengths, estimate, members=1, pings=1)))
