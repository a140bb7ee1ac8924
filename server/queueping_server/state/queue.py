"""One queue between two fresh starts: its settings, and its pings in summary."""

import math
from collections.abc import Iterator
from functools import lru_cache
from itertools import chain
from typing import Self

from queueping import EMPTY, Forecast, Policy, QueueSettings, Summary, policy_for
from queueping.policies.base import newest_time
from queueping_server.stores.records import Moment, SavedQueue, Tuning

KEYFRAME_EVERY = 16
"""After this many moments history gets the whole summary, so no query need look further back."""

MOST_TUNINGS = 32
"""History from before so many retunings is read by the oldest settings that are remembered."""


@lru_cache(maxsize=1024)
def _parse(settings: str) -> tuple[str, Policy]:
    """The text comes back too, so that queues with the same settings share one copy of it."""
    return settings, policy_for(QueueSettings.model_validate_json(settings))


def policy_of(settings: str) -> Policy:
    return _parse(settings)[1]


class Queue:
    """The queue's summary is the merge of three parts, which may overlap.

    `saved` is what the last checkpoint has. `sealed` waits for the checkpoint being written, and
    `fresh` for the next. Those two keep the pings of each short span of time apart, under its
    start, to become history. They are merged when they are needed or many, which is cheaper
    than one by one.
    """

    __slots__ = (
        "_since_keyframe",
        "active_at",
        "aside",
        "declared",
        "era",
        "first_time",
        "fresh",
        "id",
        "policy",
        "reading",
        "saved",
        "sealed",
        "settings",
        "tunings",
    )

    def __init__(self, id: str, settings: str, era: int, declared: bool, active_at: float) -> None:
        self.id = id
        self.settings, self.policy = _parse(settings)
        self.era = era  # the position of the record that started the queue afresh
        self.declared = declared  # by an administrator, and not by a first ping
        self.active_at = active_at  # by the server's clock, unlike the times in summaries
        self.first_time = math.inf  # the start of the earliest saved moment
        self.saved = EMPTY
        self.sealed: dict[float, list[Summary]] | None = None
        self.fresh: dict[float, list[Summary]] | None = None
        self.reading: tuple[float, Forecast] | None = None  # dropped by every ping
        self.tunings: tuple[Tuning, ...] = ()  # its earlier settings in this era, oldest first
        self.aside: tuple[Moment, ...] = ()  # for history, and no longer part of the summary
        self._since_keyframe = 0

    @classmethod
    def restored(cls, row: SavedQueue) -> Self:
        queue = cls(row.id, row.settings, row.era, row.declared, row.active_at)
        queue.first_time, queue.saved, queue.tunings = row.first_time, row.summary, row.tunings
        queue._since_keyframe = KEYFRAME_EVERY
        return queue

    def row(self) -> SavedQueue:
        return SavedQueue(
            self.id,
            self.settings,
            self.era,
            self.declared,
            self.active_at,
            self.first_time,
            self.saved,
            self.tunings,
        )

    @property
    def series(self) -> bytes:
        """The key of its history. No key starts with another, and a fresh start gets a new one."""
        return self.era.to_bytes(8) + self.id.encode() + b"\0"

    @property
    def has_pings(self) -> bool:
        return bool(self.saved or self.sealed or self.fresh)

    @property
    def revision(self) -> int:
        """The position of the record that last started it afresh or retuned it."""
        return self.tunings[-1].position if self.tunings else self.era

    def retune(self, settings: str, position: int, now: float) -> None:
        """Take other settings, under which its summaries keep their meaning."""
        earlier = [tuning._replace(until=min(tuning.until, now)) for tuning in self.tunings]
        self.tunings = (*earlier, Tuning(self.settings, now, position))[-MOST_TUNINGS:]
        self.settings, self.policy = _parse(settings)
        self.reading = None

    def policy_at(self, time: float) -> Policy:
        """A past estimate is read by the settings of its time, or retuning would rewrite it."""
        for tuning in self.tunings:
            if time < tuning.until:
                return policy_of(tuning.settings)
        return self.policy

    def has_pings_after(self, time: float) -> bool:
        spans = (spans.values() for spans in (self.sealed, self.fresh) if spans)
        newest = max([self.saved, *map(max, chain(*spans))])  # a summary starts with its time
        return bool(newest) and newest_time(newest) > time

    def set_aside(self) -> None:
        """Estimate from the next pings alone, since a merge cannot be undone. History stays."""
        self.aside += tuple(self.unsaved())
        self.first_time = min([self.first_time, *(moment.start for moment in self.aside)])
        self.saved, self.sealed, self.fresh, self.reading = EMPTY, None, None, None

    def merged(self, parts: list[Summary]) -> Summary:
        """The merge of these summaries, which also takes their place in the list."""
        if len(parts) > 1:
            parts[:] = [self.policy.merge_all(parts)]
        return parts[0]

    def unsaved(self) -> Iterator[Moment]:
        for spans in filter(None, (self.sealed, self.fresh)):
            for start, parts in spans.items():
                yield Moment(start, self.merged(parts))

    def summary(self) -> Summary:
        return self.merged([self.saved, *(moment.summary for moment in self.unsaved())])

    def read(self) -> tuple[float, Forecast] | None:
        """The time of the newest ping and the forecast from it on, or None before any ping."""
        if self.reading is None:
            summary = self.summary() if self.sealed or self.fresh else self.saved
            self.reading = (
                (newest_time(summary), self.policy.forecast(summary)) if summary else None
            )
        return self.reading

    def settle(self) -> list[Moment]:
        """Merge what is sealed into `saved`, and return the history that it makes."""
        moments = [*self.aside]
        for start, parts in sorted(self.sealed.items()) if self.sealed else ():
            summary = self.merged(parts)
            self.saved = self.policy.merge(self.saved, summary)
            self.first_time = min(self.first_time, start)
            moments.append(Moment(start, summary))
            self._since_keyframe += 1
            if self._since_keyframe >= KEYFRAME_EVERY:
                self._since_keyframe = 0
                moments.append(Moment(newest_time(self.saved), self.saved))
        return moments
