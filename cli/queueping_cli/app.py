"""Finds the command, and turns a user's mistake into a short message."""

import sys
from importlib import import_module
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from pydantic import ValidationError

# Each is the function of that name in the module of that name, with the first line of its help.
COMMANDS = {
    "demo": "Run a server and a live fleet, and watch them on the dashboard.",
    "serve": "Take pings, and serve estimates, history, metrics and the dashboard.",
    "simulate": "Score a policy on a trace or a workload, without a server.",
    "compare": "Sweep the policies on one source, and recommend the cheapest for a target error.",
    "reproduce": "Check the claims of the paper by experiment. The exit status is 1 if one fails.",
    "fleet": "Play a trace or a workload against a live server, and score what it answers.",
    "load": "Send pings at a fixed rate, and measure how the server takes them.",
}


def _show_version(asked: bool) -> None:
    if asked:
        from queueping import __version__

        print(f"queueping {__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Print the version.")
    ] = False,
) -> None:
    """Estimate the length of a queue from rare, one-way pings by its members."""


def build(arguments: list[str]) -> typer.Typer:
    """The command line, loading only the command asked for: a server has no use for numpy."""
    app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
    app.callback()(_root)
    asked = next((argument for argument in arguments if not argument.startswith("-")), None)
    for name, summary in COMMANDS.items():
        if name == asked:
            app.command(name)(getattr(import_module(f"queueping_cli.{name}"), name))
        else:
            app.command(name, help=summary)(lambda: None)
    return app


def _name_options(error: "ValidationError") -> str:
    causes = []
    for problem in error.errors():
        cause = problem["msg"].removeprefix("Value error, ")
        cause = cause.replace("service_rate", "--service-rate")
        field = str(problem["loc"][0]) if problem["loc"] else ""
        option = field.removesuffix("_s").replace("_", "-")
        causes.append(f"--{option}: {cause}" if option else cause)
    return "; ".join(causes)


def run(arguments: list[str]) -> None:
    try:
        build(arguments)(arguments, prog_name="queueping")
    except Exception as error:
        from pydantic import ValidationError  # slow to load, and the help has no use for it

        from queueping import InputError, QueuepingError

        if not isinstance(error, ValidationError | QueuepingError):
            raise
        cause = _name_options(error) if isinstance(error, ValidationError) else error
        print(f"queueping: {cause}", file=sys.stderr)
        sys.exit(2 if isinstance(error, ValidationError | InputError) else 1)
