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

import math
from bisect import bisect_right
from typing import NamedTuple

from queueping.policies.scout.departures import Departures
from queueping.policies.scout.evidence import IMPLAUSIBLE, Evidence
from queueping.policies.scout.flow import Flow
from queueping.policies.scout.groups import back_of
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
_YOUNG, _UNMEASURED = 6, 3

PAST = 16
"""The groups that show how a queue behaves."""

Arrival = tuple[int, int]


class Belief(NamedTuple):
    """Where the queue ended when a group of scouts joined."""

    step: int
    ticket: float
    position: float
    variance: float
    scouts: int
    """In that group."""
    support: int
    """Scouts in all who have agreed, one after another."""


class Tail:
    __slots__ = ("_crowd", "_departures", "_outflow", "beliefs", "doubted", "surprises")

    def __init__(
        self, evidence: Evidence, departures: Departures, outflow: Flow, crowd: Sampling
    ) -> None:
        self._departures, self._outflow, self._crowd = departures, outflow, crowd
        groups, followed_up = _groups(evidence)
        # With exact positions that agree, earlier arrivals would change nothing.
        recent = len(groups) > PAST and not crowd.noise
        if not (recent and self._track(groups[-PAST:], followed_up, evidence)):
            self._track(groups, followed_up, evidence)
        if not self.beliefs:  # every ping was set aside
            self.beliefs.append(Belief(0, 0.0, 0.0, 0.0, 1, 0))

    def _track(
        self, groups: list[list[Arrival]], followed_up: set[Arrival], evidence: Evidence
    ) -> bool:
        """Take the groups in turn, and say whether all passed the gate."""
        self.beliefs: list[Belief] = []
        """One after each group that was believed. The last is the tail."""
        self.doubted: set[Arrival] = set()
        self.surprises: list[float] = []
        """How far each group was above its prediction, over the root of its size."""

        rivals: list[Belief] = []
        held = 0  # scouts that have failed the gate since one passed
        room = IMPLAUSIBLE * (_UNMEASURED if len(evidence.arrivals) <= _YOUNG else 1)
        for group in groups:
            seen = self._see(group, evidence)
            side, belief = self._weigh(self.beliefs, seen, room)
            if not side:
                self.beliefs.append(belief)
            elif sum([belief.scouts for belief in self.beliefs[:2]]) < 2:
                self.beliefs = [seen]  # one ping is no record to doubt it by
            else:
                held += seen.scouts
                differs, belief = self._weigh(rivals, seen, room if side > 0 else _FALL_SPACINGS)
                rivals = [seen] if differs else [*rivals, belief]
                votes = rivals[-1].support + (side > 0 and not followed_up.isdisjoint(group))
                if votes < self._votes_needed(side, held, seen.step, evidence):
                    self.doubted.update(group)
                    continue
                self.beliefs += rivals
            rivals, held = [], 0
        return not self.doubted

    def left_since(self, step: int) -> float:
        """Departures from a step up to the newest trail: negative, and a guess, after it."""
        departures = self._departures
        if step > departures.end > 0:
            return -self._outflow.unseen(step - departures.end)
        return departures.since(step)

    def next_ticket(self, lead: Trail, arrivals: list[Arrival]) -> float:
        """That of the foremost scout known to wait after the newest trail, if any is."""
        served = bisect_right(arrivals, (lead.joined, lead.joined_at)) if lead.left else 0
        for step, position in arrivals[served:]:
            ticket = position - self.left_since(step)
            if ticket > 0.5 and (step, position) not in self.doubted:
                return max(1.0, ticket)
        return math.inf

    def _votes_needed(self, side: int, held: int, step: int, evidence: Evidence) -> float:
        if side > 0:
            return _RISE_VOTES
        last = self.beliefs[-1]
        if _has_lapsed(last, step, evidence):
            return 1
        # They must also outnumber the other strays, and the restarts that a burst brings.
        return max(min(_FALL_VOTES, last.support), (held + 1) / 2, last.scouts / 4)

    def _see(self, group: list[Arrival], evidence: Evidence) -> Belief:
        """What a group says, taken alone. It comes newest first."""
        (step, position), crowd = group[0], self._crowd
        gone = self.left_since(step)
        if len(group) == 1:
            return Belief(step, position - gone, position, (crowd.noise * position) ** 2, 1, 1)
        tickets = [x - (gone if t == step else self.left_since(t)) for t, x in group]
        tickets.sort(reverse=True)
        if self.beliefs or len(group) > 3:  # the others do not confirm one far behind them all
            rest = max(tickets[1], self.beliefs[-1].ticket if self.beliefs else -math.inf) + gone
            room = IMPLAUSIBLE * crowd.spacing(rest) + 2 * _DEVIATIONS * crowd.noise * rest
            if tickets[0] + gone > rest + room:
                del tickets[0]
        is_cut = group[-1][0] <= evidence.arrivals_after
        ticket, variance = back_of(tickets, crowd, offset=gone, is_cut=is_cut)
        return Belief(step, ticket, ticket + gone, variance, len(tickets), len(tickets))

    def _weigh(self, beliefs: list[Belief], seen: Belief, room: float) -> tuple[int, Belief]:
        """Predict, gate and update: 1 if `seen` is too high, -1 if too low, or 0 and the belief."""
        if not beliefs:
            return 1, seen
        last, crowd = beliefs[-1], self._crowd
        step, ticket, position, variance, scouts, _ = seen
        gone = position - ticket

        floor = max(last.ticket, -gone)  # if nobody had joined
        spacing = crowd.spacing(floor + gone if scouts == 1 else (floor + gone + position) / 2)
        expected = floor + scouts * spacing
        doubt = last.variance + self._departure_variance(last, step, gone, spacing)
        noise = (crowd.noise * (expected + gone)) ** 2 / scouts
        if beliefs is self.beliefs:
            self.surprises.append((ticket - expected) / math.sqrt(scouts))

        if ticket < floor - spacing / 2 - _DEVIATIONS * math.sqrt(doubt + noise):
            return -1, seen
        ceiling = floor + (room + 2 * (scouts - 1)) * spacing
        if ticket > ceiling + _DEVIATIONS * math.sqrt(last.variance + noise):
            return 1, seen

        doubt += scouts * spacing * (spacing - 1)
        variance = noise if scouts == 1 else variance
        gain = doubt / (doubt + variance) if variance else 1.0
        ticket = expected + gain * (ticket - expected)
        support = last.support + scouts
        return 0, Belief(step, ticket, ticket + gone, (1 - gain) * doubt, scouts, support)

    def _departure_variance(self, last: Belief, step: int, gone: float, spacing: float) -> float:
        departures = self._departures
        if departures.steps and last.step < departures.steps[0]:
            return last.position**2  # the trails of that time are forgotten
        left = last.position - last.ticket - gone
        variance = ((_CURVE_ERROR + _CURVE_NOISE * self._crowd.noise) * left) ** 2
        if not departures.covers(last.step, step):
            return variance + spacing**2
        if len(departures.readings) > 2:
            variance += spacing * departures.guessed(last.step, step)
        return variance + (RESOLUTION * spacing) ** 2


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


def _groups(evidence: Evidence) -> tuple[list[list[Arrival]], set[Arrival]]:
    """Arrivals too close for clocks to order, oldest group first; and those that a trail confirms.

    The last arrivals may be known from trails alone: a ping was lost, or a scout enlisted late.
    """
    arrivals, blur = evidence.arrivals, evidence.blur
    since = arrivals[-1][0] - blur if arrivals else 0
    followed_up = set()
    for trail in evidence.trails:
        if trail.joined >= since and not (trail.resumed and evidence.arrivals):
            x, near = trail.joined_at, range(trail.joined - 1, trail.joined + 2)
            if own := [(step, x) for step in near if (step, x) in evidence.arrivals]:
                followed_up.update(own)
            elif (trail.joined, x) not in arrivals:
                arrivals = sorted([*arrivals, (trail.joined, x)])
    groups: list[list[Arrival]] = []
    opens = math.inf
    for arrival in reversed(arrivals):
        if arrival[0] < opens:
            groups.append([arrival])
            opens = arrival[0] - blur
        else:
            groups[-1].append(arrival)
    return groups[::-1], followed_up
