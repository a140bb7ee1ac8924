"""Everything that an operator decides."""

import codecs
import ipaddress
import tomllib
from pathlib import Path
from typing import Annotated, Self
from urllib.parse import urlsplit

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    TypeAdapter,
    ValidationError,
    field_validator,
    model_validator,
)

from queueping import InputError, QueueSettings
from queueping.messages import DEFAULT_QUEUE, QueueId
from queueping_server.errors import cause_of

DAY_S = 86_400

# That of UTF-32 starts with that of UTF-16.
_MARKS = (
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
)

Secret = Annotated[str | None, Field(repr=False)]


class ServerConfig(BaseModel):
    """The options of `queueping serve`, under the same names but for `defaults` and `queues`."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, hide_input_in_errors=True
    )

    host: str = Field("127.0.0.1", min_length=1)
    port: int = Field(8000, ge=0, le=65_535)
    store: str = Field("sqlite:///queueping.db", repr=False)  # it may hold a password
    workers: int = Field(1, ge=1, le=256)

    defaults: QueueSettings = QueueSettings()
    """The settings of `default`, and of each queue that a first ping creates."""
    queues: dict[QueueId, QueueSettings] = {}
    """Queues to declare at every start. `read_queues` gets them from a `--queues-file`."""

    admin_token: Secret = None
    ingest_token: Secret = None
    read_token: Secret = None
    cors_origins: tuple[str, ...] = ("*",)
    truth_url: str | None = None

    max_queues: int = Field(200_000, ge=1)
    max_streams: int = Field(1_000, ge=0)
    max_pending: int = Field(250_000, ge=1)
    max_metric_queues: int = Field(1_000, ge=0)
    idle_days: float = Field(7.0, gt=0)
    history_days: float = Field(7.0, gt=0)
    history_mb: float | None = Field(None, gt=0, le=1e9)

    @field_validator("admin_token", "ingest_token", "read_token")
    @classmethod
    def _fits_a_header(cls, token: str | None) -> str | None:
        if token is not None and not (token and all("!" <= letter <= "~" for letter in token)):
            raise ValueError("a token is one or more printable ASCII characters, with no space")
        return token

    @field_validator("cors_origins")
    @classmethod
    def _are_origins(cls, origins: tuple[str, ...]) -> tuple[str, ...]:
        origins = tuple(origin.rstrip("/").lower() for origin in origins)
        for origin in origins:
            parts = urlsplit(origin)
            if origin != "*" and (not (parts.scheme and parts.netloc) or parts.path):
                raise ValueError("an origin is * or looks like https://example.org, with no path")
        return origins

    @field_validator("truth_url")
    @classmethod
    def _is_web_address(cls, url: str | None) -> str | None:
        if url is not None and not url.startswith(("http://", "https://")):
            raise ValueError("it must start with http:// or https://")
        return url

    @model_validator(mode="after")
    def _has_room_for_its_queues(self) -> Self:
        if (count := len({DEFAULT_QUEUE, *self.queues})) > self.max_queues:
            raise ValueError(f"{count} queues are declared, counting `default`; raise --max-queues")
        return self


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def _text_of(path: Path) -> str:
    """In UTF-8 or the encoding that the file marks. To guess a code page would misname a queue."""
    data = path.read_bytes()
    encoding = next((name for marks, name in _MARKS if data.startswith(marks)), "utf-8-sig")
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        before = error.object[: error.start].decode(encoding, errors="replace")
    else:
        before, nul, _ = text.partition("\0")  # as in UTF-16 without its mark
        if not nul:
            return text.replace("\r\n", "\n").replace("\r", "\n")
    line = before.partition("\0")[0].count("\n") + 1
    raise InputError(f"{path}, line {line}: this is not UTF-8 text; save the file as UTF-8")


def read_queues(path: Path) -> dict[str, QueueSettings]:
    """The queues that a TOML file declares, each as a table `[queues.NAME]` of its settings."""
    try:
        document = tomllib.loads(_text_of(path))
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not TOML: {error}") from None
    if unknown := sorted(document.keys() - {"queues"}):
        raise InputError(f"{path}: unknown key {unknown[0]!r}; a queue is a table [queues.NAME]")
    try:
        return TypeAdapter(dict[QueueId, QueueSettings]).validate_python(document.get("queues", {}))
    except ValidationError as error:
        problem = error.errors()[0]
        where = ".".join(["queues", *map(repr, problem["loc"][:1]), *map(str, problem["loc"][1:])])
        raise InputError(f"{path}: {where}: {cause_of(problem)}") from None
