"""Where any member stands at any step, for many (member, step) pairs at once."""

from __future__ import annotations

from abc import ABC, abstractmethod
from weakref import WeakKeyDictionary

import numpy as np

from queueping_agents.curve import running_count
from queueping_agents.trace import Grid, Ints, Sightings, to_steps


class Positions(ABC):
    """The positions that a grid's members see. Ask only about steps in which they are present."""

    def __init__(self, grid: Grid) -> None:
        self._arrival, self._departure = grid.arrival, grid.departure

    @abstractmethod
    def at(self, member: Ints, step: Ints) -> Ints:
        """The position of each member at its step."""

    def stretches(self, member: Ints) -> tuple[Ints, Ints, Ints]:
        """Cut visits into (member, first step, end step) over which the position never rises."""
        return member, self._arrival[member], self._departure[member]


class _InOrder(Positions):
    """First in, first out: a position is a ticket number less the tickets served."""

    def __init__(self, grid: Grid) -> None:
        super().__init__(grid)
        waits = grid.departure > grid.arrival
        self._ticket = np.cumsum(waits)
        self._served = running_count(grid.departure[waits], np.empty(0, np.int64), grid.steps)

    def at(self, member: Ints, step: Ints) -> Ints:
        return self._ticket[member] - self._served.at(step)


class _Overtaking(Positions):
    """Any order of leaving. A wavelet matrix counts the earlier arrivals who have left.

    Each level splits the members by one bit of their departure's rank, from the highest, and keeps
    how many zeros precede each place. A count then costs one look a level.
    """

    def __init__(self, grid: Grid) -> None:
        super().__init__(grid)
        self._departures, rank = np.unique(grid.departure, return_inverse=True)
        self._levels = []
        for bit in reversed(range(len(self._departures).bit_length())):
            zero = (rank >> bit) & 1 == 0
            self._levels.append((bit, np.append(0, np.cumsum(zero)).astype(np.int32)))
            rank = np.concatenate([rank[zero], rank[~zero]])

    def at(self, member: Ints, step: Ints) -> Ints:
        rank = np.searchsorted(self._departures, step, side="right")
        position, low, high = member + 1, np.zeros_like(member), member
        for bit, zeros in self._levels:
            one = (rank >> bit) & 1 == 1
            zeros_low, zeros_high = zeros[low], zeros[high]
            position -= one * (zeros_high - zeros_low)
            low = np.where(one, zeros[-1] + low - zeros_low, zeros_low)
            high = np.where(one, zeros[-1] + high - zeros_high, zeros_high)
        return position


class Sighted(Positions):
    """Positions as members judged them. Row r holds over steps `first[r] <= k < end[r]`."""

    def __init__(self, grid: Grid, sightings: Sightings) -> None:
        super().__init__(grid)
        member = np.repeat(np.arange(len(grid)), np.diff(sightings.start))
        first = to_steps(sightings.time_s - grid.origin_s, grid.step_s)
        first = first.clip(grid.arrival[member], grid.departure[member])
        first[sightings.start[:-1]] = grid.arrival
        end = np.roll(first, -1)
        end[sightings.start[1:] - 1] = grid.departure
        seen = first < end
        self.first, self.end = first[seen], end[seen]
        self.position = np.maximum(1, sightings.position[seen])
        self.start = np.searchsorted(member[seen], np.arange(len(grid) + 1))
        self._span = grid.steps + 1
        self._key = member[seen] * self._span + self.first

    def at(self, member: Ints, step: Ints) -> Ints:
        row = np.searchsorted(self._key, member * self._span + step, side="right") - 1
        return self.position[row]

    def stretches(self, member: Ints) -> tuple[Ints, Ints, Ints]:
        owner, nth = spread(self.start[member + 1] - self.start[member])
        row = self.start[member][owner] + nth
        return member[owner], self.first[row], self.end[row]


_KNOWN: WeakKeyDictionary[Grid, Positions] = WeakKeyDictionary()


def positions_of(grid: Grid) -> Positions:
    """The grid's positions, indexed once however many runs ask."""
    if grid not in _KNOWN:
        if grid.sightings is not None:
            _KNOWN[grid] = Sighted(grid, grid.sightings)
        elif (np.diff(grid.departure[grid.departure > grid.arrival]) >= 0).all():
            _KNOWN[grid] = _InOrder(grid)
        else:
            _KNOWN[grid] = _Overtaking(grid)
    return _KNOWN[grid]


def spread(counts: Ints) -> tuple[Ints, Ints]:
    """Every pair (i, n) with n < counts[i], in order."""
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]


def portions(sizes: Ints, about: int) -> list[slice]:
    """Consecutive slices whose sizes add up to about `about` each, to bound working memory."""
    portion = np.cumsum(sizes) // about
    cuts = [0, *(np.flatnonzero(np.diff(portion)) + 1).tolist(), len(sizes)]
    return list(map(slice, cuts, cuts[1:]))
