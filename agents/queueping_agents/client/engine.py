"""A client's machinery in one process, and what becomes of it when that forks or exits."""

from __future__ import annotations

import asyncio
import atexit
import os
import threading

from queueping_agents.client import clock
from queueping_agents.client.dispatcher import Dispatcher
from queueping_agents.client.threads import Latch
from queueping_agents.client.worker import Worker

EXIT_FLUSH_S = 1.0

# How long past its own deadline a worker is waited for. It may be stuck behind the one who waits,
# as when a signal handler has interrupted the holder of a log's lock.
_GRACE_S = 2.0

_running: set[Engine] = set()
# A parent's engines, in its child. Freeing them would unhook their sockets from a shared epoll.
_inherited: list[Engine] = []
_gates: dict[int, Latch] = {}  # for each thread that is forking, what holds the workers back


class Engine:
    def __init__(self, dispatcher: Dispatcher) -> None:
        self.dispatcher = dispatcher
        self.worker = Worker("queueping-client", on_end=lambda: _running.discard(self))
        _running.add(self)

    def flush(self, timeout_s: float) -> Latch:
        return self.worker.submit(lambda: self.dispatcher.flush(timeout_s))

    def close(self, timeout_s: float) -> Latch:
        return self.worker.submit(lambda: self.dispatcher.close(timeout_s), last=True)

    def abandon(self) -> None:
        """Stop one that was never used, and leave its transport open: it may be the host's own."""
        self.worker.submit(lambda: asyncio.sleep(0), last=True)


def wait(done: Latch, timeout_s: float) -> bool:
    """Wait for a flush or a close that was given `timeout_s`. True if nothing is pending."""
    return done.wait(max(0, timeout_s) + _GRACE_S) and done.value is not False


async def wait_async(done: Latch, timeout_s: float) -> bool:
    return await done.wait_async(max(0, timeout_s) + _GRACE_S) and done.value is not False


def _flush_at_exit() -> None:
    """Flush, and do not close: an exit handler of the host's may yet have something to say."""
    deadline = clock.now() + EXIT_FLUSH_S
    for engine, done in [(engine, engine.flush(EXIT_FLUSH_S)) for engine in _running.copy()]:
        if not wait(done, deadline - clock.now()):
            engine.dispatcher.report_unsent("the process is exiting")


def _hold_workers() -> None:
    """Stop each between two callbacks, so that a child inherits no import or lock in mid-use."""
    gate = _gates[threading.get_ident()] = Latch()

    def stand_by(arrival: Latch) -> None:
        arrival.open()
        gate.block(2 * _GRACE_S)

    deadline = clock.now() + _GRACE_S
    for engine in _running.copy():
        if engine.worker.call(stand_by, arrival := Latch()):
            arrival.block(deadline - clock.now())


def _release_workers() -> None:
    if gate := _gates.pop(threading.get_ident(), None):
        gate.open()


def _disown_engines() -> None:
    _inherited.extend(_running)
    _running.clear()
    _gates.clear()


atexit.register(_flush_at_exit)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_hold_workers, after_in_parent=_release_workers, after_in_child=_disown_engines
    )
