"""`queueping serve`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from queueping import POLICIES, QueueSettings
from queueping_server import ServerConfig, read_queues, run

_DEFAULT = ServerConfig()

_SERVER = "Server"
_QUEUES = "Queues: the settings of `default`, and of each queue that a first ping creates"
_ACCESS = "Access"
_LIMITS = "Limits"


def _option(name: str, panel: str, help: str, **more: Any) -> Any:
    variable = f"QUEUEPING_{name.upper().replace('-', '_')}"
    return typer.Option(f"--{name}", envvar=variable, help=help, rich_help_panel=panel, **more)


def serve(
    host: Annotated[str, _option("host", _SERVER, "The address to listen on.")] = _DEFAULT.host,
    port: Annotated[int, _option("port", _SERVER, "0 takes a free one.")] = _DEFAULT.port,
    store: Annotated[
        str,
        _option("store", _SERVER, "sqlite:///FILE, memory://, redis://… or redis+cluster://…"),
    ] = _DEFAULT.store,
    workers: Annotated[
        int, _option("workers", _SERVER, "Processes. More than one needs Redis.")
    ] = _DEFAULT.workers,
    queues_file: Annotated[
        Path | None, _option("queues-file", _SERVER, "A TOML file of queues to declare.")
    ] = None,
    truth_url: Annotated[
        str | None, _option("truth-url", _SERVER, "Where browsers find a demo's true lengths.")
    ] = None,
    policy: Annotated[
        str, _option("policy", _QUEUES, f"One of {', '.join(POLICIES)}.")
    ] = _DEFAULT.defaults.policy,
    epsilon: Annotated[
        float, _option("epsilon", _QUEUES, "The accuracy parameter: smaller costs more pings.")
    ] = _DEFAULT.defaults.epsilon,
    tolerance: Annotated[
        float, _option("tolerance", _QUEUES, "An error, in members, too small to matter.")
    ] = _DEFAULT.defaults.tolerance,
    participation: Annotated[
        float, _option("participation", _QUEUES, "The share of members who take part.")
    ] = _DEFAULT.defaults.participation,
    position_noise: Annotated[
        float, _option("position-noise", _QUEUES, "The relative deviation of a position.")
    ] = _DEFAULT.defaults.position_noise,
    service_rate: Annotated[
        float | None, _option("service-rate", _QUEUES, "Departures a second.")
    ] = None,
    step: Annotated[
        float, _option("step", _QUEUES, "Seconds between a member's looks at its position.")
    ] = _DEFAULT.defaults.step_s,
    admin_token: Annotated[
        str | None,
        _option("admin-token", _ACCESS, "Guards changes to queues. Needed beyond loopback."),
    ] = None,
    ingest_token: Annotated[str | None, _option("ingest-token", _ACCESS, "Guards pings.")] = None,
    read_token: Annotated[
        str | None, _option("read-token", _ACCESS, "Guards estimates, history and metrics.")
    ] = None,
    cors_origins: Annotated[
        str, _option("cors-origins", _ACCESS, "Sites whose pages may call, with commas between.")
    ] = ",".join(_DEFAULT.cors_origins),
    max_queues: Annotated[
        int, _option("max-queues", _LIMITS, "Queues that may exist.")
    ] = _DEFAULT.max_queues,
    max_streams: Annotated[
        int, _option("max-streams", _LIMITS, "Streams that may be open.")
    ] = _DEFAULT.max_streams,
    max_pending: Annotated[
        int, _option("max-pending", _LIMITS, "Pings that may wait for a commit.")
    ] = _DEFAULT.max_pending,
    max_metric_queues: Annotated[
        int, _option("max-metric-queues", _LIMITS, "Queues that get series in /metrics.")
    ] = _DEFAULT.max_metric_queues,
    idle_days: Annotated[
        float, _option("idle-days", _LIMITS, "Silence after which an undeclared queue is deleted.")
    ] = _DEFAULT.idle_days,
    history_days: Annotated[
        float, _option("history-days", _LIMITS, "How long history is kept.")
    ] = _DEFAULT.history_days,
    history_mb: Annotated[
        float | None,
        _option(
            "history-mb",
            _LIMITS,
            "The size of all history.",
            show_default="256 on SQLite, 64 on Redis, 16 in memory",
        ),
    ] = None,
) -> None:
    """Take pings, and serve estimates, history, metrics and the dashboard."""
    defaults = QueueSettings(
        policy=policy,
        epsilon=epsilon,
        tolerance=tolerance,
        participation=participation,
        position_noise=position_noise,
        service_rate=service_rate,
        step_s=step,
    )
    run(
        ServerConfig(
            host=host,
            port=port,
            store=store,
            workers=workers,
            defaults=defaults,
            queues=read_queues(queues_file) if queues_file else {},
            admin_token=admin_token,
            ingest_token=ingest_token,
            read_token=read_token,
            cors_origins=tuple(cors_origins.replace(",", " ").split()),
            truth_url=truth_url,
            max_queues=max_queues,
            max_streams=max_streams,
            max_pending=max_pending,
            max_metric_queues=max_metric_queues,
            idle_days=idle_days,
            history_days=history_days,
            history_mb=history_mb,
        )
    )
