"""Who pings, and how likely: what scouts do, and what the server may count on.

Positions are in members and waits in steps. The constants are the same for every queue.
"""

from __future__ import annotations

from dataclasses import dataclass

from queueping.settings import QueueSettings

# One scout in c members leaves an error of about 0.75 c at each end of the queue, at worst. These
# shares keep c within the promised εh + tolerance, with room for lost pings and overtaking.
TOLERANCE_SHARE = 1.15
EPSILON_SHARE = 0.575

MOST_EFFORT = 2.8
"""Rough positions call for 1 + noise / ε times the scouts. The error falls only as the root of
their number, so members stop here, at under three times the pings."""

LATE_MARGIN = 2.5
"""A member enlists late only this many times nearer the head than its draw asks for. Over 2, so
that in a queue that moves steadily nobody does."""

RESOLUTION = 0.25
"""A scout notes its progress every so many spacings."""

JUMP_SPACINGS = 2
"""To gain this many spacings in one step, beyond twice the usual speed, is a jump."""

BRIEF_STEPS = 4
"""A shorter wait says nothing of the usual speed, and ends without a ping more often."""

FULL_TRAIL, LEAST_WORTH = 6, 0.4
"""A trail of fewer spacings is sent less often, down to this share of the time."""

# Each is the expected number of pings for every factor e in position, however many scouts wait.
JUMP_VOICES = 2.0
HEARTBEAT_VOICES = 1.5
BRIEF_VOICES = 3.0

HEARTBEAT_STEPS = 30
HEARTBEAT_GROWTH = 5
"""Heartbeats fall due at waits that start past `HEARTBEAT_STEPS` and grow by this factor."""

LATELY = 1.3
"""A scout that has gained since its wait was this many times shorter may skip a heartbeat."""

OVERDUE = LATELY * HEARTBEAT_GROWTH
"""Silence until this many times the longest wait means that nobody waits, with time to spare."""
LONE_LIFE = OVERDUE * HEARTBEAT_STEPS


@dataclass(frozen=True, slots=True)
class Sampling:
    """A crowd: how thinly it is sampled, and how well its members know their place."""

    least_spacing: float
    spacing_per_place: float
    participation: float
    noise: float
    stretch: float = 1.0
    """How many times further apart scouts stand than they believe. Only the server can tell."""

    @classmethod
    def promising(cls, settings: QueueSettings) -> Sampling:
        share, noise = settings.participation, settings.position_noise
        effort = min(MOST_EFFORT, 1 + noise / settings.epsilon)
        least = max(1 / share, TOLERANCE_SHARE * settings.tolerance / effort)
        return cls(least, EPSILON_SHARE * settings.epsilon / effort, share, noise)

    def measured(self, noise: float, stretch: float) -> Sampling:
        least, per_place = self.least_spacing, self.spacing_per_place
        return Sampling(least, per_place, self.participation, noise, stretch)

    def spacing(self, position: float) -> float:
        """One in this many of all who join at `position` is a scout."""
        spacing = self.spacing_per_place * position
        return self.stretch * (spacing if spacing > self.least_spacing else self.least_spacing)

    def total_spacing(self, positions: list[int]) -> float:
        edge = int(self.least_spacing / self.spacing_per_place)
        far = [position for position in positions if position > edge]
        near = len(positions) - len(far)
        return self.stretch * (near * self.least_spacing + self.spacing_per_place * sum(far))

    def resolution(self, position: float) -> float:
        """How many places a scout at `position` may gain unnoticed."""
        places = RESOLUTION * self.participation * self.spacing(position) / self.stretch
        return places if places > 1.0 else 1.0


def voice_chance(voices: float, spacing: float, position: float) -> float:
    """The chance that a scout tells what every scout has seen, so that only a few of them do."""
    return voices * spacing / (position + spacing - 1)


def farewell_chance(spacing: float, position: float, wait: float) -> float:
    """The chance that a scout says it has left. Where scouts are dense, all do."""
    if wait >= BRIEF_STEPS:
        return 1.0
    return min(1.0, max(voice_chance(BRIEF_VOICES, spacing, position), 2 / spacing))


def trail_worth(one_in: float, joined_at: float) -> float:
    """The most chance that one who has come to the head says so. One participant in so many scouts.

    A trail counts only as many departures as its scout had ahead. Where that is a few spacings, the
    next arrival tells nearly as much.
    """
    return max(joined_at / (FULL_TRAIL * one_in), 2 / one_in, LEAST_WORTH)


def usual_gain(moved: float, wait: float) -> float:
    """The most places that a member with this history gains in an ordinary step."""
    return 2 * moved / wait if wait >= BRIEF_STEPS and moved > 0 else 0.0
