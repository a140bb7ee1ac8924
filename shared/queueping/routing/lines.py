"""Each line's wait and rate, as far as its outlook can be believed."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from queueping.policies.base import Outlook

TRUST = 0.85
"""A measured rate is rough, and spells of slow service end. So its ratio to the lines' mean counts
only to this power."""

STALLED = 0.003
"""The ratio of a line that does not move at all."""

RESTED = 0.2
"""The least ratio of a line that has moved and is now empty. Its rate may date from a stop that is
over, and only members can measure it again."""

UNKNOWN = 0.5
"""A line that is stale or has no data is either empty or closed. It counts as a line of this ratio
with the shortest wait of any: it gets a few members, and their pings settle the matter."""

BLIND = 0.15
"""A line changes unnoticed by about this share of its band's upper half."""

BAND = 0.1
"""That half, as a share of the length, under a policy that gives no band."""


class Lines(NamedTuple):
    waits_s: list[float]
    rates: list[float]
    blind_s: float
    """How long it takes, as a rule, for arrivals to show in an estimate."""


def believe(outlooks: Sequence[Outlook | None], step_s: float) -> Lines:
    """Where no line's rate has been measured, each is taken to serve one member a step."""
    known = [outlook for outlook in outlooks if outlook and not outlook.stale]
    measured = [outlook.service_rate for outlook in known if outlook.service_rate]
    mean_rate = sum(measured) / len(measured) if measured else 1 / step_s

    rates: list[float] = []
    waits_s, unknown, bands = [], [], 0.0
    for outlook in outlooks:
        if outlook is None or outlook.stale:
            unknown.append(len(rates))
            rates.append(UNKNOWN * mean_rate)
            continue
        length, high = outlook.length, outlook.high
        band = 1 + (BAND * length if high is None else high - length)
        rate = mean_rate * _ratio(outlook.service_rate, mean_rate, emptiness=1 - length / band)
        rates.append(rate)
        waits_s.append(length / rate)
        bands += band
    shortest_s = min(waits_s, default=0.0)
    for at in unknown:
        waits_s.insert(at, shortest_s)
    blind_s = BLIND * (bands / len(known) if known else 1) / mean_rate
    return Lines(waits_s, rates, blind_s)


def _ratio(rate: float | None, mean_rate: float, *, emptiness: float) -> float:
    if rate is None:
        return 1.0
    trusted: float = (rate / mean_rate) ** TRUST
    return max(trusted, RESTED * emptiness, STALLED) if rate else STALLED
