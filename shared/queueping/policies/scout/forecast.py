"""Stage 7, report: run the stages, and add them up at any later time.

length = census + unseen arrivals − unseen departures
"""

from __future__ import annotations

from math import inf

from queueping.policies.base import Estimate, Forecast, Outlook, Summary
from queueping.policies.scout import rates, waits
from queueping.policies.scout.band import OVERTAKEN, UNTOLD, Band
from queueping.policies.scout.census import Census
from queueping.policies.scout.crowd import measure
from queueping.policies.scout.departures import Departures
from queueping.policies.scout.evidence import Evidence
from queueping.policies.scout.expiry import lifetime
from queueping.policies.scout.habit import Habit
from queueping.policies.scout.sampling import Sampling
from queueping.policies.scout.tail import PAST, Tail


class Projection(Forecast):
    __slots__ = (
        *("_time", "_step_s", "_heard", "_expiry", "_participation", "_service_rate", "_pace"),
        *("_count", "_guessed", "_most", "_inflow", "_outflow", "_habit", "_band"),
    )

    def __init__(self, summary: Summary, told: Sampling, step_s: float, wildest: float) -> None:
        evidence = Evidence(summary, step_s, told, wildest)
        departures = Departures(evidence, told)
        crowd, hint, self._participation = measure(evidence, departures, told)
        if crowd is not told:
            departures = Departures(evidence, crowd)
        self._outflow = outflow = rates.outflow(departures, crowd)
        tail = Tail(evidence, departures, outflow, crowd)
        census = Census(tail, evidence, departures, crowd)
        past = tail.beliefs[-PAST:]
        self._inflow = inflow = rates.inflow(past, census, crowd, exact=not evidence.overtaking)

        self._time, self._step_s = evidence.time, step_s
        self._count, self._guessed = census.count, census.guessed
        self._habit = habit = Habit.of(past, inflow.spacing)
        spacing = inflow.spacing if inflow.spacing > outflow.spacing else outflow.spacing
        doubt = UNTOLD if crowd is not told else OVERTAKEN if evidence.overtaking else 1.0
        self._band = Band.of(past, census.variance, spacing * hint, doubt)
        gap = habit.gap if habit else 0.0
        self._heard, self._expiry = lifetime(evidence, tail, census.count, gap, crowd)
        halt = waits.longest_halt(departures, crowd.resolution(past[-1].position))
        self._pace = waits.pace(evidence, halt, waits.burst(past, evidence, inflow.spacing))
        self._service_rate = waits.service_rate(departures, halt)
        self._most = inf
        if habit and self._pace and not census.count:
            self._most = habit.most_unseen(inflow.spacing, self._pace.wait)

    def length(self, time: float) -> float:
        step = (time - self._time) / self._step_s if time > self._time else 0.0
        return self._unexpired(step)[0] if step < self._expiry else 0.0

    def at(self, time: float) -> Estimate:
        now = self.outlook(time)
        return Estimate(now.length, now.stale, now.low, now.high, now.wait_s)

    def outlook(self, time: float) -> Outlook:
        step_s, share, rate = self._step_s, self._participation, self._service_rate
        step = (time - self._time) / step_s if time > self._time else 0.0
        rate = rate and rate / step_s
        if step >= self._expiry:
            length, trust = self._unexpired(self._expiry)
            high = length + self._band.margin(length, trust, 1.0)
            return Outlook(0.0, True, 0.0, high, participation=share, service_rate=rate)

        length, trust = self._unexpired(step)
        heard = self._heard
        overdue = (step - heard) / (self._expiry - heard) if step > heard else 0.0
        margin = self._band.margin(length, trust, overdue)
        low = length - margin if length > margin else 0.0
        wait_s, least_s, most_s = (
            self._pace.quote(length, margin, step_s) if self._pace else waits.NO_QUOTE
        )
        return Outlook(length, False, low, length + margin, wait_s, least_s, most_s, share, rate)

    def _unexpired(self, step: float) -> tuple[float, float]:
        """The length, and the weight in it of the reckoning against the queue's habit."""
        joined = self._inflow.unseen(step)
        present = self._count + joined
        left = self._outflow.unseen(step, present)
        left = left if left < present else present
        # Silence has already narrowed each guess, to about half the variance of a count by scouts.
        variance = (self._inflow.spacing - 1.0) * (joined + left + self._guessed) / 2.0
        if self._habit is None or variance <= 0.0:
            return present - left, 1.0
        length, trust = self._habit.weigh(step, present - left, variance)
        return (length, trust) if length < self._most else (self._most, 0.0)
