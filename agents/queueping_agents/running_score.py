"""A score that is kept up step by step, for runs whose end is not known beforehand."""

from dataclasses import dataclass

from queueping_agents.score import Score


@dataclass(slots=True)
class Sums:
    steps: int = 0
    length: int = 0
    max_length: int = 0
    error: float = 0.0
    signed_error: float = 0.0
    pings: int = 0

    def add(self, length: int, estimate: float) -> None:
        self.steps += 1
        self.length += length
        self.max_length = max(self.max_length, length)
        self.error += abs(estimate - length)
        self.signed_error += estimate - length

    def score(self, members: int) -> Score:
        steps = max(1, self.steps)
        opt, alg, signed_error = self.length / steps, self.error / steps, self.signed_error / steps
        return Score(members, opt, self.max_length, alg, signed_error, self.pings)
