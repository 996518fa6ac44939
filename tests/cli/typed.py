"""Read typed flags as a command does, without running its study."""

import typer

from wdsopt.cli.declared import with_flags
from wdsopt.cli.problem_flags import ProblemFlags


def app_of(command):
    app = typer.Typer(add_completion=False)
    app.command()(with_flags(command))
    return app


def read_flags(group, *arguments):
    """What a command gets for a parameter with the annotation `group`."""
    received = []

    def command(flags: group):
        received.append(flags)

    app_of(command)([str(argument) for argument in arguments], standalone_mode=False)
    return received[0]


def sizing_problem(*arguments):
    return read_flags(ProblemFlags, *arguments).problem()
