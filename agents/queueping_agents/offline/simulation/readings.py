"""A forecast's length at every step, without asking it at the steps where nothing happens."""

from __future__ import annotations

import math
from array import array
from bisect import bisect_left, bisect_right
from collections.abc import Sequence

import numpy as np

from queueping import Forecast, Policy
from queueping.policies.pico import Pico
from queueping.policies.poa import Poa
from queueping.policies.scout import Scout
from queueping_agents.trace import Floats, Grid, Ints

_FEW_STEPS = 32
_SPARSE_STEPS_A_MEMBER = 100
_FIRST_SPAN, _SPAN_GROWTH = 4, 1.6


def is_sparse(grid: Grid) -> bool:
    return grid.steps > _SPARSE_STEPS_A_MEMBER * len(grid)


class Readings:
    """Each reading holds until the next. All are exact, but for those that `_skim` takes."""

    def __init__(self, grid: Grid, policy: Policy) -> None:
        self._steps, self._lengths = array("q"), array("d")
        self._step_s = grid.step_s
        self._never_rises = isinstance(policy, Poa | Pico)
        self._lull_starts: Sequence[int] = ()
        self._lull_ends: Sequence[int] = ()
        if isinstance(policy, Scout) and is_sparse(grid):
            truth = grid.truth
            lulls = (truth.values == 0) & (truth.widths > _FEW_STEPS)
            self._lull_starts = truth.starts[lulls].data
            self._lull_ends = (truth.starts + truth.widths)[lulls].data

    def __len__(self) -> int:
        return len(self._steps)

    def take(self) -> tuple[Ints, Floats]:
        """The steps and lengths read since the last call."""
        taken = np.asarray(self._steps), np.asarray(self._lengths)
        self._steps, self._lengths = array("q"), array("d")
        return taken

    def read(self, forecast: Forecast, zero_s: float, first: int, end: int) -> None:
        """Add the steps from `first` up to `end`, of which step 0 would be at `zero_s`."""
        for lull in range(
            bisect_right(self._lull_ends, first), bisect_left(self._lull_starts, end)
        ):
            empty, filled = max(first, self._lull_starts[lull]), min(end, self._lull_ends[lull])
            self._read(forecast, zero_s, first, empty)
            first = self._skim(forecast, zero_s, empty, filled)
        self._read(forecast, zero_s, first, end)

    def _read(self, forecast: Forecast, zero_s: float, first: int, end: int) -> None:
        length, step_s, span = forecast.length, self._step_s, _FEW_STEPS
        while end - first > span:
            now = zero_s + first * step_s
            may_rest = self._never_rises or forecast.at(now).stale
            if may_rest and length(now) == length(zero_s + (end - 1) * step_s):
                # It has come to rest, so a quiet year costs no more than a quiet minute.
                end = first + 1
                break
            self._read(forecast, zero_s, first, first + span)
            first, span = first + span, 2 * span
        for step in range(first, end):
            self._steps.append(step)
            self._lengths.append(length(zero_s + step * step_s))

    def _skim(self, forecast: Forecast, zero_s: float, first: int, end: int) -> int:
        """Read an empty queue's forecast until it is stale, and return the step that is next.

        `scout`'s fades smoothly for hundreds of steps, and against a length of 0 only its mean
        counts. So each of some ever longer spans gets its mean, by Gauss's two-point rule.
        """
        step_s, span = self._step_s, float(_FIRST_SPAN)

        def is_stale(step: int) -> bool:
            return forecast.at(zero_s + step * step_s).stale

        while first < end:
            steps = min(end - first, round(span))
            if is_stale(first + steps - 1):
                steps = bisect_left(range(first, first + steps), True, key=is_stale)
                if not steps:
                    break
                end = first + steps
            middle_s = zero_s + (first + (steps - 1) / 2) * step_s
            apart_s = math.sqrt((steps**2 - 1) / 12) * step_s
            self._steps.append(first)
            self._lengths.append(
                (forecast.length(middle_s - apart_s) + forecast.length(middle_s + apart_s)) / 2
            )
            first, span = first + steps, _SPAN_GROWTH * span
        return first
