"""JavaScript members against the Python fleet: `python -m benchmarks.js_crowd TRACE...`.

The fleet's members all look at the same instants, and the server is read once their pings are in.
Here each member comes and goes at a random moment within its step, counts its own steps from
there, and pings in real time while the server is read. The true length at each step is the same.

A third crowd tells the cost of that from any fault of the JavaScript: the Python client's members
come and go at the very same moments, with no network and no real clock.
"""

import argparse
import json
import subprocess
from pathlib import Path
from random import Random

import httpx
import numpy as np

from queueping import EMPTY, QueueSettings, policy_for
from queueping_agents.client.member import Member
from queueping_agents.client.outbox import Letter
from queueping_agents.fleet import replay
from queueping_agents.score import Score
from queueping_agents.sources import open_source
from queueping_agents.trace import Grid
from tests.support.processes import serving

TARGET_ERROR = 0.1
_EPOCH_S = 1_024.0

Events = list[tuple[float, int]]
"""The time, in steps, of each arrival and departure, with the number of its member."""


def shortened(grid: Grid, steps: int) -> Grid:
    """The first `steps`, without the members who are present in none."""
    kept = (grid.arrival < steps) & (grid.arrival < grid.departure)
    return Grid(grid.arrival[kept], np.minimum(grid.departure[kept], steps), steps)


def out_of_phase(grid: Grid, seed: int = 0) -> Events:
    """Each arrival and departure, moved back by up to a step. Members keep their order."""
    random, events = np.random.default_rng(seed), []
    for steps in (grid.arrival, grid.departure):
        members = np.argsort(steps, kind="stable")
        times = np.sort(steps - random.uniform(0, 1, len(grid)))
        events += zip(times.tolist(), members.tolist(), strict=True)
    return sorted(events)


def in_node(
    grid: Grid, events: Events, settings: QueueSettings, url: str, runs: int
) -> tuple[list[Score], float]:
    """The score of each run, and the most that any event or reading came late, in steps."""
    queues = [f"js-{run}" for run in range(runs)]
    with httpx.Client(base_url=f"{url}/queues/", trust_env=False) as server:
        for queue in queues:
            server.delete(queue)
            server.put(queue, json=settings.model_dump()).raise_for_status()
    plan = {"url": url, "queues": queues, "settings": settings.model_dump(), "steps": grid.steps}
    played = subprocess.run(
        ["node", Path(__file__).with_suffix(".js")],
        input=json.dumps(plan | {"events": events}).encode(),
        stdout=subprocess.PIPE,
        timeout=2 * grid.steps * settings.step_s + 60,
        check=True,
    )
    result = json.loads(played.stdout)
    counts = {"members": len(grid), "pings": result["pings"] / runs}
    scores = [Score.of(grid.lengths, run, **counts) for run in np.array(result["estimates"]).T]
    return scores, result["behind_s"] / settings.step_s


def in_python(grid: Grid, events: Events, settings: QueueSettings, seed: int) -> Score:
    """The same events on a clock that counts steps, with every ping heard as it is made."""
    policy, random, summary = policy_for(settings), Random(seed), EMPTY
    waiting: dict[int, Member] = {}
    letters: list[Letter | None] = []
    estimates, pings, before = [], 0, 0.0
    readings = [(float(step), None) for step in range(grid.steps)]
    for step, number in sorted([*events, *readings], key=lambda event: event[0]):
        now = _EPOCH_S + step * settings.step_s
        for member in waiting.values():
            while (due := member.due(before)) <= now:
                letters.append(member.look(due))
        before = now
        if number is None:
            for letter in filter(None, letters):
                summary = policy.add(summary, letter.happened, letter.report)
                pings += 1
            letters.clear()
            estimates.append(policy.forecast(summary).length(now) if summary else 0)
        elif number in waiting:
            member = waiting.pop(number)
            member.left = now
            letters.append(member.farewell())
            for position, member in enumerate(waiting.values(), 1):
                member.position = position
        else:
            member = waiting[number] = Member("", len(waiting) + 1, now)
            letters.append(member.follow(settings, random))
    pings += sum(letter is not None for letter in letters)
    return Score.of(grid.lengths, np.array(estimates), members=len(grid), pings=pings)


def by_recipe(grid: Grid) -> QueueSettings:
    share = TARGET_ERROR / 2
    return QueueSettings(epsilon=share, tolerance=share * float(grid.lengths.mean()))


def in_fleet(grid: Grid, settings: QueueSettings, url: str, runs: int) -> list[Score]:
    """Its score does not depend on its speed."""
    return [
        replay({"": grid}, {"": settings}, url=url, speed=1_000, seed=seed).score
        for seed in range(runs)
    ]


def _show(trace: str, crowd: str, runs: list[Score], behind: float | None = None) -> None:
    errors, mean = [run.error_ratio for run in runs], Score.mean(runs)
    spread = f"{mean.error_ratio:.1%} ({min(errors):.1%} to {max(errors):.1%})"
    late = "" if behind is None else f"{behind:.1f}"
    cells = trace, f"{mean.opt:.0f}", crowd, spread, f"{mean.pings_per_member:.2f}", late
    print(f"| {' | '.join(cells)} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("traces", nargs="+", type=Path)
    parser.add_argument("--steps", type=int, default=600, help="seconds of each trace to play")
    parser.add_argument("--step", type=float, default=0.5, help="real seconds for each")
    parser.add_argument("--runs", type=int, default=10)
    options = parser.parse_args()

    print("| Trace | Mean length | Crowd | Error | Pings a member | Most steps behind |")
    print("|---|--:|---|--:|--:|--:|")
    with serving() as server:
        for trace in options.traces:
            [whole] = open_source(str(trace)).on_grid(1.0).values()
            grid = shortened(whole, min(options.steps, whole.steps))
            settings, where = by_recipe(grid), (server.url, options.runs)
            _show(trace.stem, "fleet", in_fleet(grid, settings, *where))
            events, live = out_of_phase(grid), settings.sped_up(1 / options.step)
            modelled = [in_python(grid, events, settings, seed) for seed in range(options.runs)]
            _show(trace.stem, "Python, out of phase", modelled)
            _show(trace.stem, "JavaScript, out of phase", *in_node(grid, events, live, *where))


if __name__ == "__main__":
    main()
