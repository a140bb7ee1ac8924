"""Why a request is refused.

Refusal                 an HTTP status, a reason for the metrics, and a message
├── Invalid             422, naming the fields
└── Unavailable         503: try again
    └── StoreFailure    its cause is for the operator, and may name hosts and files
        ├── StoreFull   nothing was written, and the store may still be read and cut short
        └── Diverged    the store's log is no longer the one that this process has followed
"""

from collections.abc import Iterable, Mapping
from typing import Any, Self

from queueping import QueuepingError
from queueping.messages import QUEUE_ID_PATTERN

_MOST_PROBLEMS = 10
_LONGEST_NAME = 64


class Refusal(QueuepingError):
    def __init__(self, status: int, reason: str, message: str) -> None:
        super().__init__(message)
        self.status = status
        self.reason = reason
        self.detail: object = message


class Invalid(Refusal):
    """Problems in FastAPI's shape, without the input that caused them."""

    def __init__(self, problems: Iterable[Mapping[str, Any]], *within: str) -> None:
        super().__init__(422, "invalid", "invalid input")
        self.detail = [
            {
                "loc": [*within, *map(_shorten, problem["loc"])],
                "msg": cause_of(problem),
                "type": problem["type"],
            }
            for problem, _ in zip(problems, range(_MOST_PROBLEMS), strict=False)
        ]

    @classmethod
    def at(cls, *location: str | int, cause: str, reason: str = "invalid") -> Self:
        refusal = cls([{"loc": location, "msg": cause, "type": "value_error"}])
        refusal.reason = reason
        return refusal


class Unavailable(Refusal):
    def __init__(self, message: str, reason: str = "overloaded") -> None:
        super().__init__(503, reason, message)


class StoreFailure(Unavailable):
    def __init__(self, cause: object) -> None:
        super().__init__(f"the store is unavailable: {cause}", "store_unavailable")
        self.detail = "the store is unavailable; try again"


class StoreFull(StoreFailure):
    """Redis has reached its `maxmemory`."""


class Diverged(StoreFailure):
    """After a failover or a flush, or when a replica has fallen behind the log's oldest record."""


def cause_of(problem: Mapping[str, Any]) -> str:
    """One of pydantic's problems, in words for whoever caused it."""
    message: str = problem["msg"]
    if QUEUE_ID_PATTERN in message:
        return "a queue id is printable text on one line, without a slash"
    return message.removeprefix("Value error, ")


def _shorten(part: str | int) -> str | int:
    """An unknown field's name is the sender's own text, of any length."""
    return part[:_LONGEST_NAME] if isinstance(part, str) else part
