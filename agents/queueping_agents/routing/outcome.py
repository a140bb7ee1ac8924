"""How long members took, and how many messages that cost."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from statistics import fmean, stdev
from typing import Any

from queueping_agents.routing.names import Routing
from queueping_agents.score import Score


@dataclass(frozen=True)
class Delays:
    """Over members from outside, each with all its visits. Delay is wait plus travel."""

    members: float
    mean_wait_s: float
    p95_wait_s: float
    mean_delay_s: float
    p95_delay_s: float
    pings_per_member: float
    reads_per_member: float


@dataclass(frozen=True)
class Outcome:
    routing: Routing
    delays: Delays
    shares: dict[str, dict[str, float]]
    """For each fork, the share of its members that took each route."""
    queues: dict[str, Score]
    """How good the estimates were. Empty for a routing that needs none."""
    mean_delay_sd_s: float = 0.0
    """Over the runs that this is the mean of."""

    @classmethod
    def mean(cls, runs: Sequence[Outcome]) -> Outcome:
        first, delays = runs[0], [asdict(run.delays) for run in runs]
        return cls(
            first.routing,
            Delays(**{name: fmean(each[name] for each in delays) for name in delays[0]}),
            {
                fork: {via: fmean(run.shares[fork][via] for run in runs) for via in routes}
                for fork, routes in first.shares.items()
            },
            {name: Score.mean([run.queues[name] for run in runs]) for name in first.queues},
            stdev(run.delays.mean_delay_s for run in runs) if len(runs) > 1 else 0.0,
        )

    @property
    def score(self) -> Score | None:
        return Score.total([*self.queues.values()]) if self.queues else None

    def as_dict(self) -> dict[str, Any]:
        """The keys of `--json`: a score's, where there is one, and the delays'."""
        delays = asdict(self.delays) | {"members": round(self.delays.members)}
        return {
            "routing": self.routing.value,
            **(self.score.as_dict() if self.score else {}),
            **delays,
            "mean_delay_sd_s": self.mean_delay_sd_s,
            "shares": self.shares,
            "queues": {name: score.as_dict() for name, score in self.queues.items()},
        }
