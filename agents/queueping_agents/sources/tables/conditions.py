"""The grammar of `--where`."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

from queueping import InputError
from queueping_agents.sources.files import shown, tidy

_OPERATOR = re.compile(r"!=|<>|<=|>=|==|[=<>≠≤≥]")
_SPELLINGS = {"==": "=", "<>": "!=", "≠": "!=", "≤": "<=", "≥": ">="}


@dataclass(frozen=True)
class Condition:
    column: str
    operator: str
    value: str

    @classmethod
    def parse(cls, text: str, names: Sequence[str] = ()) -> Condition:
        """Cut at the first operator, or at a later one if a name such as `age>65` holds that."""
        cuts = [cut for cut in _OPERATOR.finditer(text) if text[: cut.start()].strip()]
        if not cuts:
            raise InputError(
                f"--where takes COLUMN=VALUE, or !=, <, <=, > or >= for the =, not {shown(text)}. "
                "Put it in quotation marks, or the shell takes < and > for itself"
            )
        known = {name.casefold() for name in names}
        named = [cut for cut in cuts if tidy(text[: cut.start()]).casefold() in known]
        cut = named[-1] if named else cuts[0]
        return cls(text[: cut.start()], _SPELLINGS.get(cut[0], cut[0]), tidy(text[cut.end() :]))
