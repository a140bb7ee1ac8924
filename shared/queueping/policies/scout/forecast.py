"""Stage 7, report: run the stages, and add them up at any later time.

length = census + unseen arrivals − unseen departures
"""

from __future__ import annotations

import math

from queueping.policies.base import Estimate, Forecast, Outlook, Summary
from queueping.policies.scout import census, rates, waits
from queueping.policies.scout import sampling as s
from queueping.policies.scout.band import Band
from queueping.policies.scout.crowd import measure
from queueping.policies.scout.departures import Departures
from queueping.policies.scout.evidence import Evidence
from queueping.policies.scout.expiry import lifetime
from queueping.policies.scout.habit import Habit
from queueping.policies.scout.summary import step_of
from queueping.policies.scout.tail import PAST, Tail

_BURSTY = 0.25  # with pauses this common, arrivals see only the peaks, and their habit misleads


class Projection(Forecast):
    """Times are in steps since the newest ping."""

    __slots__ = (
        *("_time", "_step_s", "_heard", "_expiry", "_participation", "_service_rate", "_pace"),
        *("_count", "_inflow", "_joined", "_outflow", "_reported"),
        *("_habit", "_habit_since", "_guessed", "_band"),
    )

    def __init__(self, summary: Summary, told: s.Sampling, step_s: float, wildest: float) -> None:
        evidence = Evidence(summary, told, wildest)
        departures = Departures(evidence, told)
        measured = measure(evidence, departures, told)
        if (crowd := measured.crowd) is not told:
            departures = Departures(evidence, crowd)
        self._outflow = rates.outflow(departures, crowd)
        tail = Tail(evidence, departures, self._outflow, crowd)
        self._count, variance = census.remaining(tail, evidence, departures, crowd)

        self._time, self._step_s = evidence.time, step_s
        now = step_of(evidence.time, step_s)
        # Half of its own step's arrivals came after the tail.
        self._joined = self._habit_since = tail.beliefs[-1].step - now - 0.5
        self._reported = departures.end - now
        self._predict(evidence, departures, crowd, tail, variance)
        self._learn_habits(evidence, departures, crowd, tail)

        spacings = self._inflow.spacing, self._outflow.spacing
        self._band = Band.of(tail, variance, spacings, measured)
        self._participation = measured.participation
        gap = self._habit.gap if self._habit else 0.0
        heard, expiry = lifetime(evidence, tail, self._count, gap, crowd)
        self._heard, self._expiry = heard - now, expiry - now

    def _predict(
        self,
        evidence: Evidence,
        departures: Departures,
        crowd: s.Sampling,
        tail: Tail,
        variance: float,
    ) -> None:
        """Fit the inflow, and tell the outflow what the tail knows."""
        last, outflow = tail.beliefs[-1], self._outflow
        spacing = crowd.spacing(last.position)
        last_spacing = min(spacing, crowd.spacing(s.LATE_MARGIN * self._count))
        in_turn = not evidence.overtaking
        self._inflow = rates.inflow(tail.beliefs, spacing, last_spacing, exact=in_turn)
        if not departures.readings:
            return
        newest = departures.readings[0]
        lead = newest.trail
        if in_turn and not crowd.noise and lead.joined > evidence.arrivals_after:
            outflow.next_scout = tail.next_ticket(lead, evidence.arrivals)
            if last.step > lead.step:  # its ticket was a guess, by the outflow as it was
                self._count = last.position + outflow.unseen(last.step - lead.step)
        if lead.step > last.step and departures.from_the_back:
            self._inflow.rest = 0.0  # they were the first to go
        elif lead.step > last.step and newest.swept > 1 + lead.usual_gain + outflow.spacing / 2:
            if census.was_cleared(self._count, variance, newest, evidence, crowd):
                self._count = self._inflow.rest = outflow.rest = 0.0
                self._joined = self._reported
            elif 0 < outflow.next_scout < math.inf:  # the jump ended somewhere before that scout
                outflow.at_once = (outflow.next_scout - 1) / 2
            else:
                outflow.at_once = outflow.rest

    def _learn_habits(
        self, evidence: Evidence, departures: Departures, crowd: s.Sampling, tail: Tail
    ) -> None:
        """How the length moves between scouts, and how fast members do."""
        past, spacing = tail.beliefs[-PAST:], self._inflow.spacing
        self._habit = habit = Habit.of(past, spacing)
        self._guessed = departures.guessed(past[-1].step, math.inf) if evidence.overtaking else 0.0
        sizes = [belief.scouts for belief in past]
        burst = (sum([size * size for size in sizes]) / sum(sizes) - 1) * spacing
        # Groups that follow one another at once are a stream, cut up by the allowance for skew.
        is_steady = habit and evidence.blur and habit.gap < 2 * (evidence.blur + 1)
        halt = waits.longest_halt(departures, crowd.resolution(past[-1].position))
        self._pace = waits.pace(evidence, halt, 0.0 if is_steady else burst)
        self._service_rate = waits.service_rate(departures, halt)

    def length(self, time: float) -> float:
        step = max(0.0, time - self._time) / self._step_s
        return self._unexpired(step)[0] if step < self._expiry else 0.0

    def at(self, time: float) -> Estimate:
        now = self.outlook(time)
        return Estimate(now.length, now.stale, now.low, now.high, now.wait_s)

    def outlook(self, time: float) -> Outlook:
        step_s, share, rate = self._step_s, self._participation, self._service_rate
        step = (time - self._time) / step_s if time > self._time else 0.0
        length, trust = self._unexpired(step)
        rate = rate and rate / step_s
        if step >= self._expiry:
            high = length + self._band.margin(length, trust, 1.0)
            return Outlook(0.0, True, 0.0, high, participation=share, service_rate=rate)

        heard = self._heard
        overdue = (step - heard) / (self._expiry - heard) if step > heard else 0.0
        margin = self._band.margin(length, trust, overdue)
        low = length - margin if length > margin else 0.0
        waits_s = self._pace.quote(length, margin, step_s) if self._pace else waits.NO_QUOTE
        arrival_rate = self._inflow.rate / step_s if self._habit else None
        return Outlook(length, False, low, length + margin, *waits_s, share, rate, arrival_rate)

    def _unexpired(self, step: float) -> tuple[float, float]:
        """The length, and the weight in it of the reckoning against the queue's habit."""
        joined = self._inflow.unseen(step - self._joined)
        present = self._count + joined
        left = self._outflow.unseen(step - self._reported, present)
        left = left if left < present else present
        variance = (self._inflow.spacing - 1) * (joined + left + self._guessed)
        variance *= 1 - self._inflow.doubt / _BURSTY
        if self._habit is None or variance <= 0:
            return present - left, 1.0
        return self._habit.weigh(step - self._habit_since, present - left, variance)
