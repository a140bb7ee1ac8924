"""What a network file says: FIFO queues, where members come in, and where they go next.

With the default patterns and no choices this is a Jackson network, and a tandem if every `next` is
one name. `circulation` sends members through it.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any, Self

import numpy as np
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    Tag,
    model_validator,
)

from queueping.messages import Number, QueueId
from queueping.routing.routes import Route, routes_of
from queueping_agents.sources.options import DateOrder, DecimalMark, TimeUnit
from queueping_agents.sources.synthetic.patterns import Pattern
from queueping_agents.trace import MAX_MEMBERS, Floats

MAX_QUEUES = 1_000
_SLACK = 1e-9  # Shares such as 0.1, 0.2 and 0.7 do not add up to exactly 1.


def _is_pattern(text: str) -> str:
    Pattern.parse(text)
    return text


def _in_full(onward: Any) -> Any:
    """One name takes all, and a list is a choice."""
    if isinstance(onward, str):
        return {onward: 1.0}
    return {"via": onward} if isinstance(onward, list) else onward


def _kind_of(onward: Any) -> str:
    is_table = isinstance(onward, dict) and isinstance(onward.get("via"), list | str)
    return "[choice]" if is_table or isinstance(onward, Choice) else "[shares]"


_ONE_OR_MORE = BeforeValidator(lambda value: value if isinstance(value, list) else [value])
_PatternName = Annotated[str, AfterValidator(_is_pattern)]
_Rate = Annotated[Number, Field(ge=1e-6, le=1e6)]
_Span = Annotated[Number, Field(ge=1e-6, le=1e9)]
_Share = Annotated[Number, Field(ge=0, le=1)]


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)


class Choice(Table):
    """Routes to pick from, as `/route` takes them."""

    via: Annotated[list[str], _ONE_OR_MORE]
    travel_s: Annotated[list[Number], _ONE_OR_MORE] = []

    @cached_property
    def routes(self) -> tuple[Route, ...]:
        return routes_of(self.via, self.travel_s)

    @model_validator(mode="after")
    def _has_routes(self) -> Self:
        self.routes  # noqa: B018 (it raises if they are wrong)
        return self


class Slowdown(Table):
    """A spell of service at `to` times the usual rate: once, or again and again."""

    to: _Share
    for_s: _Span
    at_s: Annotated[Number, Field(ge=0, le=1e9)] | None = None
    every_s: _Span | None = None
    """The mean time from one spell's end to the next. Both that and `for_s` then vary."""

    @model_validator(mode="after")
    def _has_a_start(self) -> Self:
        if (self.at_s is None) == (self.every_s is None):
            raise ValueError("give either at_s, for one spell, or every_s, for many")
        return self


class Swing(Table):
    """Arrivals rise and fall along a sine, `by` this share of their mean."""

    by: _Share
    period_s: _Span


class ArrivalLog(Table):
    """A table of arrivals, and the options of the same names for reading it."""

    file: str
    arrival_column: str | None = None
    where: Annotated[list[str], _ONE_OR_MORE] = []
    sheet: str | None = None
    separator: str | None = None
    encoding: str | None = None
    decimal: DecimalMark | None = None
    date_order: DateOrder | None = None
    time_unit: TimeUnit | None = None
    timezone: str | None = None


class Entrance(Choice):
    """Where members come from outside, and choose."""

    arrival_rate: _Rate | None = None
    arrivals: _PatternName = "poisson"
    swing: Swing | None = None
    trace: Annotated[
        ArrivalLog | None, BeforeValidator(lambda v: {"file": v} if isinstance(v, str) else v)
    ] = None

    @model_validator(mode="after")
    def _has_arrivals(self) -> Self:
        if (self.arrival_rate is None) == (self.trace is None):
            raise ValueError("give either an arrival_rate or a trace")
        if self.trace and (unused := {"arrivals", "swing"} & self.model_fields_set):
            raise ValueError(f"{min(unused)} does not apply to a trace")
        return self


class Station(Table):
    """One queue of a network."""

    service_rate: _Rate
    departures: _PatternName = "poisson"
    slowdowns: Annotated[list[Slowdown], _ONE_OR_MORE, Field(max_length=100)] = []
    arrival_rate: Number = Field(0.0, ge=0, le=1e6)
    """From outside the network."""
    arrivals: _PatternName = "poisson"
    next: Annotated[
        Annotated[dict[str, _Share], Tag("[shares]")] | Annotated[Choice, Tag("[choice]")],
        Discriminator(_kind_of),
        BeforeValidator(_in_full),
    ] = {}
    """The share of members that goes on to each queue, while the rest leave; or a choice."""

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if isinstance(self.next, dict) and (total := sum(self.next.values())) > 1 + _SLACK:
            raise ValueError(f"the shares in next add up to {total:g}, which is more than 1")
        if "arrivals" in self.model_fields_set and not self.arrival_rate:
            raise ValueError("arrivals needs an arrival_rate")
        return self


@dataclass(frozen=True, eq=False)
class Fork:
    """A place where members choose: an entrance, or the far side of a queue."""

    name: str
    routes: tuple[Route, ...]


class Network(Table):
    members: int | None = Field(None, ge=1, le=MAX_MEMBERS)
    """The most that come from outside."""
    duration_s: _Span | None = None
    """When they stop coming."""
    entrances: dict[QueueId, Entrance] = Field({}, max_length=MAX_QUEUES)
    queues: dict[QueueId, Station] = Field(min_length=1, max_length=MAX_QUEUES)

    @cached_property
    def forks(self) -> dict[str, Fork]:
        """By name: `entrances.NAME` or `queues.NAME`."""
        choices: dict[str, Choice] = {f"entrances.{k}": v for k, v in self.entrances.items()}
        for name, station in self.queues.items():
            if isinstance(station.next, Choice):
                choices[f"queues.{name}"] = station.next
        return {name: Fork(name, choice.routes) for name, choice in choices.items()}

    @property
    def has_choices(self) -> bool:
        return any(len(fork.routes) > 1 for fork in self.forks.values())

    def flows(self, entering: dict[str, float]) -> dict[str, float]:
        """Members a second that are offered to each queue, if choices are made evenly.

        `entering` has each entrance's rate. These are the traffic equations.
        """
        onward, passing = self._onward(entering)
        ending = np.linalg.solve(np.eye(len(self.queues)) - onward[1:].T, onward[0])
        rates = ending + np.append(1, ending) @ passing
        return dict(zip(self.queues, rates.tolist(), strict=True))

    @model_validator(mode="after")
    def _can_be_crossed(self) -> Self:
        for name, target in self._links():
            if target not in self.queues:
                raise ValueError(f"{name!r} sends members to {target!r}, which is no queue")
        onward, passing = self._onward(dict.fromkeys(self.entrances, 1.0))
        if not onward[0].any():
            raise ValueError("no queue has an arrival_rate, and no entrance, so nobody comes")
        names, routing = list(self.queues), onward[1:]
        ended = _reached(onward[0] > 0, routing)
        if not (reached := ended | (np.append(True, ended) @ passing > 0)).all():
            idle = names[reached.argmin()]
            raise ValueError(f"nobody reaches {idle!r}: give it an arrival_rate or route to it")
        if not (free := _reached(routing.sum(axis=1) < 1 - _SLACK, routing.T)).all():
            raise ValueError(f"members of {names[free.argmin()]!r} can never leave the network")
        # Advice may send everyone round, where an even choice would let them out.
        for fork in self.forks.values():
            here = np.array([fork.name == f"queues.{name}" for name in names])
            leads_back = _reached(here, routing.T * (routing.sum(axis=1) >= 1 - _SLACK))
            if here.any() and any(leads_back[names.index(r.queues[-1])] for r in fork.routes):
                raise ValueError(f"the choice after {names[here.argmax()]!r} leads back to itself")
        return self

    def _links(self) -> Iterator[tuple[str, str]]:
        for name, station in self.queues.items():
            if isinstance(station.next, dict):
                yield from ((name, target) for target in station.next)
        for fork in self.forks.values():
            name = fork.name.partition(".")[2]
            yield from ((name, queue) for route in fork.routes for queue in route.queues)

    def _onward(self, entering: dict[str, float]) -> tuple[Floats, Floats]:
        """From outside (row 0) and from each queue: to where routes end, and through where."""
        column = {name: at for at, name in enumerate(self.queues)}
        onward, passing = np.zeros((2, 1 + len(column), len(column)))

        def spread(row: int, choice: Choice, flow: float) -> None:
            for *before, last in (route.queues for route in choice.routes):
                onward[row, column[last]] += flow / len(choice.routes)
                passing[row, [column[name] for name in before]] += flow / len(choice.routes)

        for name, entrance in self.entrances.items():
            spread(0, entrance, entering[name])
        for at, station in enumerate(self.queues.values()):
            onward[0, at] += station.arrival_rate
            if isinstance(station.next, Choice):
                spread(1 + at, station.next, 1.0)
            else:
                onward[1 + at, [column[name] for name in station.next]] = [*station.next.values()]
        return onward, passing


def _reached(reached: Any, routing: Floats) -> Any:
    while (more := reached | (reached @ routing > 0)).sum() > reached.sum():
        reached = more
    return reached
