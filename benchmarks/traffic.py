"""What car-following positions cost each policy, on a scenario run in real SUMO.

    python -m benchmarks.traffic bologna/run.sumocfg '78[0]' 85 --into docs/traffic.md

These are accuracy figures: they are seeded, and do not depend on the machine's speed.
"""

import argparse
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import sumo

from benchmarks import scout
from queueping import POLICIES, QueueSettings
from queueping_agents.offline import simulate
from queueping_agents.offline.simulation import listen
from queueping_agents.score import Score
from queueping_agents.sources import SourceOptions, open_source
from queueping_agents.trace import Grid, Source

EPSILON = 0.1
TARGET_ERROR = 0.1
POSITION_NOISE = 0.2  # the fit is off by about a fifth of the mean position, on both edges
FIRST_SEED = 900_000  # far from any seed that scout was tuned on
BAND_READS = 300
MARK = "<!-- benchmarks.traffic -->"


def run_sumo(scenario: Path, edges: list[str], folder: Path) -> Path:
    """Run a copy, because a scenario writes its own outputs beside itself."""
    for file in scenario.parent.iterdir():
        if file.is_file():
            shutil.copyfile(file, folder / file.name)
    (folder / "edges.txt").write_text("".join(f"edge:{edge}\n" for edge in edges))
    command = [Path(sumo.SUMO_HOME, "bin", "sumo"), "-c", scenario.name, "--no-warnings"]
    command += ["--fcd-output", "fcd.xml", "--fcd-output.filter-edges.input-file", "edges.txt"]
    subprocess.run(command, cwd=folder, check=True, stdout=subprocess.DEVNULL)
    return folder / "fcd.xml"


def settings_for(policy: str, grid: Grid, noise: float = 0.0) -> QueueSettings:
    if POLICIES[policy].uses_tolerance:
        tolerance = TARGET_ERROR * grid.lengths.mean() / 2
        return QueueSettings(
            policy=policy, epsilon=TARGET_ERROR / 2, tolerance=tolerance, position_noise=noise
        )
    return QueueSettings(policy=policy, epsilon=EPSILON, service_rate=len(grid) / grid.steps)


def cells(grid: Grid, settings: QueueSettings, runs: int) -> str:
    seeds = range(FIRST_SEED, FIRST_SEED + runs)
    score = Score.mean([simulate(grid, settings, seed=seed).score for seed in seeds])
    return f"{score.error_ratio:.1%} | {score.bias:+.1%} | {score.pings_per_member:.2f}"


def band(grid: Grid, settings: QueueSettings, runs: int) -> str:
    seen, truths = [], []
    for seed in range(FIRST_SEED, FIRST_SEED + runs):
        steps = scout.some_steps(grid, BAND_READS, np.random.default_rng(seed))
        seen += [
            one or scout.NOTHING for one in listen(grid, settings, seed=seed)[1].outlooks(steps)
        ]
        truths += grid.truth.at(steps).tolist()
    _, in_band, width = scout.score_band(seen, truths)
    return f"With car-following, `scout` is {in_band:.0%} in band, at a width of {width:.1f}."


def table(source: Source, runs: int) -> Iterator[str]:
    ((edge, inferred),) = source.on_grid(1).items()
    exact = replace(inferred, sightings=None)
    yield f"**Edge `{edge}`**: {len(exact):,} vehicles, {exact.lengths.mean():.1f} at a time.\n"
    yield "".join(f"- {note[0].upper()}{note[1:]}.\n" for note in source.notes)
    yield "| Policy | Exact: error | bias | pings | Car-following: error | bias | pings |"
    yield "|---|--:|--:|--:|--:|--:|--:|"
    for policy in POLICIES:
        clean = cells(exact, settings_for(policy, exact), runs)
        rough = cells(inferred, settings_for(policy, exact, POSITION_NOISE), runs)
        yield f"| `{policy}` | {clean} | {rough} |"
    yield f"\n{band(inferred, settings_for('scout', exact, POSITION_NOISE), runs)}\n"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("scenario", type=Path, help="a .sumocfg, with its files in the same folder")
    parser.add_argument("edges", nargs="+", help="each is scored as one queue")
    parser.add_argument("--runs", type=int, default=20)
    parser.add_argument("--into", type=Path, help=f"a page with the tables between two {MARK}")
    arguments = parser.parse_args()
    lines = []
    with tempfile.TemporaryDirectory() as folder:
        data = run_sumo(arguments.scenario, arguments.edges, Path(folder))
        for edge in arguments.edges:
            options = SourceOptions(edge=[edge], positions="car-following")
            lines += table(open_source(data, options), arguments.runs)
    print(tables := "\n".join(lines))
    if arguments.into:
        before, _, after = arguments.into.read_text("utf-8").split(MARK)
        arguments.into.write_text(f"{before}{MARK}\n\n{tables}\n{MARK}{after}", "utf-8")


if __name__ == "__main__":
    main()
