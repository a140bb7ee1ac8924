"""Telling a mistyped date from a time that is truly far from the rest of its log."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime

import numpy as np

from queueping_agents.sources.tables.cells import Bools
from queueping_agents.trace import Floats

_SUMMER_TIME_S = 3600
_MOST_EXAMINED = 1_000


def mistyped(times_s: list[Floats], ordinary: list[Bools], end: int, strays: Bools) -> Bools:
    """Those `strays` of the column `end` which one mended field would put where they belong.

    `times_s` has a column of Unix times for each end of a wait, or one for events. A time belongs
    within an ordinary wait of its row's other end or, if that is stray too, of the rows on either
    side. A stray first or last row has nothing to contradict it.
    """
    slips = np.zeros(len(strays), bool)
    if not strays.any():
        return slips
    whole = np.flatnonzero(ordinary[0] & ordinary[-1])
    slack_s = (times_s[-1] - times_s[0])[whole].max(initial=0) + _SUMMER_TIME_S
    for at in np.flatnonzero(strays)[:_MOST_EXAMINED]:
        below = int(np.searchsorted(whole, at))
        if ordinary[-1 - end][at]:
            near_s = times_s[-1 - end][[at]]
        elif 0 < below < len(whole):
            near_s = times_s[end][whole[below - 1 : below + 1]]
        else:
            continue
        slips[at] = any(
            near_s.min() - slack_s <= mended_s <= near_s.max() + slack_s
            for each_s in near_s
            for mended_s in _mended(times_s[end][at], each_s)
        )
    return slips


def _mended(time_s: float, near_s: float) -> Iterator[float]:
    """The time with the other's year, with its month, and with day and month changed over."""
    try:
        time, near = (datetime.fromtimestamp(each_s, UTC) for each_s in (time_s, near_s))
    except (OverflowError, ValueError, OSError):
        return
    for year, month, day in (
        (near.year, time.month, time.day),
        (time.year, near.month, time.day),
        (time.year, time.day, time.month),
    ):
        with suppress(ValueError):
            yield time.replace(year, month, day).timestamp()
