"""Networks of FIFO queues. A member that leaves one joins the next at once, or goes home.

With the default patterns this is a Jackson network, and a tandem if every `next` is one name. Each
visit to a queue is one member of that queue's trace.
"""

from __future__ import annotations

import heapq
from array import array
from bisect import bisect_right
from itertools import accumulate
from random import Random
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, field_validator, model_validator

from queueping import InputError
from queueping.messages import Number, QueueId
from queueping_agents.sources.synthetic.patterns import MAX_EVENTS, Pattern
from queueping_agents.sources.synthetic.presets import DEFAULT_MEMBERS
from queueping_agents.trace import MAX_MEMBERS, Floats, Trace

MAX_QUEUES = 1_000
_SLACK = 1e-9  # Shares such as 0.1, 0.2 and 0.7 do not add up to exactly 1.


class Station(BaseModel):
    """One queue of a network."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    service_rate: Number = Field(ge=1e-6, le=1e6)
    departures: str = "poisson"
    arrival_rate: Number = Field(0.0, ge=0, le=1e6)
    """From outside the network."""
    arrivals: str = "poisson"
    next: dict[str, Annotated[Number, Field(ge=0, le=1)]] = {}
    """The share of members that goes on to each queue; the rest leave."""

    @field_validator("arrivals", "departures")
    @classmethod
    def _is_pattern(cls, text: str) -> str:
        Pattern.parse(text)
        return text

    @field_validator("next", mode="before")
    @classmethod
    def _one_name_takes_all(cls, value: Any) -> Any:
        return {value: 1.0} if isinstance(value, str) else value

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if (total := sum(self.next.values())) > 1 + _SLACK:
            raise ValueError(f"the shares in next add up to {total:g}, which is more than 1")
        if "arrivals" in self.model_fields_set and not self.arrival_rate:
            raise ValueError("arrivals needs an arrival_rate")
        return self


class Network(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    members: int = Field(DEFAULT_MEMBERS, ge=1, le=MAX_MEMBERS)
    """How many come from outside."""
    queues: dict[QueueId, Station] = Field(min_length=1, max_length=MAX_QUEUES)

    @model_validator(mode="after")
    def _can_be_crossed(self) -> Self:
        for name, station in self.queues.items():
            if unknown := station.next.keys() - self.queues.keys():
                raise ValueError(f"{name!r} sends members to {min(unknown)!r}, which is no queue")
        routing, outside = self._routing(), self._outside_rates()
        if not outside.any():
            raise ValueError("no queue has an arrival_rate, so nobody comes")
        if idle := self._first_unreached(outside > 0, routing):
            raise ValueError(f"nobody reaches {idle!r}: give it an arrival_rate or route to it")
        if trap := self._first_unreached(routing.sum(axis=1) < 1 - _SLACK, routing.T):
            raise ValueError(f"members of {trap!r} can never leave the network")
        return self

    def flows(self) -> dict[str, float]:
        """Members a second that are offered to each queue, by the traffic equations."""
        inflow = np.eye(len(self.queues)) - self._routing().T
        rates = np.linalg.solve(inflow, self._outside_rates())
        return dict(zip(self.queues, rates.tolist(), strict=True))

    def run(self, *, seed: int = 0) -> dict[str, Trace]:
        """Send the members through. Taken in time order, each visit knows its departure."""
        visits = self.members * sum(self.flows().values()) / self._outside_rates().sum()
        if visits > MAX_MEMBERS:
            raise InputError(
                f"the members would make {visits:,.0f} visits, and the limit is {MAX_MEMBERS:,}; "
                "lower --members"
            )
        names = list(self.queues)
        horizon_s = self.members / self._outside_rates().sum()
        lines = [_Line(name, names, self.queues[name], seed, horizon_s) for name in names]
        draw = Random(f"routing {seed}").random
        waiting: list[tuple[float, int]] = []

        def visit(time_s: float, at: int) -> None:
            line = lines[at]
            departure_s = line.join(time_s)
            if (turn := bisect_right(line.thresholds, draw())) < len(line.targets):
                heapq.heappush(waiting, (departure_s, line.targets[turn]))

        for time_s, at in self._entries(seed):
            while waiting and waiting[0][0] <= time_s:
                visit(*heapq.heappop(waiting))
            visit(time_s, at)
        while waiting:
            visit(*heapq.heappop(waiting))
        return {line.name: line.trace() for line in lines}

    def _entries(self, seed: int) -> zip[tuple[float, int]]:
        """The first arrivals from outside, in order: when, and at which queue."""
        times, places = np.empty(0), np.empty(0, np.int64)
        for at, station in enumerate(self.queues.values()):
            if station.arrival_rate:
                random = np.random.default_rng([seed, at, 0])
                pattern = Pattern.parse(station.arrivals)
                times = np.append(times, pattern.times(self.members, station.arrival_rate, random))
                places = np.append(places, np.full(self.members, at))
                first = np.argsort(times, kind="stable")[: self.members]
                times, places = times[first], places[first]
        return zip(map(float, times), map(int, places), strict=True)

    def _routing(self) -> Floats:
        stations = self.queues.values()
        return np.array([[each.next.get(name, 0.0) for name in self.queues] for each in stations])

    def _outside_rates(self) -> Floats:
        return np.array([station.arrival_rate for station in self.queues.values()])

    def _first_unreached(self, reached: Any, routing: Floats) -> str | None:
        while (more := reached | (reached @ routing > 0)).sum() > reached.sum():
            reached = more
        return None if reached.all() else list(self.queues)[reached.argmin()]


class _Line:
    """A queue as it runs, with as many of its departure tokens as it has needed so far."""

    def __init__(
        self, name: str, names: list[str], station: Station, seed: int, horizon_s: float
    ) -> None:
        self.name = name
        self.station = station
        self.targets = [names.index(target) for target in station.next]
        self.thresholds = list(accumulate(station.next.values()))
        self._seed = [seed, names.index(name), 1]
        self._max_tokens = MAX_EVENTS // len(names)
        self._tokens = array("d")
        self._used = 0
        self._arrival_s, self._departure_s = array("d"), array("d")
        self._make_tokens(horizon_s)

    def join(self, time_s: float) -> float:
        """Add a member, and return when it leaves."""
        while (token := bisect_right(self._tokens, time_s, self._used)) == len(self._tokens):
            self._make_tokens(time_s)
        self._used = token + 1
        self._arrival_s.append(time_s)
        self._departure_s.append(self._tokens[token])
        return self._tokens[token]

    def trace(self) -> Trace:
        times = np.asarray(self._arrival_s), np.asarray(self._departure_s)
        return Trace(*times, service_rate=self.station.service_rate)

    def _make_tokens(self, time_s: float) -> None:
        rate = self.station.service_rate
        needed = max(len(self._tokens), time_s * rate)
        if needed >= self._max_tokens:
            raise InputError(
                f"{self.name!r} needs over {self._max_tokens:,} chances to depart; "
                "lower its service_rate or --members"
            )
        count = min(int(1.25 * needed) + 1024, self._max_tokens)
        pattern = Pattern.parse(self.station.departures)
        tokens = pattern.times(count, rate, np.random.default_rng(self._seed))
        self._tokens = array("d", tokens.tobytes())
