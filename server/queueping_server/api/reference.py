"""The answers that the OpenAPI document promises, each with an example."""

from dataclasses import dataclass, make_dataclass
from typing import Any, Literal, TypeAlias

from queueping import QueueSettings
from queueping_server.estimates.rows import EstimateRow, to_json

Answer: TypeAlias = dict[str, Any]


@dataclass
class Problem:
    """One fault in a request: where it is, such as `["body", 3, "position"]`, and its cause."""

    loc: list[str | int]
    msg: str
    type: str


@dataclass
class Problems:
    detail: list[Problem]


@dataclass
class Error:
    detail: str


@dataclass
class Health:
    status: Literal["ok"]


@dataclass
class DashboardSetup:
    truth_url: str | None
    needs_token: bool


def _json(description: str, model: object, example: object) -> Answer:
    content = {"application/json": {"example": example}}
    return {"description": description, "model": model, "content": content}


def _text(description: str, media_type: str, example: str) -> Answer:
    content = {media_type: {"schema": {"type": "string"}, "example": example}}
    return {"description": description, "content": content}


def _error(description: str, example: str, *, retry: bool = False) -> Answer:
    answer = _json(description, Error, {"detail": example})
    if retry:
        retry_after = {"description": "Seconds to wait.", "schema": {"type": "integer"}}
        answer["headers"] = {"Retry-After": retry_after}
    return answer


def page(description: str) -> Answer:
    return _text(description, "text/html", "<!doctype html>…")


_ROW = {
    "queue": "gate-3",
    "time": 1768464000.25,
    "time_ms": 1768464000250,
    "length": 118.5,
    "low": 109.0,
    "high": 131.0,
    "wait_s": 237.0,
    "status": "live",
    "last_ping_age_s": 3.0,
    "policy": QueueSettings().policy,
    "epsilon": 0.1,
    "participation": 0.9,
    "wait_low_s": 190.0,
    "wait_high_s": 310.0,
}
_CSV = f"{','.join(_ROW)}\r\n{','.join(map(str, _ROW.values()))}\r\n"
_SETTINGS = QueueSettings(service_rate=0.5).model_dump()

# pydantic describes dataclasses, and not msgspec's structs.
_ROW_MODEL: Any = make_dataclass(
    "EstimateRow", EstimateRow.__annotations__.items(), namespace={"__doc__": EstimateRow.__doc__}
)

ROW = _json("The estimate.", _ROW_MODEL, _ROW)
ROWS = _json("The estimates.", list[_ROW_MODEL], [_ROW])
HISTORY = ROWS | {"content": ROWS["content"] | _text("", "text/csv", _CSV)["content"]}
STREAM = {
    "description": "Events without end.",
    "content": {"text/event-stream": {"example": f"data: {to_json(_ROW).decode()}\n\n"}},
}
METRICS = _text("The text format.", "text/plain", 'queueping_estimate{queue="gate-3"} 118.5\n')
OK = _json("Yes.", Health, {"status": "ok"})
DASHBOARD_SETUP = _json(
    "Where a demo's fleet serves the truth, and whether reads need a token.",
    DashboardSetup,
    {"truth_url": "http://127.0.0.1:8001", "needs_token": False},
)
SETTINGS = _json("The queue's settings.", QueueSettings, _SETTINGS)
SETTINGS_BODY = {
    "requestBody": {
        "required": True,
        "content": {
            "application/json": {
                "schema": {"$ref": "#/components/schemas/QueueSettings"},
                "example": _SETTINGS,
            }
        },
    }
}
_CHANGES = QueueSettings.model_json_schema()
_CHANGES.update(title="Changes", description="Any of a queue's settings.")
for _setting in _CHANGES["properties"].values():
    _setting.pop("default", None)  # A generated client would send it, and so undo a setting.
CHANGES_BODY = {
    "requestBody": {
        "required": True,
        "content": {"application/json": {"schema": _CHANGES, "example": {"participation": 0.1}}},
    }
}

_PROBLEM = {"loc": ["body", "position"], "msg": "Field required", "type": "missing"}
_REFUSALS = {
    401: _error("The token is missing or wrong.", "send the read token as 'Authorization: …'"),
    403: _error(
        "Administration is closed, or a ping comes from a page that is not allowed.",
        "administration needs --admin-token when …",
    ),
    404: _error("There is no such queue.", "no such queue: a first ping or a PUT creates it"),
    408: _error("The body came too slowly.", "the body must arrive within 30 s"),
    409: _error("The queue runs another policy.", "policy differs from the queue's, which is …"),
    413: _error("The body is too large.", "the body may be at most 16384 bytes"),
    415: _error("The body is compressed, and not by gzip.", "send the body plain, or as gzip"),
    422: _json("The request is invalid, and changed nothing.", Problems, {"detail": [_PROBLEM]}),
    429: _error("A cap is reached.", "the server holds at most 200000 queues", retry=True),
    503: _error("The store is away or behind.", "the store is unavailable; try again", retry=True),
}


def answers(success: Answer | None, *refusals: int) -> dict[int | str, Answer]:
    """A route's `responses`. Without a `success`, that is 204."""
    done: dict[int | str, Answer] = (
        {200: success} if success else {204: {"description": "Committed."}}
    )
    return done | {status: _REFUSALS[status] for status in refusals}
