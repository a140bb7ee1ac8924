"""`queueping demo`: a server, and a fleet that plays a scene against it."""

import asyncio
import secrets
import signal
import socket
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, nullcontext, suppress
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from queueping import InputError
from queueping_cli.faults import CrowdOptions
from queueping_cli.fleet import AdminToken, IngestToken, ReadToken, note
from queueping_cli.options import SeedOption, with_option_groups
from queueping_cli.output import figure, print_line, print_table

if TYPE_CHECKING:
    from queueping_agents.fleet import Tokens
    from queueping_agents.fleet.fleet import Fleet
    from queueping_agents.fleet.lanes import Lanes

_APART = "The fleet and its truth"
_PORT = 8000


@with_option_groups
def demo(
    *,
    port: Annotated[
        int | None,
        typer.Option(
            min=0,
            max=65_535,
            help=f"The dashboard's port: {_PORT} unless given. 0 takes a free one.",
        ),
    ] = None,
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    duration: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="Stop after this long.")
    ] = None,
    seed: SeedOption = 0,
    scene: Annotated[
        Literal["policies", "lanes"],
        typer.Option(help="One queue under four policies, or lanes with and without advice."),
    ] = "policies",
    rough_crowd: Annotated[
        bool,
        typer.Option(
            "--rough-crowd",
            help="Short for --silent 0.7 --noise 0.1 --restarts 0.05 --false-pings 0.01.",
            rich_help_panel="The crowd",
        ),
    ] = False,
    crowd: CrowdOptions,
    url: Annotated[
        str | None,
        typer.Option(help="Start no server, and play against this one.", rich_help_panel=_APART),
    ] = None,
    truth_host: Annotated[
        str | None,
        typer.Option(
            help="Where to serve the true lengths, if not --host.", rich_help_panel=_APART
        ),
    ] = None,
    truth_port: Annotated[
        int, typer.Option(min=0, max=65_535, help="0 takes a free one.", rich_help_panel=_APART)
    ] = 0,
    admin_token: AdminToken = None,
    ingest_token: IngestToken = None,
    read_token: ReadToken = None,
) -> None:
    """Run a server and a live fleet, and watch them on the dashboard."""
    from queueping_agents.fleet import Tokens, truth  # slow to load
    from queueping_agents.fleet.demo import ROUGH_CROWD, SPEED, demo_fleet, perform
    from queueping_agents.fleet.lanes import Lanes

    if duration is not None and not duration > 0:
        raise InputError(f"--duration must be a positive number of seconds, not {duration:g}")
    if url and port is not None:
        raise InputError("--url starts no server, so --port has no use; did you mean --truth-port?")
    own_port = _PORT if port is None else port
    faults = crowd.faults()
    if rough_crowd:
        faults = replace(ROUGH_CROWD, **{name: v for name, v in vars(faults).items() if v})
    shown: truth.Scene
    if scene == "lanes":
        shown = lanes = Lanes(seed, faults)
        page, print_result = "lanes", partial(_print_waits, lanes)
    else:
        shown = truth.Truth(fleet := demo_fleet(seed, faults), SPEED)
        page, print_result = "", partial(_print_scores, fleet)
    tokens = Tokens(admin=admin_token, ingest=ingest_token, read=read_token)

    async def show(listener: socket.socket) -> None:
        truth_url = truth.address(listener)
        server = nullcontext((url, tokens)) if url else _server(host, own_port, truth_url, tokens)
        async with server as (server_url, server_tokens):
            await perform(
                shown,
                server_url,
                listener,
                tokens=server_tokens,
                duration_s=duration,
                on_start=lambda: _announce(server_url, page, truth_url, is_own=not url),
                notify=note,
            )

    _end_on_signals()
    with truth.listen(truth_host or host, truth_port) as listener, suppress(KeyboardInterrupt):
        asyncio.run(show(listener))
    print_result()


@asynccontextmanager
async def _server(
    host: str, port: int, truth_url: str, tokens: "Tokens"
) -> AsyncIterator[tuple[str, "Tokens"]]:
    """A server that keeps nothing on disk: its address, and the tokens that open it."""
    from queueping_server import ServerConfig, serve  # the fleet alone has no use for FastAPI
    from queueping_server.config import is_loopback

    if not (tokens.admin or is_loopback(host)):
        tokens = replace(tokens, admin=secrets.token_urlsafe())
    config = ServerConfig(
        host=host,
        port=port,
        store="memory://",
        truth_url=truth_url,
        admin_token=tokens.admin,
        ingest_token=tokens.ingest,
        read_token=tokens.read,
    )
    async with serve(config) as url:
        yield url.replace("//0.0.0.0:", "//127.0.0.1:").replace("//[::]:", "//[::1]:"), tokens


def _end_on_signals() -> None:
    """Make SIGTERM a Ctrl-C, and hear Ctrl-C even where a shell's `&` has turned it off."""
    signal.signal(signal.SIGINT, signal.default_int_handler)
    signal.signal(signal.SIGTERM, lambda *_: signal.raise_signal(signal.SIGINT))


def _announce(url: str, page: str, truth_url: str, *, is_own: bool) -> None:
    # Another server's address may be one that only this process can reach, as under compose.
    print_line(f"{'Dashboard' if is_own else 'Playing against'}: {url.rstrip('/')}/{page}")
    print_line(f"True lengths, which the server never sees: {truth_url}/truth")
    print_line("Ctrl-C stops the demo.")


def _print_scores(fleet: "Fleet") -> None:
    rows = [
        (
            queue,
            fleet.settings[queue].policy,
            *map(figure, (score.members, score.pings, score.pings_per_member)),
            f"{score.error_ratio:.1%}",
        )
        for queue, score in fleet.scores().items()
        if score.opt
    ]
    if rows:
        print_line()
        header = ("queue", "policy", "members", "pings", "pings a member", "error ratio")
        print_table(header, rows, left=(0, 1))


def _print_waits(lanes: "Lanes") -> None:
    halls = {"with advice": lanes.waits(advised=True), "without": lanes.waits(advised=False)}
    rows = [
        (name, figure(waits.members), f"{figure(waits.mean_s)} s")
        for name, waits in halls.items()
        if waits.mean_s is not None
    ]
    if rows:
        print_line()
        print_table(("hall", "members", "mean wait"), rows)
