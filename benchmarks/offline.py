"""How fast `simulate`, `compare` and `--help` are, as ratios within one run.

Run `python -m benchmarks.offline`. Times are CPU seconds and include making the queue. The exit
status is 1 if a target is missed.
"""

import argparse
import gc
import resource
import subprocess
import sys
import time
import tracemalloc
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import NamedTuple

import ciw
import numpy as np

from queueping import POLICIES, QueueSettings, policy_for
from queueping_agents.offline import Run, compare, simulate
from queueping_agents.trace import Grid, Source, Trace
from queueping_agents.workloads import workload

UTILIZATION = 0.9
POA = QueueSettings(policy="poa-poisson-arrivals")
PICO = QueueSettings(policy="pico")


class Result(NamedTuple):
    work: str
    ratio: float
    target: float
    at_least: bool
    detail: str

    @property
    def met(self) -> bool:
        return self.ratio >= self.target if self.at_least else self.ratio <= self.target


def timed(work: Callable[[], object]) -> tuple[float, object]:
    gc.collect()
    start = time.process_time()
    result = work()
    return time.process_time() - start, result


def peak_bytes(work: Callable[[], object]) -> int:
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def simulate_mm1(members: int, settings: QueueSettings) -> Run:
    return simulate(workload("mm1", members=members, utilization=UTILIZATION).on_grid(1), settings)


def ciw_mm1(members: int) -> None:
    """The queue alone: Ciw is spared the pings, the estimate and the score."""
    ciw.seed(0)
    network = ciw.create_network(
        arrival_distributions=[ciw.dists.Exponential(1)],
        service_distributions=[ciw.dists.Exponential(1 / UTILIZATION)],
        number_of_servers=[1],
    )
    ciw.Simulation(network).simulate_until_max_customers(members)


def against_ciw(members: int) -> Iterator[Result]:
    theirs_s, _ = timed(partial(ciw_mm1, members))
    for policy in (name for name in POLICIES if name.startswith("poa-")):
        settings = QueueSettings(policy=policy, service_rate=1 / UTILIZATION)
        ours_s, _ = timed(partial(simulate_mm1, members, settings))
        work = f"{policy} on M/M/1, {members:,} members: times faster than Ciw"
        yield Result(work, theirs_s / ours_s, 20, True, f"{ours_s:.2f} s against {theirs_s:.1f} s")


def long_queue(length: int) -> Grid:
    """One in and one out a step, at 1.2 × `length` for twice that many steps; then it drains."""
    height = round(1.2 * length)
    arrival = np.append(np.zeros(height), np.arange(2 * height) + 1.0)
    return Trace(arrival, np.arange(len(arrival)) + 1.0).on_grid(1)


def coin_a_step(grid: Grid) -> int:
    """PICO's pings by one vectorised coin for each member at each step, and no estimate."""
    random, scale = np.random.default_rng(0), np.float32(policy_for(PICO).scale)
    heads = np.searchsorted(grid.departure, np.arange(grid.steps), side="right")
    before = (grid.arrival - 1).astype(np.float32)
    positions = np.arange(1, grid.lengths.max() + 1, dtype=np.float32)
    pings = 0
    for step, (head, length) in enumerate(zip(heads.tolist(), grid.lengths.tolist(), strict=True)):
        coins = random.random(length, np.float32)
        coins *= positions[:length]
        coins *= step - before[head : head + length]
        pings += np.count_nonzero(coins < scale)
    return pings


def against_coins(length: int) -> Result:
    ours_s, run = timed(lambda: simulate(long_queue(length), PICO))
    theirs_s, pings = timed(lambda: coin_a_step(long_queue(length)))
    work = f"PICO at mean length {run.score.opt:,.0f}: times faster than a coin a step"
    detail = f"{ours_s:.2f} s against {theirs_s:.1f} s; {run.score.pings:,} and {pings:,} pings"
    return Result(work, theirs_s / ours_s, 20, True, detail)


def costs(
    work: str, one: Callable[[], object], other: Callable[[], object], most: float, rounds: int = 3
) -> Iterator[Result]:
    """The time and memory of `other`, over those of `one`. They take turns, and the best count."""
    turns = [(timed(one)[0], timed(other)[0]) for _ in range(rounds)]
    one_s, other_s = map(min, zip(*turns, strict=True))
    detail = f"{one_s:.3g} to {other_s:.3g} s"
    yield Result(f"{work}: times the time", other_s / one_s, most, False, detail)
    one_mb, other_mb = peak_bytes(one) / 1e6, peak_bytes(other) / 1e6
    detail = f"{one_mb:.3g} to {other_mb:.3g} MB"
    yield Result(f"{work}: times the memory", other_mb / one_mb, most, False, detail)


def scaling(members: int, settings: QueueSettings) -> Iterator[Result]:
    small, large = (partial(simulate_mm1, count, settings) for count in (members // 10, members))
    work = f"{settings.policy}, {members // 10:,} to {members:,} members"
    yield from costs(work, small, large, 12)


def visits(members: int, days: int) -> Source:
    """The same waits, of a minute on average, begun at random over so many days."""
    random = np.random.default_rng(0)
    arrival = np.sort(random.random(members)) * days * 86_400
    trace = Trace(arrival, arrival + random.exponential(60, members))
    return Source("visits", {"default": trace})


def empty_steps(members: int) -> Iterator[Result]:
    def simulating(settings: QueueSettings, days: int) -> Run:
        return simulate(visits(members, days).on_grid(1)["default"], settings)

    def comparing(days: int) -> object:
        return compare(visits(members // 5, days), runs=2)

    spread = f"{members:,} visits in a year, against a day"
    for policy in POLICIES:
        work = partial(simulating, QueueSettings(policy=policy, service_rate=1 / 60))
        yield from costs(f"{policy}, {spread}", partial(work, 1), partial(work, 365), 2)
    title = f"compare, {members // 5:,} visits in a year, against a day"
    yield from costs(title, partial(comparing, 1), partial(comparing, 365), 2, 1)


def quick_help() -> Result:
    """Against loading every command first, as the first release did."""

    def cpu_s(program: str) -> float:
        before = resource.getrusage(resource.RUSAGE_CHILDREN)
        subprocess.run([sys.executable, "-c", program], check=True, stdout=subprocess.DEVNULL)
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - sum(before[:2])

    lazy = "from queueping_cli.main import main; main(['--help'])"
    loaded = "queueping_server.app, queueping_agents.offline, queueping_agents.fleet.demo"
    eager = f"import {loaded}, queueping_agents.load.run; {lazy}"
    lazy_s, eager_s = (min(cpu_s(program) for _ in range(5)) for program in (lazy, eager))
    detail = f"{lazy_s:.2f} s against {eager_s:.2f} s"
    return Result(
        "--help: times faster than loading every command", eager_s / lazy_s, 3, True, detail
    )


def speed(size: float) -> Iterator[Result]:
    yield from against_ciw(round(1_000_000 * size))
    yield against_coins(round(100_000 * size))
    yield from scaling(round(1_000_000 * size), POA)
    yield from scaling(round(200_000 * size), PICO)


PARTS: dict[str, Callable[[float], Iterable[Result]]] = {
    "speed": speed,
    "empty-steps": lambda size: empty_steps(round(1_000 * size)),
    "help": lambda _: [quick_help()],
}


def measure(size: float = 1.0, parts: Iterable[str] = PARTS) -> Iterator[Result]:
    for part in parts:
        yield from PARTS[part](size)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size", type=float, default=1.0, help="the targets are for 1")
    parser.add_argument("--only", choices=PARTS, action="append")
    options, missed = parser.parse_args(), False
    for result in measure(options.size, options.only or PARTS):
        target = f"{'at least' if result.at_least else 'at most'} {result.target}"
        verdict = "met" if result.met else "MISSED"
        print(
            f"{result.work}: {result.ratio:.1f} ({target}: {verdict}; {result.detail})", flush=True
        )
        missed |= not result.met
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
