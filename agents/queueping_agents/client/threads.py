"""Threads, and a way to wait for them, that work at exit, in a signal handler and under gevent.

The standard ones do not: the thread pool stops when the main thread ends, a future has a lock that
a handler may find held, and gevent turns a `Thread` into a greenlet on the host's own thread,
which has room for only one event loop.
"""

from __future__ import annotations

import asyncio
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from importlib import import_module
from typing import Any

_GREEN_POLL_S = 0.002


def _is_green() -> bool:
    monkey = sys.modules.get("gevent.monkey")
    return bool(monkey and monkey.is_module_patched("threading"))


def _can_yield() -> bool:
    """gevent's hub cannot, and a signal handler runs there whenever every greenlet is waiting."""
    return _is_green() and sys.modules["gevent"].getcurrent() is not sys.modules["gevent"].get_hub()


def _unpatched(module: str, name: str) -> Any:
    if monkey := sys.modules.get("gevent.monkey"):
        return monkey.get_original(module, name)
    return getattr(import_module(module), name)


def start_thread(target: Callable[[], None], name: str) -> None:
    """Start a real one, which does not keep its host from exiting."""

    def run_with_a_hub() -> None:
        try:
            target()
        finally:
            sys.modules["gevent"].get_hub().destroy(destroy_loop=True)

    if _is_green():
        sys.modules["gevent"].get_hub()  # two threads must not race to make the process's first
        _unpatched("_thread", "start_new_thread")(run_with_a_hub, ())
    else:
        threading.Thread(target=target, name=name, daemon=True).start()


class Latch:
    """Opened once, by one thread, with a value for whoever waits. A wait says whether it opened."""

    def __init__(self) -> None:
        self.value: Any = None
        self._is_open = False
        self._listeners: list[Callable[[], object]] = []
        self._lock = _unpatched("_thread", "allocate_lock")()
        self._lock.acquire()

    def open(self, value: object = None) -> None:
        self.value, self._is_open = value, True
        self._lock.release()
        for listener in self._listeners:
            with suppress(RuntimeError):  # its loop has closed
                listener()

    def block(self, timeout_s: float) -> bool:
        """Wait, and hold up the whole thread."""
        if self._lock.acquire(timeout=min(max(0, timeout_s), threading.TIMEOUT_MAX)):
            self._lock.release()
        return self._is_open

    def wait(self, timeout_s: float) -> bool:
        """Wait, and let other greenlets run."""
        if not _can_yield():
            return self.block(timeout_s)
        deadline = time.monotonic() + timeout_s
        while not self._is_open and time.monotonic() < deadline:
            sys.modules["gevent"].sleep(_GREEN_POLL_S)
        return self._is_open

    async def wait_async(self, timeout_s: float | None) -> bool:
        """Wait, and let other tasks run."""
        opened = asyncio.Event()
        self._listeners.append(partial(asyncio.get_running_loop().call_soon_threadsafe, opened.set))
        with suppress(TimeoutError):
            async with asyncio.timeout(timeout_s):
                if not self._is_open:
                    await opened.wait()
        return self._is_open


class Loop(asyncio.SelectorEventLoop):
    """An event loop that looks names up without the thread pool."""

    async def getaddrinfo(self, host: Any, port: Any, **options: int) -> Any:
        answer = Latch()

        def look_up() -> None:
            try:
                answer.open(_unpatched("socket", "getaddrinfo")(host, port, **options))
            except Exception as error:
                answer.open(error)

        try:
            start_thread(look_up, "queueping-lookup")
        except RuntimeError:  # some versions of Python start no thread at exit
            look_up()
        await answer.wait_async(None)
        if isinstance(answer.value, Exception):
            raise answer.value
        return answer.value
