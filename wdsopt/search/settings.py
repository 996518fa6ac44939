"""Method settings, from which the widgets, help and saved values are generated."""

import math
from collections.abc import Iterable, Mapping
from typing import Any, ClassVar, TypeVar

import param

from wdsopt.errors import InputError

Value = bool | int | float | str | None


class Settings(param.Parameterized):
    """Base class for a method and its settings.

    Give each parameter bounds, a label and a `doc`. A `precedence` above 0 puts it among the
    advanced settings, which the dashboard collapses.
    """

    key: ClassVar[str]  # as on the command line
    title: ClassVar[str]
    summary: ClassVar[str]  # a line or two for the dashboard
    citation: ClassVar[str] = ""

    def __init__(self, **values: Any) -> None:
        unknown = values.keys() - self.param
        if unknown:
            known = ", ".join(setting_names(type(self))) or "none"
            raise InputError(f"{self.key} has no setting {min(unknown)}. It has: {known}.")
        for name, value in values.items():
            _require_allowed(self.param[name], value)
        super().__init__(**values)


def _require_allowed(parameter: param.Parameter, value: Any) -> None:
    """Raise an `InputError` that says what is allowed, if the parameter rejects the value."""
    try:
        parameter._validate(value)
        if not isinstance(value, float) or math.isfinite(value):
            return
    except ValueError:
        pass
    shown = "" if value is None else value
    raise InputError(f"The setting {parameter.name} must be {_allowed(parameter)}, not '{shown}'.")


def _allowed(parameter: param.Parameter) -> str:
    if isinstance(parameter, param.Selector):
        return f"one of {', '.join(map(str, parameter.objects))}"
    if not isinstance(parameter, param.Number):
        return "true or false" if isinstance(parameter, param.Boolean) else "of another kind"
    noun = "a whole number" if isinstance(parameter, param.Integer) else "a finite number"
    low, high = parameter.bounds or (None, None)
    if low is None:
        return noun
    if high is not None:
        return f"{noun} from {low:,g} to {high:,g}"
    return f"{noun} {'of at least' if parameter.inclusive_bounds[0] else 'above'} {low:,g}"


Method = TypeVar("Method", bound=Settings)


def setting_names(method: param.Parameterized | type[param.Parameterized]) -> list[str]:
    return [name for name in method.param if name != "name"]


def settings_of(method: param.Parameterized) -> dict[str, Value]:
    return {name: getattr(method, name) for name in setting_names(method)}


def choose(
    methods: Mapping[str, type[Method]], key: str, assignments: Iterable[str] = ()
) -> Method:
    """Create the method called `key`, with settings written as ``population=50``."""
    if key not in methods:
        raise InputError(f"There is no method '{key}'. Choose {', '.join(methods)}.")
    method, values = methods[key], {}
    for assignment in assignments:
        name, _, text = (part.strip() for part in assignment.partition("="))
        name = name.replace("-", "_")
        values[name] = _parse(method.param[name], text) if name in method.param else text
    return method(**values)


def _parse(parameter: param.Parameter, text: str) -> Value:
    if parameter.allow_None and text.lower() in ("none", "auto"):
        return None
    try:
        if isinstance(parameter, param.Boolean):
            return {"true": True, "yes": True, "false": False, "no": False}[text.lower()]
        if isinstance(parameter, param.Number):
            return int(text) if isinstance(parameter, param.Integer) else float(text)
    except (KeyError, ValueError):
        raise InputError(f"'{text}' is not a value for the setting {parameter.name}.") from None
    return text
