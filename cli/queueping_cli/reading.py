"""Open a command's source, and say what was read before anything is scored."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from queueping_agents.sources import SourceOptions
from queueping_cli.output import print_aside, print_notes

if TYPE_CHECKING:
    from queueping_agents.trace import Source


def read(source: Sequence[str], options: SourceOptions, *, seed: int, step_s: float) -> Source:
    from queueping_agents.sources import open_source
    from queueping_agents.sources.overview import describe

    opened = open_source(source, options, seed=seed)
    print_notes(opened.notes)
    for line in describe(opened, step_s):
        print_aside(line)
    return opened
