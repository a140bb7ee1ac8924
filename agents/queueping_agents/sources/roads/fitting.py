"""What the car-following model makes of recorded traffic: its fit, and the positions it gives."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from queueping import InputError
from queueping.messages import MAX_POSITION
from queueping_agents.car_following import CarFollowing
from queueping_agents.trace import Floats, Ints, Sightings

_FIT_SAMPLES = 50_000
_D_RANGE_M = (1.0, 200.0)
_TAU_RANGE_S = (0.0, 30.0)


@dataclass(frozen=True, eq=False)
class Track:
    """Every sample of the vehicles in one queue, in time order."""

    member: Ints
    time_s: Floats
    distance_m: Floats
    """To the stop line, times the number of lanes that the queue spreads over."""
    speed_m_s: Floats

    @cached_property
    def ahead(self) -> Ints:
        """How many vehicles were nearer the stop line, at each sample."""
        order = np.lexsort((self.distance_m, self.time_s))
        ahead = np.empty_like(order)
        ahead[order] = np.arange(len(order)) - np.searchsorted(self.time_s, self.time_s)
        return ahead

    def positions(self, model: CarFollowing) -> Ints:
        """`CarFollowing.position` at every sample."""
        fitting = self.distance_m / (model.jam_spacing_m + model.time_gap_s * self.speed_m_s)
        return 1 + np.minimum(fitting, MAX_POSITION - 1).astype(np.int64)

    def sightings(self, model: CarFollowing) -> Sightings:
        """Each member's first position, and every change of it."""
        order = np.argsort(self.member, kind="stable")
        member, position = self.member[order], self.positions(model)[order]
        news = (np.diff(member, prepend=-1) != 0) | (np.diff(position, prepend=0) != 0)
        start = np.searchsorted(member[news], np.arange(member[-1] + 2))
        return Sightings(start, self.time_s[order][news], position[news])


def fit_car_following(
    distance_m: Floats,
    speed_m_s: Floats,
    ahead: Ints,
    *,
    jam_spacing_m: float | None = None,
    time_gap_s: float | None = None,
) -> CarFollowing:
    """The d and τ, where not given, that best tell the vehicles `ahead` from distance and speed.

    The squared error is taken in vehicles, which is what a policy feels. A fit of the gaps in
    metres would be ruled by the long gaps of an empty road.
    """
    if jam_spacing_m is not None and time_gap_s is not None:
        return CarFollowing(jam_spacing_m, time_gap_s)
    # Refuse a bad one before searching.
    CarFollowing(1.0 if jam_spacing_m is None else jam_spacing_m, time_gap_s or 0.0)
    if not np.any(ahead):
        raise InputError(
            "no vehicle ever follows another, so there is nothing to fit; "
            "give --jam-spacing and --time-gap"
        )
    some = slice(None, None, len(ahead) // _FIT_SAMPLES + 1)
    # The model rounds down, so aim at the middle of each whole number.
    distance, speed, target = distance_m[some], speed_m_s[some], ahead[some] + 0.5

    def error(d: float, tau: float) -> float:
        return float(np.mean(np.square(distance / (d + tau * speed) - target)))

    def best_d(tau: float) -> float:
        return jam_spacing_m or _minimise(lambda d: error(d, tau), *_D_RANGE_M)

    if time_gap_s is None:
        time_gap_s = _minimise(lambda tau: error(best_d(tau), tau), *_TAU_RANGE_S)
    return CarFollowing(best_d(time_gap_s), time_gap_s)


def _minimise(cost: Callable[[float], float], low: float, high: float) -> float:
    """Ternary search, to the hundredth that is worth printing."""
    while high - low > 0.004:
        third = (high - low) / 3
        if cost(low + third) <= cost(high - third):
            high -= third
        else:
            low += third
    return round((low + high) / 2, 2)
