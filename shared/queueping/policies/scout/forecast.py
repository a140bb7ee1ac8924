"""From the last report to now: the arrivals and departures that nobody has mentioned yet.

Each end of the queue is a flow that either still runs or has stopped. If it runs, the unseen
members are its rate times the time. If it has stopped, they are the ones who slipped in after its
last scout. The longer a silence, counted in scouts that should have been heard, the likelier it
has stopped; how soon depends on how bursty that flow has been.
"""

import math
from itertools import pairwise

from queueping.policies.base import Estimate, Forecast, Outlook, Summary
from queueping.policies.scout import sampling as s
from queueping.policies.scout.departures import Departures
from queueping.policies.scout.evidence import Evidence
from queueping.policies.scout.reckoning import Reckoning
from queueping.policies.scout.summary import step_of

_PAUSE_GAPS = 5  # a gap between arrivals this many times the usual one ends a burst
_PRIOR_PAUSES, _PRIOR_GAPS = 0.3, 1.8
_TREND_SCOUTS = 5

# What a stopped flow leaves unseen, in spacings. Arrivals: between the median, ln 2, which errs
# least, and the mean, 1, which has no bias. Departures may have stopped with the last report.
_UNSEEN_ARRIVALS = 0.85
_UNSEEN_DEPARTURES = 0.5

_BAND_SPACINGS, _BAND_IF_OVERTAKING = 1.8, 1.5
_OVERDUE = 1.3  # times the longest wait between heartbeats


class Projection(Forecast):
    """Times are in steps since the newest ping."""

    __slots__ = (
        *("_time", "_step_s", "_expiry", "_remaining", "_throughput", "_cleared_at", "_margin"),
        *("_joined", "_arrival_rate", "_scout_rate", "_arrival_doubt", "_spacing", "_last_spacing"),
        *("_reckoned", "_speed", "_departure_doubt", "_leaver_spacing", "_stalled_unseen"),
    )

    def __init__(self, summary: Summary, sampling: s.Sampling, step_s: float) -> None:
        evidence = Evidence(summary)
        departures = Departures(evidence, sampling)
        reckoning = Reckoning(evidence, departures, sampling)
        now, tail = step_of(evidence.time, step_s), reckoning.tail
        self._time, self._step_s = evidence.time, step_s
        self._remaining = reckoning.remaining
        self._cleared_at = None if reckoning.cleared_at is None else reckoning.cleared_at - now

        self._joined = tail.step - now
        self._spacing = sampling.spacing(tail.position)
        # Members just behind the tail enlist as they near the head, so fewer stay unseen.
        self._last_spacing = min(self._spacing, sampling.spacing(s.LATE_MARGIN * self._remaining))
        rate, self._arrival_doubt, self._arrival_rate = _arrivals(evidence, departures, sampling)
        self._scout_rate = rate / self._spacing

        newest = evidence.latest[0] if evidence.latest else None
        self._reckoned = reckoning.step - now
        self._speed, self._departure_doubt = departures.speed, departures.doubt
        self._throughput = departures.throughput()
        self._leaver_spacing = departures.spacing(newest) if newest else 1.0
        missed = self._speed * max(0, reckoning.step - newest.step) if newest else 0.0
        self._stalled_unseen = (self._leaver_spacing - 1) * math.exp(-missed / self._leaver_spacing)
        spread = _BAND_SPACINGS * (max(self._spacing, self._leaver_spacing) - 1) + 1
        self._margin = spread * (_BAND_IF_OVERTAKING if departures.overtaking else 1)

        # Whoever still waits sends heartbeats, so after this long in silence nobody does.
        longest_wait = max(s.HEARTBEAT_STEPS, now - evidence.front_since)
        self._expiry = evidence.front_since - now + _OVERDUE * s.HEARTBEAT_GROWTH * longest_wait

    def length(self, time: float) -> float:
        step = max(0.0, time - self._time) / self._step_s
        return self._unexpired(step) if step < self._expiry else 0.0

    def at(self, time: float) -> Estimate:
        step = max(0.0, time - self._time) / self._step_s
        length = self._unexpired(step)
        margin = self._margin
        if step >= self._expiry:
            return Estimate(0.0, stale=True, low=0.0, high=length + margin)
        wait_s = (length + 1) / self._throughput * self._step_s if self._throughput else None
        return Estimate(length, False, max(0.0, length - margin), length + margin, wait_s)

    def outlook(self, time: float) -> Outlook:
        return Outlook(
            *self.at(time),
            service_rate=self._speed / self._step_s or None,
            arrival_rate=self._arrival_rate / self._step_s or None,
        )

    def _unexpired(self, step: float) -> float:
        present = self._remaining + self._unseen_arrivals(step)
        due = self._speed * (step - self._reckoned)
        if due <= 0:
            return present
        # Once the queue is empty, silence is no sign of a stall.
        running = _still_running(self._departure_doubt, min(due, present) / self._leaver_spacing)
        if_running = min(present, due * (1 - 1 / self._leaver_spacing))
        if_stopped = _UNSEEN_DEPARTURES * min(due, self._stalled_unseen)
        return max(0.0, present - running * if_running - (1 - running) * if_stopped)

    def _unseen_arrivals(self, step: float) -> float:
        elapsed = step - self._joined + 0.5  # half of its own step's arrivals came after the tail
        unheard = min(50.0, elapsed * self._scout_rate)
        running = _still_running(self._arrival_doubt, unheard)
        rate = self._arrival_rate * (1 - 1 / self._spacing)  # silence rules out the scouts
        if self._cleared_at is not None:
            return running * rate * max(0.0, step - self._cleared_at)
        reached = 1 - unheard / math.expm1(unheard)
        if_stopped = _UNSEEN_ARRIVALS * (self._last_spacing - 1) * reached
        return running * rate * elapsed + (1 - running) * if_stopped


def _still_running(doubt: float, unheard: float) -> float:
    """The chance that a flow runs on, when `unheard` scouts were due and none came."""
    silent = math.exp(-unheard) if unheard < 30 else 0.0
    running = (1 - doubt) * silent
    return running / (running + doubt * (1 - silent))


def _arrivals(
    evidence: Evidence, departures: Departures, sampling: s.Sampling
) -> tuple[float, float, float]:
    """Within a burst, members a step by counting scouts; the chance that a burst ends before its
    next scout; and the best reading of members a step just now."""
    arrivals = evidence.arrivals
    gaps = [(a.step - b.step) / sampling.spacing(a.position) for a, b in pairwise(arrivals)]
    if not gaps:
        return 1.0, 1.0, 0.0  # one ping is no sign of a flow
    pause = _PAUSE_GAPS * sorted(gaps)[len(gaps) // 2] / math.log(2)
    within = [gap for gap in gaps if gap <= pause]
    doubt = (len(gaps) - len(within) + _PRIOR_PAUSES) / (len(gaps) + _PRIOR_GAPS)
    # Where whole bursts join in one step, any rate that soon outruns the silence will do.
    counted = 1 / max(sum(within) / len(within), 0.02 / sampling.spacing(arrivals[0].position))

    run = next((i for i, gap in enumerate(gaps) if gap > pause), len(gaps))
    last, first = arrivals[0], arrivals[min(run, _TREND_SCOUTS)]
    if departures.overtaking or run < 2 or last.step - first.step < 2:
        return counted, doubt, counted
    # Growth plus departures is exact, where counting a few scouts is not.
    joined = last.position - first.position + departures.between(first.step, last.step)
    return counted, doubt, min(3 * counted, max(counted / 3, joined / (last.step - first.step)))
