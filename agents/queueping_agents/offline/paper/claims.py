"""The claims of "Online Distributed Queue Length Estimation", each with its experiment."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from queueping import InputError
from queueping_agents.offline.paper import guarantees, limits
from queueping_agents.offline.paper.broken import Breakage
from queueping_agents.offline.paper.lab import Evidence, Lab
from queueping_agents.offline.simulation import Track, quietly


class Claim(NamedTuple):
    where: str
    statement: str
    experiment: Callable[[Lab], Evidence]


CLAIMS = {
    "total-delay": Claim("Equation 1", "OPT is total delay over time", guarantees.total_delay),
    "poa-constant-departures": Claim("Theorem 1", "ALG ≤ 37ε OPT", guarantees.constant_departures),
    "poa-poisson-departures": Claim("Theorem 5", "ALG ≤ 41ε OPT", guarantees.poisson_departures),
    "poa-constant-arrivals": Claim("Theorem 6", "ALG ≤ 4ε OPT", guarantees.constant_arrivals),
    "poa-poisson-arrivals": Claim("Theorem 7", "ALG ≤ 4ε OPT", guarantees.poisson_arrivals),
    "pico": Claim("Theorem 3", "ALG ≤ 10ε OPT", guarantees.pico),
    "pico-under": Claim("Corollary 4", "under by at most ε OPT", guarantees.pico_under),
    "pico-over": Claim("Lemma 5.7", "over by at most 9ε OPT", guarantees.pico_over),
    "pico-overhead": Claim("Lemma 5.8", "pings O(ln h / ε) × POA's", guarantees.overhead),
    "departures-lower-bound": Claim(
        "Lemma 4.1", "needs a chance of Ω(1/εh)", limits.departures_lower_bound
    ),
    "arrivals-lower-bound": Claim(
        "Lemma 4.2", "needs a chance of Ω(1/εh)", limits.arrivals_lower_bound
    ),
    "bursty": Claim("Lemma 4.3", "bursts defeat every POA", limits.bursty),
    "straggler": Claim("Example 5.1", "needs continuous pings", limits.straggler),
    "doubling": Claim("Example 5.2", "needs continuous pings", limits.doubling),
}


@dataclass(frozen=True)
class Verdict:
    name: str
    claim: Claim
    evidence: Evidence

    @property
    def passed(self) -> bool:
        return all(check.passed for check in self.evidence.checks)

    def as_dict(self) -> dict[str, Any]:
        return {
            "claim": self.name,
            "where": self.claim.where,
            "statement": self.claim.statement,
            "passed": self.passed,
            "checks": [check.as_dict() for check in self.evidence.checks],
        }


def reproduce(
    *,
    claims: Sequence[str] | None = None,
    breakage: Breakage | None = None,
    seed: int = 0,
    track: Track = quietly,
) -> list[Verdict]:
    """Check the named claims, or all of them. With a `breakage`, some ought to fail."""
    names = list(dict.fromkeys(claims or CLAIMS))
    for name in names:
        if name not in CLAIMS:
            raise InputError(f"unknown claim {name!r}; choose from {', '.join(CLAIMS)}")
    lab = Lab(seed, breakage)
    return [
        Verdict(name, CLAIMS[name], CLAIMS[name].experiment(lab))
        for name in track(names, "Checking claims")
    ]
