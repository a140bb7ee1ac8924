"""A short cut for the commonest large file: a header, then nothing but numbers and commas.

It decides nothing. At the first sign of anything else it steps aside for the general reader.
"""

from __future__ import annotations

import re
import warnings
from pathlib import Path

import numpy as np

from queueping_agents.sources.files import open_text
from queueping_agents.sources.tables.layout import Layout
from queueping_agents.sources.tables.picking import Picked

_LARGEST = 1e11  # Above this, digits may spell a date.
_PADDED = re.compile(r"(?<![\d.])0\d")  # as a clock's 0850 is
_NUMERIC_ROLES = {"arrival", "end", "other departure", "other wait"}


def pick_plain(path: Path, layout: Layout) -> Picked | None:
    """What `pick` would give, with the cells already numbers."""
    if layout.first_row != 1 or layout.roles.keys() - _NUMERIC_ROLES or layout.job_id is not None:
        return None
    with open_text(path) as text, warnings.catch_warnings(action="error", category=UserWarning):
        if _PADDED.search(text.read(4096)):
            return None
        text.seek(0)
        try:
            cells = np.loadtxt(text, delimiter=",", comments=None, skiprows=1, ndmin=2)
        except (ValueError, UserWarning):
            return None
        text.seek(0)
        last_line = max(at for at, line in enumerate(text, 1) if line != "\n")
    # numpy passes over blank lines, which would shift the line numbers in messages.
    if cells.shape != (last_line - 1, len(layout.names)) or not (np.abs(cells) < _LARGEST).all():
        return None
    return np.arange(2, last_line + 1), {at: cells[:, at] for at in layout.roles.values()}
