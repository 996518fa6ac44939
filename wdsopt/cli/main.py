"""The `wdsopt` command. Exit codes: 0 done, 1 no feasible answer, 2 bad input."""

import sys

import typer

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

app = typer.Typer(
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
    examples,
    methods,
):
    app.command()(command)


def main(arguments: list[str] | None = None) -> None:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # an id may be outside the terminal's code page
            stream.reconfigure(errors="backslashreplace")
    try:
        app(arguments, prog_name="wdsopt")
    except InputError as error:
        typer.echo(f"Error: {error}", err=True)
        sys.exit(BAD_INPUT)
    except OSError as error:
        if error.filename is None:  # then it is no fault of a path, but a bug
            raise
        typer.echo(f"Error: {error.filename}: {error.strerror}.", err=True)
        sys.exit(BAD_INPUT)
