"""Scouts who join or leave at one moment: how far back does their group reach?"""

from __future__ import annotations

from bisect import bisect_left

from queueping.policies.scout import sampling as s
from queueping.policies.scout.evidence import NEVER, Evidence
from queueping.policies.scout.trail import Trail

APART = 2.0
"""One rough position is behind another if it is this many deviations more."""

SILENT_GAPS = 6.0
"""A stretch with no farewell from it may have left along with its neighbours, if it is no longer
than this many mean gaps between farewells."""

_WARY_GAPS = 1.5  # the same, where members are known to leave out of turn


Arrival = tuple[int, int]
"""A step, and the position then."""


def arriving(evidence: Evidence) -> tuple[list[list[Arrival]], set[Arrival]]:
    """Arrivals too close for clocks to order, oldest group first; and those that a trail confirms.

    The last arrivals may be known from trails alone: a ping was lost, or a scout enlisted late.
    """
    arrivals, blur = evidence.arrivals, evidence.blur
    since = arrivals[-1][0] - blur if arrivals else NEVER
    followed_up = set()
    for trail in evidence.trails:
        if trail.joined >= since and not (trail.resumed and evidence.arrivals):
            x, near = trail.joined_at, range(trail.joined - 1, trail.joined + 2)
            if own := [(step, x) for step in near if (step, x) in evidence.arrivals]:
                followed_up.update(own)
            elif (trail.joined, x) not in arrivals:
                arrivals = sorted([*arrivals, (trail.joined, x)])
    groups, end = [], len(arrivals)
    while end:
        start, opens = end - 1, arrivals[end - 1][0] - blur
        if start and arrivals[start - 1][0] >= opens:
            start = bisect_left(arrivals, (opens,))
        groups.append(arrivals[start:end])
        end = start
    return groups[::-1], followed_up


def back_of(
    places: list[float], crowd: s.Sampling, *, offset: float = 0.0, is_cut: bool = False
) -> tuple[float, float]:
    """The true place of a group's last scout and its variance, from places in falling order.

    With exact positions it is the highest. With rough ones the highest is too high, so take the
    mean of all within the noise's reach of it, plus half the stretch that so many scouts cover.
    A place plus `offset` is a position. `is_cut` says that lower ones are missing.
    """
    noise = crowd.noise
    if not noise:
        return places[0], 0.0
    highest = max(1.0, places[0] + offset)
    count = min(len(places), 1 + int(2 * APART * noise * highest / crowd.spacing(highest)))
    mean = sum(places[:count]) / count
    deviation, spacing = noise * max(1.0, mean + offset), crowd.spacing(mean + offset)
    back = mean + (count - 1) * spacing / 2
    if count > 1 and (is_cut or count < len(places)):  # these were picked for reading high
        back -= deviation * min(1.0, deviation / (2 * count * spacing))
    return back, deviation**2 / count + (count - 1) * spacing * (spacing - 1) / 3


def farewell_gap(leaver: Trail, crowd: s.Sampling) -> float:
    """One in this many who leave as this scout did says so."""
    spacing, wait = crowd.spacing(leaver.joined_at), leaver.step - leaver.joined
    return spacing / s.farewell_chance(spacing / crowd.stretch, leaver.position, wait)


def swept(leaver: Trail, evidence: Evidence, crowd: s.Sampling) -> float:
    """How many left in a scout's last step, among itself and those ahead of it.

    It cannot tell whether they went with it or were overtaken. Their own scouts can.
    """
    if leaver.position == 1:
        return 1.0
    exact = _swept_within(0, leaver, evidence, crowd)
    # Allowing for skew takes in the ordinary departures of the steps around. That is worth it
    # only for a jump that stands out from them.
    jump = s.JUMP_SPACINGS * crowd.spacing(leaver.joined_at)
    if evidence.overtaking or not leaver.blur or leaver.position <= exact + jump:
        return exact
    crept = leaver.position_at(leaver.last - leaver.blur) - leaver.position
    blurred = _swept_within(leaver.blur, leaver, evidence, crowd) - crept
    return blurred if blurred > exact + jump else exact


def _swept_within(blur: int, leaver: Trail, evidence: Evidence, crowd: s.Sampling) -> float:
    places: list[float] = []
    stayed_at = gain = 0  # the nearest scout ahead that stayed, and what it saw leave
    for other in evidence.trails:
        if other.left and abs(other.step - leaver.step) <= blur:
            if other.position <= leaver.position:
                places.append(other.position)
        elif other.last >= leaver.step and other.joined <= leaver.joined:
            place = other.position_at(leaver.last - blur)
            if stayed_at < place < leaver.position * (1 - APART * crowd.noise):
                stayed_at, gain = place, place - other.position_at(leaver.step + blur)
    places = sorted((place for place in places if place > stayed_at), reverse=True)

    gap, wary = farewell_gap(leaver, crowd), evidence.overtaking
    is_cut = evidence.trails_after >= leaver.step - blur and len(places) > 3
    back = min(places[0], places[0] / (1 + crowd.noise) if is_cut else back_of(places, crowd)[0])
    span, sampled = max(0.0, back - places[-1]), (len(places) - 1) * gap
    is_solid = is_cut or span <= SILENT_GAPS * sampled / (1 + wary)

    if wary or stayed_at:
        reach = _WARY_GAPS * (gap - 1)
    else:
        reach = SILENT_GAPS * (gap - 1)
        reach += min(reach, leaver.usual_gain())  # in a fast queue, nobody is seen at the head
    if is_solid and len(places) > 2:  # so large a group is unlikely to begin in mid-queue
        reach = max(reach, span)
    ahead = places[-1] - stayed_at
    return gain + (span if is_solid else sampled) + (ahead if ahead <= 1 + reach else 1)
