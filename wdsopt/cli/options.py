"""The arguments that several commands share, and how they are read."""

from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any

import typer

from wdsopt.errors import InputError
from wdsopt.examples.registry import example_network, examples
from wdsopt.exports.folder import require_free
from wdsopt.hydraulics.demands import with_demand
from wdsopt.hydraulics.reading import read_network
from wdsopt.needs.solver_choice import ENGINES
from wdsopt.network.demand_case import DemandPattern
from wdsopt.network.model import Network
from wdsopt.network.pattern_file import read_pattern
from wdsopt.network.patterns import PRESETS
from wdsopt.units import HOUR_S, Quantity, parse_quantity

PIPES, LIMITS, LOADINGS, DEMAND, SEARCH = "Pipes", "Limits", "Loadings", "Demand", "Search"
_MOST_HOURS = 100_000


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
    typer.Argument(metavar="NET", help="An EPANET .inp file, or a name from `wdsopt examples`."),
]
Out = Annotated[Path, typer.Option(metavar="DIR", help="Folder to write the results into.")]
Encoding = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="Text encoding of NET, such as cp1250, if ids look garbled."),
]
Catalogue = Annotated[
    Path | None, flag("FILE", "Table of pipe sizes and prices, as CSV or .xlsx.", PIPES)
]
Fixed = Annotated[
    list[str] | None, flag("IDS", "Pipes that keep their size, such as 1,2,7 or tag:NAME.", PIPES)
]
MinPressure = Annotated[
    str | None,
    flag(
        "P",
        "Minimum pressure, such as 30m, 40psi or 3bar. A bare number is in NET's units.",
        LIMITS,
    ),
]
MaxPressure = Annotated[str | None, flag("P", "Maximum pressure.", LIMITS)]
TankAllowance = Annotated[
    str | None,
    flag(
        "H",
        "How far below today's final level a tank may end. By default, tanks must refill.",
        LIMITS,
    ),
]
WholePeriod = Annotated[
    bool | None,
    switch(
        "--whole-period/--peak-only",
        "Apply the limits at every time step, or at peak demand only. By default at every step, "
        "unless the peak is certain to be the worst time.",
        LOADINGS,
    ),
]
Pattern = Annotated[
    str | None,
    flag(
        "NAME|FILE",
        f"Replace the file's demand patterns: {', '.join(PRESETS)}, or a table.",
        DEMAND,
    ),
]
DemandFactor = Annotated[float, flag("F", "Multiply all demands by this factor.", DEMAND)]
Hours = Annotated[
    float | None, flag("H", "Hours to simulate, in place of the file's duration.", DEMAND)
]
Seconds = Annotated[float | None, flag("S", "Time limit of the search, in seconds.", SEARCH)]
Evaluations = Annotated[
    int | None,
    flag("N", "Most designs to evaluate. Without --seconds, a seed then repeats exactly.", SEARCH),
]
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


def example_named(net: str) -> str | None:
    """Return the example that NET names, or None. A file of that name takes precedence."""
    return net.lower() if net.lower() in examples() and not Path(net).is_file() else None


def open_network(net: str, encoding: str | None = None) -> Network:
    if example := example_named(net):
        return example_network(example)
    if not Path(net).exists():
        raise InputError(f"{net} is neither a file nor an example ({', '.join(examples())}).")
    return read_network(net, encoding=encoding)


def open_pattern(pattern: str | None) -> DemandPattern | None:
    if pattern is None:
        return None
    if Path(pattern).is_file():
        return read_pattern(pattern)
    if pattern not in PRESETS:
        raise InputError(f"--pattern {pattern} is neither a file nor one of {', '.join(PRESETS)}.")
    return PRESETS[pattern]


def under_demand(
    network: Network, pattern: str | None, factor: float = 1.0, hours: float | None = None
) -> Network:
    """Apply `--pattern`, `--demand-factor` and `--hours` to a network."""
    duration_s = None if hours is None else read_hours(hours, "--hours")
    return with_demand(network, open_pattern(pattern), demand_factor=factor, duration_s=duration_s)


def read_amount(text: str | None, quantity: Quantity, network: Network, flag: str) -> float | None:
    """A flag's value in SI. A bare number is in the network's units."""
    try:
        return None if text is None else parse_quantity(text, quantity, network.units)
    except InputError as error:
        raise InputError(f"{flag}: {error}") from None


def read_hours(hours: float, flag: str) -> int:
    """Convert a flag's hours to seconds."""
    if not 0 <= hours <= _MOST_HOURS:
        raise InputError(f"{flag} is {hours:g}; give a number of hours from 0 to {_MOST_HOURS:,}.")
    return round(hours * HOUR_S)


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
