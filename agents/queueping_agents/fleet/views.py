"""How members learn their position: by counting those ahead, or from a trace's sightings."""

from __future__ import annotations

import math
from typing import Protocol

from queueping_agents.fleet.line import Line
from queueping_agents.offline.simulation.positions import Sighted


class View(Protocol):
    """Members are numbered in order of arrival, and steps only go forward."""

    def join(self, member: int) -> None: ...

    def leave(self, member: int) -> None: ...

    def position(self, member: int, step: int) -> int: ...

    def watch(self, member: int, step: int, below: float, above: float, until: float) -> float:
        """Look out for a position that is `below` or less, or `above` or more.

        Returns the first step before `until` that is already known to bring one, or else `until`.
        """

    def roused(self) -> list[int]:
        """The members who stand at such a position, unforeseen by `watch`."""


class Counting:
    def __init__(self) -> None:
        self._line = Line()
        self.join, self.leave, self.roused = self._line.join, self._line.leave, self._line.roused

    def position(self, member: int, step: int) -> int:
        return self._line.position(member)

    def watch(self, member: int, step: int, below: float, above: float, until: float) -> float:
        self._line.watch(member, below)
        # A counted position never rises, so it is too high at the next step or at none.
        too_high = above < math.inf and self._line.position(member) >= above
        return step + 1 if too_high else until


class Judging:
    def __init__(self, sighted: Sighted) -> None:
        self._sighted = sighted
        self._row: dict[int, int] = {}

    def join(self, member: int) -> None:
        self._row[member] = int(self._sighted.start[member])

    def leave(self, member: int) -> None:
        del self._row[member]

    def position(self, member: int, step: int) -> int:
        row = self._row[member]
        while self._sighted.end[row] <= step:
            row += 1
        self._row[member] = row
        return int(self._sighted.position[row])

    def watch(self, member: int, step: int, below: float, above: float, until: float) -> float:
        sighted = self._sighted
        for row in range(self._row[member], sighted.start[member + 1]):
            first = max(step + 1, int(sighted.first[row]))
            if first >= until:
                break
            asleep = below < sighted.position[row] < above
            if not asleep and first < sighted.end[row]:
                return first
        return until

    def roused(self) -> list[int]:
        return []
