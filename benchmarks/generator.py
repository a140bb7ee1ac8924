"""`queueping load` itself: its speed beside a bare aiohttp loop, and its sight of a freeze."""

import asyncio
import json
import subprocess
import sys
import threading
import time
from dataclasses import astuple

import aiohttp
import uvloop
from yarl import URL

from benchmarks.rig import CONNECTIONS, INGEST_TOKEN, ROOT, Server
from benchmarks.wrk import Sample
from queueping import QueuepingError
from queueping_agents.load.generator import generating
from queueping_agents.load.plan import Plan

FREEZE_S = 1.0

# More than one process can send, so that it never rests.
_FLOOD = 200_000


def bare_loop(server: Server, seconds: int) -> Sample:
    """One constant body, as fast as it will go, with no schedule and no histogram."""

    async def send(session: aiohttp.ClientSession, until: float) -> int:
        url, answered = URL(f"{server.url}/ping"), 0
        while time.perf_counter() < until:
            async with session.post(url, data=b'{"queue":"gate-3","position":120}') as response:
                if response.status != 204:
                    raise QueuepingError(f"the bare loop got {response.status}")
            answered += 1
        return answered

    async def send_on_all() -> Sample:
        async with aiohttp.ClientSession(headers={"Content-Type": "application/json"}) as session:
            start, before_s = time.perf_counter(), time.process_time()
            loops = [send(session, start + seconds) for _ in range(CONNECTIONS)]
            answered = sum(await asyncio.gather(*loops))
            elapsed_s, cpu_s = time.perf_counter() - start, time.process_time() - before_s
        return Sample(answered / elapsed_s, None, cpu_s / answered * 1e6)

    return uvloop.run(send_on_all())


def flood(server: Server, environment: dict[str, str], seconds: int) -> Sample:
    """`_flood` in a process of its own, whose environment decides which release it is."""
    command = [sys.executable, "-m", __name__, server.url, str(seconds)]
    done = subprocess.run(command, env=environment, cwd=ROOT, capture_output=True, text=True)
    if done.returncode:
        raise QueuepingError(done.stderr.strip().rpartition("\n")[2])
    return Sample(*json.loads(done.stdout))


def _flood(url: str, seconds: int) -> Sample:
    """The generator, overloaded. It ends a timeout after its duration, with the backlog spent."""
    plan = Plan(
        url=url,
        rate=_FLOOD,
        duration_s=seconds / 2,
        timeout_s=seconds / 2,
        queues=1_000,
        connections=CONNECTIONS,
    )
    with generating(plan) as generator:
        run = generator.run(plan)
    if run.interrupted:
        raise KeyboardInterrupt
    if run.tally.refused or not run.tally.accepted:
        raise QueuepingError(f"the generator's pings were lost: {dict(run.tally.causes)}")
    return Sample(run.pings_per_s, None, run.efforts[0].cpu_s / run.tally.accepted * 1e6)


def latency_through_a_freeze(server: Server) -> dict[str, float]:
    """Stop the server for one second of a five-second run."""
    plan = Plan(url=server.url, rate=500, duration_s=5, ingest_token=INGEST_TOKEN)
    process = server.processes[0]
    timers = [threading.Timer(2, process.suspend), threading.Timer(2 + FREEZE_S, process.resume)]
    with generating(plan) as generator:
        for timer in timers:
            timer.start()
        run = generator.run(plan)
    for timer in timers:
        timer.join()
    if run.interrupted:
        raise KeyboardInterrupt
    if run.tally.lost:
        raise QueuepingError(f"pings were lost in the freeze: {dict(run.tally.causes)}")
    return run.latency_ms


if __name__ == "__main__":
    print(json.dumps(astuple(_flood(sys.argv[1], int(sys.argv[2])))))
