"""`/estimates` and `/history`."""

import csv
import io
import re
import time
from collections.abc import Iterator
from typing import Annotated, Literal

from fastapi import APIRouter, Query, Request
from msgspec.structs import astuple
from starlette.responses import Response

from queueping.messages import DEFAULT_QUEUE, MAX_QUEUE_ID, QueueId
from queueping_server.api.access import Right
from queueping_server.api.context import Server, needs
from queueping_server.api.query import parse_time
from queueping_server.api.reference import HISTORY, ROWS, answers
from queueping_server.api.wire import NO_STORE, json_response
from queueping_server.errors import Invalid
from queueping_server.estimates.history import rows_at, sample_times
from queueping_server.estimates.long_reads import long_list
from queueping_server.estimates.rows import EstimateRow, Status, current_row
from queueping_server.state.queue import Queue

MAX_ROWS = 10_000
_DEFAULT_SPAN_S = 3_600

_COLUMNS = EstimateRow.__struct_fields__
_TIMES = "Unix seconds, epoch milliseconds or ISO 8601."

# Where a spreadsheet would start a formula, in a locale that splits cells at semicolons too.
_FORMULA = re.compile(r"""(?:^|(?<=;))(?=[\s"]*[-+=@])""")

router = APIRouter(tags=["Reading"], dependencies=needs(Right.READ))


@router.get("/estimates", responses=answers(ROWS, 401, 422, 503))
async def estimates(
    server: Server,
    prefix: Annotated[str, Query(max_length=MAX_QUEUE_ID, examples=["gate-"])] = "",
    status: Status | None = None,
    limit: Annotated[int, Query(ge=1, le=MAX_ROWS)] = 1_000,
    offset: Annotated[int, Query(ge=0)] = 0,
) -> Response:
    """The rows of `/estimate` for many queues, in order of id.

    `X-Total-Count` is the number of queues with this prefix, whatever their status.
    """
    await server.queues.sync()
    page = _page(server.queues.scan(prefix), status, offset, limit)
    response = json_response([row for row in await long_list(page) if row])
    response.headers["x-total-count"] = str(server.queues.count_with(prefix))
    return response


@router.get("/history", responses=answers(HISTORY, 401, 404, 422, 503))
async def history(
    server: Server,
    request: Request,
    queue: QueueId = DEFAULT_QUEUE,
    start: Annotated[
        str | None,
        Query(
            alias="from",
            description=f"{_TIMES} By default, an hour before `to`.",
            examples=["2026-01-15T08:00:00Z"],
        ),
    ] = None,
    end: Annotated[str | None, Query(alias="to", description=f"{_TIMES} By default, now.")] = None,
    points: Annotated[int, Query(ge=1, le=MAX_ROWS, description="The most rows to give.")] = 500,
    format: Annotated[
        Literal["json", "csv"] | None, Query(description="By default, as `Accept` asks, or JSON.")
    ] = None,
) -> Response:
    """The rows of `/estimate` at evenly spaced past times, oldest first.

    There are none for times before the first ping, or in the future.
    """
    now = time.time()
    until = now if end is None else parse_time(end, "to", or_milliseconds=True)
    since = until - _DEFAULT_SPAN_S
    if start is not None:
        since = parse_time(start, "from", or_milliseconds=True)
        if end is not None and since > until:
            raise Invalid.at("query", "from", cause="it is later than `to`")

    found = await server.queues.get(queue)
    times = sample_times(found, since, min(until, now), points)
    rows = [row for row in await rows_at(server.queues, found, times) if row.status != "no_data"]
    if format == "csv" or (not format and request.headers.get("accept", "").startswith("text/csv")):
        return Response(await _to_csv(rows), headers=NO_STORE, media_type="text/csv")
    return json_response(rows)


def _page(
    queues: Iterator[Queue], status: Status | None, offset: int, limit: int
) -> Iterator[EstimateRow | None]:
    """None stands for a queue that is passed over, so that a long search can be paused too."""
    matches = 0
    for queue in queues:
        if status and not _has_status(queue, status):
            yield None
            continue
        matches += 1
        yield current_row(queue) if matches > offset else None
        if matches == offset + limit:
            return


def _has_status(queue: Queue, status: Status) -> bool:
    if status == "no_data":  # which needs no forecast
        return not queue.has_pings
    return current_row(queue).status == status


async def _to_csv(rows: list[EstimateRow]) -> str:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(_COLUMNS)
    for row in rows:
        row.queue = _FORMULA.sub("'", row.queue)
    await long_list(writer.writerow(astuple(row)) for row in rows)
    return text.getvalue()
