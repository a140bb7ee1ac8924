"""The summary of `scout`: the few pings that still matter, in at most 2,835 bytes.

It holds two maxima and three "best so many" lists, so merging is commutative, associative and
idempotent. Records have a fixed size and are laid out so that better sorts higher as bytes:

    header      the newest ping's time; the latest arrival of anyone seen at the front; 3 counts
    arrivals    the 72 last to join                  joined | position
    latest      the 24 newest follow-ups             when   | who  | trail
    hindmost    the 8 follow-ups from furthest back  who    | when | trail

Times are rounded to steps, which is as often as a member looks. Nothing here depends on a setting
but the step, so a queue can be retuned. The exception is the header's second maximum, which only
release 1.0 reads: that release takes these same bytes, and keeps shorter lists of them.
"""

from __future__ import annotations

import struct
from collections.abc import Iterable
from functools import cache, reduce
from itertools import chain
from operator import itemgetter
from typing import TypeAlias

from queueping.messages import MAX_POSITION, MAX_TRAIL
from queueping.policies.base import EMPTY, PingLike, Summary
from queueping.policies.scout.sampling import usual_gain

ARRIVALS, LATEST, HINDMOST = 72, 24, 8


_HEADER = struct.Struct(">dQBBB")
_WHO = struct.Struct(">QI")  # step of arrival, position on arrival
_WHEN = struct.Struct(">Q?I")  # step, still waiting, nearness to the head
# Pairs of steps ago and position, 0 if unused. Only three bytes of each float are kept, which is
# exact up to 65,536 and within 0.002% beyond.
_BENDS = struct.Struct(f">{2 * (MAX_TRAIL - 1)}f")
_KEPT_BENDS = _BENDS.size * 3 // 4
_NARROW = struct.Struct("3s" * (_BENDS.size // 4)).unpack
_WIDEN = struct.Struct("4s" * (_BENDS.size // 4)).pack  # pads each with a zero
_WHO_SIZE = _WHO.size
_FOLLOW_UP = _WHO_SIZE + _WHEN.size + _KEPT_BENDS
_LONE_ARRIVAL = _HEADER.size + _WHO_SIZE  # no other summary has either of these sizes
_LONE_FOLLOW_UP = _HEADER.size + 2 * _FOLLOW_UP

# A lone ping's summary, in as few calls as can be.
_ARRIVAL = struct.Struct(_HEADER.format + _WHO.format[1:])
_FOLLOW_UP_HEAD = struct.Struct(_HEADER.format + _WHEN.format[1:] + _WHO.format[1:])
_WHEN_IN_HEAD = slice(_HEADER.size, _HEADER.size + _WHEN.size)
_LATEST = struct.Struct(f">{_WHEN.format[1:]}{_WHO.format[1:]}{_KEPT_BENDS}s")
_HINDMOST = struct.Struct(f">{_WHO.format[1:]}{_WHEN.format[1:]}{_KEPT_BENDS}s")
_WHEN_FIRST = itemgetter(2, 3, 4, 0, 1, 5)
_SOME_BENDS = [struct.Struct(f">{n}f{_BENDS.size - 4 * n}x").pack for n in range(2 * MAX_TRAIL - 1)]

Record: TypeAlias = tuple[int, bool, int, int, int, bytes]
"""A follow-up's fields: when, who, and the bends of its trail."""

# Keeps the step of the earliest possible arrival positive.
_EPOCH = 1 << 48


def step_of(time: float, step_s: float) -> int:
    return _EPOCH + round(time / step_s)


def summarise(time: float, ping: PingLike, step_s: float, front: float) -> Summary:
    """`front` is the last position that counts as the front. Every ping passes through here."""
    position, wait_s, left = ping.position, ping.wait_s, ping.left
    step = step_of(time, step_s)
    wait = wait_s and round(wait_s / step_s)
    if not (wait or left):
        return _ARRIVAL.pack(time, step if position <= front else 0, 1, 0, 0, step, position)

    joined, joined_at = step - int(wait or 1), 0  # unknown, without a trail
    bends: list[float] = []
    if trail := ping.trail:
        if not trail[0][0]:  # a resumed visit does not know where it joined
            joined_at = int(trail[0][1])
        elif len(trail) == MAX_TRAIL:
            trail = trail[:1] + trail[2:]
        for earlier_s, place in trail[bool(joined_at) :]:
            bends += (wait_s - earlier_s) / step_s, place
        if left and position > front:  # in a fast queue, nobody is ever seen at the head
            front += usual_gain(joined_at - position, wait)
    floats = bytearray(_SOME_BENDS[len(bends)](*bends))
    del floats[3::4]
    front_since = joined if position <= front else 0
    head = _FOLLOW_UP_HEAD.pack(
        time, front_since, 0, 1, 1, step, not left, MAX_POSITION - position, joined, joined_at
    )
    return b"".join((head, floats, head[-_WHO_SIZE:], head[_WHEN_IN_HEAD], floats))


def merge(one: Summary, other: Summary) -> Summary:
    if not (one and other):
        return one or other
    time, front, arrivals, latest, hindmost = _split(one)
    other_time, other_front, other_arrivals, other_latest, other_hindmost = _split(other)
    if other_arrivals:
        arrivals = _best(arrivals, other_arrivals, _WHO_SIZE, ARRIVALS)
    if other_latest:
        latest = _best(latest, other_latest, _FOLLOW_UP, LATEST)
        hindmost = _best(hindmost, other_hindmost, _FOLLOW_UP, HINDMOST)
    header = _HEADER.pack(
        time if time > other_time else other_time,
        front if front > other_front else other_front,
        len(arrivals) // _WHO_SIZE,
        len(latest) // _FOLLOW_UP,
        len(hindmost) // _FOLLOW_UP,
    )
    return b"".join((header, arrivals, latest, hindmost))


def merge_all(summaries: Iterable[Summary]) -> Summary:
    """One sort for each list. Most summaries hold a single ping, and need no parsing."""
    parts = list(filter(None, summaries))
    if len(parts) < 3:
        return reduce(merge, parts, EMPTY)
    arrivals: list[bytes] = []
    latest: list[bytes] = []
    hindmost: list[bytes] = []
    for part in parts:
        if len(part) == _LONE_ARRIVAL:
            arrivals.append(part[-_WHO_SIZE:])
        elif len(part) == _LONE_FOLLOW_UP:
            latest.append(part[-2 * _FOLLOW_UP : -_FOLLOW_UP])
            hindmost.append(part[-_FOLLOW_UP:])
        else:
            _, _, some_arrivals, some_latest, some_hindmost = _split(part)
            arrivals += _each(some_arrivals, _WHO_SIZE)
            latest += _each(some_latest, _FOLLOW_UP)
            hindmost += _each(some_hindmost, _FOLLOW_UP)
    lists = _top(arrivals, ARRIVALS), _top(latest, LATEST), _top(hindmost, HINDMOST)
    time, front = max(parts)[:8], max([part[8:16] for part in parts])
    return b"".join([time, front, bytes(map(len, lists)), *chain(*lists)])


def _top(records: Iterable[bytes], keep: int) -> list[bytes]:
    # Not a set: records come nearly in order, and sorting is much faster if they stay so.
    return sorted(dict.fromkeys(records), reverse=True)[:keep]


def _split(summary: Summary) -> tuple[float, int, bytes, bytes, bytes]:
    time, front, arrivals, latest, _ = _HEADER.unpack_from(summary)
    first = _HEADER.size + arrivals * _WHO_SIZE
    second = first + latest * _FOLLOW_UP
    return time, front, summary[_HEADER.size : first], summary[first:second], summary[second:]


def _best(records: bytes, others: bytes, size: int, keep: int) -> bytes:
    """The `keep` highest distinct records of two lists, each packed highest first."""
    if len(others) > size:
        return b"".join(_top(_each(records + others, size), keep))
    for start in range(0, len(records), size):  # one new ping nearly always goes near the top
        record = records[start : start + size]
        if others == record:
            return records
        if others > record:
            return records[:start] + others + records[start : (keep - 1) * size]
    return (records + others)[: keep * size]


def _each(records: bytes, size: int) -> tuple[bytes, ...]:
    return _splitter(size, len(records) // size).unpack(records)


@cache
def _splitter(size: int, count: int) -> struct.Struct:
    return struct.Struct(f"{size}s" * count)


def unpack(summary: Summary) -> tuple[float, list[tuple[int, int]], list[Record], list[Record]]:
    """The newest ping's time; the arrivals, oldest first; the latest; and the other hindmost."""
    time, _, arrivals, latest, hindmost = _split(summary)
    newest, others = [*_LATEST.iter_unpack(latest)], []
    if len(latest) > len(hindmost):  # or else neither list has dropped any
        is_dropped = newest[-1].__gt__
        others = [*filter(is_dropped, map(_WHEN_FIRST, _HINDMOST.iter_unpack(hindmost)))]
    return time, [*_WHO.iter_unpack(arrivals)][::-1], newest, others


def unpack_bends(bends: bytes) -> tuple[float, ...]:
    """Steps ago and position, by turns."""
    return _BENDS.unpack(_WIDEN(*_NARROW(bends)))
