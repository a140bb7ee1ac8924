"""Queries, times, compressed bodies, stored records and summaries."""

import gzip
import math
import zlib
from contextlib import suppress
from dataclasses import astuple
from functools import reduce
from urllib.parse import parse_qsl

from hypothesis import strategies as st

from queueping import POLICIES, Ping, QueuepingError, QueueSettings, policy_for
from queueping.messages import MAX_AGE_S, MAX_POSITION, MAX_TRAIL, MAX_WAIT_S
from queueping.policies.base import newest_time
from queueping_server.api import wire
from queueping_server.api.query import parse_query, parse_time
from queueping_server.errors import Invalid, Refusal
from queueping_server.ingest.ping_time import time_of
from queueping_server.stores import records
from tests.fuzz.mutation import mutated

_NOW = 1_768_464_000.25


def query_is_read_as_urllib_does(query):
    fields = parse_qsl(query.decode("latin-1"), keep_blank_values=True, encoding="latin-1")
    expected = {
        name.encode("latin-1"): value.encode("latin-1").decode(errors="replace")
        for name, value in fields
    }
    found = parse_query(query)
    for name in (b"queue", b"at", b"position"):
        assert found.get(name) == expected.get(name)


def time_is_in_range_or_refused(text, time, age_s):
    for or_milliseconds in (False, True):
        with suppress(Invalid):
            found = parse_time(text.decode(errors="replace"), "at", or_milliseconds=or_milliseconds)
            assert 0 <= found < 1e11
    with suppress(Invalid):
        assert _NOW - MAX_AGE_S <= time_of(time, age_s, _NOW, ()) <= _NOW


def gzip_is_read_as_the_library_does(body):
    with suppress(Refusal):
        plain = wire._unpacked(body, b"gzip", 100)
        assert len(plain) <= 100
        assert plain == gzip.decompress(body)


def stored_bytes_are_read_or_refused(body, has_checksum):
    """With a checksum that fits, as another program or a later release might have written it."""
    data = zlib.crc32(body).to_bytes(4) + body if has_checksum else body
    for unpack in (records.unpack_record, records.unpack_queue, records.unpack_moment):
        with suppress(QueuepingError):
            again = records.pack(unpack(data))
            assert records.pack(unpack(again)) == again


def any_pings_merge_and_give_numbers(name, step_s, tunings, pings, random, later_s):
    """Each ping is summarised under one of two tunings, as across a PATCH."""
    policies = [policy_for(QueueSettings(policy=name, step_s=step_s, **each)) for each in tunings]
    parts = [random.choice(policies).summarise(_NOW - age_s, ping) for age_s, ping in pings]
    policy = policies[0]
    summary = policy.merge_all(parts)
    assert summary == reduce(policy.merge, random.sample(2 * parts, 2 * len(parts)))
    assert newest_time(summary) == _NOW - min(age_s for age_s, _ in pings)

    forecast = policy.forecast(summary)
    for at_s in (0, later_s):
        outlook = forecast.outlook(newest_time(summary) + at_s)
        assert all(0 <= value < math.inf for value in astuple(outlook) if value is not None)
        if outlook.low is not None:
            assert outlook.low <= outlook.length <= outlook.high
        if outlook.wait_low_s is not None:
            assert outlook.wait_low_s <= outlook.wait_s <= outlook.wait_high_s


def _mostly_small(kind, low, small, high):
    return st.one_of(kind(low, small), kind(low, small), kind(low, high))


_queries = mutated(
    st.sampled_from([b"queue=gate-3&at=5", b"queue=Caisse+%C3%A9&queue=b", b"position=1&at="]),
    [b"&", b"=", b"+", b"%", b"%2B", b"%26", b"%75", b"%65", b";", b"\xff", b"queue", b"%71ueue"],
)
_times = mutated(
    st.sampled_from(
        [
            b"1768464000.25",
            b"1768464000250",
            b"2026-01-15T08:00:00.5 01:00",
            b"2026-W03-4T08Z",
            b"0001-01-01T00:00+23:59",
            b"9999-12-31T23:59:59-23:59",
            b"20260115",
        ]
    ),
    [b"e", b"-", b"_", b"inf", b"nan", b"24", b"60", b"Z", b"9" * 400, "٣".encode()],
)
_packed = st.lists(
    st.binary(max_size=60).map(lambda data: gzip.compress(data, mtime=0)), min_size=1
)
_SUMMARY = policy_for(QueueSettings()).summarise(_NOW, Ping(position=5))
_CHANGES = [
    records.Create(["a", "é"], "{}"),
    records.Configure("a", "{}", True),
    records.Retune("a", '{"epsilon": 0.2}', True),
    records.Expire("a", _NOW),
]
_STORED = [
    records.Record.of(_NOW, _CHANGES, [("a", 7, _SUMMARY)]),
    records.Record(_NOW, [records.Reset("a"), records.Delete("b")], [], ("a",)),
    records.SavedQueue("a", "{}", 7, True, _NOW, _NOW, _SUMMARY, (records.Tuning("{}", _NOW, 9),)),
    records.Moment(_NOW, _SUMMARY),
]
_stored = mutated(
    st.sampled_from([records.pack(value)[4:] for value in _STORED]),
    [
        b"\xc0",
        b"\x90",
        b"\x80",
        b"\xdd\xff\xff\xff\xff",
        b"\xc7\x00\xff",
        b"\x91" * 5_000,
        b"\xa1\xff",
    ],
)
_waits = _mostly_small(st.floats, 0, 100, MAX_WAIT_S)
_pings = st.builds(
    Ping,
    position=_mostly_small(st.integers, 1, 100, MAX_POSITION),
    wait_s=st.one_of(st.just(0.0), _waits),
    trail=st.lists(
        st.tuples(_waits, _mostly_small(st.floats, 1, 100, MAX_POSITION)), max_size=MAX_TRAIL
    ),
    left=st.booleans(),
)
_tunings = st.fixed_dictionaries(
    {"service_rate": st.floats(1e-9, 1e9)},
    optional={
        "epsilon": st.floats(1e-4, 1, exclude_max=True),
        "tolerance": st.floats(0, MAX_POSITION),
        "participation": st.floats(1e-4, 1),
        "position_noise": st.floats(0, 2),
    },
)
_summaries = st.tuples(
    st.one_of(st.just("scout"), st.sampled_from([*POLICIES])),
    st.one_of(st.just(1.0), st.floats(1e-6, 86_400)),
    st.lists(_tunings, min_size=1, max_size=2),
    st.lists(
        st.tuples(_mostly_small(st.floats, 0, 200, MAX_AGE_S), _pings), min_size=1, max_size=40
    ),
    st.randoms(use_true_random=True),
    _mostly_small(st.floats, 0, 500, 1e11),
)
_finite = st.floats(allow_nan=False, allow_infinity=False)

TARGETS = {
    "queries": (query_is_read_as_urllib_does, st.tuples(_queries)),
    "times": (
        time_is_in_range_or_refused,
        st.tuples(_times, st.none() | _finite, _finite.map(abs)),
    ),
    "gzip": (gzip_is_read_as_the_library_does, st.tuples(mutated(_packed.map(b"".join)))),
    "records": (stored_bytes_are_read_or_refused, st.tuples(_stored, st.booleans())),
    "summaries": (any_pings_merge_and_give_numbers, _summaries),
}
