"""The `wdsopt` command. Exit codes: 0 done, 1 no feasible answer, 2 bad input."""

import sys
from typing import Any

import typer
from typer.core import TyperCommand, TyperGroup

from wdsopt.cli.apply import apply
from wdsopt.cli.assess import assess
from wdsopt.cli.backup import backup
from wdsopt.cli.check import check
from wdsopt.cli.compare import compare
from wdsopt.cli.front import front
from wdsopt.cli.listings import examples, methods
from wdsopt.cli.serve import serve
from wdsopt.cli.simulate import simulate
from wdsopt.cli.size import size
from wdsopt.cli.tanks import tanks
from wdsopt.cli.valves import valves
from wdsopt.errors import InputError

BAD_INPUT = 2


def _hide_switch_types(parameters: list[Any]) -> list[Any]:
    """Typer's help shows `<bool>` after a switch, even `--help`, as if it took a value."""
    for parameter in parameters:
        if getattr(parameter, "is_flag", False):
            parameter.metavar = ""
    return parameters


class _Command(TyperCommand):
    def get_params(self, ctx: Any) -> list[Any]:
        return _hide_switch_types(super().get_params(ctx))


class _CommandGroup(TyperGroup):
    def get_params(self, ctx: Any) -> list[Any]:
        return _hide_switch_types(super().get_params(ctx))


app = typer.Typer(
    cls=_CommandGroup,
    help="Optimise water distribution networks on EPANET.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
for command in (
    serve,
    simulate,
    assess,
    size,
    check,
    front,
    tanks,
    valves,
    backup,
    compare,
    apply,
    examples,
    methods,
):
    app.command(cls=_Command)(command)


def main(arguments: list[str] | None = None) -> None:
    """Run the command line, turning bad input into a message and exit code 2."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # an id may be outside the terminal's code page
            stream.reconfigure(errors="backslashreplace")
    try:
        app(arguments, prog_name="wdsopt")
    except InputError as error:
        typer.echo(f"Error: {error}", err=True)
        sys.exit(BAD_INPUT)
    except OSError as error:
        if error.filename is None:  # no path is at fault, so it is a bug
            raise
        typer.echo(f"Error: {error.filename}: {error.strerror}.", err=True)
        sys.exit(BAD_INPUT)
