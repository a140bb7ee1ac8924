"""Stage 3, measure the crowd: how far apart scouts really are, and how much they disagree.

The settings stand until the pings speak clearly against them.
"""

from __future__ import annotations

import math
from bisect import bisect_left
from itertools import pairwise
from operator import itemgetter
from statistics import median_low

from queueping.policies.scout.departures import Departures
from queueping.policies.scout.evidence import Evidence
from queueping.policies.scout.sampling import Sampling

_SURE = 3.0  # the log-likelihood ratio at which a measured spacing replaces the planned one
_KNOWN = 8  # gaps between scouts that give their spacing within a factor of about 1.5
_LEAST_PAIRS, _ENOUGH_PAIRS = 4, 12  # of trails; a dozen give the noise within a third
_LEAST_NOISE = 0.04  # a short trail's own coarseness can look like this much

_POSITION = itemgetter(1)


def measure(
    evidence: Evidence, departures: Departures, told: Sampling
) -> tuple[Sampling, float, float | None]:
    """The crowd to reckon with; a hint; and the share who take part, if that is known.

    The hint is how many times further apart yet scouts seem to be, on evidence too weak to act on.
    """
    noise = told.noise
    if len(evidence.trails) >= 2 * _LEAST_PAIRS and not evidence.overtaking:
        seen = _noise(evidence, told)
        noise = seen if seen > max(_LEAST_NOISE, 1.5 * noise) else noise
    stretch, gaps = _stretch(evidence, departures, told, noise)
    is_known = gaps >= _KNOWN and departures.readings  # with no trail, who left is unknown
    share = told.participation / stretch if is_known else None
    if stretch > 1.0 and gaps * (stretch - 1.0 - math.log(stretch)) > _SURE:
        return told.measured(noise, stretch), 1.0, share
    crowd = told if noise == told.noise else told.measured(noise, 1.0)
    return crowd, stretch if stretch > 1.0 else 1.0, share


def _noise(evidence: Evidence, told: Sampling) -> float:
    """Two scouts who wait together see the same departures, each through its own misjudgement.

    The median difference of two deviates is about one deviation.
    """
    differences: list[float] = []
    for trail, peer in pairwise(evidence.trails):
        if 3 * trail.position > 2 * trail.joined_at or 3 * peer.position > 2 * peer.joined_at:
            continue  # too little seen
        own, other, _ = trail.gains_beside(peer)
        resolution = told.resolution(trail.joined_at)
        if min(own, other) > 3 * resolution:
            differences.append(2 * max(0, abs(own - other) - resolution) / (own + other))
            if len(differences) > 1 and max(differences) < _LEAST_NOISE / 2:
                break  # rough positions would not agree twice
            if len(differences) == _ENOUGH_PAIRS:
                break
    return min(1.0, median_low(differences)) if len(differences) >= _LEAST_PAIRS else 0.0


def _stretch(
    evidence: Evidence, departures: Departures, told: Sampling, noise: float
) -> tuple[float, float]:
    """Members who joined between scouts over the planned number, and how many gaps that is worth.

    Those who joined are the rise in position plus the departures. In the sum only the two ends
    matter, and each is a median of three, against strays.
    """
    start = departures.end - departures.agos[-1]
    arrivals = evidence.arrivals[bisect_left(evidence.arrivals, (start,)) :]
    if (count := len(arrivals) - 3) < 1:
        return 1.0, 0.0
    ends = arrivals[:3] + arrivals[-3:] if count > 3 else arrivals
    tickets = [position - departures.since(step) for step, position in ends]
    first, last = sorted(tickets[:3])[1], sorted(tickets[-3:])[1]
    planned = told.total_spacing([*map(_POSITION, arrivals[2:-1])])
    # Where no scout waited, members left uncounted: about half a spacing each time.
    joined = (last - first) * (1 + len(departures.gaps) / (2 * count + 2))
    gaps = 1 / (1 / count + (2 * noise * arrivals[-2][1] / planned) ** 2)
    return max(joined / planned, told.participation), gaps
