"""The member's half of `scout`.

A member draws one uniform number u. It is a scout from the start if u is under its chance at that
position. It enlists late if it comes near enough to the head for u, and then waits as long again.

A scout pings on enlisting, and on leaving unless it has little to tell. Of the scouts that see a
jump, or whose heartbeat falls due while they stand still, a few ping. Every ping but the one on
arrival carries the scout's trail.

A true position never rises. A scout whose position does knows that it wobbles, and from then on
notes the mean of several looks.
"""

import math
from random import Random

from queueping.messages import MAX_TRAIL
from queueping.policies.base import Report, Rule
from queueping.policies.scout import sampling as s

# In thinning a trail, a bend this many spacings back counts half as much as one just passed.
_RECENT_SPACINGS = 10

# A wobbling scout averages at most so many looks. It then sleeps until it has gained three
# deviations, or has waited a tenth longer.
_MOST_LOOKS = 8
_WOBBLES = 3
_NAP = 1.1


class Member(Rule):
    __slots__ = (
        *("_sampling", "_step_s", "_random"),
        *("_trail", "_spacing", "_heartbeat", "_wobble", "_looks"),
    )

    def __init__(self, sampling: s.Sampling, step_s: float, random: Random) -> None:
        super().__init__()
        self._sampling = sampling
        self._step_s = step_s
        self._random = random
        self._trail: list[tuple[int, int]] = []  # (step, position), from first look to last
        self._spacing = 0.0  # of the scouts that it is one of; 0 until it enlists
        self._heartbeat = math.inf
        self._wobble = 0.0  # the relative deviation of one look
        self._looks: list[int] = []  # positions that wait to be averaged

    def observe(self, step: int, position: int) -> Report | None:
        if step < self.wake_step and self.wake_below < position < self.wake_above:
            return None
        if not self._spacing:
            return self._stand_by(step, position)
        last_position = self._trail[-1][1]
        if position >= self.wake_above:
            self._wobble = max(self._sampling.noise, (1 - last_position / position) / 2)
        if self._wobble:
            return self._average(step, position)
        return self._settle(step, position, jumped=self._jumped(step, step, position))

    def resume(self, step: int, position: int) -> Report | None:
        if not self._spacing:
            return self.observe(step, position)
        self._looks = []
        return self._settle(step, position)

    def leave(self, step: int) -> Report | None:
        if not self._spacing:
            return None
        last_look, position = self._trail[-1]
        if self._looks:
            position = self._looks[-1]
        chance = s.farewell_chance(self._spacing, position, step)
        if 2 * position < (joined_at := self._trail[0][1]):
            one_in = self._sampling.participation * self._spacing
            chance = min(chance, s.trail_worth(one_in, joined_at))
        if self._random.random() >= chance:
            return None
        if last_look < step - 1:
            self._note(step - 1, position)
        return self._report(step, left=True)

    def _stand_by(self, step: int, position: int) -> Report | None:
        """The three looks of a member who is not a scout yet."""
        self._trail.append((step, position))
        sampling = self._sampling
        if len(self._trail) == 1:
            draw = self._random.random() * sampling.participation
            if draw * sampling.spacing(position) < 1:
                return self._enlist(step, position, position)
            self.wake_step = math.inf
            if draw * sampling.least_spacing < 1:
                self.wake_below = 1 / (draw * sampling.spacing_per_place * s.LATE_MARGIN)
        elif len(self._trail) == 2:  # near enough to the head: see whether it stays there
            self.wake_step, self.wake_below = 2 * step, 0
        else:
            return self._enlist(step, position, s.LATE_MARGIN * position)
        return None

    def _enlist(self, step: int, position: int, as_of_position: float) -> Report:
        self._spacing = self._sampling.spacing(as_of_position)
        self._heartbeat = max(s.HEARTBEAT_STEPS, step) * s.HEARTBEAT_GROWTH ** self._random.random()
        self._sleep(step, position)
        return self._report(step) if step else Report(position)

    def _sleep(self, step: int, position: int) -> None:
        resolution = self._sampling.resolution(position)
        self.wake_step = math.ceil(self._heartbeat)
        if self._wobble:
            self.wake_step = min(self.wake_step, math.ceil(_NAP * step))
            self.wake_below = position - max(resolution, _WOBBLES * self._wobble * position)
            self.wake_above = math.inf
        else:
            self.wake_below, self.wake_above = position - resolution, position + resolution

    def _jumped(self, since: int, step: int, position: int) -> bool:
        """Whether it has gained much at once, from step `since` on. It marks any sudden gain."""
        (first_look, first_position), (last_look, last_position) = self._trail[0], self._trail[-1]
        moved, waited = first_position - last_position, last_look - first_look
        resolution = self._sampling.resolution(last_position)
        gain = last_position - position - self._wobble * last_position
        speed = max(0, moved) / max(1, waited)
        if self._wobble:  # it has not been watching closely
            gain -= speed * (step - last_look)
        if gain >= 2 * resolution and last_look < since - 1:
            # It would have woken sooner had the gain been gradual.
            crept = min(speed * (since - 1 - last_look), resolution / 2)
            self._note(since - 1, last_position - int(crept))
        if step - first_look < _MOST_LOOKS:
            gain -= _WOBBLES * self._sampling.noise * last_position  # it may yet prove to wobble
        least = s.JUMP_SPACINGS * self._sampling.participation * self._spacing
        return gain > least + s.usual_gain(moved, waited)

    def _average(self, step: int, position: int) -> Report | None:
        looks = self._looks
        looks.append(position)
        count = len(looks)
        needed = (self._wobble * position / self._sampling.resolution(position)) ** 2
        if count < min(needed, _MOST_LOOKS, step / _MOST_LOOKS):
            self.wake_step, self.wake_above = step + 1, math.inf
            return None
        self._looks = []
        mean = (sum(looks) + count // 2) // count
        return self._settle(step, mean, jumped=self._jumped(step + 1 - count, step, mean))

    def _settle(self, step: int, position: int, *, jumped: bool = False) -> Report | None:
        """Note this position, perhaps tell of it, and sleep."""
        self._note(step, position)
        speaks = jumped and self._speaks(s.JUMP_VOICES, position)
        if step >= self._heartbeat:
            self._heartbeat = step * s.HEARTBEAT_GROWTH
            speaks = speaks or (
                not self._is_moving(step, position) and self._speaks(s.HEARTBEAT_VOICES, position)
            )
        self._sleep(step, position)
        return self._report(step) if speaks else None

    def _is_moving(self, step: int, position: int) -> bool:
        """Whether it has gained a spacing, and still gains. Farewells then speak for it."""
        trail = self._trail
        is_gaining = s.LATELY * trail[-2][0] > step and trail[-3:][0][1] > position
        return is_gaining and trail[0][1] - position >= self._spacing and not self._wobble

    def _speaks(self, voices: float, position: int) -> bool:
        return self._random.random() < s.voice_chance(voices, self._spacing, position)

    def _note(self, step: int, position: int) -> None:
        """Extend the trail, and keep it short by dropping the point that bends it least."""
        trail = self._trail
        trail.append((step, position))
        if len(trail) <= MAX_TRAIL + 1:
            return
        recent = _RECENT_SPACINGS * self._spacing
        bends = [
            abs(x0 + (x2 - x0) * (t1 - t0) / (t2 - t0) - x1) / (recent + abs(x1 - position))
            for (t0, x0), (t1, x1), (t2, x2) in zip(trail, trail[1:], trail[2:], strict=False)
        ]
        del trail[1 + bends.index(min(bends))]

    def _report(self, step: int, *, left: bool = False) -> Report:
        earlier = self._trail[:-1] or self._trail
        trail = tuple((look * self._step_s, position) for look, position in earlier)
        return Report(self._trail[-1][1], step * self._step_s, trail, left)
