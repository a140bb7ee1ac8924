"""The advice against its baselines: the tables of docs/routing.md.

    python -m benchmarks.routing AZURE_CODE_CSV

It takes about an hour of one core. `--results` keeps each run, so it can be done in parts.
"""

import argparse
import json
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, field
from itertools import product
from pathlib import Path
from statistics import fmean, stdev
from typing import Any

from benchmarks.table import markdown
from queueping import QueueSettings
from queueping_agents.offline import Faults
from queueping_agents.routing.names import Routing
from queueping_agents.routing.simulation import simulate_routing
from queueping_agents.sources import open_source
from queueping_agents.sources.synthetic.circulation import World
from queueping_agents.sources.synthetic.networks import Network
from queueping_agents.trace import Floats

FIRST_SEED = 1_000  # The constants were chosen on seeds under 200.
TRAVELS_S = (0, 60)
EPSILON = 0.3

SLOWING = {"slowdowns": {"to": 0.25, "for_s": 400, "every_s": 1_500}}
SLOWING_PACE = (1_500 + 0.25 * 400) / (1_500 + 400)
SWINGING = {"swing": {"by": 0.35, "period_s": 2_700}}


@dataclass(frozen=True)
class Scenario:
    queues: dict[str, dict[str, Any]]
    hall: dict[str, Any]
    tolerance: float
    """Set for at most 0.25 pings a member."""
    duration_s: float = 6_500
    silent: float = 0.0
    logs: dict[str, Floats] = field(default_factory=dict)

    def run(self, routing: Routing, travel_s: float, seed: int) -> dict[str, float]:
        hall = {"via": [*self.queues], "travel_s": travel_s} | self.hall
        fields = {"duration_s": self.duration_s, "entrances": {"hall": hall}, "queues": self.queues}
        world = World(Network.model_validate(fields), self.logs, seed)
        faults = Faults(silent=self.silent)
        told = QueueSettings(epsilon=EPSILON, tolerance=self.tolerance, **faults.told())
        outcome = simulate_routing(world, routing, dict.fromkeys(self.queues, told), faults)
        return asdict(outcome.delays)


def lines(rates: Sequence[float], **keys: Any) -> dict[str, dict[str, Any]]:
    return {
        name: {"service_rate": rate} | keys
        for name, rate in zip("abcdefghijkl", rates, strict=False)
    }


def busy(capacity: float) -> dict[str, Any]:
    """Arrivals at 95% of what lines that slow down can serve."""
    return {"arrival_rate": 0.95 * SLOWING_PACE * capacity} | SWINGING


def tuned_on(azure_s: Floats) -> dict[str, Scenario]:
    four = (1, 1, 0.6, 0.4)
    twelve = (0.6, 0.5, 0.4, 0.35, 0.3, 0.25, 0.2, 0.2, 0.15, 0.12, 0.1, 0.08)
    paths = {"via": ["a/d", "b/d", "b/e", "c/e"]}
    scale = len(azure_s) / azure_s[-1] / busy(sum(four))["arrival_rate"]
    azure = lines([scale * rate for rate in four], **SLOWING)
    return {
        "four lines": Scenario(lines(four, **SLOWING), busy(sum(four)), 3),
        "twelve lines": Scenario(lines(twelve, **SLOWING), busy(sum(twelve)), 5.5),
        "two stages": Scenario(lines((1, 0.7, 1, 1.7, 1), **SLOWING), busy(2.6) | paths, 8),
        "azure-code": Scenario(azure, {"trace": "azure-code"}, 1, logs={"hall": azure_s}),
        "30% take part": Scenario(lines(four, **SLOWING), busy(sum(four)), 3.8, silent=0.7),
    }


def held_out() -> dict[str, Scenario]:
    """These were first run once the constants were final."""
    closing = {"to": 0, "for_s": 300, "every_s": 1_800}
    halving = {"to": 0.5, "for_s": 900, "every_s": 900}
    signals = lines((0.9, 0.6, 0.5), departures="traffic-light:60", slowdowns=halving)
    bypass = {"via": ["a/c", "b/c", "b/d", "d"]}
    return {
        "six that close": Scenario(lines([0.4] * 6, slowdowns=closing), {"arrival_rate": 1.85}, 6),
        "three signals": Scenario(
            signals, {"arrival_rate": 1.35, "arrivals": "rush-hour:3000"}, 3.5
        ),
        "a bypass": Scenario(lines((0.9, 0.6, 1.1, 0.5), **SLOWING), busy(1.6) | bypass, 8),
    }


def little_to_gain() -> dict[str, Scenario]:
    """Here the fixed split, which knows the rates, is hard to beat. Tuning saw these too."""
    return {
        "two, in bursts": Scenario(
            lines((1.5, 0.5), **SLOWING), {"arrival_rate": 1.3, "arrivals": "bursty:40"}, 3
        ),
        "steady": Scenario(lines((1, 0.6, 0.4)), {"arrival_rate": 1.8}, 5.5, duration_s=4_000),
        "quiet": Scenario(lines((1, 0.6, 0.1)), {"arrival_rate": 0.6}, 5.3, duration_s=4_000),
    }


Runs = dict[tuple[str, float, str], dict[int, dict[str, float]]]
"""By scenario, travel and routing, and then by seed."""


def rows(runs: Runs, names: Sequence[str], travel_s: float) -> Iterator[list[str]]:
    """A row for each scenario, and then the mean of their verdicts."""
    verdicts = []
    for name in names:
        seeds = runs[name, travel_s, Routing.ADVICE].keys()  # A row's cells must share their seeds.
        waits = {
            routing: [made[seed]["mean_wait_s"] for seed in seeds if seeds <= made.keys()]
            for routing in Routing
            for made in [runs[name, travel_s, routing]]
        }
        if not all(len(waits[r]) > 1 for r in (Routing.ADVICE, Routing.FIXED, Routing.SHORTEST)):
            continue
        mean = {routing: fmean(each) for routing, each in waits.items() if each}
        advice, fixed, shortest = mean[Routing.ADVICE], mean[Routing.FIXED], mean[Routing.SHORTEST]
        if travel_s:
            verdicts.append(1 - advice / min(fixed, shortest))
        elif shortest < fixed:
            verdicts.append((fixed - advice) / (fixed - shortest))
        cells = {routing: f"{wait_s:.{int(wait_s < 20)}f}" for routing, wait_s in mean.items()}
        cells[Routing.FIXED] += f" ± {stdev(waits[Routing.FIXED]):.{int(fixed < 20)}f}"
        pings = fmean(x["pings_per_member"] for x in runs[name, travel_s, Routing.ADVICE].values())
        verdict = f"{verdicts[-1]:.1%}" if travel_s or shortest < fixed else "no gap"
        yield [name, *(cells.get(routing, "") for routing in Routing), f"{pings:.2f}", verdict]
    if verdicts:
        yield ["Mean", *[""] * (len(Routing) + 1), f"{fmean(verdicts):.1%}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("azure", type=Path, help="azure-code, as a table of arrivals")
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--routing", type=Routing, action="append", help="by default, all")
    parser.add_argument("--scenario", action="append", help="by default, all")
    parser.add_argument("--results", type=Path, help="JSON Lines; runs in it are not made again")
    given = parser.parse_args()

    (trace,) = open_source(given.azure).queues.values()
    groups = tuned_on(trace.arrival_s - trace.arrival_s[0]), held_out(), little_to_gain()
    scenarios = {name: scenario for group in groups for name, scenario in group.items()}
    runs: Runs = defaultdict(dict)
    if given.results and given.results.exists():
        for line in given.results.read_text().splitlines():
            name, travel_s, routing, seed, delays = json.loads(line)
            runs[name, travel_s, routing][seed] = delays
    seeds = range(FIRST_SEED, FIRST_SEED + given.seeds)
    for routing, name, travel_s, seed in product(
        given.routing or Routing, given.scenario or scenarios, TRAVELS_S, seeds
    ):
        if seed not in (made := runs[name, travel_s, routing]):
            made[seed] = scenarios[name].run(routing, travel_s, seed)
            if given.results:
                with given.results.open("a") as results:
                    print(json.dumps([name, travel_s, routing, seed, made[seed]]), file=results)

    for travel_s, verdict in zip(TRAVELS_S, ("Gap closed", "Saved"), strict=True):
        table = [row for group in groups for row in rows(runs, [*group], travel_s)]
        print(f"\nMean waits in seconds, {travel_s} s away\n")
        print(markdown(["Scenario", *Routing, "Pings", verdict], table))


if __name__ == "__main__":
    main()
