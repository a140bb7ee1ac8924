"""The ping as it travels, and the limits on what it may say."""

from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field, GetPydanticSchema
from pydantic_core import core_schema

DEFAULT_QUEUE = "default"
MAX_BATCH = 5_000
MAX_POSITION = 10_000_000
MAX_WAIT_S = 366 * 86_400
MAX_AGE_S = 7 * 86_400
MAX_AHEAD_S = 5  # a time this little ahead of the server's clock counts as now
MAX_TRAIL = 7
MAX_QUEUE_ID = 128
MAX_POLICY_NAME = 64

# No slash, control character, line separator, or mark that reorders the text around it.
QUEUE_ID_PATTERN = r"^[^/\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]+$"

QueueId = Annotated[
    str, Field(strict=True, min_length=1, max_length=MAX_QUEUE_ID, pattern=QUEUE_ID_PATTERN)
]


def _whole_number(low: int, high: int) -> Any:
    """Take 120 and 120.0, as JSON Schema's `integer` does, but neither "120" nor true."""
    whole = core_schema.int_schema(ge=low, le=high)
    number = core_schema.float_schema(strict=True, allow_inf_nan=False)
    return GetPydanticSchema(
        lambda _source, _handler: core_schema.chain_schema([number, whole]),
        lambda _schema, handler: handler(whole),
    )


Position = Annotated[int, _whole_number(1, MAX_POSITION)]
Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]
TrailPoint = tuple[
    Annotated[Number, Field(ge=0, le=MAX_WAIT_S)], Annotated[Number, Field(ge=1, le=MAX_POSITION)]
]


class Ping(BaseModel):
    """One member's position at one moment. It carries no identity."""

    model_config = ConfigDict(
        extra="forbid",
        hide_input_in_errors=True,
        json_schema_extra={"examples": [{"queue": "gate-3", "position": 120, "wait_s": 4.0}]},
    )

    queue: QueueId = Field(DEFAULT_QUEUE, description="1 to 128 printable characters, no slash.")
    position: Position = Field(description="1 plus the number of members ahead: the head is 1.")
    wait_s: Number = Field(0.0, ge=0, le=MAX_WAIT_S, description="Seconds since joining.")
    time: Number | None = Field(
        None, description="When it happened, in Unix seconds. Without it: receipt minus `age_s`."
    )
    age_s: Number = Field(0.0, ge=0, description="Seconds between the event and this request.")
    policy: Annotated[str, Field(strict=True, max_length=MAX_POLICY_NAME)] | None = Field(
        None, description="The policy the member follows. Refused if the queue has another."
    )
    trail: tuple[TrailPoint, ...] = Field(
        (),
        max_length=MAX_TRAIL,
        description="`scout` only: earlier [wait_s, position] points of this visit, arrival first.",
    )
    left: bool = Field(
        False, strict=True, description="`scout` only: the member has just left, from `position`."
    )
