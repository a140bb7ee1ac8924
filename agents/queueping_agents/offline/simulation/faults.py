"""What goes wrong in a crowd, and between it and the server."""

from __future__ import annotations

import math
from dataclasses import dataclass

from queueping import InputError

_LIMITS = {
    "loss": 1,
    "delay_s": 86_400,
    "duplicates": 1,
    "noise": 2,
    "silent": 1,
    "clock_skew_s": 86_400,
    "jitter": 2,
    "restarts": 1,
    "false_pings": 1,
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
    jitter: float = 0.0
    """Like `noise`, with a fresh factor at every look."""
    restarts: float = 0.0
    """The share of members who lose their state mid-visit, and join afresh where they stand."""
    false_pings: float = 0.0
    """So many for each honest ping, at random times and from random positions."""

    def __post_init__(self) -> None:
        for name, most in _LIMITS.items():
            if not 0 <= (value := getattr(self, name)) <= most:
                option = name.removesuffix("_s").replace("_", "-")
                raise InputError(f"--{option} must be from 0 to {most:,}, not {value:g}")

    @property
    def in_network(self) -> bool:
        """Whether anything happens to a ping once it is sent."""
        return bool(self.loss or self.delay_s or self.duplicates or self.clock_skew_s)

    @property
    def participation(self) -> float:
        """The setting of that name which is right for this crowd."""
        return 1 - self.silent

    @property
    def position_noise(self) -> float:
        """The setting of that name which is right for this crowd: noise and jitter together."""
        return math.hypot(self.noise, self.jitter, self.noise * self.jitter)

    def told(self) -> dict[str, float]:
        """Those two settings, in their ranges and a few digits, unless they are the defaults."""
        settings = {}
        if self.silent:
            settings["participation"] = max(1e-4, float(f"{self.participation:.3g}"))
        if self.position_noise:
            settings["position_noise"] = min(2.0, float(f"{self.position_noise:.3g}"))
        return settings


NO_FAULTS = Faults()
