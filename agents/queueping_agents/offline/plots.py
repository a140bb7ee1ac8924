"""Figures of a run, a comparison and the paper's claims. They need no display."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter
from numpy.typing import ArrayLike

from queueping import POLICIES, InputError
from queueping_agents.curve import Curve
from queueping_agents.offline.comparison import Comparison
from queueping_agents.offline.comparison.frontier import Frontier, unbeaten
from queueping_agents.offline.paper.claims import Verdict
from queueping_agents.offline.simulation import simulate
from queueping_agents.trace import Grid, Ints

_POINTS = 2_000

# Okabe and Ito's colours, which stay apart for colour-blind readers. Baselines are grey.
_PALETTE = ("#0072B2", "#56B4E9", "#009E73", "#E69F00", "#CC79A7", "#D55E00")
_COLOURS = {name: _PALETTE[number % len(_PALETTE)] for number, name in enumerate(POLICIES)}
_BASELINES = {"probes": "--", "comert-cetin": ":", "every-arrival": "s", "every-step": "^"}
_TRUTH = "#C8C8C8"
_PLAIN = FuncFormatter(lambda value, _: f"{value:,.10g}")


def save(figure: Figure, path: Path, *, dpi: int = 110) -> None:
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")  # a name in another script
            figure.savefig(path, dpi=dpi)
    except OSError as error:
        raise InputError(f"--plot: cannot write {str(path)!r}: {error.strerror or error}") from None


def longest(grids: Mapping[str, Grid]) -> str:
    """The queue to draw, of several."""
    return max(grids, key=lambda name: grids[name].truth.mean)


def run_figure(title: str, grid: Grid, policy: str, estimate: Curve[np.float64]) -> Figure:
    figure = Figure((10, 4), layout="constrained")
    axes = figure.subplots()
    draw_timeline(axes, grid, {policy: estimate})
    set_title(axes, title)
    axes.legend(frameon=False)
    return figure


def comparison_figure(comparison: Comparison) -> Figure:
    """The frontiers, over a timeline of the longest queue under the best choice."""
    figure = Figure((10, 8), layout="constrained")
    top, bottom = figure.subplots(2, height_ratios=(3, 2))
    draw_frontiers(top, comparison.frontiers, comparison.target_error)
    set_title(top, f"{comparison.source}: pings against error, ± one deviation over seeds")
    name = longest(comparison.grids)
    grid = comparison.grids[name]
    for choice in comparison.choices[:1]:
        run = simulate(grid, choice.settings[name], seed=comparison.seed, faults=comparison.faults)
        draw_timeline(bottom, grid, {choice.policy: run.curve})
        cost, error = run.score.pings_per_member, run.score.error_ratio
        set_title(bottom, f"One run on queue {name}: {error:.1%} off at {cost:.3g} pings a member")
        if choice.meets_target:
            spot = (choice.point.cost, choice.point.error)
            top.plot(*spot, "ko", markersize=13, fillstyle="none", label="recommended")
    for axes in (top, bottom):
        axes.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    return figure


def claims_figure(verdicts: Sequence[Verdict]) -> Figure:
    columns = min(3, len(verdicts))
    rows = math.ceil(len(verdicts) / columns)
    figure = Figure((4.4 * columns, 2.7 * rows), layout="constrained")
    for number, verdict in enumerate(verdicts, 1):
        axes, evidence = figure.add_subplot(rows, columns, number), verdict.evidence
        curves = {
            label: Curve.of(np.asarray(y, np.float64)) for label, y in evidence.curves.items()
        }
        x = np.asarray if evidence.x is None else np.asarray(evidence.x).take
        _draw_curves(axes, curves, x, (_PALETTE[0], _PALETTE[-1]))
        if evidence.x is not None:
            axes.set_xscale("log")
            if np.max(next(iter(evidence.curves.values()))[1:]) == 1:  # one member after thousands
                axes.set_yscale("symlog", linthresh=1)
                axes.set_ylim(-0.3, 100 * axes.get_ylim()[1])
            axes.xaxis.set_minor_formatter(NullFormatter())
            if len(evidence.x) < 10:
                axes.set_xticks(evidence.x)
        outcome = "holds" if verdict.passed else "FAILS"
        set_title(axes, f"{verdict.claim.where}, {verdict.name}: {outcome}")
        axes.set(xlabel=evidence.x_label, ylabel=evidence.y_label)
        axes.xaxis.set_major_formatter(_PLAIN)
        axes.tick_params(labelsize=8)
        low, high = axes.get_ylim()
        axes.set_ylim(low, high + (high - low) / 6)  # room for the legend
        axes.legend(fontsize=8, frameon=False, loc="upper left", ncols=3, columnspacing=1)
    return figure


def draw_frontiers(axes: Axes, frontiers: Mapping[str, Frontier], target_error: float) -> None:
    """Log axes have no zero, so an error too small to show sits on the bottom edge."""
    floor = target_error / 10
    for method, frontier in frontiers.items():
        points = [point for point in unbeaten(frontier.points) if point.cost]
        costs, errors = [p.cost for p in points], [max(floor, p.error) for p in points]
        if method in _BASELINES:
            axes.plot(costs, errors, _BASELINES[method], color="0.3", label=method)
        elif points:
            spread = [point.error_sd for point in points]
            # Each Poisson variant lies on its constant twin: dashes let both show.
            style = "--." if "poisson" in method else "-o"
            axes.errorbar(
                costs, errors, spread, fmt=style, markersize=4, color=_COLOURS[method], label=method
            )
    axes.axhline(target_error, color=_TRUTH, zorder=0)
    axes.set(xscale="log", yscale="log", xlabel="pings a member", ylabel="error (ALG / OPT)")
    axes.set_ylim(0.85 * floor, 2)
    axes.xaxis.set_major_formatter(_PLAIN)
    axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{100 * value:g}%"))
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_minor_formatter(NullFormatter())


def draw_timeline(axes: Axes, grid: Grid, estimates: Mapping[str, Curve[np.float64]]) -> None:
    span_s = grid.steps * grid.step_s
    units = (("days", 86_400), ("hours", 3_600), ("minutes", 60))
    unit, unit_s = next((unit for unit in units if span_s >= 3 * unit[1]), ("seconds", 1))
    curves: dict[str, Curve[Any]] = {"true length": grid.truth, **estimates}
    colours = [_COLOURS[policy] for policy in estimates]
    _draw_curves(axes, curves, lambda step: step * (grid.step_s / unit_s), colours)
    axes.set(xlabel=unit, ylabel="length")


def _draw_curves(
    axes: Axes,
    curves: Mapping[str, Curve[Any]],
    x: Callable[[Ints], ArrayLike],
    colours: Sequence[str],
) -> None:
    """The first curve is broad and grey, and the others lie over it."""
    for (label, curve), colour in zip(curves.items(), (_TRUTH, *colours), strict=False):
        few = curve.steps < 10
        shown = np.arange(curve.steps) if few else _outline(curve)
        axes.plot(
            x(shown),
            curve.at(shown),
            "o-" if few else "-",
            color=colour,
            linewidth=3.5 if colour == _TRUTH else 1,
            drawstyle="default" if few else "steps-post",
            label=label,
        )
    axes.yaxis.set_major_formatter(_PLAIN)


def _outline(curve: Curve[Any]) -> Ints:
    """Few enough steps to draw, with every peak and trough among them."""
    if len(curve.starts) <= _POINTS:
        return np.union1d(curve.starts, [curve.steps - 1])
    column = curve.starts * _POINTS // curve.steps
    lasts = np.flatnonzero(np.diff(column, append=_POINTS))
    by_height = np.lexsort((curve.values, column))
    lowest, highest = by_height[np.append(0, lasts[:-1] + 1)], by_height[lasts]
    shown = curve.starts[np.concatenate([[0], lowest, highest, lasts])]
    return np.unique(np.append(shown, curve.steps - 1))


def set_title(axes: Axes, text: str) -> None:
    text = "".join(character if character.isprintable() else "?" for character in text)
    axes.set_title(text, loc="left", fontsize=10, parse_math=False)
    axes.spines[["top", "right"]].set_visible(False)
