"""The client through its host's life: exit, fork, signals, gevent, and being dropped."""

import gc
import os
import signal
import subprocess
import sys
import threading
from pathlib import Path

import psutil
import pytest

from queueping import QueueSettings
from queueping_agents.client import Client, engine
from tests.client.recorder import recording
from tests.client.scripted import ALWAYS, Sleeper, unreachable
from tests.support.processes import wait_until

HOSTS = Path(__file__).with_name("hosts")


@pytest.fixture
def server():
    with recording() as server:
        server.url = f"http://localhost:{server.server_port}"  # a name, which must be looked up
        yield server


def run_host(name, server):
    """Its output. It must end well, and write nothing to standard error."""
    with subprocess.Popen(
        [sys.executable, HOSTS / f"{name}.py", server.url],
        env=os.environ | {"PYTHONPATH": str(HOSTS.parents[2])},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    ) as host:
        try:
            output, errors = host.communicate(timeout=120)
        except subprocess.TimeoutExpired:
            os.killpg(host.pid, signal.SIGKILL)
            raise
    assert (host.returncode, errors) == (0, "")
    return output


def test_pings_are_delivered_after_the_main_thread_has_ended(server):
    run_host("exiting", server)
    assert server.positions() == [1, 2, 3, 4, 5, 6]


def test_a_dead_server_delays_an_exit_only_briefly_and_is_reported(script, caplog, monkeypatch):
    monkeypatch.setattr(engine, "EXIT_FLUSH_S", 0.01)
    script.answer = unreachable
    with script.client() as client:
        client.join(1, settings=ALWAYS)
        engine._flush_at_exit()
        assert "the process is exiting (1 pending" in caplog.text
        script.answer = lambda pings: None
        assert client.flush(60)


def test_a_forked_child_has_its_own_draws_and_none_of_its_parents_visits(server):
    run_host("forking", server)
    assert server.positions() == [7, 8]
    draws = {tuple(server.positions(child)) for child in ("before", "during", "after")}
    assert len(draws) == 3
    assert all(draws)


def test_a_signal_handler_may_leave_and_close_wherever_it_interrupts(server):
    lines = int(run_host("interrupted", server))
    assert lines > 30
    assert server.positions() == [9] * (lines + 1)


def test_a_close_ends_even_if_its_caller_holds_what_the_client_needs(script, monkeypatch):
    monkeypatch.setattr(engine, "_GRACE_S", 0.01)
    lock, threads = threading.Lock(), set(threading.enumerate())
    script.answer = lambda pings: lock.acquire() and None
    with lock:
        client = script.client()
        client.join(1, settings=ALWAYS)
        assert not client.flush(0)
        client.close(0)
        assert not script.accepted
    wait_until(lambda: set(threading.enumerate()) <= threads, "the client's thread to end")


def test_gevent_has_room_for_many_clients_and_the_hosts_own_loop(server):
    run_host("green", server)
    assert server.positions() == list(range(1, 11))


def test_a_dropped_client_serves_its_visits_and_is_then_released(server, using):
    def descriptors():
        return psutil.Process().num_fds()

    gc.collect()
    threads, before = set(threading.enumerate()), descriptors()
    using(Sleeper({"below": 5}))
    visit = Client(server.url).join(9, settings=QueueSettings(step_s=0.01))
    gc.collect()
    visit.update(4)
    wait_until(lambda: len(server.pings) == 2, "a ping of the open visit")
    visit.leave()
    wait_until(lambda: set(threading.enumerate()) <= threads, "the client's thread to end")
    wait_until(lambda: descriptors() <= before, "its descriptors to close")
    assert server.positions() == [4, 4, 9]


def test_a_client_is_released_with_visits_that_nobody_can_end(script):
    threads = set(threading.enumerate())
    script.client().join(3, settings=ALWAYS)
    wait_until(lambda: set(threading.enumerate()) <= threads, "the client's thread to end")
    assert script.positions == [3]
