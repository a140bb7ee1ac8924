"""A short cut for the commonest large file: a header, then nothing but numbers and commas.

It decides nothing. At the first sign of anything else it steps aside for the general reader.
"""

from __future__ import annotations

import warnings
from pathlib import Path

import numpy as np

from queueping_agents.sources.files import open_text
from queueping_agents.sources.tables.columns import Column
from queueping_agents.sources.tables.layout import Layout

_LARGEST = 1e11  # Above this, digits may spell a date.


def plain_columns(path: Path, layout: Layout) -> tuple[Column, Column, list[str]] | None:
    """What `pick_columns` would give, with the cells already numbers."""
    if layout.first_row != 1 or layout.where or layout.job_id is not None:
        return None
    with open_text(path) as text, warnings.catch_warnings(action="error", category=UserWarning):
        try:
            cells = np.loadtxt(text, delimiter=",", comments=None, skiprows=1, ndmin=2)
        except (ValueError, UserWarning):
            return None
        text.seek(0)
        last_line = max(at for at, line in enumerate(text, 1) if line != "\n")
    # numpy passes over blank lines, which would shift the line numbers in messages.
    if cells.shape != (last_line - 1, len(layout.names)) or not (np.abs(cells) < _LARGEST).all():
        return None
    lines = np.arange(2, last_line + 1)
    arrival, end = (
        Column(layout.label(at), cells[:, at], lines, "line") for at in (layout.arrival, layout.end)
    )
    return arrival, end, []
