"""The plain arguments that several commands share, and how they are read."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

from wdsopt.cli.declared import Declared, Given
from wdsopt.errors import InputError
from wdsopt.examples.registry import example_network, examples
from wdsopt.exports.folder import require_free
from wdsopt.hydraulics.reading import read_network
from wdsopt.needs.solver_choice import ENGINES
from wdsopt.network.model import Network
from wdsopt.search.budget import Budget

# The sections of the help.
PIPES = "Pipes"
LIMITS = "Limits"
FIRE = "Fires: at every hydrant with --fire-flow or --hydrants, or at chosen ones with --fire"
LOADINGS = "Events and loadings"
DEMAND = "Demand"
PUMPING = "Pumping"
SEARCH = "Search"


def flag(metavar: str, help: str, panel: str, *names: str) -> Any:
    """Declare an option in the help's section `panel`. `names` replace its parameter's name."""
    return typer.Option(*names, metavar=metavar, help=help, rich_help_panel=panel)


def switch(names: str, help: str, panel: str) -> Any:
    """Declare an option that takes no value."""
    return typer.Option(names, help=help, rich_help_panel=panel, show_default=False)


def method_flag(keys: Iterable[str]) -> Any:
    return flag("NAME", f"Search method: {', '.join(keys)}.", SEARCH)


def engine_flag(keys: Iterable[str]) -> Any:
    return flag("NAME", f"Hydraulic solver for the search: {', '.join(keys)}.", SEARCH)


Engine = Annotated[str, engine_flag(ENGINES)]
Net = Annotated[
    str,
    typer.Argument(
        metavar="NET",
        help="An EPANET .inp file, or a name from `wdsopt examples`. Bare numbers in flags are "
        "in its units, and a unit can be added, as in 30m, 40psi, 6in or 500gpm.",
    ),
]
Out = Annotated[Path, typer.Option(metavar="DIR", help="Folder to write the results into.")]
Encoding = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="Text encoding of NET, such as cp1250, if ids look garbled."),
]
Catalogue = Annotated[
    Path | None, flag("FILE", "Table of pipe sizes and prices, as CSV or .xlsx.", PIPES)
]
SearchBudget = Annotated[Given, Declared(Budget, SEARCH)]
Threads = Annotated[int | None, flag("N", "Threads to use. By default, one per core.", SEARCH)]
Seed = Annotated[
    int | None, flag("N", "Random seed. By default, one is drawn and reported.", SEARCH)
]
Set = Annotated[
    list[str] | None,
    flag(
        "NAME=VALUE",
        "Change a setting of the method. `wdsopt methods` lists them.",
        SEARCH,
        "--set",
    ),
]


@dataclass(frozen=True, kw_only=True)
class SearchFlags:
    """The flags that every seeded search takes."""

    budget: SearchBudget
    threads: Threads = None
    seed: Seed = None

    def arguments(self) -> dict[str, Any]:
        """The study's keyword arguments."""
        return {"budget": Budget(**self.budget.read()), "threads": self.threads, "seed": self.seed}


def example_named(net: str) -> str | None:
    """Return the example that NET names, or None. A file of that name takes precedence."""
    return net.lower() if net.lower() in examples() and not Path(net).is_file() else None


def open_network(net: str, encoding: str | None = None) -> Network:
    if example := example_named(net):
        return example_network(example)
    if not Path(net).exists():
        raise InputError(f"{net} is neither a file nor an example ({', '.join(examples())}).")
    return read_network(net, encoding=encoding)


def require_flag(needed: str, flags: Sequence[str]) -> None:
    """Refuse the `flags` that were given, if any, since what they need is missing."""
    if flags:
        raise InputError(f"{flags[0]} needs {needed}.")


def prepare_out(out: Path, *inputs: str | Path | None) -> None:
    """Create the `--out` folder before the search, refusing one that holds an input file."""
    for given in (Path(name) for name in inputs if name):
        if given.is_file() and out.resolve() in (given.parent.resolve(), given.resolve().parent):
            raise InputError(f"--out {out} holds your input {given.name}. Choose another folder.")
    try:
        require_free(out)
        out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"--out {out} cannot be made: {error.strerror}.") from None
