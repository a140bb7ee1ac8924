"""When silence means that nobody waits: whoever still did would have sent a heartbeat."""

from __future__ import annotations

from queueping.policies.scout import groups
from queueping.policies.scout import sampling as s
from queueping.policies.scout.evidence import Evidence
from queueping.policies.scout.tail import Tail

_MOST_LIVES = 5  # bounds the wait for a next scout, where scouts are rare


def lifetime(
    evidence: Evidence, tail: Tail, count: float, gap: float, crowd: s.Sampling
) -> tuple[int, float]:
    """The step of the last sign of life, and that at which the estimate goes stale.

    `count` is the census, and `gap` the usual steps between arrivals.
    """
    last = tail.beliefs[-1]
    spacing = crowd.spacing(last.position)
    # One who claims to stand behind the whole queue is a forgotten visit, and no sign of life.
    furthest = (count + 2 * spacing) * (1 + groups.APART * crowd.noise)
    signs = (one.step for one in evidence.trails if one.left or one.position <= furthest)
    heard = max(last.step, next(signs, 0))

    # Nobody has waited since before the last scout to be served joined.
    since = next((one.step for one in reversed(tail.beliefs) if one.ticket <= 0.5), None)
    if since is None:
        first = tail.beliefs[0].step
        since = min([first, *[one.joined for one in evidence.trails[:3] if one.step >= first]])
    life = s.OVERDUE * max(s.HEARTBEAT_STEPS, heard - since)
    life *= crowd.stretch  # heartbeats are that much rarer than members believe
    if last.position > groups.SILENT_GAPS * (spacing - 1):
        return heard, since + life
    # So short a queue may hold no scout at all. Then only a lack of arrivals tells.
    return heard, max(since + life, last.step + min(groups.SILENT_GAPS * gap, _MOST_LIVES * life))
