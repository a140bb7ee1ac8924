"""Times as people send them, and the limits on a ping's."""

import math
import re
from datetime import UTC, datetime

from queueping.messages import MAX_AGE_S, MAX_AHEAD_S
from queueping_server.errors import Invalid

DAY_S = 86_400

# As seconds this is the year 5138, and as milliseconds 1973.
_MILLISECONDS_FROM = 1e11
_LOOKS_LIKE_MILLISECONDS = "it looks like milliseconds; send Unix seconds"

# A query string turns the plus of an unescaped "+01:00" into a space.
_LOST_PLUS = re.compile(r"(:\d\d(?:\.\d+)?) (\d\d:?\d\d)$")


def time_of(time: float | None, age_s: float, now: float, location: tuple[str | int, ...]) -> float:
    """When a ping received `now` happened. `location` is where it stands in its request."""
    if time is None:
        if age_s <= MAX_AGE_S:
            return now - age_s
        cause = f"a ping may be at most {MAX_AGE_S} seconds old"
        raise Invalid.at(*location, "age_s", cause=cause, reason="clock")
    if now - MAX_AGE_S <= time <= now + MAX_AHEAD_S:
        return min(time, now)
    if time >= _MILLISECONDS_FROM:
        cause = _LOOKS_LIKE_MILLISECONDS
    elif time > now:
        cause = f"over {MAX_AHEAD_S} s ahead of the server's clock; set the clock, or send age_s"
    else:
        cause = f"over {MAX_AGE_S} s old; set the device's clock, and send Unix seconds or age_s"
    raise Invalid.at(*location, "time", cause=cause, reason="clock")


def parse_time(text: str, parameter: str, *, or_milliseconds: bool = False) -> float:
    """Unix seconds from a query's number or ISO 8601 time, which is UTC unless it has a zone."""
    try:
        time = float(text)
    except ValueError:
        time = _parse_iso(text)
    else:
        if _MILLISECONDS_FROM <= time < 1000 * _MILLISECONDS_FROM:
            if not or_milliseconds:
                raise Invalid.at("query", parameter, cause=_LOOKS_LIKE_MILLISECONDS)
            time /= 1000
    if not 0 <= time < _MILLISECONDS_FROM:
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
