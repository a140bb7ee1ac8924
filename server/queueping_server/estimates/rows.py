"""What reads answer: flat rows, in which unknown is null and never zero."""

import time
from dataclasses import replace
from typing import Annotated, Any, Literal, TypeAlias

from msgspec import Struct, json
from pydantic import Field

from queueping import Forecast, Outlook, Policy
from queueping_server.state.clock import SLACK_S
from queueping_server.state.queue import Queue

Status: TypeAlias = Literal["no_data", "live", "stale"]
Reading: TypeAlias = tuple[float, Forecast]
"""The time of the newest ping, and the forecast from it on."""

to_json = json.Encoder().encode

_UNKNOWN = Outlook(0.0, stale=True)


def _doc(text: str) -> Any:
    return Field(description=text)


class EstimateRow(Struct, gc=False):
    """A queue's estimated length at one time."""

    # These are also the columns of CSV, so a new one goes at the end.
    queue: str
    time: Annotated[float, _doc("Unix seconds.")]
    time_ms: Annotated[int, _doc("The same time in epoch milliseconds.")]
    length: Annotated[float | None, _doc("Members in the queue. Null before a ping.")]
    low: Annotated[float | None, _doc("The band's low end, if the policy has one.")]
    high: Annotated[float | None, _doc("The band's high end.")]
    wait_s: Annotated[float | None, _doc("The expected wait of one who joins then.")]
    status: Annotated[Status, _doc("`stale`: too quiet for too long to be trusted.")]
    last_ping_age_s: float | None
    policy: str
    epsilon: float
    participation: Annotated[float | None, _doc("The share of members who take part, as measured.")]
    wait_low_s: Annotated[float | None, _doc("The low end of the wait's range.")]
    wait_high_s: Annotated[float | None, _doc("The high end of the wait's range.")]


def outlook_of(reading: Reading, at: float) -> Outlook:
    """Another replica's clock may be a little ahead. Pings from further ahead are not trusted."""
    newest, forecast = reading
    if newest <= at:
        return forecast.outlook(at)
    outlook = forecast.outlook(newest)
    return replace(outlook, stale=True) if newest > at + SLACK_S else outlook


def estimate_row(
    id: str, policy: Policy, reading: Reading | None, at: float, *, as_of: float | None = None
) -> EstimateRow:
    """The row for `at`. History passes `as_of` if it knows only a slightly earlier time."""
    outlook, length, age_s = _UNKNOWN, None, None
    status: Status = "no_data"
    if reading:
        outlook = outlook_of(reading, at if as_of is None else as_of)
        length, age_s = outlook.length, max(0.0, at - reading[0])
        status = "stale" if outlook.stale else "live"
    return EstimateRow(
        id,
        at,
        round(at * 1000),
        length,
        outlook.low,
        outlook.high,
        outlook.wait_s,
        status,
        age_s,
        policy.name,
        policy.settings.epsilon,
        outlook.participation,
        outlook.wait_low_s,
        outlook.wait_high_s,
    )


def current_row(queue: Queue) -> EstimateRow:
    return estimate_row(queue.id, queue.policy, queue.read(), time.time())
