"""Test vectors from the Python rules: `python -m tests.js.vectors` writes docs/vectors.json.

docs/protocol.md gives the format. Visits are drawn at random from each kind of settings, movement
and start, and every step is shown to the rule, so a vector does not depend on how a rule sleeps.
"""

import json
from itertools import groupby
from pathlib import Path
from random import Random

from queueping import POLICIES, QueueSettings, Report, policy_for

FILE = Path(__file__).parents[2] / "docs/vectors.json"

# Rules that ping at many steps, and remember them, need more visits than a single coin does.
COUNTS = dict.fromkeys(POLICIES, 8) | {"scout": 150, "pico": 12}


class Draws(Random):
    """Short draws, kept as they are taken. The first is often low, or few members would ping."""

    def __init__(self, dice):
        super().__init__()
        self.taken = []
        self._dice = dice

    def random(self):
        power = 1 if self.taken else self._dice.choice([1, 3, 8])
        self.taken.append(min(max(round(self._dice.random() ** power, 4), 1e-4), 1 - 1e-4))
        return self.taken[-1]

    def getrandbits(self, _):
        raise AssertionError("a rule draws only with random(), which any language can repeat")


def any_settings(policy, dice):
    settings = {"policy": policy, "step_s": dice.choice([1, 1, 0.25, 10])}
    if POLICIES[policy].needs_service_rate:
        settings["service_rate"] = 1
    if not POLICIES[policy].uses_tolerance:
        return settings | {"epsilon": dice.choice([0.3, 0.5, 0.7])}
    return settings | {
        "epsilon": dice.choice([0.02, 0.05, 0.1, 0.3]),
        "tolerance": dice.choice([0, 1, 1, 3, 10, 40]),
        "participation": dice.choice([1, 1, 1, 0.3, 0.03]),
        "position_noise": dice.choice([0, 0, 0, 0.02, 0.2]),
    }


def any_walk(dice):
    """A position for each step: spells of moving, standing, jumping, wobbling or not knowing."""
    position = round(10 ** dice.uniform(0.3, 3.3))
    walk = [position] * dice.choice([1, 1, 2, 5])
    for _ in range(dice.choice([0, 1, 2, 3, 4, 5, 6])):
        kind = dice.choice(["move", "move", "stand", "stand", "jump", "jump", "wobble", "unknown"])
        if kind == "move":
            pace = dice.choice([1, 1, 3, 12])
            for _ in range(dice.randint(2, 9)):
                position = max(1, position - round(dice.uniform(0.5, 1 + position / 12)))
                walk += [position] * pace
        elif kind == "stand":
            walk += [position] * round(10 ** dice.uniform(0.3, 2.9))
        elif kind == "wobble":
            spread = dice.choice([0.03, 0.2])
            walk += [max(1, round(position * dice.gauss(1, spread))) for _ in range(14)]
        else:
            position = max(1, round(position * dice.uniform(0.05, 1)))
            unknown = [walk[-1], *[None] * round(10 ** dice.uniform(0, 2.5)), position]
            walk += [*(unknown if kind == "unknown" else []), position]
    return walk


def brief_walk(dice):
    """So short that only some say farewell."""
    return [dice.randint(1, 300)] * dice.randint(1, 3)


def late_walk(dice):
    """From far back to the head, and then long enough there to enlist late."""
    far, steps = dice.randint(500, 3_000), dice.randint(15, 30)
    return [round(far ** (1 - step / steps)) for step in range(steps)] + [1] * 12 * steps


def as_ping(step, report):
    said = {k: v for k, v in report._asdict().items() if v != Report._field_defaults.get(k)}
    return {"step": step, **said}


def vector(policy, number):
    dice = Random(f"{policy} {number}")
    settings, draws = any_settings(policy, dice), Draws(dice)
    walk = dice.choice([any_walk] * 4 + [brief_walk, late_walk])(dice)
    first_step = dice.choice([0, 0, 0, 0, 0, 1, 45, 2_000])
    rule = policy_for(QueueSettings(**settings)).rule(draws)

    reports, is_resuming = {}, first_step > 0
    for step, position in enumerate(walk, first_step):
        if position is not None:
            reports[step] = (rule.resume if is_resuming else rule.observe)(step, position)
        is_resuming = position is None
    leave_step = first_step + len(walk)
    reports[leave_step] = rule.leave(leave_step)

    runs = groupby(enumerate(walk, first_step), key=lambda look: look[1])
    return {
        "name": f"{policy} {number}",
        "settings": settings,
        "positions": [next(run) for _, run in runs],
        "leave_step": leave_step,
        "draws": draws.taken,
        "pings": [as_ping(step, report) for step, report in reports.items() if report],
    }


def as_text(times=1):
    """The published vectors, or so many times more. One a line, so that a change is easy to see."""
    vectors = [vector(policy, n) for policy, count in COUNTS.items() for n in range(times * count)]
    return "[\n" + ",\n".join(json.dumps(each, separators=(",", ":")) for each in vectors) + "\n]\n"


if __name__ == "__main__":
    FILE.write_text(as_text())
