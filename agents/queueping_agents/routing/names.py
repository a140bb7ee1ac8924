"""The values of `--routing`. The help shows them, so this module loads nothing slow."""

from enum import StrEnum


class Routing(StrEnum):
    ADVICE = "advice"
    """Drawn by the shares of `/route`."""
    FIXED = "fixed"
    """In proportion to mean capacity, known in hindsight."""
    BEST_FIXED = "best-fixed"
    """By the fixed shares that turn out best for this very run."""
    SHORTEST = "shortest"
    """The fewest members, by exact lengths."""
    LEAST_WAIT = "least-wait"
    """The least travel and expected wait, by exact lengths and rates."""
    TWO_CHOICES = "two-choices"
    """The shorter of two random routes, by exact lengths."""
    ESTIMATED_SHORTEST = "estimated-shortest"
    """The fewest members, by the estimates."""

    @property
    def needs_pings(self) -> bool:
        return self in (Routing.ADVICE, Routing.ESTIMATED_SHORTEST)
