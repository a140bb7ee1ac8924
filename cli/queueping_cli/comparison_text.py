"""A comparison in words: the recommendation, each method's best, and on request the sweep."""

import json
import shlex
from collections.abc import Iterator
from urllib.parse import quote

import numpy as np

from queueping_agents.offline import Comparison, Point
from queueping_agents.offline.comparison.frontier import unbeaten
from queueping_agents.offline.comparison.tuning import epsilon_and_tolerance
from queueping_cli.output import figure, print_line, print_table

_SERVER = "http://127.0.0.1:8000"
_COLUMNS = ("method", "settings", "pings a member", "error")
_POINTS_SHOWN = 6


def print_answer(comparison: Comparison) -> None:
    print_line(_verdict(comparison))
    if comparison.caveat:
        print_line(comparison.caveat)
    print_line()
    if choice := comparison.recommendation:
        for queue, body in choice.request_bodies().items():
            url = f"{_SERVER}/queues/{quote(queue, safe='')}"
            header = ["-H", "Content-Type: application/json"]
            print_line(shlex.join(["curl", "-X", "PUT", url, *header, "-d", json.dumps(body)]))
        print_line()
    target = f"{100 * comparison.target_error:g}%"
    print_line(f"Each method's cheapest way to an error of {target}, ± one deviation over seeds:")
    print_table((*_COLUMNS, ""), _best_rows(comparison), left=(0, 1, 4))
    print_line("Error is the mean distance from the true length, over the mean length.")
    print_line("Baselines are yardsticks that the server does not run, tuned in hindsight.")


def print_sweep(comparison: Comparison) -> None:
    print_line()
    print_line(f"Pings against error on {comparison.source}; --json has every point:")
    print_table(_COLUMNS, _sweep_rows(comparison), left=(0, 1))


def _verdict(comparison: Comparison) -> str:
    if not comparison.choices:
        return "No policy met the target: each sends too many pings to simulate. Raise --step."
    best = comparison.choices[0]
    result = (
        f"{best.policy}, {best.point.error:.1%} off at {figure(best.point.cost)} pings a member"
    )
    if best.meets_target:
        return f"Recommended: {result} on queues that behave like this one."
    advice = "" if any(vars(comparison.faults).values()) else ", or lower --step"
    return f"No policy met the target. The closest is {result}. Raise --target-error{advice}."


def _best_rows(comparison: Comparison) -> Iterator[tuple[str, ...]]:
    for choice in comparison.choices:
        verdict = "" if choice.meets_target else "misses"
        yield (choice.policy, *_cells(comparison, choice.point), verdict)
    for method, frontier in comparison.baselines.items():
        if frontier.points:
            point = frontier.cheapest(comparison.target_error)
            verdict = "baseline" if point else "baseline, misses"
            yield (method, *_cells(comparison, point or unbeaten(frontier.points)[-1]), verdict)


def _sweep_rows(comparison: Comparison) -> Iterator[tuple[str, ...]]:
    """A few points of each frontier, evenly spaced."""
    for method, frontier in comparison.frontiers.items():
        points = unbeaten(frontier.points)
        places = {(len(points) - 1) * n // (_POINTS_SHOWN - 1) for n in range(_POINTS_SHOWN)}
        for place in sorted(places) if points else ():
            yield ("" if place else method, *_cells(comparison, points[place]))


def _cells(comparison: Comparison, point: Point) -> tuple[str, str, str]:
    cost, error = figure(point.cost), f"{point.error:.1%}"
    if len(point.runs) > 1:
        deviation = np.format_float_positional(point.cost_sd, 1, fractional=False, trim="-")
        cost, error = f"{cost} ± {deviation}", f"{error} ± {point.error_sd:.1%}"
    return _settings(comparison, point), cost, error


def _settings(comparison: Comparison, point: Point) -> str:
    """A point's parameters as a user would set them, or as a baseline's members behave."""
    grid, *others = comparison.grids.values()
    match point.parameters:
        case {"promised_error": promised}:
            epsilon, tolerance = epsilon_and_tolerance(promised)
            if others:
                return f"epsilon {epsilon:g}, tolerance {tolerance:g} × mean length"
            return f"epsilon {epsilon:g}, tolerance {figure(tolerance * grid.truth.mean)}"
        case {"epsilon": epsilon}:
            return f"epsilon {epsilon:g}"
        case {"share": share, "period_steps": period}:
            every = f"{figure(period * grid.step_s)} s"
            return f"{figure(100 * share)}% report every {every}"
        case {"drains": drains}:
            return f"all report once; then {'drained' if drains else 'held'}"
        case _:
            return f"all report every {figure(grid.step_s)} s"
