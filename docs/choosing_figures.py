"""Remake the tables and figures of choosing.md: `python docs/choosing_figures.py FOLDER`.

FOLDER holds the traces, as `arrival,departure` CSV files.
"""

import argparse
import re
from dataclasses import replace
from pathlib import Path
from statistics import geometric_mean

from matplotlib.figure import Figure
from PIL import Image

from queueping import POLICIES, QueueSettings
from queueping_agents.offline import Frontier, Point, compare, plots, simulate
from queueping_agents.offline.comparison.tuning import estimate_service_rate
from queueping_agents.sources import open_source
from queueping_cli.output import figure, progress

DOCS = Path(__file__).parent
STEPS_S = {"slurm-black": 10, "wagap-1d": 60}
TARGET = 0.1
FINEST_ERROR = 0.03
EPSILON = 0.1
RUNS = 5
# `poa-poisson-arrivals` is the same rule and estimator as `poa-constant-arrivals`.
HEADINGS = {
    "poa-constant-arrivals": "`poa-*-arrivals`",
    "poa-constant-departures": "`poa-constant-departures`",
    "pico": "`pico`",
}
# The Poisson variants lie on their constant twins. PICO is slow to sweep and barely varies.
SWEPT = [policy for policy in POLICIES if "poisson" not in policy and policy != "pico"]
PICO_EPSILONS = (0.2, 0.1, 0.05, 0.02, 0.006)
TIMELINES = ("rush", "burst-arrivals", "burst-both")


def measure(path, track):
    comparison = compare(
        open_source(str(path)),
        target_error=FINEST_ERROR,
        step_s=STEPS_S.get(path.stem, 1),
        policies=[policy for policy in SWEPT if policy != "scout"],
        runs=RUNS,
        track=track,
    )
    pico = [Point({}, [run(comparison, "pico", epsilon=e).score]) for e in PICO_EPSILONS]
    comparison = replace(
        comparison, policies={**comparison.policies, "pico": Frontier("pico", pico)}
    )
    points = {
        policy: Point({}, [run(comparison, policy, seed).score for seed in range(RUNS)])
        for policy in HEADINGS
    }
    return comparison, points


def price(path, track):
    source, step_s = open_source(str(path)), STEPS_S.get(path.stem, 1)
    return compare(source, target_error=TARGET, step_s=step_s, policies=SWEPT, track=track)


def run(comparison, policy, seed=0, epsilon=EPSILON):
    (grid,) = comparison.grids.values()
    rate = estimate_service_rate(grid)
    settings = QueueSettings(policy=policy, epsilon=epsilon, service_rate=rate, step_s=grid.step_s)
    return simulate(grid, settings, seed=seed)


def table(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


def at_one_epsilon(results):
    rows = []
    for name, (comparison, points) in results.items():
        score, cells = points["pico"].score, []
        for point in points.values():
            cell = f"{point.error:.1%} at {figure(point.cost)}"
            probes = comparison.baselines["probes"].pings_at(point.error)
            if probes is None:
                cell = f"**{cell}** (past their range)"
            elif probes > point.cost:
                cell = f"**{cell}** ({probes / point.cost:.1f}×)"
            cells.append(cell)
        sizes = (f"{score.members:,.0f}", f"{score.opt:.2f}")
        rows.append([name, *sizes, *cells])
    return table(["Trace", "Members", "OPT", *HEADINGS.values()], rows)


def at_the_target(prices):
    rows, savings = [], []
    for name, comparison in prices.items():
        costs = {method: each.pings_at(TARGET) for method, each in comparison.frontiers.items()}
        costs = {method: cost for method, cost in costs.items() if cost}
        rival = min((method for method in costs if method != "scout"), key=costs.get)
        savings.append([costs[method] / costs["scout"] for method in (rival, "probes")])
        cells = (figure(costs[method]) for method in ("scout", rival))
        rows.append([name, *cells, f"`{rival}`", *(f"{saving:.2f}" for saving in savings[-1])])
    means = (f"{geometric_mean(column):.2f}" for column in zip(*savings, strict=True))
    rows.append(["Geometric mean", "", "", "", *means])
    return table(["Trace", "`scout`", "Best rival", "Which", "Saving", "Saving over probes"], rows)


def frontiers(results, prices):
    drawing = Figure((11, 2.7 * (len(results) // 3 + 1)), layout="constrained")
    panels = list(drawing.subplots(len(results) // 3 + 1, 3, squeeze=False).flat)
    for axes, (name, (comparison, _)) in zip(panels, results.items(), strict=False):
        scout = {"scout": prices[name].policies["scout"]}
        plots.draw_frontiers(axes, scout | comparison.frontiers, TARGET)
        plots.set_title(axes, name)
        axes.tick_params(labelsize=8)
        axes.locator_params(axis="x", numticks=5)
    for axes in panels[len(results) :]:
        axes.axis("off")
    panels[-1].legend(*panels[0].get_legend_handles_labels(), frameon=False, loc="center")
    return drawing


def timelines(results):
    names = [name for name in TIMELINES if name in results] or list(results)[:3]
    policies = list(HEADINGS)
    drawing = Figure((11, 2.3 * len(names)), layout="constrained")
    panels = drawing.subplots(len(names), len(policies), squeeze=False, sharey="row")
    for name, row in zip(names, panels, strict=True):
        comparison = results[name][0]
        (grid,) = comparison.grids.values()
        for policy, axes in zip(policies, row, strict=True):
            plots.draw_timeline(axes, grid, {policy: run(comparison, policy).curve})
            plots.set_title(axes, f"{name}: {policy}")
    return drawing


def publish(results, prices):
    page = DOCS / "choosing.md"
    text = page.read_text(encoding="utf-8")
    tables = (at_the_target, prices), (at_one_epsilon, results)
    for make, figures in tables:
        marked = rf"(?s)(?<=<!-- {make.__name__} -->\n).*?(?=<!-- end -->)"
        text = re.sub(marked, f"\n{make(figures)}\n", text, count=1)
    page.write_text(text, encoding="utf-8")
    drawings = {"frontiers": frontiers(results, prices), "timelines": timelines(results)}
    for name, drawing in drawings.items():
        path = DOCS / "images" / f"choosing-{name}.png"
        plots.save(drawing, path, dpi=90)
        Image.open(path).convert("RGB").quantize(96, Image.MAXCOVERAGE).save(path, optimize=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    if not (paths := sorted(parser.parse_args().folder.glob("*.csv"))):
        parser.error("the folder holds no .csv file")
    with progress() as track:
        results = {path.stem: measure(path, track) for path in track(paths, "Traces")}
        publish(results, {path.stem: price(path, track) for path in track(paths, "Traces")})


if __name__ == "__main__":
    main()
