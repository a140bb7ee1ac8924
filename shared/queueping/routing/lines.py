"""Each line's capacity and wait, as far as its outlook can be believed.

Rates are ratios to the lines' mean, and a ratio is believed to some power: 0 takes the lines for
equals, and 1 takes it as measured.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from queueping.policies.base import Outlook

BUSY_TRUST, IDLE_TRUST = 0.65, 1.35
"""The power for a capacity. Slow spells end, and in long lines a rate is old by the time that it
matters, the more so with each stage of a path. Among empty lines, a fast one serves sooner."""

SHORT = 10.0
"""The mean length at which the power is half way between those."""

WAIT_TRUST = 0.75
"""The power for a wait."""

RATE_ERROR = 0.17
"""Rates that differ by less than about this share may well be equal, and the powers fade."""

STALLED = 0.003
"""The ratio of a line that does not move at all."""

RESTED = 0.1
"""The least ratio of a line that has moved and is now empty. Its rate may date from a stop that is
over, and only members can measure it again."""

UNTRIED = 0.65
"""The ratio of a line with no rate, and the most for a stale one, which may be empty or closed."""

BLIND = 0.5
"""Arrivals go unnoticed until they fill about this share of a band's upper half."""

BAND = 0.1
"""That half, as a share of the length, under a policy that gives no band."""


class Lines(NamedTuple):
    ratios: list[float]
    capacities: list[float]
    """In mean lines."""
    waits_s: list[float]
    blind_s: float
    """How long it takes, as a rule, for arrivals to show in an estimate."""


def believe(outlooks: Sequence[Outlook | None], step_s: float, stages: int) -> Lines:
    """Where no line's rate has been measured, each is taken to serve one member a step."""
    measured = [rate for outlook in outlooks if outlook and (rate := outlook.service_rate)]
    mean_rate = sum(measured) / len(measured) if measured else 1 / step_s
    untried = UNTRIED if measured else 1.0

    ratios: list[float] = []
    lengths, doubtful = [], []
    bands, live = 0.0, 0
    for outlook in outlooks:
        rate = outlook.service_rate if outlook else None
        ratio = untried if rate is None else rate / mean_rate
        if outlook is None or outlook.stale:
            doubtful.append(len(ratios))
            length, ratio = 0.0, min(UNTRIED, max(RESTED, ratio))
        else:
            length, high = outlook.length, outlook.high
            band = BAND * length if high is None else high - length
            bands, live = bands + band, live + 1
            if not ratio:
                doubtful.append(len(ratios))
                ratio = STALLED
            elif ratio < RESTED:
                ratio = max(ratio, RESTED * (1 - length / (1 + band)), STALLED)
                if outlook.wait_s:  # a quoted wait leaves out a stop that is over; the rate may not
                    ratio = max(ratio, min(UNTRIED, (length + 1) / outlook.wait_s / mean_rate))
        ratios.append(ratio)
        lengths.append(length)

    contrast = _contrast(measured, mean_rate)
    idleness = SHORT / (SHORT + sum(lengths) / (len(lengths) or 1))
    trust = contrast * ((1 - idleness) * BUSY_TRUST**stages + idleness * IDLE_TRUST)
    wait_trust = contrast * WAIT_TRUST
    capacities = [ratio**trust for ratio in ratios]
    waits_s = [
        length / (mean_rate * ratio**wait_trust)
        for length, ratio in zip(lengths, ratios, strict=True)
    ]
    if doubtful:
        # These look short for want of members or of news. Each is held to the best known wait, so
        # it gets a few members however long the others are, and their pings settle the matter.
        known_s = min([w for at, w in enumerate(waits_s) if at not in doubtful], default=0.0)
        for at in doubtful:
            capacities[at] = ratios[at]
            waits_s[at] = known_s + lengths[at] / (mean_rate * ratios[at])
    return Lines(ratios, capacities, waits_s, (1 + BLIND * bands / (live or 1)) / mean_rate)


def _contrast(rates: Sequence[float], mean: float) -> float:
    """From 0 to 1, how sure it is that the rates differ."""
    if len(rates) < 2:
        return 1.0
    variance = sum([(rate / mean - 1) ** 2 for rate in rates]) / (len(rates) - 1)
    return variance**2 / (variance**2 + RATE_ERROR**4)
