"""The account of a reading: what was assumed, and every row that was left out."""

from __future__ import annotations

from dataclasses import dataclass

from queueping import InputError
from queueping_agents.sources.notes import WARNING, counted

_MANY_BAD = 0.05


@dataclass
class _Tally:
    count: int
    first: str
    """The place of the first such row, or the complaint about it."""


class Remarks:
    def __init__(self, *, skip_bad: bool) -> None:
        self.skip_bad = skip_bad
        self._notes: dict[str, None] = {}
        self._skipped: dict[str, _Tally] = {}
        self._bad: dict[str, _Tally] = {}

    def note(self, text: str) -> None:
        self._notes[text] = None

    def warn(self, text: str) -> None:
        self.note(WARNING + text)

    def skip(self, reason: str, place: str, count: int = 1) -> None:
        """Count rows that are sound, but not members."""
        self._skipped.setdefault(reason, _Tally(0, place)).count += count

    def reject(self, kind: str, complaint: str, count: int = 1) -> None:
        """Count bad rows. Of each kind, the first one's complaint is kept."""
        self._bad.setdefault(kind, _Tally(0, complaint)).count += count

    def check(self, good: int) -> None:
        """Refuse the log for its bad rows, unless they are to be skipped and are the fewer."""
        bad = sum(tally.count for tally in self._bad.values())
        if not bad or (self.skip_bad and bad <= good):
            return
        tally = next(iter(self._bad.values()))
        more = f" ({tally.count:,} rows are like this)" if tally.count > 1 else ""
        advice = "; --bad-rows skip leaves such rows out"
        if self.skip_bad or bad > max(1, good):
            advice = (
                f". With {bad:,} of {counted(bad + good, 'row')} bad, the fault is in how they are "
                "read, and --bad-rows skip will not pass over it"
            )
        raise InputError(tally.first + more + advice)

    def omissions(self) -> list[str]:
        skipped = [
            f"skipped {counted(tally.count, 'row')} "
            f"({'from ' * (tally.count > 1)}{tally.first}): {reason}"
            for reason, tally in self._skipped.items()
        ]
        return skipped + [
            f"skipped {counted(tally.count, 'bad row')}{', the first' * (tally.count > 1)}: "
            + tally.first
            for tally in self._bad.values()
        ]

    def lines(self, good: int, last: list[str]) -> list[str]:
        """The notes, the omissions, the `last` notes, and then the warnings."""
        bad = sum(tally.count for tally in self._bad.values())
        if bad > max(1, _MANY_BAD * (bad + good)):
            self.warn(f"{bad / (bad + good):.0%} of the rows were bad, so the queue reads short")
        return sorted(
            [*self._notes, *self.omissions(), *last], key=lambda line: line.startswith(WARNING)
        )
