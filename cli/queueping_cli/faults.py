"""The options that make up `offline.Faults`: the crowd's, and the network's."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Annotated, Any

import typer

from queueping import POLICIES

if TYPE_CHECKING:
    from queueping_agents.offline import Faults


def _crowd(text: str) -> Any:
    return typer.Option(metavar="SHARE", help=text, rich_help_panel="The crowd")


def _network(flag: str, metavar: str, text: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=text, rich_help_panel="The network")


@dataclass(frozen=True)
class CrowdOptions:
    """What a live fleet can play: its network is the real one."""

    silent: Annotated[float, _crowd("Of members who never take part.")] = 0
    noise: Annotated[
        float, _crowd("By which a member misjudges its position, throughout its visit.")
    ] = 0
    jitter: Annotated[
        float, _crowd("By which it misjudges its position, afresh at every look.")
    ] = 0
    restarts: Annotated[float, _crowd("Of members whose app restarts, and joins again.")] = 0
    false_pings: Annotated[float, _crowd("So many made-up pings for each honest one.")] = 0

    def faults(self) -> "Faults":
        from queueping_agents.offline import Faults  # numpy is slow to load

        return Faults(**asdict(self))


@dataclass(frozen=True)
class FaultOptions(CrowdOptions):
    """The crowd, and a simulated network."""

    loss: Annotated[float, _network("--loss", "SHARE", "Of pings that never arrive.")] = 0
    delay_s: Annotated[
        float, _network("--delay", "SECONDS", "Each ping is late by up to this.")
    ] = 0
    duplicates: Annotated[
        float, _network("--duplicates", "SHARE", "Of pings that arrive twice.")
    ] = 0
    clock_skew_s: Annotated[
        float, _network("--clock-skew", "SECONDS", "Each clock is off by up to this.")
    ] = 0


def mismatches(
    faults: "Faults", policy: str, participation: float | None, position_noise: float | None
) -> Iterator[str]:
    """Notes on a crowd that comes without its setting, and on a setting without its crowd."""
    if policy not in POLICIES or not POLICIES[policy].uses_tolerance:
        return
    if participation == 1 and 0 < faults.silent < 1:
        told = f"--participation {faults.participation:.3g}"
        yield f"{policy} is not told that some are silent; {told} tells it"
    if participation is not None and 0 < participation < 1 and not faults.silent:
        crowd = f"--silent {1 - participation:.4g}"
        yield f"--participation is only a setting: all take part here unless you give {crowd}"
    if position_noise == 0 and faults.position_noise:
        told = f"--position-noise {min(2, faults.position_noise):.3g}"
        yield f"{policy} is not told that positions are rough; {told} tells it"
