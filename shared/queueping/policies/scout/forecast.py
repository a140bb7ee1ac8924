"""Stage 7, report: run the stages, and add them up at any later time.

    length = census + unseen arrivals − unseen departures

Where that sum is more guess than count, it is drawn towards the tail's own position, as far as
the queue's past shows that its length stays put.
"""

from __future__ import annotations

import math
from itertools import pairwise

from queueping.policies.base import Estimate, Forecast, Outlook, Summary
from queueping.policies.scout import census, rates, waits
from queueping.policies.scout import sampling as s
from queueping.policies.scout.crowd import measure
from queueping.policies.scout.departures import Departures
from queueping.policies.scout.evidence import Evidence
from queueping.policies.scout.expiry import lifetime
from queueping.policies.scout.summary import step_of
from queueping.policies.scout.tail import PAST, Tail

_BAND = 1.7  # deviations, which hold nine normal errors in ten
_DRIFT = 0.3  # lengths trend as well as wander: the share of one gap's variance that is trend
_SURPRISE = 0.1  # a change of a few deviations is believed whatever the past


class Projection(Forecast):
    """Times are in steps since the newest ping."""

    __slots__ = (
        *("_time", "_step_s", "_heard", "_expiry", "_participation", "_service_rate", "_pace"),
        *("_count", "_inflow", "_joined", "_outflow", "_reported"),
        *("_held", "_held_since", "_wander", "_gap", "_guessed", "_variance", "_slack"),
    )

    def __init__(self, summary: Summary, told: s.Sampling, step_s: float, wildest: float) -> None:
        evidence = Evidence(summary, told, wildest)
        departures = Departures(evidence, told)
        crowd, stretch, self._participation = measure(evidence, departures, told)
        if crowd is not told:
            departures = Departures(evidence, crowd)
        self._outflow = rates.outflow(departures, crowd)
        tail = Tail(evidence, departures, self._outflow, crowd)

        self._time, self._step_s = evidence.time, step_s
        now, last = step_of(evidence.time, step_s), tail.beliefs[-1]
        # Half of its own step's arrivals came after the tail.
        self._joined = self._held_since = last.step - now - 0.5
        self._reported = departures.end - now
        self._count, variance = census.remaining(tail, evidence, departures, crowd)
        self._predict(evidence, departures, crowd, tail, variance)
        self._learn_habits(evidence, departures, crowd, tail)

        # Restarts never read high, so the high surprises show what the model has missed.
        spacing, surprises = self._inflow.spacing, sorted(tail.surprises[-PAST:]) or [0.0]
        self._variance = variance + max(0.0, surprises[len(surprises) * 3 // 4] - spacing) ** 2
        self._slack = max(spacing, self._outflow.spacing) * max(1.0, stretch / crowd.stretch) - 1
        heard, expiry = lifetime(evidence, tail, self._count, self._gap, crowd)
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
            if census.was_cleared(self._count, variance, newest, crowd):
                self._count = self._inflow.rest = outflow.rest = 0.0
                self._joined = self._reported
            elif 0 < outflow.next_scout < math.inf:  # the jump ended somewhere before that scout
                outflow.at_once = (outflow.next_scout - 1) / 2
            else:
                outflow.at_once = outflow.rest

    def _learn_habits(
        self, evidence: Evidence, departures: Departures, crowd: s.Sampling, tail: Tail
    ) -> None:
        """How far the length wanders between scouts, and how fast members move."""
        past, spacing = tail.beliefs[-PAST:], self._inflow.spacing
        self._held = max(0.0, past[-1].position)
        self._guessed = departures.guessed(past[-1].step, math.inf)
        self._gap = self._wander = 0.0
        if len(past) > 2:
            self._gap = (past[-1].step - past[0].step) / (len(past) - 1)
            changes = sum([(a.position - b.position) ** 2 for a, b in pairwise(past)])
            self._wander = (changes + spacing**2 / 3) / (len(past) - 1)
        sizes = [belief.scouts for belief in past]
        burst = (sum([size * size for size in sizes]) / sum(sizes) - 1) * spacing
        is_steady = 0 < self._gap < 2 * (evidence.blur + 1) and evidence.blur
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
        step_s = self._step_s
        step = max(0.0, time - self._time) / step_s
        length, trust = self._unexpired(step)
        # The nearer its expiry, the likelier that everyone has gone unheard.
        overdue = min(1.0, max(0.0, step - self._heard) / (self._expiry - self._heard))
        unseen = (0.3 + 0.5 * trust) * self._slack**2
        margin = 1 + _BAND * math.sqrt(self._variance + unseen + (length * overdue**2 / 2) ** 2)

        outlook = Outlook(length, False, max(0.0, length - margin), length + margin)
        outlook.participation = self._participation
        outlook.service_rate = self._service_rate and self._service_rate / step_s
        if step >= self._expiry:
            outlook.length, outlook.stale, outlook.low = 0.0, True, 0.0
            return outlook
        outlook.arrival_rate = self._inflow.rate / step_s if self._gap else None
        if quote := self._pace and self._pace.quote(length, margin):
            wait, low, high = quote
            outlook.wait_s = wait * step_s
            outlook.wait_low_s, outlook.wait_high_s = low * step_s, high * step_s
        return outlook

    def _unexpired(self, step: float) -> tuple[float, float]:
        """The length, and the weight in it of the reckoning against the tail's position."""
        joined = self._inflow.unseen(step - self._joined)
        present = self._count + joined
        left = min(present, self._outflow.unseen(step - self._reported, present))
        guess = (self._inflow.spacing - 1) * (joined + left + self._guessed)  # a variance
        if not self._wander or guess <= 0:
            return present - left, 1.0
        change, gaps = present - left - self._held, (step - self._held_since) / self._gap
        usual = self._wander * gaps * (1 + _DRIFT * gaps)
        usual += _SURPRISE * change**4 / (usual + guess)
        trust = usual / (usual + guess)
        return self._held + trust * change, trust
