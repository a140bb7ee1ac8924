"""`queueping reproduce`: check the paper's claims by experiment."""

from collections.abc import Iterator, Sequence
from itertools import zip_longest
from typing import Annotated

import typer
from rich.text import Text

from queueping_agents import offline
from queueping_agents.offline.paper.claims import CLAIMS, Verdict
from queueping_cli.options import JsonOption, SeedOption
from queueping_cli.output import PlotOption, print_json, print_line, print_table, progress


def reproduce(
    claim: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help=f"Check only this. Repeatable. {', '.join(CLAIMS)}."),
    ] = None,
    breakage: Annotated[
        offline.Breakage | None,
        typer.Option("--break", help="Break the policies this way, to see the checks fail."),
    ] = None,
    seed: SeedOption = 0,
    plot: PlotOption = None,
    as_json: JsonOption = False,
) -> None:
    """Check the claims of the paper by experiment. The exit status is 1 if one fails."""
    with progress() as track:
        verdicts = offline.reproduce(claims=claim, breakage=breakage, seed=seed, track=track)
    failed = [verdict.name for verdict in verdicts if not verdict.passed]
    if as_json:
        claims = [verdict.as_dict() for verdict in verdicts]
        print_json({"passed": not failed, "seed": seed, "break": breakage, "claims": claims})
    else:
        header = ("claim", "check", "measured", "must be", "verdict")
        print_table(header, _rows(verdicts), left=(0, 1, 3, 4))
        print_line()
        print_line(f"{len(verdicts) - len(failed)} of {len(verdicts)} claims hold.")
        if failed:
            print_line(f"Failed: {', '.join(failed)}.")
    if plot:
        from queueping_agents.offline import plots  # matplotlib is slow to load

        plots.save(plots.claims_figure(verdicts), plot)
    if failed:
        raise typer.Exit(1)


def _rows(verdicts: Sequence[Verdict]) -> Iterator[tuple[str | Text, ...]]:
    for verdict in verdicts:
        # A claim has one or two checks: its name goes beside the first, and its words below.
        labels = (f"{verdict.name} ({verdict.claim.where})", f"  {verdict.claim.statement}")
        for label, check in zip_longest(labels, verdict.evidence.checks):
            if check is None:
                yield (label,)
                continue
            yield (
                label,
                check.what,
                f"{check.measured:.4g}",
                f"{check.relation} {check.bound:.4g}",
                Text("pass", "green") if check.passed else Text("FAIL", "bold red"),
            )
