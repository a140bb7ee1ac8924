"""Long reads share the event loop with ingest, a millisecond at a time."""

import asyncio
from collections.abc import Iterable
from time import perf_counter
from typing import TypeVar

Item = TypeVar("Item")

_LONGEST_TURN_S = 0.001
_TURNS_A_PING = 10  # from its socket, through a commit, and back


class LongRead:
    """One read's share of the loop. Its many short lists then count as one long one."""

    def __init__(self) -> None:
        self._pause_at = perf_counter() + _LONGEST_TURN_S

    async def collect(self, lazy: Iterable[Item]) -> list[Item]:
        """`list(lazy)`, with pauses in which other requests are served."""
        items = []
        for item in lazy:
            items.append(item)
            if perf_counter() > self._pause_at:
                await _give_way()
                self._pause_at = perf_counter() + _LONGEST_TURN_S
        return items


async def long_list(lazy: Iterable[Item]) -> list[Item]:
    return await LongRead().collect(lazy)


async def _give_way() -> None:
    """Until a ping could have been answered, or others have had the loop for as long."""
    resume_at = perf_counter() + _LONGEST_TURN_S
    for _ in range(_TURNS_A_PING):
        await asyncio.sleep(0)
        if perf_counter() > resume_at:
            return
