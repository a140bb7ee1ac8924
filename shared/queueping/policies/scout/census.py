"""Stage 5, take a census: how many remain, at the newest trail, of all who joined up to the tail.

The tail's ticket says so, and three other things that scouts tell can correct it.
"""

from __future__ import annotations

import math
from bisect import bisect_right
from statistics import fmean, median

from queueping.policies.scout import groups
from queueping.policies.scout import sampling as s
from queueping.policies.scout.departures import Departures, Reading
from queueping.policies.scout.evidence import Evidence
from queueping.policies.scout.summary import LATEST
from queueping.policies.scout.tail import Tail

# What more scouts do not average away, as a share of the noise: neighbours err alike.
_SHARED_NOISE = 0.25
_LOST = 0.03  # the share of pings that a head count must expect to have missed


def remaining(
    tail: Tail, evidence: Evidence, departures: Departures, crowd: s.Sampling
) -> tuple[float, float]:
    """The number, and its variance."""
    last = tail.beliefs[-1]
    count, variance = last.ticket, last.variance
    if crowd.noise:
        variance += (_SHARED_NOISE * crowd.noise * (2 * last.position - count)) ** 2
        if heads := _head_count(tail, evidence, crowd.spacing(last.position)):
            gain = variance / (variance + heads[1])
            count, variance = count + gain * (heads[0] - count), (1 - gain) * variance
    elif departures.end > last.step:
        count = math.ceil(count - 0.5)  # members leave whole, though the curve is smooth
    if departures.from_the_back:  # nobody stands behind whoever left last
        leaver = next(trail for trail in evidence.trails if trail.left)
        count = min(count, leaver.position - 1) if leaver.step > last.step else count
    return _with_those_waiting(max(0.0, count), evidence, departures, crowd), variance


def was_cleared(
    count: float, variance: float, jump: Reading, evidence: Evidence, crowd: s.Sampling
) -> bool:
    """Whether a jump after the tail joined took everyone, the unseen behind the tail included."""
    leaver = jump.trail
    if jump.until - leaver.joined < s.BRIEF_STEPS and jump.swept >= leaver.position:
        # Few of those who left say so, and many who stayed would have.
        return count <= groups.SILENT_GAPS * leaver.position
    if sum(trail.step == jump.until for trail in evidence.trails) == LATEST:
        return True  # the summary holds only the front of the jump, and nobody who stayed
    deviation = math.sqrt(variance + (crowd.noise * leaver.position / 2) ** 2)
    return count < crowd.resolution(leaver.joined_at) + groups.APART * deviation


def _head_count(tail: Tail, evidence: Evidence, spacing: float) -> tuple[float, float] | None:
    """The scouts present, times the spacing, with its variance. It needs no positions.

    Present are those who joined after a leaver, less those who have left since. With overtaking
    that is so only on average, so each leaver is one reading.
    """
    believed = [arrival for arrival in evidence.arrivals if arrival not in tail.doubted]
    leavers = [one for one in evidence.trails if one.left and one.step > evidence.trails_after]
    if 2 * sum(one.joined > evidence.arrivals_after for one in leavers) <= len(leavers):
        return None  # the summary no longer holds all who joined after them
    counts = [
        len(believed) - bisect_right(believed, (one.joined, one.joined_at)) - left_since
        for left_since, one in enumerate(leavers)
    ]
    usual = fmean(counts) if evidence.overtaking else median(counts)
    members = max(0.0, usual) * spacing
    spread = 2 * median([abs(count - usual) for count in counts]) * spacing
    sampling = (members + spacing / 4) * (spacing - 1)
    return members, sampling + spread**2 / len(counts) + (_LOST * members) ** 2 + 0.5


def _with_those_waiting(
    count: float, evidence: Evidence, departures: Departures, crowd: s.Sampling
) -> float:
    """The queue is as long as a waiting scout's position. It takes two: one may be forgotten."""
    places: dict[tuple[int, int], float] = {}
    for trail in evidence.trails:
        least = trail.position / (1 + groups.APART * crowd.noise)
        if least > count and not trail.left and departures.covers(trail.step, departures.end):
            places.setdefault((trail.joined, trail.joined_at), least - departures.since(trail.step))
    return max(count, sorted(places.values())[-2]) if len(places) > 1 else count
