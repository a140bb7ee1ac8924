"""When silence means that nobody waits: whoever still did would have sent a heartbeat."""

from __future__ import annotations

from queueping.policies.scout.evidence import Evidence
from queueping.policies.scout.groups import APART, SILENT_GAPS
from queueping.policies.scout.sampling import HEARTBEAT_STEPS, OVERDUE, Sampling
from queueping.policies.scout.tail import Tail

_MOST_LIVES = 5  # bounds the wait for a next scout, where scouts are rare


def lifetime(
    evidence: Evidence, tail: Tail, count: float, gap: float, crowd: Sampling
) -> tuple[int, float]:
    """The step of the last sign of life, and that at which the estimate goes stale.

    `count` is the census, and `gap` the usual steps between arrivals.
    """
    last = tail.beliefs[-1]
    spacing, heard = crowd.spacing(last.position), last.step
    # One who claims to stand behind the whole queue is a forgotten visit, and no sign of life.
    furthest = (count + 2.0 * spacing) * (1.0 + APART * crowd.noise)
    for trail in evidence.trails:
        if trail.left or trail.position <= furthest:
            heard = trail.step if trail.step > heard else heard
            break

    waited = heard - (since := _oldest_wait_since(evidence, tail))
    # Heartbeats are rarer than members believe, by the stretch.
    life = OVERDUE * (waited if waited > HEARTBEAT_STEPS else HEARTBEAT_STEPS) * crowd.stretch
    if last.position > SILENT_GAPS * (spacing - 1.0):
        return heard, since + life
    # So short a queue may hold no scout at all. Then only a lack of arrivals tells.
    return heard, max(since + life, last.step + min(SILENT_GAPS * gap, _MOST_LIVES * life))


def _oldest_wait_since(evidence: Evidence, tail: Tail) -> int:
    """Nobody has waited since before the last scout to be served joined."""
    for belief in reversed(tail.beliefs):
        if belief.ticket <= 0.5:
            return belief.step
    since = first = tail.beliefs[0].step
    for trail in evidence.trails[:3]:
        if trail.joined < since and trail.step >= first:
            since = trail.joined
    return since
