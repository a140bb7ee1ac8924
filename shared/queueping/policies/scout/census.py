"""Stage 5, take a census: how many remain, at the newest trail, of all who joined up to the tail.

The tail's ticket says so, and what scouts tell besides can correct it.
"""

from __future__ import annotations

import math
from bisect import bisect_right
from statistics import fmean, median

from queueping.policies.scout.departures import Departures
from queueping.policies.scout.evidence import Evidence
from queueping.policies.scout.groups import APART, SILENT_GAPS
from queueping.policies.scout.readings import Reading
from queueping.policies.scout.sampling import BRIEF_STEPS, Sampling
from queueping.policies.scout.tail import Tail

# What more scouts do not average away, as a share of the noise: neighbours err alike.
_SHARED_NOISE = 0.25
_LOST = 0.03  # the share of pings that a head count must expect to have missed


class Census:
    __slots__ = ("count", "guessed", "unseen_left", "variance")

    def __init__(
        self, tail: Tail, evidence: Evidence, departures: Departures, crowd: Sampling
    ) -> None:
        last = tail.beliefs[-1]
        count, variance = last.ticket, last.variance
        has_moved = departures.end > last.step
        if crowd.noise:
            variance += (_SHARED_NOISE * crowd.noise * (2 * last.position - count)) ** 2
            if heads := _head_count(tail, evidence, crowd.spacing(last.position)):
                gain = variance / (variance + heads[1])
                count, variance = count + gain * (heads[0] - count), (1 - gain) * variance
        elif has_moved:
            count = math.ceil(count - 0.5)  # members leave whole, though the curve is smooth
        count = count if count > 0 else 0.0
        self.count = _with_those_waiting(count, evidence, departures, crowd) if has_moved else count
        self.variance = variance
        self.guessed = departures.guessed(last.step, 0) if evidence.overtaking else 0.0
        """How many of the departures since the tail joined no trail counted."""
        self.unseen_left: float | None = None
        """The step at which the unseen behind the tail left, if they are known to have."""

        if not has_moved:
            return
        newest = departures.readings[0]
        if departures.from_the_back:  # nobody stands behind whoever left last
            self.count = min(self.count, newest.trail.position - 1)
            self.unseen_left = departures.end
        elif newest.swept > 1.0 and self._was_cleared(newest, evidence, crowd):
            self.count, self.unseen_left = 0.0, departures.end

    def _was_cleared(self, reading: Reading, evidence: Evidence, crowd: Sampling) -> bool:
        """Whether this farewell tells of a jump that took everyone."""
        leaver = reading.trail
        if reading.swept <= 1.0 + leaver.usual_gain() + crowd.spacing(leaver.joined_at) / 2.0:
            return False
        if reading.until - leaver.joined < BRIEF_STEPS:
            if reading.swept >= leaver.position / (1 + APART * crowd.noise):
                # Few of those who left say so, and many who stayed would have.
                return self.count <= SILENT_GAPS * leaver.position
        elif evidence.trails_after >= reading.until - leaver.blur and evidence.trails[0].left:
            return True  # the summary holds only the front of the jump, and nobody who stayed
        deviation = math.sqrt(self.variance + (crowd.noise * leaver.position / 2) ** 2)
        return self.count < crowd.resolution(leaver.joined_at) + APART * deviation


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
    count: float, evidence: Evidence, departures: Departures, crowd: Sampling
) -> float:
    """The queue is as long as a waiting scout's position. It takes two: one may be forgotten."""
    places: dict[tuple[int, int], float] = {}
    for trail in evidence.trails:
        if (
            not trail.left
            and trail.position > count
            and departures.covers(trail.step, departures.end)
        ):
            least = trail.position / (1 + APART * crowd.noise) - departures.since(trail.step)
            places.setdefault((trail.joined, trail.joined_at), least)
    return max(count, sorted(places.values())[-2]) if len(places) > 1 else count
