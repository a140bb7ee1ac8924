"""The paper's score: how wrong an estimate was, and how many pings it took."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass
from statistics import fmean

import numpy as np

from queueping_agents.curve import Curve, Floats, Ints, is_dense, overlay


@dataclass(frozen=True)
class Score:
    members: float
    opt: float
    """The mean true length."""
    max_length: float
    alg: float
    """The mean of |estimate − truth|."""
    signed_error: float
    """The mean of estimate − truth."""
    pings: float

    @classmethod
    def of(cls, truth: Ints, estimate: Floats, *, members: int, pings: int) -> Score:
        """Score one run from its true and estimated length at each step."""
        error = estimate - truth
        opt, alg = float(truth.mean()), float(np.abs(error).mean())
        return cls(members, opt, int(truth.max()), alg, float(error.mean()), pings)

    @classmethod
    def between(
        cls,
        truth: Curve[np.int64],
        estimate: Iterable[Curve[np.float64]],
        *,
        members: int,
        pings: int,
    ) -> Score:
        """The same at a cost that follows pieces, not steps. The estimate may come in parts."""
        first, alg, signed_error = 0, 0.0, 0.0
        for part in estimate:
            errors = _errors(truth.part(first, part.steps), part)
            alg += float(np.abs(errors).sum())
            signed_error += float(errors.sum())
            first += part.steps
        return cls(members, truth.mean, truth.peak, alg / first, signed_error / first, pings)

    @classmethod
    def total(cls, queues: Sequence[Score]) -> Score:
        """Sum over the queues of a network; `max_length` is that of the longest."""
        sums = {name: sum(getattr(queue, name) for queue in queues) for name in asdict(queues[0])}
        return cls(**sums | {"max_length": max(queue.max_length for queue in queues)})

    @classmethod
    def mean(cls, runs: Sequence[Score]) -> Score:
        """Average over runs."""
        return cls(**{name: fmean(getattr(run, name) for run in runs) for name in asdict(runs[0])})

    @property
    def error_ratio(self) -> float:
        """ALG / OPT, or 0 for a queue that nobody ever waited in."""
        return self.alg / self.opt if self.opt else 0.0

    @property
    def bias(self) -> float:
        """The mean signed error as a share of OPT: positive is too high."""
        return self.signed_error / self.opt if self.opt else 0.0

    @property
    def pings_per_member(self) -> float:
        return self.pings / self.members if self.members else 0.0

    def as_dict(self) -> dict[str, float]:
        """The keys of `--json`. Counts that are whole print as integers."""
        return {
            "members": _count(self.members),
            "opt": self.opt,
            "max_length": _count(self.max_length),
            "alg": self.alg,
            "error_ratio": self.error_ratio,
            "bias": self.bias,
            "pings": _count(self.pings),
            "pings_per_member": self.pings_per_member,
        }


def _errors(truth: Curve[np.int64], estimate: Curve[np.float64]) -> Floats:
    """Estimate less truth, summed over stretches in which neither changes."""
    if is_dense(truth.steps, len(truth.starts) + len(estimate.starts)):
        return estimate.each_step() - truth.each_step()
    starts, true, estimated = overlay(truth.starts, estimate.starts)
    return (estimate.values[estimated] - truth.values[true]) * np.diff(starts, append=truth.steps)


def _count(value: float) -> float:
    return int(value) if value == int(value) else value
