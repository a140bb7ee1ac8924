"""Stage 4, track the tail: a gate and a Kalman filter on the ticket of the last scout to join.

A *ticket* is a position on arrival, less the departures since, up to the newest trail. With c the
spacing and σ the noise, each scout's arrival at position x goes through:

    predict   ticket += c            variance += c (c − 1), and the doubt about departures
    gate      tickets do not fall, and rise by at most 8 c, within three deviations
    update    ticket += K (seen − ticket),  K = variance / (variance + (σ x)²)

With exact positions K is 1, which is dead reckoning. An arrival that fails the gate starts a rival
belief, which takes over once later arrivals confirm it.
"""

from __future__ import annotations

from bisect import bisect_right
from dataclasses import dataclass
from math import inf, sqrt

from queueping.policies.scout.departures import Departures
from queueping.policies.scout.evidence import IMPLAUSIBLE, NEVER, Evidence
from queueping.policies.scout.flow import Flow
from queueping.policies.scout.groups import Arrival, arriving, back_of
from queueping.policies.scout.sampling import HEARTBEAT_STEPS, OVERDUE, RESOLUTION, Sampling
from queueping.policies.scout.trail import Trail

_DEVIATIONS = 3.0
_CURVE_ERROR = 0.03  # of the departures read off a trail, which has only eight points
_CURVE_NOISE = 0.5  # of the noise: what is left after scaling a trail to its neighbours

# Restarted apps are far commoner than liars, and all read low. So a fall takes more scouts to
# confirm than a rise, and they must stand closer together.
_RISE_VOTES, _FALL_VOTES = 2, 3
_FALL_SPACINGS = 3.0
_SERVED_INSTEAD = 6  # so many farewells in a row are not all from restarted apps

# Until so many have joined, scouts may stand this many times further apart than planned.
_YOUNG, _UNMEASURED = 8, 3

_LONG_AGO = 1 << 48  # steps, by which any estimate has gone stale

PAST = 16
"""The groups that show how a queue behaves."""


@dataclass(slots=True)
class Belief:
    """Where the queue ended when a group of scouts joined."""

    step: int
    ticket: float
    position: float
    variance: float
    scouts: int
    """In that group."""
    support: int
    """Scouts in all who have agreed, one after another."""
    surprise: float = 0.0
    """How far it was above its prediction, beyond the deviation that the model expects."""


class Tail:
    __slots__ = ("_crowd", "_departures", "_evidence", "_outflow", "beliefs", "doubted")

    def __init__(
        self, evidence: Evidence, departures: Departures, outflow: Flow, crowd: Sampling
    ) -> None:
        self._evidence, self._departures = evidence, departures
        self._outflow, self._crowd = outflow, crowd
        groups, followed_up = arriving(evidence)
        # With exact positions that agree, earlier arrivals would change nothing.
        is_recent_enough = len(groups) > PAST and not crowd.noise
        self._track(groups[-PAST:] if is_recent_enough else groups, followed_up)
        if is_recent_enough and len(self.beliefs) < PAST:
            self._track(groups, followed_up)
        if not self.beliefs:  # every ping was set aside
            self.beliefs.append(Belief(-_LONG_AGO, 0.0, 0.0, 0.0, 1, 0))
        if departures.readings and not (evidence.overtaking or crowd.noise):
            self._expect_next_scout(departures.readings[0].trail)

    def _track(self, groups: list[list[Arrival]], followed_up: set[Arrival]) -> None:
        self.beliefs: list[Belief] = []
        """One after each group that was believed. The last is the tail."""
        self.doubted: set[Arrival] = set()

        beliefs = self.beliefs
        rivals: list[Belief] = []
        held = 0  # scouts that have failed the gate since one passed
        room = IMPLAUSIBLE * (_UNMEASURED if len(self._evidence.arrivals) <= _YOUNG else 1)
        for group in groups:
            seen = self._see(group)
            if not (beliefs and (side := self._weigh(beliefs[-1], seen, room))):
                beliefs.append(seen)
            elif len(beliefs) == beliefs[0].scouts == 1:
                beliefs[0] = seen  # one ping is no record to doubt it by
            else:
                held += seen.scouts
                if rivals and self._weigh(rivals[-1], seen, room if side > 0 else _FALL_SPACINGS):
                    rivals = []
                rivals.append(seen)
                votes = seen.support + (side > 0 and not followed_up.isdisjoint(group))
                if votes < self._votes_needed(side, held, seen.step):
                    self.doubted.update(group)
                    continue
                beliefs += rivals
            rivals, held = [], 0

    def _see(self, group: list[Arrival]) -> Belief:
        """What a group says, taken alone."""
        (step, position), crowd = group[-1], self._crowd
        gone = self._left_since(step)
        if len(group) == 1:
            variance = (crowd.noise * position) ** 2
            return Belief(step, position - gone, float(position), variance, 1, 1)
        tickets, then, gone_then = [], step, gone
        for joined, x in reversed(group):
            if joined != then:
                then, gone_then = joined, self._left_since(joined)
            tickets.append(x - gone_then)
        tickets.sort(reverse=True)
        if self.beliefs or len(group) > 3:  # the others do not confirm one far behind them all
            rest = max(tickets[1], self.beliefs[-1].ticket if self.beliefs else NEVER) + gone
            room = IMPLAUSIBLE * crowd.spacing(rest) + 2 * _DEVIATIONS * crowd.noise * rest
            if tickets[0] + gone > rest + room:
                del tickets[0]
        is_cut = group[0][0] <= self._evidence.arrivals_after
        ticket, variance = back_of(tickets, crowd, offset=gone, is_cut=is_cut)
        return Belief(step, ticket, ticket + gone, variance, len(tickets), len(tickets))

    def _weigh(self, last: Belief, seen: Belief, room: float) -> int:
        """Predict and gate: 1 if `seen` is too high, or -1 if too low. Else update it, and 0."""
        crowd, ticket, scouts = self._crowd, seen.ticket, seen.scouts
        gone = seen.position - ticket
        floor = last.ticket if last.ticket > -gone else -gone  # if nobody had joined
        spacing = crowd.spacing(floor + gone if scouts == 1 else (floor + gone + seen.position) / 2)
        expected = floor + scouts * spacing
        wobble = crowd.noise * (expected + gone)
        seen.surprise = (ticket - expected) / sqrt(scouts) - spacing - wobble

        noise, lowest = wobble * wobble / scouts, floor - spacing / 2.0
        highest = floor + (room + 2 * (scouts - 1)) * spacing
        if ticket > highest + _DEVIATIONS * sqrt(last.variance + noise):
            return 1
        if noise or ticket < lowest:
            doubt = last.variance + self._departure_variance(last, seen.step, gone, spacing)
            if ticket < lowest - _DEVIATIONS * sqrt(doubt + noise):
                return -1
            doubt += scouts * spacing * (spacing - 1.0)
            variance = noise if scouts == 1 else seen.variance
            gain = doubt / (doubt + variance) if variance else 1.0
            seen.ticket = expected + gain * (ticket - expected)
            seen.position, seen.variance = seen.ticket + gone, (1.0 - gain) * doubt
        seen.support = last.support + scouts
        return 0

    def _departure_variance(self, last: Belief, step: int, gone: float, spacing: float) -> float:
        departures = self._departures
        if last.step < departures.end - departures.agos[-1]:
            return last.position**2  # the trails of that time are forgotten
        left = last.position - last.ticket - gone
        variance = ((_CURVE_ERROR + _CURVE_NOISE * self._crowd.noise) * left) ** 2
        if not departures.covers(last.step, step):
            return variance + spacing**2
        if len(departures.readings) > 2:
            variance += spacing * departures.guessed(last.step, step)
        return variance + (RESOLUTION * spacing) ** 2

    def _votes_needed(self, side: int, held: int, step: int) -> float:
        if side > 0:
            return _RISE_VOTES
        last = self.beliefs[-1]
        if _has_lapsed(last, step, self._evidence):
            return 1
        # They must also outnumber the other strays, and the restarts that a burst brings.
        return max(min(_FALL_VOTES, last.support), (held + 1) / 2, last.scouts / 4)

    def _left_since(self, step: int) -> float:
        """Departures from a step up to the newest trail: negative, and a guess, after it."""
        departures = self._departures
        return -self._outflow.unseen(step) if step > departures.end else departures.since(step)

    def _expect_next_scout(self, lead: Trail) -> None:
        """Where all leave in turn, the outflow may know which scout is next, or that none waits."""
        arrivals, last = self._evidence.arrivals, self.beliefs[-1]
        if lead.joined <= self._evidence.arrivals_after:
            return
        served = bisect_right(arrivals, (lead.joined, lead.joined_at)) if lead.left else 0
        for step, position in arrivals[served:]:
            ticket = position - self._left_since(step)
            if ticket > 0.5 and (step, position) not in self.doubted:
                self._outflow.expect(ticket if ticket > 1.0 else 1.0)
                break
        else:
            self._outflow.expect(inf)
        if last.step > lead.step:  # its ticket was a guess, by the outflow as it was
            last.ticket = last.position - self._left_since(last.step)


def _has_lapsed(belief: Belief, step: int, evidence: Evidence) -> bool:
    """Whether, by `step`, those whom a belief counts have been silent for too long to be there.

    Without this, departures that went unheard would lock out every honest arrival after them.
    """
    heard, served = belief.step, 0
    for trail in evidence.trails:
        if trail.joined <= belief.step + trail.blur:
            heard = max(heard, trail.step)
            break
        served += trail.left
    if served >= _SERVED_INSTEAD:
        return True
    waited = max(heard, evidence.trails_after) - belief.step  # their pings may have been dropped
    return step - belief.step > OVERDUE * max(HEARTBEAT_STEPS, waited)
