"""Query strings, and the times in them."""

import math
import re
from datetime import UTC, datetime
from urllib.parse import unquote_to_bytes

from queueping_server.errors import Invalid
from queueping_server.ingest.ping_time import LOOKS_LIKE_MILLISECONDS, MILLISECONDS_FROM

# A query string turns the plus of an unescaped "+01:00" into a space.
_LOST_PLUS = re.compile(r"(:\d\d(?:\.\d+)?) (\d\d:?\d\d)$")


def parse_query(query: bytes) -> dict[bytes, str]:
    """As `parse_qsl` does, without its overhead."""
    fields = {}
    for field in query.split(b"&"):
        name, _, value = field.replace(b"+", b" ").partition(b"=")
        if b"%" in field:
            name, value = unquote_to_bytes(name), unquote_to_bytes(value)
        fields[name] = value.decode(errors="replace")
    return fields


def parse_time(text: str, parameter: str, *, or_milliseconds: bool = False) -> float:
    """Unix seconds from a query's number or ISO 8601 time, which is UTC unless it has a zone."""
    try:
        time = float(text)
    except ValueError:
        time = _parse_iso(text)
    else:
        if MILLISECONDS_FROM <= time < 1000 * MILLISECONDS_FROM:
            if not or_milliseconds:
                raise Invalid.at("query", parameter, cause=LOOKS_LIKE_MILLISECONDS)
            time /= 1000
    if not 0 <= time < MILLISECONDS_FROM:
        units = "Unix seconds, epoch milliseconds" if or_milliseconds else "Unix seconds"
        cause = f"expected {units} or an ISO 8601 time, between the years 1970 and 5000"
        raise Invalid.at("query", parameter, cause=cause)
    return time


def _parse_iso(text: str) -> float:
    try:
        moment = datetime.fromisoformat(_LOST_PLUS.sub(r"\1+\2", text))
    except ValueError:
        return math.nan
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
