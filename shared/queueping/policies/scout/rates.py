"""Stage 6, predict: fit a `Flow` to each end of the queue, from its recent pace and evenness."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

from queueping.policies.scout import sampling as s
from queueping.policies.scout.departures import Departures
from queueping.policies.scout.flow import Flow
from queueping.policies.scout.tail import Belief

# What a stopped flow leaves unseen, in spacings: between the median, ln 2, which errs least, and
# the mean, 1, which has no bias.
_UNSEEN = 0.8

_RECENT = 6  # the spacings over which a rate is taken
_GAPS = 24  # the most gaps between arrivals by which their evenness is judged
_PAUSE = 7.0  # a gap this many times the median, e⁻⁵ by chance, ends a burst
_PRIOR_PAUSES, _PRIOR_GAPS = 0.3, 1.8  # before any gap is seen, one in six is taken for a pause
_LEAST_DOUBT = 0.05  # even the steadiest service stops some time
_DOUBT_PER_SPACING = 0.2  # of the curve's distance from a straight line


def outflow(departures: Departures, crowd: s.Sampling) -> Flow:
    """At the curve's recent pace, without its jumps: those are reported when they happen."""
    if not departures.readings:
        return Flow(0.0, 1.0, 1.0, 0.0)
    lead, points, later = departures.readings[0].trail, departures.steps, departures.later
    spacing = crowd.spacing(lead.joined_at)
    wanted, jump = _RECENT * spacing, s.JUMP_SPACINGS * spacing + lead.usual_gain
    places = steps = 0.0
    passed = []
    for i in range(len(points) - 1, 0, -1):
        gain, duration = later[i - 1] - later[i], points[i] - points[i - 1]
        if duration > 1 or gain <= jump or departures.from_the_back:
            passed.append((steps, places))
            if places + gain >= wanted:
                places, steps = wanted, steps + duration * (wanted - places) / gain
                break
            places, steps = places + gain, steps + duration
        elif steps:
            passed.append((steps, places + gain))
    speed = places / steps if places > 0 else 0.0
    off_line = max([abs(speed * t - x) for t, x in passed], default=0.0)
    doubt = _LEAST_DOUBT + _DOUBT_PER_SPACING * min(3.0, off_line / spacing)
    return Flow(speed, doubt, spacing, _UNSEEN * (spacing - 1))


def inflow(beliefs: Sequence[Belief], spacing: float, last_spacing: float, *, exact: bool) -> Flow:
    """`last_spacing` is that of the unseen if nobody joins after them, and so some enlist late.

    `exact` says that tickets count every arrival, as they do with no overtaking.
    """
    beliefs, rest = beliefs[-_GAPS:], _UNSEEN * (last_spacing - 1)
    gaps = [0] * (beliefs[0].scouts - 1)
    for earlier, later in pairwise(beliefs):
        gaps += [later.step - earlier.step] + [0] * (later.scouts - 1)
    if not (gaps := gaps[-_GAPS:]):
        return Flow(1.0, 1.0, spacing, rest)  # one ping is no sign of a flow
    last = beliefs[-1]
    pause = _PAUSE * max(sorted(gaps)[len(gaps) // 2], 1 / last.scouts)
    within = [gap for gap in gaps if gap <= pause]
    doubt = (len(gaps) - len(within) + _PRIOR_PAUSES) / (len(gaps) + _PRIOR_GAPS)
    # Where whole bursts join in one step, any rate that soon outruns the silence will do.
    rate = spacing / max(sum(within) / len(within), 0.02)

    first, run = last, 0
    for earlier in beliefs[-2 : -2 - _RECENT : -1]:
        if first.step - earlier.step > pause:
            break
        first, run = earlier, run + 1
    if exact and run > 1:  # tickets give a rate better than counting a few scouts does
        rate = min(3 * rate, max(rate / 3, (last.ticket - first.ticket) / (last.step - first.step)))
    return Flow(rate, doubt, spacing, rest)
