"""The server as a program: signals, logging, and worker processes."""

import asyncio
import gc
import logging
import multiprocessing
import signal
import socket
import sys
import time
from collections.abc import Callable, Coroutine
from contextlib import suppress
from multiprocessing.process import BaseProcess
from typing import Any

from uvicorn.loops.auto import auto_loop_factory

from queueping import QueuepingError
from queueping_server.config import ServerConfig, is_loopback
from queueping_server.runtime.serving import DRAIN_S, listen, serve_on, url_of
from queueping_server.state.queues import Queues

log = logging.getLogger("queueping")

_SIGNALS = (signal.SIGINT, signal.SIGTERM)
_POLL_S = 0.1
_RESTART_GAP_S = 1.0


def run(config: ServerConfig) -> None:
    """Be the server until SIGINT or SIGTERM. This takes over the process: call it from `main`."""
    should_stop = _take_over()
    _tune_process()
    with listen(config) as listener:

        def announce() -> None:
            log.info("serving on %s", url_of(listener))
            if not (config.admin_token or is_loopback(config.host)):
                log.warning("administration is closed: beyond loopback it needs --admin-token")

        if config.workers == 1:
            _run_loop(_serve_until(should_stop, listener, config, announce))
        else:
            _run_loop(_check_store(config))
            announce()
            _supervise(should_stop, listener, config)
    log.info("stopped")


def _take_over() -> Callable[[], bool]:
    """Set up logging and signals, and return a way to ask whether a signal has come."""
    logging.basicConfig(format="%(asctime)s %(levelname)s %(message)s")
    log.setLevel(logging.INFO)
    received: list[int] = []
    for number in _SIGNALS:
        signal.signal(number, lambda number, _: received.append(number))
    return lambda: bool(received)


def _tune_process() -> None:
    # Requests make almost no cycles, and a batch makes thousands of objects that die together.
    # At the default threshold the collector would walk them, and every queue, for nothing.
    gc.freeze()
    gc.set_threshold(200_000)
    if sys.platform != "win32":  # The usual 1,024 open files would go to the streams alone.
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        with suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, min(hard, 65_536)), hard))


def _run_loop(main: Coroutine[Any, Any, None]) -> None:
    with asyncio.Runner(loop_factory=auto_loop_factory()) as runner:
        runner.run(main)


async def _serve_until(
    should_stop: Callable[[], bool],
    listener: socket.socket,
    config: ServerConfig,
    on_ready: Callable[[], None],
) -> None:
    async with serve_on(listener, config):
        on_ready()
        while not should_stop():  # noqa: ASYNC110 (a signal handler can only set a flag)
            await asyncio.sleep(_POLL_S)


async def _check_store(config: ServerConfig) -> None:
    """Fail here, once and clearly, and not in every worker."""
    async with Queues(config).opened():
        pass


def _supervise(
    should_stop: Callable[[], bool], listener: socket.socket, config: ServerConfig
) -> None:
    def start() -> BaseProcess:
        worker = multiprocessing.get_context("spawn").Process(target=_work, args=(listener, config))
        worker.start()
        return worker

    workers = [start() for _ in range(config.workers)]
    started_at = time.monotonic()
    try:
        while not should_stop():
            for index, worker in enumerate(workers):
                if not worker.is_alive() and time.monotonic() - started_at > _RESTART_GAP_S:
                    log.error("a worker ended with status %s; starting another", worker.exitcode)
                    workers[index], started_at = start(), time.monotonic()
            time.sleep(_POLL_S)
    finally:
        listener.close()
        for worker in workers:
            worker.terminate()
        deadline = time.monotonic() + DRAIN_S + 2
        for worker in workers:
            worker.join(max(0, deadline - time.monotonic()))
            worker.kill()


def _work(listener: socket.socket, config: ServerConfig) -> None:
    signalled, parent = _take_over(), multiprocessing.parent_process()
    _tune_process()

    def should_stop() -> bool:
        return signalled() or not (parent and parent.is_alive())

    try:
        _run_loop(_serve_until(should_stop, listener, config, lambda: None))
    except QueuepingError as error:
        log.error("%s", error)
        sys.exit(1)
