"""A page's saved inputs, made from the options that the library declares."""

import re
from collections.abc import Callable, Mapping
from dataclasses import MISSING, replace
from typing import Any, TypeVar

import param

from wdsopt.options import Choice, Ids, Number, Option, options_of

Inputs = TypeVar("Inputs", bound=type[param.Parameterized])

_LABELS_BY_FLAG: dict[str, str] = {}  # of every option that has a control
#: How the library's advice names flags: " (--diameter, --height)", or " (size --replace all)".
_FLAGS_IN_BRACKETS = re.compile(r" \(((?:[a-z]+ )?--[a-z][a-z, -]*)\)")


class Declared(param.Parameter):
    """An input that holds an option's value. `fields.field` makes its control, which checks it."""

    __slots__ = ["option"]

    def __init__(self, option: Option) -> None:
        default = None if option.default is MISSING else option.default
        super().__init__(default, label=option.label, doc=option.help)
        self.option = option
        _LABELS_BY_FLAG.setdefault(option.flag, option.label)


def flags_as_labels(text: str) -> str:
    """Name the controls in place of the flags in brackets. Flags without a control are dropped."""

    def labelled(brackets: re.Match[str]) -> str:
        flags = brackets[1].split(", ")
        labels = [f"“{_LABELS_BY_FLAG[flag]}”" for flag in flags if flag in _LABELS_BY_FLAG]
        return f" ({', '.join(labels)})" if labels else ""

    return _FLAGS_IN_BRACKETS.sub(labelled, text)


def page_option(
    kind: Number | Choice | Ids, label: str, help: str, *, default: Any = None, empty: str = ""
) -> Any:
    """Declare an input that only the page has."""
    return Declared(Option(kind, "", label, help, empty, default=default))


def adapted(owner: type, name: str, **changes: Any) -> Any:
    """An input for one option of `owner`, with another `default` or another meaning of `empty`."""
    return Declared(replace(options_of(owner)[name], **changes))


def with_options(*owners: type, without: tuple[str, ...] = ()) -> Callable[[Inputs], Inputs]:
    """Give a class of inputs a parameter for each option of `owners` that it does not yet have."""

    def add_parameters(inputs: Inputs) -> Inputs:
        for owner in owners:
            for name, option in options_of(owner).items():
                if name not in without and name not in inputs.param:
                    inputs.param.add_parameter(name, Declared(option))
        return inputs

    return add_parameters


def arguments_for(owner: type, values: Mapping[str, Any]) -> dict[str, Any]:
    """Those of the inputs' values that are options of `owner`, to pass to its constructor."""
    return {name: values[name] for name in options_of(owner) if name in values}


def restore(inputs: param.Parameterized, values: Mapping[str, Any]) -> None:
    """Set every input to its value in `values`, or else to its default."""
    declared = type(inputs).param
    names = (name for name in declared if name != "name")
    inputs.param.update({name: values.get(name, declared[name].default) for name in names})


def update_inputs(values: Mapping[str, Any], *owners: param.Parameterized) -> None:
    """Give each owner those of the values that it has an input for."""
    for owner in owners:
        owner.param.update({name: value for name, value in values.items() if name in owner.param})


def toggled(chosen: tuple[Any, ...], one: Any) -> tuple[Any, ...]:
    """Return `chosen` without `one` if it is there, and else with it."""
    others = tuple(other for other in chosen if other != one)
    return others if one in chosen else (*chosen, one)
