"""When a ping happened, by the server's clock."""

from queueping.messages import MAX_AGE_S, MAX_AHEAD_S
from queueping_server.errors import Invalid

# As seconds this is the year 5138, and as milliseconds 1973.
MILLISECONDS_FROM = 1e11
LOOKS_LIKE_MILLISECONDS = "it looks like milliseconds; send Unix seconds"


def time_of(time: float | None, age_s: float, now: float, location: tuple[str | int, ...]) -> float:
    """When a ping received `now` happened. `location` is where it stands in its request."""
    if time is None:
        if age_s <= MAX_AGE_S:
            return now - age_s
        cause = f"a ping may be at most {MAX_AGE_S} seconds old"
        raise Invalid.at(*location, "age_s", cause=cause, reason="clock")
    if now - MAX_AGE_S <= time <= now + MAX_AHEAD_S:
        return min(time, now)
    if time >= MILLISECONDS_FROM:
        cause = LOOKS_LIKE_MILLISECONDS
    elif time > now:
        cause = f"over {MAX_AHEAD_S} s ahead of the server's clock; set the clock, or send age_s"
    else:
        cause = f"over {MAX_AGE_S} s old; set the device's clock, and send Unix seconds or age_s"
    raise Invalid.at(*location, "time", cause=cause, reason="clock")
