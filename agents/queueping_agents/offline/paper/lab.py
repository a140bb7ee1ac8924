"""What the checks of the paper's claims work with, and what they hand back."""

from __future__ import annotations

import operator
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from queueping import QueueSettings
from queueping_agents.offline.paper.broken import Breakage, coin_policy
from queueping_agents.offline.simulation import Run, generator, simulate
from queueping_agents.offline.simulation.coins import flip_coins
from queueping_agents.offline.simulation.devices import Devices
from queueping_agents.offline.simulation.faults import NO_FAULTS
from queueping_agents.trace import Floats, Grid, Ints

_RELATIONS = {"≤": operator.le, "≥": operator.ge, "=": operator.eq}


@dataclass(frozen=True)
class Check:
    what: str
    measured: float
    relation: Literal["≤", "≥", "="]
    bound: float

    @property
    def passed(self) -> bool:
        return bool(_RELATIONS[self.relation](self.measured, self.bound))

    def as_dict(self) -> dict[str, Any]:
        return {
            "what": self.what,
            "measured": float(self.measured) if np.isfinite(self.measured) else None,
            "relation": {"≤": "<=", "≥": ">=", "=": "=="}[self.relation],
            "bound": float(self.bound),
            "passed": self.passed,
        }


@dataclass(frozen=True)
class Evidence:
    checks: Sequence[Check]
    curves: Mapping[str, Floats | Ints]
    """To draw: first the truth or the bound, then what was measured against it."""
    x: Floats | Ints | None = None
    """Positions on a log axis. Without them the curves have a value a step."""
    x_label: str = "step"
    y_label: str = "length"


@dataclass(frozen=True)
class Lab:
    """Runs the paper's policies, all from one seed and all broken the same way, if at all."""

    seed: int = 0
    breakage: Breakage | None = None

    def run(
        self,
        grid: Grid,
        policy: str,
        epsilon: float,
        *,
        service_rate: float | None = None,
        scale: float | None = None,
        repeat: int = 0,
    ) -> Run:
        settings = QueueSettings(policy=policy, epsilon=epsilon, service_rate=service_rate)
        seed = 1000 * self.seed + repeat
        return simulate(grid, coin_policy(settings, self.breakage, scale), seed=seed)

    def count_pings(
        self, grid: Grid, policy: str, epsilon: float, *, first_member: int, runs: int = 1
    ) -> float:
        """The mean number of pings by `first_member` and those after it. No server is needed."""
        settings = QueueSettings(policy=policy, epsilon=epsilon, service_rate=1)
        random = generator(self.seed, len(grid))
        rule, devices = coin_policy(settings, self.breakage), Devices(grid, NO_FAULTS, random)
        devices.takes_part[:first_member] = False
        batches = (pings for _ in range(runs) for pings in flip_coins(grid, rule, devices, random))
        return sum(map(len, batches)) / runs
