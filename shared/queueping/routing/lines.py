"""Each line's wait and rate, as far as its outlook can be believed."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from queueping.policies.base import Outlook

TRUST = 0.85
"""A measured rate is rough, and spells of slow service end. So its ratio to the lines' mean counts
only to this power."""

STALLED = 1e-3
"""The ratio of a line that does not move at all."""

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
        length, rate = outlook.length, outlook.service_rate
        rate = mean_rate if rate is None else mean_rate * (rate / mean_rate + STALLED) ** TRUST
        rates.append(rate)
        waits_s.append(length / rate)
        bands += BAND * length if outlook.high is None else outlook.high - length
    shortest_s = min(waits_s, default=0.0)
    for at in unknown:
        waits_s.insert(at, shortest_s)
    blind_s = BLIND * (1 + bands / (len(known) or 1)) / mean_rate
    return Lines(waits_s, rates, blind_s)
