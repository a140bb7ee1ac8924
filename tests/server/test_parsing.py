"""The quick parser and `Ping` must never disagree."""

import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import asdict
from pydantic import ValidationError

from queueping import Ping
from queueping.messages import (
    MAX_POLICY_NAME,
    MAX_POSITION,
    MAX_QUEUE_ID,
    MAX_TRAIL,
    MAX_WAIT_S,
)
from queueping_server.errors import Invalid
from queueping_server.ingest.parsing import parse_pings, plain_ping

NUMBERS = [
    *("0", "-0", "-0.0", "1", "1.0", "1e2", "1.5", "0.999", "-1", "-1e-320", "1e-999", "01", "1."),
    *(f"{most}{more}" for most in (MAX_POSITION, MAX_WAIT_S) for more in ("", ".0", ".01", "1")),
    *(str(MAX_POSITION + 1), str(MAX_WAIT_S + 1), str(2**64 + 1), "9" * 400, "1e308"),
    *("1e999", "-1e999", "NaN", "Infinity", "-Infinity"),
]
TEXTS = [
    *(json.dumps(text) for text in ("", "1", "a", "a/b", "a\n", "\na", "Caisse é", "scout")),
    *(json.dumps("😀" * (n + over)) for n in (MAX_QUEUE_ID, MAX_POLICY_NAME) for over in (0, 1)),
    *('"\\ud800"', '"\\udc00\\ud800"', '"\\/"', '"\t"', '"\\x"'),
]
OTHERS = ["null", "true", "false", "[]", "{}", "[[]]", "[[1]]", "[[1, 1, 1]]", "[1, 1]"]
TRAILS = [
    *(json.dumps([[1, 2]] * points) for points in (1, MAX_TRAIL, MAX_TRAIL + 1)),
    *(f"[[{value}, 1]]" for value in (*NUMBERS, *OTHERS, '"1"')),
    *(f"[[1, {value}]]" for value in (*NUMBERS, *OTHERS, '"1"')),
]
VALUES = [*NUMBERS, *TEXTS, *OTHERS, *TRAILS]
NAMES = [*Ping.model_fields, "other"]


def check(body):
    try:
        expected = dict(Ping.model_validate_json(body))
    except ValidationError:
        assert plain_ping(body) is None, body
        for content, is_batch in ((body, False), (b"[%b]" % body, True)):
            with pytest.raises(Invalid):
                parse_pings(content, is_batch=is_batch)
    else:
        pings = parse_pings(body, is_batch=False) + parse_pings(b"[%b]" % body, is_batch=True)
        assert [asdict(ping) for ping in pings] == [expected, expected], body


def body_of(fields):
    return ("{" + ", ".join(f'"{name}": {value}' for name, value in fields) + "}").encode()


@pytest.mark.parametrize("name", NAMES)
def test_they_agree_at_every_limit_of_every_field(name):
    for value in VALUES:
        check(body_of({"position": "1", name: value}.items()))


def test_they_agree_on_the_characters_of_an_id():
    for code in range(0x2100):
        check(json.dumps({"position": 1, "queue": f"a{chr(code)}"}).encode())
    for raw in (b"\xff", b"\xed\xa0\x80", b"\xc0\xaf", b"\xc3"):
        check(b'{"position": 1, "queue": "%b"}' % raw)


@pytest.mark.parametrize("bad", ["", "a/b", "a\n", "a" * (MAX_QUEUE_ID + 1)])
@pytest.mark.parametrize("index", range(3))
def test_a_bad_id_does_not_hide_among_a_batch_of_good_ones(bad, index):
    batch = [{"position": 1, "queue": bad if n == index else "good"} for n in range(3)]
    with pytest.raises(Invalid) as refusal:
        parse_pings(json.dumps(batch).encode(), is_batch=True)
    assert [list(error["loc"]) for error in refusal.value.detail] == [["body", index, "queue"]]


@settings(derandomize=True, max_examples=500, deadline=None, database=None)
@given(
    st.lists(
        st.tuples(
            st.sampled_from(NAMES),
            st.sampled_from(VALUES) | st.floats(0, 1e7).map(repr) | st.integers(1, 99).map(str),
        ),
        max_size=3,
    )
)
def test_they_agree_on_fields_that_are_mixed_or_repeated(fields):
    check(body_of(fields))
    check(body_of([("position", "7"), *fields]))


def test_a_ping_as_the_client_sends_it_needs_no_second_reading():
    ping = Ping(
        queue="Caisse é",
        position=3,
        wait_s=9.5,
        time=1.7e9,
        age_s=0.25,
        policy="scout",
        trail=((0, 20), (4.5, 11)),
        left=True,
    )
    assert asdict(plain_ping(ping.model_dump_json().encode())) == dict(ping)
