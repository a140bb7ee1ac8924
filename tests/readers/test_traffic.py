"""The car-following model and its fit."""

import math
import subprocess
import sys

import numpy as np
import pytest

from queueping import InputError
from queueping_agents.car_following import CarFollowing
from queueping_agents.sources.roads.fitting import Track, fit_car_following


def test_the_position_counts_the_vehicles_that_fit_ahead():
    model = CarFollowing(7.5, 1.5)
    assert [model.position(distance, 0) for distance in (-3, 0, 7, 8, 76)] == [1, 1, 1, 2, 11]
    assert model.position(76, 5) == 6
    assert model.position(76, -5) == 11


@pytest.mark.parametrize(
    ("jam_spacing_m", "time_gap_s"), [(0, 1), (math.nan, 1), (7, -1), (7, math.inf)]
)
def test_impossible_parameters_are_refused(jam_spacing_m, time_gap_s):
    with pytest.raises(InputError):
        CarFollowing(jam_spacing_m, time_gap_s)


def test_a_failed_sensor_is_not_a_position():
    with pytest.raises(InputError, match="finite"):
        CarFollowing(7, 1).position(math.nan, 3)


def test_a_device_needs_no_numpy():
    code = "import sys, queueping_agents.car_following; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_the_fit_recovers_the_model_behind_noisy_data():
    random = np.random.default_rng(1)
    speed, ahead = random.uniform(0, 14, 3000), random.integers(0, 40, 3000)
    distance = (ahead + random.random(3000)) * (6.8 + 1.3 * speed)
    for given in ({}, {"jam_spacing_m": 6.8}, {"time_gap_s": 1.3}):
        model = fit_car_following(distance, speed, ahead, **given)
        assert (model.jam_spacing_m, model.time_gap_s) == pytest.approx((6.8, 1.3), abs=0.03)
    with pytest.raises(InputError, match="nothing to fit"):
        fit_car_following(distance, speed, ahead * 0)


def test_a_track_agrees_with_the_devices_own_sum():
    random, model = np.random.default_rng(2), CarFollowing(7.5, 1.2)
    distance, speed = random.uniform(0, 400, 60), random.uniform(0, 14, 60)
    track = Track(np.tile(np.arange(3), 20), np.repeat(np.arange(20.0), 3), distance, speed)
    assert track.positions(model).tolist() == [*map(model.position, distance, speed)]
    assert (track.ahead == distance.reshape(20, 3).argsort().argsort().ravel()).all()
