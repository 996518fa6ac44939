"""The entries of a comparison: each is a method with its settings, on an engine."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from wdsopt.errors import InputError
from wdsopt.search.discrete import DiscreteMethod
from wdsopt.search.settings import Value, choose, setting_names, settings_of
from wdsopt.sizing.methods.registry import METHODS


@dataclass(frozen=True)
class Contender:
    label: str
    method: str
    settings: Mapping[str, bool | int | float | str | None]
    engine: str


def contender(method: DiscreteMethod, engine: str, *, name_engine: bool) -> Contender:
    """Create a contender, labelled with its non-default settings: ``ga, population=50``."""
    settings = settings_of(method)
    changed = [
        f"{name}={value}"
        for name, value in settings.items()
        if value != type(method).param[name].default
    ]
    label = ", ".join([method.key, *changed]) + (f" on {engine}" if name_engine else "")
    return Contender(label, method.key, settings, engine)


def method_grid(
    keys: Sequence[str],
    assignments: Iterable[str] = (),
    varied: Iterable[str] = (),
    own_settings: Mapping[str, Mapping[str, Value]] | None = None,
) -> list[DiscreteMethod]:
    """The methods called `keys`, once for each combination of the `varied` values.

    `assignments` look like ``elites=4``, and `varied` like ``population=20,50,100``. Each applies
    to the methods that have that setting, and overrides their `own_settings`, which are by key.
    """
    names = {key: setting_names(choose(METHODS, key)) for key in keys}
    grid = [
        (key, [f"{name}={value}" for name, value in (own_settings or {}).get(key, {}).items()])
        for key in keys
    ]
    for text, is_list in [(a, False) for a in assignments] + [(v, True) for v in varied]:
        name, _, listed = text.partition("=")
        name = name.strip().replace("-", "_")
        if not any(name in own for own in names.values()):
            raise InputError(f"None of {', '.join(keys)} has a setting '{name}'.")
        values = [value for value in listed.split(",") if value.strip()] if is_list else [listed]
        if not values:
            raise InputError(f"Give the values of {name} to compare, such as 20, 50, 100.")
        grid = [
            (key, chosen + more)
            for key, chosen in grid
            for more in ([[f"{name}={value}"] for value in values] if name in names[key] else [[]])
        ]
    return [choose(METHODS, key, chosen) for key, chosen in grid]
