"""The client's warnings: one for each cause, however often it recurs."""

from __future__ import annotations

import logging
import math
from collections.abc import Hashable

from queueping_agents.client import clock

logger = logging.getLogger("queueping.client")

FORGET_AFTER_S = 3_600.0
"""A cause that has been absent for this long is news again."""


class Complaints:
    def __init__(self) -> None:
        self._last_seen: dict[tuple[str, Hashable], float] = {}

    def warn(self, event: str, detail: str | None, cause: Hashable) -> None:
        """`cause` is one of a few values, such as a status, where `detail` may always differ."""
        now = clock.now()
        if now - self._last_seen.get((event, cause), -math.inf) > FORGET_AFTER_S:
            logger.warning("%s: %s", event, detail)
        self._last_seen[event, cause] = now
