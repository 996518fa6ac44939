"""`wdsopt apply`."""

import math
from pathlib import Path
from typing import Annotated

import typer

from wdsopt.changes.plan_file import read_plan
from wdsopt.cli import options
from wdsopt.cli.running import print_notes
from wdsopt.errors import InputError
from wdsopt.exports.folder import NOT_CHECKED, applied_files, write_files
from wdsopt.wording import counted

Changes = Annotated[
    Path, typer.Argument(metavar="CHANGES", help="A changes.json, from a study or by hand.")
]


def apply(
    net: options.Net, changes: Changes, out: options.Out, encoding: options.Encoding = None
) -> None:
    """Write the changes of a changes.json into a network, and price them. Nothing is checked."""
    network = options.open_network(net, encoding)
    plan = read_plan(changes)
    try:
        changed = plan.apply(network)
    except InputError as error:
        raise InputError(f"{changes.name}: {error}") from None
    options.prepare_out(out, net, changes)
    if (out / "report.html").exists():
        raise InputError(
            f"--out {out} holds a study's report, which would not describe this network. "
            "Choose another folder."
        )
    write_files(applied_files(plan, network, changed), out)
    print_notes((*changed.notes, *plan.price_notes))
    items = plan.items(network)
    for number, item in enumerate(items, 1):
        typer.echo(f"{number}. {item.description} Cost {item.cost:,.0f}")
    for setting in plan.settings:
        typer.echo(setting.describe())
    cost = math.fsum(item.cost for item in items)
    typer.echo(f"{counted(len(items), 'change')}, cost {cost:,.0f}. {NOT_CHECKED} Results: {out}")
