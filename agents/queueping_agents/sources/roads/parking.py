"""Telling a parked vehicle from a queued one.

SUMO gives both a lane and no speed, and marks neither. But it draws a parked one beside the lane,
and moving vehicles show where the lane runs.
"""

from __future__ import annotations

import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Collection
from typing import TypeAlias

from queueping_agents.sources.roads.sumo_xml import Attributes, number

Spot: TypeAlias = tuple[str, str, str]
"""A lane, and x and y as they are written."""

_STANDING_M_S = 0.1  # SUMO's own bound for halting
_BESIDE_M = 2.4
"""Parking is a lane's width, usually 3.2 m, from the middle of the lane."""
_METRES_A_DEGREE = 111_320


class Parking:
    """Finds the spots in one pass over the data, and given those, knows who is parked."""

    def __init__(self, spots: Collection[Spot] = ()) -> None:
        self.vehicles: set[str] = set()
        self.is_blind = False
        self._known = spots
        self._course: defaultdict[str, dict[int, tuple[float, complex]]] = defaultdict(dict)
        """For each metre of each lane, the position and place of a vehicle that moved there."""
        self._stands: dict[Spot, tuple[float, complex]] = {}

    def has(self, lane: str, vehicle: Attributes) -> bool:
        if not ("x" in vehicle and "y" in vehicle and "speed" in vehicle):
            self.is_blind = True
            return False
        spot = lane, vehicle["x"], vehicle["y"]
        if self._known:
            if is_parked := spot in self._known:
                self.vehicles.add(vehicle["id"])
            return is_parked
        position_m = number(vehicle, "pos")
        if number(vehicle, "speed") <= _STANDING_M_S:
            if spot not in self._stands:
                self._stands[spot] = position_m, _place(vehicle)
        elif int(position_m) not in self._course[lane]:
            self._course[lane][int(position_m)] = position_m, _place(vehicle)
        return False

    def spots(self) -> set[Spot]:
        courses = {
            lane: [points[metre] for metre in sorted(points)]
            for lane, points in self._course.items()
        }
        return {
            spot
            for spot, stand in self._stands.items()
            if len(course := courses.get(spot[0], [])) > 1 and _is_beside(course, *stand)
        }


def _place(vehicle: Attributes) -> complex:
    return complex(number(vehicle, "x"), number(vehicle, "y"))


def _is_beside(course: list[tuple[float, complex]], position_m: float, place: complex) -> bool:
    """Whether a place is off every stretch of the course near it, however that might bend."""
    at = bisect_left(course, position_m, key=lambda point: point[0])
    at = min(max(at, 1), len(course) - 1)
    near = course[max(0, at - 3) : at + 3]
    start_m, end_m = near[0][0], near[-1][0]
    offsets = [point - place for _, point in near]
    if abs(offsets[-1] - offsets[0]) < (end_m - start_m) / 1000:  # --fcd-output.geo
        shrink = math.cos(math.radians(place.imag))
        offsets = [complex(each.real * shrink, each.imag) * _METRES_A_DEGREE for each in offsets]
    before, after = (offsets[near.index(course[each])] for each in (at - 1, at))
    chord, length_m = after - before, course[at][0] - course[at - 1][0]
    if not chord or min(map(abs, offsets)) < _BESIDE_M:
        return False
    bend_m = math.sqrt(max(0.0, length_m**2 - abs(chord) ** 2)) / 2
    beyond_m = max(0.0, start_m - position_m, position_m - end_m)
    return abs((before / chord).imag * abs(chord)) > _BESIDE_M + bend_m + beyond_m / 2
