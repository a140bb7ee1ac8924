"""Newell's car-following model: a vehicle's position from its own distance and speed.

At speed v, vehicles follow each other d + τv metres apart, so one that is x metres from the head of
the road has about x / (d + τv) ahead of it (the paper's related work). Devices import this module,
so it needs nothing beyond the core.
"""

import math
from dataclasses import dataclass

from queueping import InputError
from queueping.messages import MAX_POSITION

__all__ = ["CarFollowing"]


@dataclass(frozen=True)
class CarFollowing:
    jam_spacing_m: float
    """Metres from one front bumper to the next, at a standstill."""
    time_gap_s: float
    """Seconds of travel that a driver adds to that."""

    def __post_init__(self) -> None:
        if not 0 < self.jam_spacing_m < math.inf:
            raise InputError(
                f"the spacing d must be a positive number of metres, not {self.jam_spacing_m:g}"
            )
        if not 0 <= self.time_gap_s < math.inf:
            raise InputError(f"the time gap τ must be 0 seconds or more, not {self.time_gap_s:g}")

    def position(self, distance_m: float, speed_m_s: float) -> int:
        """1 plus the whole vehicles that fit in `distance_m`, measured to the stop line.

        A negative reading, as of a vehicle just past the line, counts as zero.
        """
        if not (math.isfinite(distance_m) and math.isfinite(speed_m_s)):
            raise InputError("distance and speed must be finite numbers")
        ahead = max(distance_m, 0) / (self.jam_spacing_m + self.time_gap_s * max(speed_m_s, 0))
        return 1 + int(min(ahead, MAX_POSITION - 1))
