"""`wdsopt check`."""

from pathlib import Path
from typing import Annotated

import typer

from wdsopt.cli.declared import with_flags
from wdsopt.cli.problem_flags import ProblemFlags
from wdsopt.cli.running import NO_FEASIBLE_ANSWER, print_notes, quitting_on_interrupt
from wdsopt.exports.studies.common import not_met
from wdsopt.sizing.checking.given_design import check_design, read_design

Design = Annotated[
    Path | None,
    typer.Option(
        metavar="FILE",
        help="The design: an .inp file or a table of diameters. By default, NET's own.",
    ),
]


@with_flags
def check(flags: ProblemFlags, design: Design = None) -> None:
    """Price a design of your own, and check it against the limits with EPANET."""
    problem = flags.problem()
    with quitting_on_interrupt("Checking"):
        checked = check_design(problem, read_design(design, problem) if design else {})
        verdict = checked.verdict() if checked.feasible else checked.check.verdict()
    print_notes((*problem.network.notes, *problem.notes))
    if checked.feasible:
        typer.echo(f"Cost {checked.cost:,.0f}\n{verdict}")
        return
    typer.echo(f"{not_met(checked.check)}\n{verdict}")
    for finding in checked.check.violations[1:]:
        typer.echo(f"  {finding.describe(problem.network.units)}")
    typer.echo(f"The design would cost {checked.cost:,.0f}.")
    raise typer.Exit(NO_FEASIBLE_ANSWER)
