"""How events fall in time. Any pattern can drive either a queue's arrivals or its departures.

Every pattern keeps its mean rate in the long run, and its first n events do not depend on how many
are asked for.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from queueping import InputError
from queueping_agents.sources.synthetic.presets import PERIODS_S
from queueping_agents.trace import Floats

MAX_EVENTS = 100_000_000

_BURST_SPEEDUP = 10
_RUSH_SWING = 0.5
_GREEN_SHARE = 0.5


def _constant(count: int, rate: float, period_s: float, random: Generator) -> Floats:
    return np.arange(count) / rate


def _poisson(count: int, rate: float, period_s: float, random: Generator) -> Floats:
    return np.cumsum(random.standard_exponential(count)) / rate


def _bursty(count: int, rate: float, period_s: float, random: Generator) -> Floats:
    """Bursts of geometric size at ten times the mean rate, one a period on average."""
    pauses, starts = random.spawn(2)
    size = max(1.0, rate * period_s)
    gaps = random.standard_exponential(count) / _BURST_SPEEDUP
    first = np.flatnonzero(starts.random(count) < 1 / size)
    gaps[first] += pauses.exponential(size * (1 - 1 / _BURST_SPEEDUP), len(first))
    return np.cumsum(gaps) / rate


def _rush_hour(count: int, rate: float, period_s: float, random: Generator) -> Floats:
    """Poisson, at a rate that swings along a sine from half above its mean to half below."""
    cycles, share = np.divmod(_poisson(count, rate, period_s, random) / period_s, 1)
    phase = np.linspace(0, 1, 1025)
    share_by_phase = phase + _RUSH_SWING * (1 - np.cos(math.tau * phase)) / math.tau
    return np.asarray((cycles + np.interp(share, share_by_phase, phase)) * period_s)


def _traffic_light(count: int, rate: float, period_s: float, random: Generator) -> Floats:
    """Nothing while the light is red, then evenly spaced while it is green."""
    cycles, into_s = np.divmod(np.arange(count) / rate, period_s)
    return np.asarray((cycles + 1 - _GREEN_SHARE) * period_s + into_s * _GREEN_SHARE)


PATTERNS: dict[str, Callable[[int, float, float, Generator], Floats]] = {
    "constant": _constant,
    "poisson": _poisson,
    "bursty": _bursty,
    "rush-hour": _rush_hour,
    "traffic-light": _traffic_light,
}


@dataclass(frozen=True)
class Pattern:
    name: str
    period_s: float

    @classmethod
    def parse(cls, text: str) -> Pattern:
        """Read `NAME` or `NAME:PERIOD`, as in `traffic-light:120`."""
        name, colon, period = (part.strip() for part in text.lower().partition(":"))
        if name not in PATTERNS:
            raise InputError(f"unknown pattern {name!r}; choose one of {', '.join(PATTERNS)}")
        default_s = PERIODS_S[name]
        if not colon:
            return cls(name, default_s or math.inf)
        if default_s is None:
            raise InputError(f"the pattern {name} has no period")
        try:
            period_s = float(period)
        except ValueError:
            period_s = math.nan
        if not 1e-6 <= period_s <= 1e9:
            raise InputError(
                f"the period in {text!r} must be a positive number of seconds, from 1e-6 to 1e9"
            )
        return cls(name, period_s)

    def times(self, count: int, rate: float, random: Generator) -> Floats:
        """The first `count` events, in seconds from 0, at a mean of `rate` a second."""
        return PATTERNS[self.name](count, rate, self.period_s, random)
