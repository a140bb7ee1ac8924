"""What goes wrong between a queue and the server."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from queueping import InputError
from queueping.messages import MAX_AHEAD_S, MAX_POSITION
from queueping_agents.offline.simulation.pings import Pings, Received
from queueping_agents.trace import Grid, Ints

_LIMITS = {
    "loss": 1,
    "delay_s": 86_400,
    "duplicates": 1,
    "noise": 2,
    "silent": 1,
    "clock_skew_s": 86_400,
}


@dataclass(frozen=True, kw_only=True)
class Faults:
    loss: float = 0.0
    """The share of pings that never arrive."""
    delay_s: float = 0.0
    """Each ping is late by up to this, uniformly, to the nearest step. It keeps its own time."""
    duplicates: float = 0.0
    """The share of delivered pings that arrive a second time, with a delay of their own."""
    noise: float = 0.0
    """Each member misjudges all its positions by one factor, of mean 1 and this deviation."""
    silent: float = 0.0
    """The share of members who stand in the queue and never take part."""
    clock_skew_s: float = 0.0
    """Each member's clock is off by up to this, either way. Ahead of receipt counts as receipt."""

    def __post_init__(self) -> None:
        for name, most in _LIMITS.items():
            if not 0 <= (value := getattr(self, name)) <= most:
                option = name.removesuffix("_s").replace("_", "-")
                raise InputError(f"--{option} must be from 0 to {most:,}, not {value:g}")


NO_FAULTS = Faults()


class Devices:
    """The members' devices and their network in one run.

    Every fault draws from a stream of its own, so that adding one leaves the others as they were.
    """

    def __init__(self, grid: Grid, faults: Faults, random: np.random.Generator) -> None:
        self._grid, self._faults = grid, faults
        silent, noise, skew, self._loss, self._delay, self._copies = random.spawn(6)
        takes_part = grid.departure > grid.arrival
        if faults.silent:
            takes_part &= silent.random(len(grid)) >= faults.silent
        self.takes_part = takes_part
        self.factor = None
        if faults.noise:
            variance = np.log1p(faults.noise**2)
            self.factor = noise.lognormal(-variance / 2, np.sqrt(variance), len(grid))
        self._skew = None
        if faults.clock_skew_s:
            self._skew = skew.uniform(-1, 1, len(grid)) * faults.clock_skew_s / grid.step_s

    def judge(self, member: Ints, position: Ints) -> Ints:
        """Positions as these members misjudge them."""
        if self.factor is None:
            return position
        return (position * self.factor[member] + 0.5).clip(1, MAX_POSITION).astype(np.int64)

    def deliver(self, pings: Pings) -> Received:
        """The pings that reach the server while the grid lasts."""
        faults, step_s = self._faults, self._grid.step_s
        index = np.arange(len(pings))
        if faults.loss:
            index = index[self._loss.random(len(index)) >= faults.loss]
        if faults.duplicates:
            index = np.append(index, index[self._copies.random(len(index)) < faults.duplicates])
        step = pings.step[index].astype(np.int64)
        stamp = step.astype(np.float64)
        if faults.delay_s:
            late = self._delay.uniform(0, faults.delay_s / step_s, len(index))
            step += np.rint(late).astype(np.int64)
        if self._skew is not None:
            stamp += self._skew[pings.member[index]]
        taken = (step < self._grid.steps) & ((stamp - step) * step_s <= MAX_AHEAD_S)
        return Received(pings.take(index[taken]), step[taken], np.minimum(stamp, step)[taken])
