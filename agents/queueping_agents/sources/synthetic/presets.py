"""The names of the workloads and their patterns, which the command line's help lists."""

from typing import NamedTuple

DEFAULT_MEMBERS = 20_000

PERIODS_S: dict[str, float | None] = {
    "constant": None,
    "poisson": None,
    "bursty": 120.0,
    "rush-hour": 7200.0,
    "traffic-light": 90.0,
}
"""Each pattern's default period, where it has one."""


class Preset(NamedTuple):
    arrivals: str
    departures: str
    utilization: float


WORKLOADS = {
    "mm1": Preset("poisson", "poisson", 0.98),
    "md1": Preset("poisson", "constant", 0.99),
    "dm1": Preset("constant", "poisson", 0.99),
    "bursty": Preset("bursty", "constant", 0.8),
    "rush-hour": Preset("rush-hour", "constant", 0.95),
    "traffic-light": Preset("poisson", "traffic-light", 0.95),
}
