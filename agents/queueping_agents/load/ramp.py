"""The highest rate that keeps within limits, and the members that it serves."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

from queueping import POLICIES, InputError, QueueSettings
from queueping_agents.load.pings import SERVICE_RATE, Cost, cost
from queueping_agents.load.plan import MAX_RATE, Plan
from queueping_agents.load.run import Run

MAX_STAGES = 20
PRECISION = 0.05
DEFAULT_P99_MS = 100.0


class Ramp:
    """Doubles the rate until a stage fails, or halves it until one passes, and then bisects."""

    def __init__(self, plan: Plan, max_rate: float | None = None) -> None:
        self._max_rate = MAX_RATE if max_rate is None else max_rate
        if not plan.rate <= self._max_rate <= MAX_RATE:
            raise InputError(f"--max-rate must lie between --rate ({plan.rate:g}) and {MAX_RATE:,}")
        self.plan = plan.model_copy(
            update={"max_p99_ms": plan.max_p99_ms or DEFAULT_P99_MS, "max_loss": plan.max_loss or 0}
        )
        self.stages: list[Run] = []

    def climb(self, run: Callable[[Plan], Run]) -> Iterator[Run]:
        """Run the stages, and yield each as it ends."""
        rate: float | None = self.plan.rate
        while rate:
            self.stages.append(run(self.plan.model_copy(update={"rate": rate})))
            yield self.stages[-1]
            rate = self._next_rate()

    def _next_rate(self) -> float | None:
        if self.interrupted or len(self.stages) == MAX_STAGES:
            return None
        if not self.best:
            # A server that takes nothing is not overloaded: it is down, or wants a token.
            rate = self.stages[-1].plan.rate / 2
            hopeless = not self.stages[-1].tally.accepted
            return None if hopeless or rate * self.plan.duration_s < self.plan.batch else rate
        low = self.best.plan.rate
        if not self.failure:
            return min(2 * low, self._max_rate) if low < self._max_rate else None
        high = self.failure.plan.rate
        return (low + high) / 2 if high > low * (1 + PRECISION) else None

    @property
    def interrupted(self) -> bool:
        return self.stages[-1].interrupted

    def _whole_stages(self, *, passed: bool) -> list[Run]:
        whole = [run for run in self.stages if not run.interrupted]
        return [run for run in whole if passed == (not run.breaches())]

    @property
    def best(self) -> Run | None:
        """The fastest stage that passed."""
        return max(self._whole_stages(passed=True), key=lambda run: run.plan.rate, default=None)

    @property
    def failure(self) -> Run | None:
        """The slowest stage that failed."""
        return min(self._whole_stages(passed=False), key=lambda run: run.plan.rate, default=None)

    @property
    def outcome(self) -> Run:
        """The stage that stands for the ramp."""
        return self.best or self.stages[-1]

    def warnings(self) -> list[str]:
        if self.failure:
            rate = self.failure.plan.rate
            return [f"at {rate:,.0f} pings/s {warning}" for warning in self.failure.warnings()]
        return ["no stage failed, so the server may take more"] if self.best else []

    def _cost(self, policy: str) -> Cost:
        changes = {"policy": policy, "service_rate": SERVICE_RATE}
        return cost(QueueSettings.model_validate(self.plan.settings.model_dump() | changes))

    @property
    def assumption(self) -> str:
        settings = self.plan.settings
        length = self._cost(settings.policy).mean_length
        return (
            f"Assumes queues that average {length:.0f} members and serve one a second, "
            f"epsilon {settings.epsilon:g}, tolerance {settings.tolerance:g}, "
            f"participation {settings.participation:g}, "
            f"position noise {settings.position_noise:g}, "
            "and that a ping of any policy costs the server what these did."
        )

    def served(self) -> list[dict[str, Any]]:
        """For each policy, the members whose pings add up to the best rate."""
        if not self.best:
            return []
        rate, costs = self.best.plan.rate, {name: self._cost(name) for name in POLICIES}
        return [
            {
                "policy": name,
                "pings_per_member": each.pings / each.members,
                "joining_per_s": each.joining_at(rate),
                "waiting": round(each.waiting_at(rate)),
            }
            for name, each in costs.items()
        ]

    def as_dict(self) -> dict[str, Any]:
        """The keys of `--json`: those of the best stage, and the ramp's own."""
        report = self.outcome.as_dict()
        return report | {
            "generator_limited": (self.failure or self.outcome).generator_limited,
            "warnings": self.warnings(),
            "interrupted": self.interrupted,
            "passed": report["passed"] and not self.interrupted,
            "ramp": {
                "highest_rate": self.best.plan.rate if self.best else None,
                "max_p99_ms": self.plan.max_p99_ms,
                "max_loss": self.plan.max_loss,
                "members_served": self.served(),
                "assumption": self.assumption if self.best else None,
                "stages": [run.as_dict() for run in self.stages],
            },
        }
