"""A value at every step, kept only where it changes, so that empty steps cost nothing."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
V = TypeVar("V", np.int64, np.float64)

# Up to this many steps a piece, an array with every step is about as small, and quicker.
_DENSE = 8


@dataclass(frozen=True, eq=False)
class Curve(Generic[V]):
    """`values[i]` holds from step `starts[i]` to the next start. Starts rise, from 0."""

    starts: Ints
    values: NDArray[V]
    steps: int

    @classmethod
    def of(cls, values: NDArray[V]) -> Curve[V]:
        """From a value for each step."""
        changes = np.ones(len(values), np.bool_)
        changes[1:] = values[1:] != values[:-1]
        starts = np.flatnonzero(changes)
        return cls(starts, values[starts], len(values))

    @classmethod
    def from_zero(cls, starts: Ints, values: NDArray[V], steps: int) -> Curve[V]:
        """0 until the first of some rising `starts`. Those from `steps` on are left out."""
        count = np.searchsorted(starts, steps)
        starts, values = starts[:count], values[:count]
        if not count or starts[0]:
            starts, values = np.append(0, starts), np.append(0, values)
        return cls(starts, values, steps)

    @property
    def widths(self) -> Ints:
        return np.diff(self.starts, append=self.steps)

    @cached_property
    def mean(self) -> float:
        return float((self.values * self.widths).sum() / self.steps)

    @cached_property
    def peak(self) -> float:
        peak: float = self.values.max().item()
        return peak

    def each_step(self) -> NDArray[V]:
        return np.repeat(self.values, self.widths)

    def at(self, step: Ints) -> NDArray[V]:
        if is_dense(self.steps, len(self.starts)):
            return self._table[step]
        return self.values[np.searchsorted(self.starts, step, side="right") - 1]

    def part(self, first: int, steps: int) -> Curve[V]:
        """So many steps from `first`, which becomes step 0."""
        pieces = slice(*np.searchsorted(self.starts, [first + 1, first + steps]) - [1, 0])
        return Curve((self.starts[pieces] - first).clip(0), self.values[pieces], steps)

    @cached_property
    def _table(self) -> NDArray[V]:
        return self.each_step()


def is_dense(steps: int, pieces: int) -> bool:
    return steps <= _DENSE * pieces


def running_count(up: Ints, down: Ints, steps: int) -> Curve[np.int64]:
    """How many of the steps `up` have come, less how many of the steps `down`."""
    if is_dense(steps, len(up)):
        change = np.bincount(up, minlength=steps)[:steps]
        change -= np.bincount(down, minlength=steps)[:steps]
        return Curve.of(np.cumsum(change))
    starts, slot = slots(np.append(up, down))
    rises, falls = (np.bincount(part, minlength=len(starts)) for part in np.split(slot, [len(up)]))
    changes = np.flatnonzero(rises != falls)
    return Curve.from_zero(starts[changes], np.cumsum((rises - falls)[changes]), steps)


def slots(step: Ints) -> tuple[Ints, Ints]:
    """Some rising steps that include all of these, and the place of each among them."""
    if len(step) and is_dense(step.max() - (first := step.min()), len(step) // 2):
        return np.arange(first, step.max() + 1), step - first
    return np.unique(step, return_inverse=True)


def overlay(one: Ints, other: Ints) -> tuple[Ints, Ints, Ints]:
    """The starts of two curves together, and the piece of each curve that holds at each."""
    both = np.append(one, other)
    order = np.argsort(both, kind="stable")
    starts, of_one = both[order], np.cumsum(order < len(one))
    last = np.flatnonzero(np.diff(starts, append=-1))
    return starts[last], of_one[last] - 1, last - of_one[last]


def envelope(first: Ints, end: Ints, height: Ints, steps: int) -> Curve[np.int64]:
    """The greatest height among the spans `first <= k < end` at each step, or 0.

    Two blocks of the same power of two cover any span. `best[k]` is the highest block that starts
    at k, and each round halves the blocks until they are single slots.
    """
    starts, slot = slots(np.append(first, end))
    first, end = np.split(slot, 2)
    level = np.frexp(np.maximum(0, end - first))[1] - 1
    best = np.zeros(len(starts), np.int64)
    for power in range(level.max(initial=-1), -1, -1):
        size = 1 << power
        best[size:] = np.maximum(best[size:], best[:-size])
        spans = np.flatnonzero(level == power)
        np.maximum.at(best, first[spans], height[spans])
        np.maximum.at(best, end[spans] - size, height[spans])
    changes = np.flatnonzero(np.diff(best, prepend=0))
    return Curve.from_zero(starts[changes], best[changes], steps)
