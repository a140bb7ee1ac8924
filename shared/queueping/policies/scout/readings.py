"""Which trail to read for each stretch of time.

A trail counts every departure ahead of its scout. So each stretch is read from the scout that stood
furthest back, and a trail that its neighbours contradict is not read at all.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise
from statistics import median

from queueping.policies.scout import groups
from queueping.policies.scout import sampling as s
from queueping.policies.scout.evidence import DISAGREE, Evidence
from queueping.policies.scout.trail import Trail

_NEAR_SPACINGS = 3.0  # a stretch this short may well hold no scout
_PEERS_PER_NOISE = 60  # a dozen at 20%, whose median errs by about 7%
_SPARE_PEERS = 2  # since some will have seen too little to tell
_UNHEARD_BEHIND = 0.7  # spacings that leave unseen, just behind a scout that leaves out of turn


@dataclass(slots=True)
class Reading:
    """A trail, to be read up to step `until`."""

    trail: Trail
    until: int
    swept: float
    """How many more left at that step."""
    scale: float
    """Undoes the scout's own misjudgement."""
    blur: int
    """If it ends in a jump, for how many steps other clocks may go on dating that same jump."""


class Reader:
    __slots__ = ("_crowd", "_evidence", "_from_the_back")

    def __init__(self, evidence: Evidence, crowd: s.Sampling, from_the_back: bool) -> None:
        self._evidence, self._crowd, self._from_the_back = evidence, crowd, from_the_back

    def choose(self) -> list[Reading]:
        """Going back in time, change to any trail that sees more than the one being read."""
        readings: list[Reading] = []
        trails, arrivals = self._evidence.trails, self._evidence.arrivals
        newer: Reading | None = None
        for index, trail in enumerate(trails):
            if self._from_the_back and not trail.left:
                continue  # it sees nothing of that
            if newer and trail.step <= newer.trail.joined:
                newer = self._reach_back(readings, index, trail.step - 1)
            beside = newer if newer and trail.step > newer.trail.joined else None
            if beside and (trail.position == 1 or not self._sees_more(trail, beside.trail)):
                continue
            if scale := self._scale(index):
                reading = self._reading(trail, scale, beside)
                if newer and trail.step + reading.blur >= newer.until:
                    readings.pop()  # it tells of the same moment
                readings.append(newer := reading)
        if newer and arrivals:
            self._reach_back(readings, len(trails), arrivals[0][0])
        return readings

    def _reach_back(self, readings: list[Reading], before: int, step: int) -> Reading:
        """Where the last reading begins, go on towards `step` with trails that were passed over."""
        trails, start = self._evidence.trails, readings[-1].trail.joined
        for index in range(before - 1, -1, -1):
            if start <= step:
                break
            if trails[index].joined < start < trails[index].step and (scale := self._scale(index)):
                readings.append(Reading(trails[index], start, 0.0, scale, 0))
                start = trails[index].joined
        return readings[-1]

    def _sees_more(self, trail: Trail, reader: Trail) -> bool:
        noise = groups.APART * self._crowd.noise
        if trail.left:
            return trail.position > reader.position_at(trail.last) * (1 + noise)
        if trail.step == reader.step:  # one who stayed knows the size of a jump
            return trail.position_at(trail.step - 1) > reader.position_at(trail.step - 1)
        if not self._evidence.overtaking or trail.position <= reader.position_at(trail.step):
            return False
        own, other, _ = trail.gains_beside(reader)
        return own > other + noise * trail.position

    def _reading(self, trail: Trail, scale: float, newer: Reading | None) -> Reading:
        until, spacing = trail.step, self._crowd.spacing(trail.joined_at)
        if trail.left:
            swept = gain = groups.swept(trail, self._evidence, self._crowd)
        else:
            swept, gain = 0.0, trail.position_at(until - 1) - trail.position
        if gain > s.JUMP_SPACINGS * spacing + trail.usual_gain() and not self._from_the_back:
            return Reading(trail, until, swept, scale, trail.blur)
        if swept and newer and until < newer.until:  # it left out of turn
            between = max(0.0, trail.position - swept - newer.trail.position_at(until))
            all_went = self._from_the_back and newer.trail.left
            swept += between if all_went else _UNHEARD_BEHIND * min(between, spacing - 1)
        return Reading(trail, until, swept, scale, 0)

    def _scale(self, index: int) -> float:
        """What to multiply a trail's gains by to match its neighbours': 0 if they contradict it.

        Nobody further back sees fewer departures, and all who reach the head see the same.
        """
        trails, noise = self._evidence.trails, self._crowd.noise
        trail, wanted = trails[index], 2 + int(_PEERS_PER_NOISE * noise)
        near = _NEAR_SPACINGS * self._crowd.spacing(trail.joined_at)
        reached_head = trail.left and trail.position <= near
        ratios, against = [1.0], 0
        first = max(0, index - wanted // 2)
        for peer in trails[first : first + 1 + wanted + _SPARE_PEERS]:
            if peer is trail:
                continue
            if not noise and trail.is_twin_of(peer):
                return 1.0
            own, other, end = trail.gains_beside(peer)
            if other > DISAGREE * own + near:
                is_behind = trail.position_at(end) >= peer.position_at(end)
                against += 1 if reached_head or is_behind else -1
            elif own > DISAGREE * other + near:
                against += 1 if reached_head and peer.position <= near else -1
            elif other > near and not noise:
                return 1.0
            elif other > near:
                against -= 1
            if own > noise * trail.joined_at:
                ratios.append(other / own)
        if against > reached_head:
            return 0.0
        if not noise:
            return 1.0
        most = 1 + 3 * noise  # with overtaking, those in front really do see fewer
        return min(most, max(median(ratios), 1 / most if self._evidence.overtaking else 1e-9))


def is_served_from_the_back(evidence: Evidence, crowd: s.Sampling) -> bool:
    """Whether most recent leavers had never moved, and stood just ahead of the one before."""
    leavers = [trail for trail in evidence.trails if trail.left][:8]
    votes = []
    for later, earlier in pairwise(leavers):
        reach = groups.SILENT_GAPS * crowd.spacing(earlier.joined_at)
        is_next = abs(earlier.position - later.position) <= reach
        votes.append(is_next and later.position == later.joined_at > 1)
    return 2 * sum(votes) > len(votes) > 1
