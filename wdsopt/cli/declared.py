"""Turn declared options into flags, and read them back. A new option needs no edit in `cli`."""

import functools
import inspect
from collections.abc import Callable, Collection, Mapping
from dataclasses import MISSING, dataclass, is_dataclass
from typing import Annotated, Any, get_args

import typer

from wdsopt.cli.id_lists import read_any_ids, read_junctions, read_listed_pipes
from wdsopt.errors import InputError
from wdsopt.network.model import Network
from wdsopt.options import (
    HOURS,
    MINUTES,
    PERCENT,
    Choice,
    Ids,
    Number,
    Option,
    OptionError,
    options_of,
)
from wdsopt.units import Quantity, Units

_ID_READERS = {"junction": read_junctions, "pipe": read_listed_pipes, "element": read_any_ids}
_UNIT_NAMES = {HOURS: "HOURS", MINUTES: "MINUTES", PERCENT: "PERCENT"}


@dataclass(frozen=True)
class Declared:
    """Asks for a flag for each option of `owner`, as in `Annotated[Given, Declared(Limits, ...)]`.

    The help lists them in the section `panel`. `without` names the fields to leave out.
    """

    owner: type
    panel: str
    without: Collection[str] = ()

    @property
    def options(self) -> list[Option]:
        return [one for one in options_of(self.owner).values() if one.name not in self.without]


@dataclass(frozen=True)
class Given:
    """What the user typed for the options of one class, by field name. The rest are missing."""

    options: Mapping[str, Option]
    typed: Mapping[str, Any]

    def __contains__(self, name: str) -> bool:
        return name in self.typed

    @property
    def flags(self) -> list[str]:
        """The flags that were given."""
        return [self.options[name].flag for name in self.typed]

    def without(self, *names: str) -> "Given":
        kept = {name: text for name, text in self.typed.items() if name not in names}
        return Given(self.options, kept)

    def read(self, network: Network | None = None) -> dict[str, Any]:
        """The checked values in SI, as the class's keyword arguments. Ids need the `network`."""
        return {name: _read(self.options[name], text, network) for name, text in self.typed.items()}


def with_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer the flags behind a command's parameters.

    A parameter is a plain flag, a `Given`, or a dataclass whose fields are any of the three. A
    flag that is asked for twice is one flag: both get its value, and the later gives its help.
    """
    parameters = _parameters_of(command)

    @functools.wraps(command)
    def run(**typed: Any) -> None:
        _call(command, typed)

    run.__signature__ = inspect.Signature(list(parameters.values()))  # type: ignore[attr-defined]
    run.__annotations__ = {name: one.annotation for name, one in parameters.items()}
    return run


def _parameters_of(taker: Any) -> dict[str, inspect.Parameter]:
    parameters: dict[str, inspect.Parameter] = {}
    for name, parameter in inspect.signature(taker).parameters.items():
        if declared := _declared_by(parameter):
            for option in declared.options:
                parameters[_name_of(option)] = _parameter_for(option, declared.panel)
        elif is_dataclass(parameter.annotation):
            parameters |= _parameters_of(parameter.annotation)
        else:
            parameters[name] = parameter.replace(kind=parameter.KEYWORD_ONLY)
    return parameters


def _call(taker: Any, typed: Mapping[str, Any]) -> Any:
    arguments: dict[str, Any] = {}
    for name, parameter in inspect.signature(taker).parameters.items():
        if declared := _declared_by(parameter):
            texts = {option.name: typed[_name_of(option)] for option in declared.options}
            given = {field: text for field, text in texts.items() if text is not None}
            arguments[name] = Given(options_of(declared.owner), given)
        elif is_dataclass(parameter.annotation):
            arguments[name] = _call(parameter.annotation, typed)
        else:
            arguments[name] = typed[name]
    return taker(**arguments)


def _declared_by(parameter: inspect.Parameter) -> Declared | None:
    marks = get_args(parameter.annotation)
    return next((mark for mark in marks if isinstance(mark, Declared)), None)


def _name_of(option: Option) -> str:
    return option.flag.partition("/")[0].removeprefix("--").replace("-", "_")


def _is_switch(option: Option) -> bool:
    return isinstance(option.kind, Choice) and set(option.kind.labels) == {True, False}


def _parameter_for(option: Option, panel: str) -> inspect.Parameter:
    """Every flag defaults to None, so that one that was given can be told from the default."""
    typed_as: Any = str | None
    if _is_switch(option):
        typed_as = bool | None
    elif isinstance(option.kind, Ids):
        typed_as = list[str] | None
    flag = typer.Option(
        option.flag,
        metavar=_metavar(option.kind),
        help=_help(option),
        rich_help_panel=panel,
        show_default=False,
    )
    return inspect.Parameter(
        _name_of(option),
        inspect.Parameter.KEYWORD_ONLY,
        default=None,
        annotation=Annotated[typed_as, flag],
    )


def _metavar(kind: Number | Choice | Ids) -> str:
    if isinstance(kind, Ids):
        return "IDS"
    if isinstance(kind, Choice):
        return "|".join(map(str, kind.labels))
    if isinstance(kind.unit, Quantity):
        return kind.unit.name
    return _UNIT_NAMES.get(kind.unit, "NUMBER") if kind.unit else "NUMBER"


def _help(option: Option) -> str:
    """The declared help, and the default unless that says nothing or the help explains it."""
    default = option.default
    if default is MISSING or "default" in option.help or not (default or option.empty):
        return option.help
    # The network's units are not known yet, so take the rounder figure: 500 gpm, but 100 m.
    shown = min((option.show(default, units) for units in (Units(), Units("GPM"))), key=len)
    if isinstance(option.kind, Choice):
        shown = str(default)
    return option.help if shown.lower() == "none" else f"{option.help} Default: {shown}."


def _read(option: Option, typed: Any, network: Network | None) -> Any:
    kind = option.kind
    units = network.units if network else Units()
    if isinstance(kind, Ids):
        assert network, "ids are read against a network"
        return _ID_READERS[kind.noun](typed, network, option.flag)
    if isinstance(kind, Choice):
        value = next((one for one in kind.labels if str(one) == typed), typed)
    else:
        try:
            value = kind.parse(typed, units)
        except InputError as error:
            raise InputError(f"{option.flag}: {error}") from None
    try:
        option.require(value)
    except OptionError as error:
        raise InputError(error.worded(option.flag, units)) from None
    return value
