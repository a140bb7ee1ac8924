"""What commands print: results on standard output, notes and progress on standard error.

Text goes out as `Text`, never as markup, since names in it come from users' files.
"""

from __future__ import annotations

import json
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import typer
from rich import box
from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn
from rich.table import Table
from rich.text import Text

from queueping import InputError

if TYPE_CHECKING:  # It loads numpy, which the help must not wait for.
    from queueping_agents.score import Score

T = TypeVar("T")

# Piped output has no width of its own, and wrapping would only hinder grep.
_PIPE_WIDTH = 200
_MOST_QUEUES = 20
_WARNING = "warning: "
_PLOT_FORMATS = (".png", ".svg", ".pdf")


def _check_plot(path: Path | None) -> Path | None:
    """Refuse a plot that could not be written, before the work that it would show."""
    if path is None:
        return None
    if path.suffix.lower() not in _PLOT_FORMATS:
        raise InputError(f"--plot must end in one of {', '.join(_PLOT_FORMATS)}")
    try:
        if not path.parent.is_dir():
            raise InputError(f"--plot: there is no folder {str(path.parent)!r}")
        if path.is_dir():
            raise InputError(f"--plot: {str(path)!r} is a folder")
        if not os.access(path if path.exists() else path.parent, os.W_OK):
            raise InputError(f"--plot: cannot write {str(path)!r}: Permission denied")
    except OSError as error:
        raise InputError(f"--plot: cannot write {str(path)!r}: {error.strerror}") from None
    return path


PlotOption = Annotated[
    Path | None,
    typer.Option(
        "--plot", metavar="FILE", callback=_check_plot, help="Draw the result: .png, .svg or .pdf."
    ),
]


def print_json(document: object) -> None:
    print(json.dumps(document, indent=2, allow_nan=False), flush=True)


def print_notes(notes: Iterable[str]) -> None:
    for note in notes:
        if note.startswith(_WARNING):
            print_aside(note)
        else:
            print_aside(f"note: {note}", "dim")


def print_aside(line: str, style: str = "") -> None:
    """A line on standard error."""
    text = _text(line, "yellow" if line.startswith(_WARNING) else style)
    _console(stderr=True).print(text, soft_wrap=True)


def print_line(line: str = "") -> None:
    _console().print(_text(line), soft_wrap=True)


def print_table(
    header: Sequence[str], rows: Iterable[Sequence[str | Text]], *, left: Sequence[int] = (0,)
) -> None:
    """Columns are set to the right, but for those numbered in `left`."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for number, name in enumerate(header):
        table.add_column(
            _text(name), justify="left" if number in left else "right", overflow="fold"
        )
    for row in rows:
        table.add_row(*(cell if isinstance(cell, Text) else _text(cell) for cell in row))
    _console().print(table)


def print_score(
    score: Score,
    *,
    as_json: bool = False,
    title: str = "",
    queues: Mapping[str, Score] | None = None,
    extra: Mapping[str, Any] | None = None,
) -> None:
    """The score, and that of each of `queues` if there are several. `extra` joins the JSON."""
    several = queues if queues and len(queues) > 1 else {}
    if as_json:
        each = {name: queue.as_dict() for name, queue in several.items()}
        print_json(score.as_dict() | dict(extra or {}) | ({"queues": each} if each else {}))
        return
    rows = [
        ("members", figure(score.members)),
        ("mean length (OPT)", figure(score.opt)),
        ("greatest length", figure(score.max_length)),
        ("mean error (ALG)", figure(score.alg)),
        ("error ratio (ALG / OPT)", f"{score.error_ratio:.1%}"),
        ("bias", f"{score.bias:+.1%}"),
        ("pings", figure(score.pings)),
        ("pings a member", figure(score.pings_per_member)),
    ]
    if title:
        print_line(title)
    print_table(("measure", "all queues" if several else "value"), rows)
    if several:
        _print_queues(several)


def _print_queues(queues: Mapping[str, Score]) -> None:
    longest = sorted(queues.items(), key=lambda item: -item[1].opt)[:_MOST_QUEUES]
    print_line()
    print_table(
        ("queue", "members", "OPT", "ALG", "error ratio", "pings a member"),
        (
            (
                name,
                *map(figure, (score.members, score.opt, score.alg)),
                f"{score.error_ratio:.1%}",
                figure(score.pings_per_member),
            )
            for name, score in longest
        ),
    )
    if len(queues) > len(longest):
        print_line(f"These are the longest of {len(queues):,} queues; --json lists them all.")


def figure(value: float) -> str:
    """Three significant digits, and more only to keep a large number whole."""
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


class Bars:
    """Progress bars for nested loops. Each goes away when its loop ends."""

    def __init__(self, progress: Progress) -> None:
        self._progress = progress

    def __call__(self, items: Iterable[T], description: str, /) -> Iterator[T]:
        task = self._progress.add_task(_text(description).plain, total=None)
        try:
            yield from self._progress.track(items, task_id=task)
        finally:
            self._progress.remove_task(task)


@contextmanager
def progress() -> Iterator[Bars]:
    """`for item in track(items, "Doing")` shows a bar, if standard error is a terminal."""
    console = _console(stderr=True)
    with Progress(
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TimeElapsedColumn(),
        console=console,
        transient=True,
        redirect_stdout=False,
        disable=not console.is_terminal,
    ) as bars:
        yield Bars(bars)


def _console(*, stderr: bool = False) -> Console:
    console = Console(stderr=stderr, highlight=False)
    if not console.is_terminal:
        console.width = _PIPE_WIDTH
    return console


def _text(text: str, style: str = "") -> Text:
    """Control characters are spelt out, so that a name cannot drive the terminal."""
    return Text("".join(c if c.isprintable() else ascii(c)[1:-1] for c in text), style)
