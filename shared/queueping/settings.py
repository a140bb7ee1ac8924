"""A queue's public settings: all that members and the server agree on beforehand."""

from typing import Annotated, Any, Self

from pydantic import BaseModel, ConfigDict, Field, field_validator, model_validator

from queueping.messages import MAX_POSITION, Number

DEFAULT_POLICY = "scout"

REGISTRY: dict[str, Any] = {}
"""The policies that settings may name. `queueping.policies` fills it, as its `POLICIES`."""


class QueueSettings(BaseModel):
    """Which policy a queue runs, and how closely."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        hide_input_in_errors=True,
        json_schema_extra={"examples": [{"policy": "pico", "epsilon": 0.05}]},
    )

    policy: str = Field(
        DEFAULT_POLICY,
        strict=True,
        json_schema_extra=lambda schema: schema.update(enum=[*REGISTRY]),
    )
    epsilon: Number = Field(
        0.1, ge=1e-4, lt=1, description="The accuracy parameter: smaller costs more pings."
    )
    service_rate: Annotated[Number, Field(ge=1e-9, le=1e9)] | None = Field(
        None, description="Departures a second. The `poa-*-departures` policies need it."
    )
    step_s: Number = Field(
        1.0, ge=1e-6, le=86_400, description="Seconds between a member's looks at its position."
    )
    tolerance: Number = Field(
        1.0,
        ge=0,
        le=MAX_POSITION,
        description="`scout`: an error, in members, too small to matter.",
    )
    participation: Number = Field(
        1.0, ge=1e-4, le=1, description="`scout`: the share of members who take part."
    )
    position_noise: Number = Field(
        0.0, ge=0, le=2, description="`scout`: the relative deviation of a member's position."
    )

    @field_validator("policy")
    @classmethod
    def _is_known(cls, policy: str) -> str:
        if policy not in REGISTRY:
            raise ValueError(f"unknown policy; choose one of {', '.join(REGISTRY)}")
        return policy

    @model_validator(mode="after")
    def _has_needed_rate(self) -> Self:
        if self.service_rate is None and REGISTRY[self.policy].needs_service_rate:
            raise ValueError(f"{self.policy} needs service_rate, in members a second")
        return self

    def sped_up(self, speed: float) -> "QueueSettings":
        """The settings for the same queue when time runs `speed` times faster."""
        rate = None if self.service_rate is None else self.service_rate * speed
        changes = {"step_s": self.step_s / speed, "service_rate": rate}
        return QueueSettings.model_validate(self.model_dump() | changes)
