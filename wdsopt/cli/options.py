"""The arguments that several commands share, and how they are read."""

from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any

import typer

from wdsopt.checking.solver_choice import ENGINES
from wdsopt.errors import InputError
from wdsopt.examples.registry import example_network, examples
from wdsopt.exports.folder import require_free
from wdsopt.hydraulics.demands import with_demand
from wdsopt.hydraulics.reading import read_network
from wdsopt.network.model import Network
from wdsopt.network.pattern_file import read_pattern
from wdsopt.network.patterns import PRESETS, DemandPattern
from wdsopt.network.units import HOUR_S, Quantity, parse_quantity

PIPES, LIMITS, LOADINGS, DEMAND, SEARCH = "Pipes", "Limits", "Loadings", "Demand", "Search"
_MOST_HOURS = 100_000


def flag(metavar: str, help: str, panel: str, *names: str) -> Any:
    """An option, listed in the help under `panel`. It has its parameter's name, or else `names`."""
    return typer.Option(*names, metavar=metavar, help=help, rich_help_panel=panel)


def switch(names: str, help: str, panel: str) -> Any:
    """Likewise, for one that takes no value."""
    return typer.Option(names, help=help, rich_help_panel=panel, show_default=False)


def choice(keys: Iterable[str]) -> Any:
    """A method or an engine."""
    return flag("NAME", ", ".join(keys), SEARCH)


Engine = Annotated[str, choice(ENGINES)]
Net = Annotated[str, typer.Argument(metavar="NET", help="An .inp file, or an example's name.")]
Out = Annotated[Path, typer.Option(metavar="DIR", help="The folder for the results.")]
Encoding = Annotated[
    str | None, typer.Option(help="The network file's code page, such as cp1250, if misread.")
]
Catalogue = Annotated[Path | None, flag("FILE", "Sizes and prices, as CSV or .xlsx.", PIPES)]
Fixed = Annotated[
    list[str] | None, flag("IDS", "Pipes to leave alone, as 1,2,7 or tag:NAME.", PIPES)
]
MinPressure = Annotated[
    str | None, flag("P", "In the file's units, or as 30m, 40psi, 3bar.", LIMITS)
]
MaxPressure = Annotated[str | None, flag("P", "Likewise.", LIMITS)]
TankAllowance = Annotated[
    str | None,
    flag("H", "How much lower than today tanks may end. Without it, they must refill.", LIMITS),
]
WholePeriod = Annotated[
    bool | None,
    switch(
        "--whole-period/--peak-only",
        "When limits hold. By default the first, unless the peak is surely the worst time.",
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
DemandFactor = Annotated[float, flag("F", "Scale all demands.", DEMAND)]
Hours = Annotated[float | None, flag("H", "The period to simulate.", DEMAND)]
Seconds = Annotated[float | None, flag("S", "Search time.", SEARCH)]
Evaluations = Annotated[
    int | None, flag("N", "Designs to try. Alone, it makes a seed repeatable.", SEARCH)
]
Threads = Annotated[int | None, flag("N", "All cores by default.", SEARCH)]
Seed = Annotated[int | None, flag("N", "Random by default, and reported.", SEARCH)]
Set = Annotated[
    list[str] | None,
    flag("NAME=VALUE", "A setting of the method; `wdsopt methods` lists them.", SEARCH, "--set"),
]


def example_named(net: str) -> str | None:
    """The example that NET names. A file of that name comes first."""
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
    duration_s = None if hours is None else read_hours(hours, "--hours")
    return with_demand(network, open_pattern(pattern), demand_factor=factor, duration_s=duration_s)


def read_amount(text: str | None, quantity: Quantity, network: Network, flag: str) -> float | None:
    """A flag's value in SI. A bare number is in the network's units."""
    try:
        return None if text is None else parse_quantity(text, quantity, network.units)
    except InputError as error:
        raise InputError(f"{flag}: {error}") from None


def read_hours(hours: float, flag: str) -> int:
    """A flag's value in seconds."""
    if not 0 <= hours <= _MOST_HOURS:
        raise InputError(f"{flag} is {hours:g}; give a number of hours from 0 to {_MOST_HOURS:,}.")
    return round(hours * HOUR_S)


def prepare_out(out: Path, *inputs: str | Path | None) -> None:
    """Refuse, before any time is spent, a folder that cannot be written or holds an input."""
    for given in (Path(name) for name in inputs if name):
        if given.is_file() and out.resolve() in (given.parent.resolve(), given.resolve().parent):
            raise InputError(f"--out {out} holds your input {given.name}. Choose another folder.")
    try:
        require_free(out)
        out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"--out {out} cannot be made: {error.strerror}.") from None
