"""Stage 6, predict: fit a `Flow` to each end of the queue, from its recent pace."""

from __future__ import annotations

from bisect import bisect_right

from queueping.policies.scout.census import Census
from queueping.policies.scout.departures import Departures
from queueping.policies.scout.flow import Flow
from queueping.policies.scout.sampling import LATE_MARGIN, Sampling
from queueping.policies.scout.tail import Belief

# What a stopped flow leaves unseen, in spacings: about the median, ln 2, which errs least.
_UNSEEN = 0.65

_RECENT = 5  # the spacings over which a rate is taken
_SERVICE_DOUBT = 0.25  # the chance that service stops within a spacing

_LATEST_GAPS = 24  # enough to hold a few pauses, and few enough to follow a change of rate
_PAUSE = 10.0  # a gap between arrivals this many times the median, e⁻⁷ by chance, ends a burst
_PRIOR_PAUSES, _PRIOR_GAPS = 0.2, 1.8  # before any gap is seen, one in nine is taken for a pause


def outflow(departures: Departures, crowd: Sampling) -> Flow:
    """At the curve's recent pace, without its jumps: those are reported when they happen."""
    if not departures.readings:
        return Flow(0.0, 0.0, 1.0, 1.0, 0.0)
    lead, agos, gone = departures.readings[0].trail, departures.agos, departures.gone
    spacing = crowd.spacing(lead.joined_at)
    wanted, jump = _RECENT * spacing, spacing + lead.usual_gain()
    places = steps = 0.0
    for i in range(1, len(agos)):
        gain, duration = gone[i] - gone[i - 1], agos[i] - agos[i - 1]
        if duration > 1.0 or gain <= jump or departures.from_the_back:
            if places + gain >= wanted:
                places, steps = wanted, steps + duration * (wanted - places) / gain
                break
            places, steps = places + gain, steps + duration
    speed = places / steps if places > 0.0 else 0.0
    return Flow(departures.end, speed, _SERVICE_DOUBT, spacing, _UNSEEN * (spacing - 1.0))


def inflow(past: list[Belief], census: Census, crowd: Sampling, *, exact: bool) -> Flow:
    """`exact` says that tickets count every arrival, as they do with no overtaking."""
    last = past[-1]
    spacing = crowd.spacing(last.position)
    # Half of its own step's arrivals came after the tail. If nobody joins after them and the
    # queue grows short, some enlist late, which leaves fewer unseen.
    since, late_spacing = last.step - 0.5, crowd.spacing(LATE_MARGIN * census.count)
    rest = _UNSEEN * ((spacing if spacing < late_spacing else late_spacing) - 1.0)
    if census.unseen_left is not None:
        since, rest = census.unseen_left, 0.0

    gaps = [0] * (last.scouts - 1)
    for i in range(len(past) - 1, 0, -1):
        gaps.append(past[i].step - past[i - 1].step)
        gaps += [0] * (past[i - 1].scouts - 1)
    if not gaps:
        return Flow(since, 1.0, 1.0, spacing, rest)  # one ping is no sign of a flow
    gaps = sorted(gaps[:_LATEST_GAPS])
    pause = _PAUSE * (gaps[len(gaps) // 2] or 1 / last.scouts)
    within = bisect_right(gaps, pause)
    doubt = (len(gaps) - within + _PRIOR_PAUSES) / (len(gaps) + _PRIOR_GAPS)
    # Where whole bursts join in one step, any rate that soon outruns the silence will do.
    rate = spacing * within / (sum(gaps[:within]) or 0.5)

    first, run = last, 0
    for earlier in past[-2 : -1 - _RECENT : -1]:
        if first.step - earlier.step > pause:
            break
        first, run = earlier, run + 1
    if exact and run > 1:  # tickets give a rate better than counting a few scouts does
        rate = min(3 * rate, max(rate / 3, (last.ticket - first.ticket) / (last.step - first.step)))
    return Flow(since, rate, doubt, spacing, rest)
