"""What reads answer: flat rows, in which unknown is null and never zero."""

import time
from dataclasses import dataclass
from typing import Annotated, Literal, TypeAlias

from msgspec import json
from pydantic import Field

from queueping import Forecast
from queueping_server.state.queue import Queue

Status: TypeAlias = Literal["no_data", "live", "stale"]
Reading: TypeAlias = tuple[float, Forecast]
"""The time of the newest ping, and the forecast from it on."""

to_json = json.Encoder().encode


@dataclass(slots=True)
class EstimateRow:
    """A queue's estimated length at one time."""

    queue: str
    time: Annotated[float, Field(description="Unix seconds.")]
    time_ms: Annotated[int, Field(description="The same time in epoch milliseconds.")]
    length: Annotated[float | None, Field(description="Members in the queue. Null before a ping.")]
    low: Annotated[float | None, Field(description="The band's low end, if the policy has one.")]
    high: Annotated[float | None, Field(description="The band's high end.")]
    wait_s: Annotated[float | None, Field(description="The expected wait of one who joins then.")]
    status: Annotated[Status, Field(description="`stale`: too quiet for too long to be trusted.")]
    last_ping_age_s: float | None
    policy: str
    epsilon: float


def estimate_row(
    queue: Queue, reading: Reading | None, at: float, *, as_of: float | None = None
) -> EstimateRow:
    """The row for `at`. History passes `as_of` if it knows only a slightly earlier time."""
    length = low = high = wait_s = age_s = None
    status: Status = "no_data"
    if reading:
        newest, forecast = reading
        # Another replica's clock may be ahead of this one's.
        length, stale, low, high, wait_s = forecast.at(max(newest, at if as_of is None else as_of))
        status = "stale" if stale else "live"
        age_s = max(0.0, at - newest)
    policy, epsilon = queue.policy.name, queue.policy.settings.epsilon
    time_ms = round(at * 1000)
    return EstimateRow(
        queue.id, at, time_ms, length, low, high, wait_s, status, age_s, policy, epsilon
    )


def current_row(queue: Queue) -> EstimateRow:
    return estimate_row(queue, queue.read(), time.time())
