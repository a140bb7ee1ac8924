"""An event loop on a thread of its own, so that one implementation serves every kind of host.

Handing it work takes no lock, so a signal handler or a finalizer may do that at any moment.
"""

from __future__ import annotations

import asyncio
import math
import os
from collections.abc import Callable, Coroutine
from contextvars import Context
from typing import TypeVarTuple

from queueping_agents.client.threads import Latch, Loop, start_thread

Arguments = TypeVarTuple("Arguments")

Job = Callable[[], Coroutine[None, None, object]]


class Worker:
    """Starts what it is handed in order, until it has finished its last job."""

    def __init__(self, name: str, *, on_end: Callable[[], None]) -> None:
        self._pid = os.getpid()
        self._on_end = on_end
        self._stop = asyncio.Event()
        self._unfinished: set[Latch] = set()
        self._tasks: set[asyncio.Task[None]] = set()  # the loop itself holds them only weakly
        started = Latch()
        start_thread(lambda: self._serve(started), name)
        started.wait(math.inf)
        if isinstance(started.value, Exception):
            raise started.value
        self._loop: Loop = started.value

    def call(self, function: Callable[[*Arguments], None], *arguments: *Arguments) -> bool:
        """Have `function` called soon. False once the worker has ended, and in a forked child."""
        if os.getpid() != self._pid:
            return False
        try:
            # An empty context, so that nothing of the host's is kept alive, or traced, from here.
            self._loop.call_soon_threadsafe(function, *arguments, context=Context())
        except RuntimeError:
            return False
        return True

    def submit(self, job: Job, *, last: bool = False) -> Latch:
        """Start `job`. The latch gets its result, or None if the worker ends first or with it."""
        done = Latch()
        self._unfinished.add(done)
        if not self.call(self._start, job, done, last):
            self._finish(done)
        return done

    def _start(self, job: Job, done: Latch, last: bool) -> None:
        async def run() -> None:
            try:
                result = await job()
            finally:
                if last:
                    self._stop.set()
            if not last:
                self._finish(done, result)

        task = asyncio.create_task(run())
        self._tasks.add(task)
        task.add_done_callback(self._tasks.remove)

    def _finish(self, done: Latch, result: object = None) -> None:
        try:
            self._unfinished.remove(done)
        except KeyError:  # another thread was first
            return
        done.open(result)

    def _serve(self, started: Latch) -> None:
        try:
            loop = Loop()
        except Exception as error:
            started.open(error)
            return
        try:
            with asyncio.Runner(loop_factory=lambda: loop) as runner:
                loop.call_soon(started.open, loop)
                runner.run(self._stop.wait())
        finally:
            self._on_end()
            for done in self._unfinished.copy():
                self._finish(done)
