"""One queue of a network as it runs: its chances to depart, and who has taken them."""

from __future__ import annotations

import math
from array import array
from bisect import bisect_right

import numpy as np
from numpy.random import Generator

from queueping import InputError
from queueping_agents.sources.synthetic.networks import Slowdown, Station
from queueping_agents.sources.synthetic.patterns import Pattern
from queueping_agents.trace import Floats, Trace

_SPREAD = 0.5  # a recurring spell, and the time to the next, vary by up to this share either way
_MAX_SPELLS = 1_000_000


class Service:
    """When a queue would release its head, whoever comes. It depends on the seed alone."""

    def __init__(self, name: str, station: Station, seed: list[int], max_chances: int) -> None:
        self.name = name
        self.station = station
        self.chances_s = array("d")
        self._seed = seed
        self._max_chances = max_chances
        self._drawn = 0
        # For each change of pace: when, to what share of the rate, and the work done by then.
        self._changes_s, self._paces, self._worked_s = np.zeros(1), np.ones(1), np.zeros(1)
        self._known_s = 0.0 if station.slowdowns else math.inf

    def rate_at(self, time_s: float) -> float:
        self._plan_until(time_s)
        pace = self._paces[bisect_right(self._changes_s.data, time_s) - 1]
        return self.station.service_rate * float(pace)

    def mean_rate(self, until_s: float) -> float:
        if not (until_s and self.station.slowdowns):
            return self.rate_at(0)
        return self.station.service_rate * self._worked_by(until_s) / until_s

    def extend(self, time_s: float) -> None:
        """Draw more chances, enough to pass `time_s` as a rule. The earlier ones stay."""
        rate = self.station.service_rate
        needed = max(self._drawn, self._worked_by(time_s) * rate)
        if needed >= self._max_chances:
            raise InputError(
                f"{self.name!r} needs over {self._max_chances:,} chances to depart; "
                "lower its service_rate or --members"
            )
        self._drawn = min(int(1.25 * needed) + 1024, self._max_chances)
        pattern = Pattern.parse(self.station.departures)
        work_s = pattern.times(self._drawn, rate, np.random.default_rng(self._seed))
        self.chances_s = array("d", self._when_done(work_s).tobytes())

    def _worked_by(self, time_s: float) -> float:
        self._plan_until(time_s)
        at = bisect_right(self._changes_s.data, time_s) - 1
        return float(self._worked_s[at] + self._paces[at] * (time_s - self._changes_s[at]))

    def _when_done(self, work_s: Floats) -> Floats:
        if not self.station.slowdowns:
            return work_s
        until_s = float(work_s[-1]) + 1
        while self._worked_by(until_s) <= work_s[-1]:
            until_s *= 2
        at = np.searchsorted(self._worked_s, work_s, side="right") - 1  # never a spell at rest
        return self._changes_s[at] + (work_s - self._worked_s[at]) / self._paces[at]

    def _plan_until(self, time_s: float) -> None:
        """Where spells overlap, the slowest counts."""
        if time_s < self._known_s:
            return
        self._known_s = 2 * time_s + 1
        slowdowns = self.station.slowdowns
        edges = [
            self._spells(slowdown, np.random.default_rng([*self._seed, 1 + number]))
            for number, slowdown in enumerate(slowdowns)
        ]
        self._changes_s = np.unique(np.concatenate([[0.0], *edges]))
        self._paces = np.ones(len(self._changes_s))
        for slowdown, edges_s in zip(slowdowns, edges, strict=True):
            within = np.searchsorted(edges_s, self._changes_s, side="right") % 2 == 1
            self._paces[within] = np.minimum(self._paces[within], slowdown.to)
        self._worked_s = np.append(0, np.cumsum(np.diff(self._changes_s) * self._paces[:-1]))

    def _spells(self, slowdown: Slowdown, random: Generator) -> Floats:
        """Starts and ends in turn."""
        if slowdown.every_s is None:
            return np.cumsum([slowdown.at_s or 0.0, slowdown.for_s])
        cycle_s = slowdown.every_s + slowdown.for_s
        count = 2 + int(self._known_s / cycle_s / (1 - _SPREAD))
        if count > _MAX_SPELLS:
            raise InputError(f"{self.name!r} slows down too often; raise every_s")
        head_start = random.random()  # so that queues are not all fresh at once
        spans_s = random.uniform(1 - _SPREAD, 1 + _SPREAD, (count, 2))
        spans_s *= slowdown.every_s, slowdown.for_s
        spans_s[0, 0] *= head_start
        return np.cumsum(spans_s)


class Line:
    """The members of one run, first in, first out. Each one's departure is known as it joins."""

    def __init__(self, service: Service) -> None:
        self.service = service
        self.arrival_s, self.departure_s = array("d"), array("d")
        self._used = 0

    def join(self, time_s: float) -> float:
        """Add a member, and return when it leaves."""
        service = self.service
        while (at := bisect_right(service.chances_s, time_s, self._used)) == len(service.chances_s):
            service.extend(time_s)
        self._used = at + 1
        self.arrival_s.append(time_s)
        self.departure_s.append(departure_s := service.chances_s[at])
        return departure_s

    def length(self, time_s: float) -> int:
        """The true length, at the latest arrival or after it."""
        return len(self.departure_s) - bisect_right(self.departure_s, time_s)

    def trace(self) -> Trace:
        times = np.asarray(self.arrival_s), np.asarray(self.departure_s)
        return Trace(*times, service_rate=self.service.station.service_rate)
