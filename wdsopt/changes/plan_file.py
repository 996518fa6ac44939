"""Read and write changes.json. Its keys are the fields of the changes. See docs/changes.md."""

import dataclasses
import json
import math
from enum import Enum
from functools import cache
from typing import Any, get_args, get_origin, get_type_hints

from wdsopt.changes.plan import AnyChange, Plan
from wdsopt.changes.prices import Prices
from wdsopt.changes.settings import StudySetting
from wdsopt.errors import InputError
from wdsopt.network.decoding import FileSource, decode, open_file
from wdsopt.network.model import Network
from wdsopt.units import Units

FORMAT_VERSION = 1
_KEYS = ("format_version", "changes", "study_settings", "prices")
#: Written for people to read, and ignored on reading.
_ABOUT_THE_PLAN = ("network", "description", "cost", "notes")
_ABOUT_A_CHANGE = ("description", "cost")
_LARGEST_NUMBER = 1e15  # far beyond any size or price, and its powers do not overflow
_WANTED = {
    str: "text in quotes",
    float: "a number",
    int: "a whole number",
    bool: "true or false",
    tuple: "a list in [ ]",
}


def plan_bytes(plan: Plan, network: Network, units: Units | None = None) -> bytes:
    """The changes.json of a plan for `network`, with a line for each change."""
    items = plan.items(network, units)
    record = {
        "format_version": FORMAT_VERSION,
        "network": network.name,
        "cost": round(math.fsum(item.cost for item in items), 2),
        "notes": list(plan.price_notes),
        "changes": [
            {**_entry(change), "cost": round(cost, 2), "description": description}
            for change, description, cost in items
        ],
        "study_settings": [{**_entry(one), "description": one.describe()} for one in plan.settings],
        "prices": _written(plan.prices),
    }
    # A file's name can hold a byte that is no character. Its escape is valid JSON.
    return f"{_laid_out(record)}\n".encode(errors="backslashreplace")


def read_plan(source: FileSource) -> Plan:
    """Read a `changes.json` file, from a result folder or written by hand.

    Parameters
    ----------
    source
        The file's path.

    Returns
    -------
    Plan
        Its changes, study settings and prices. Whether they fit a network shows on `Plan.apply`.

    Raises
    ------
    InputError
        If the file cannot be read, is not JSON, has a newer format, or has an unknown kind or key
        or an invalid value. The message gives the change's number.
    """
    file = open_file(source)
    text = decode(file).text
    try:
        return _plan(json.loads(text, object_pairs_hook=_without_repeats, parse_int=float))
    except json.JSONDecodeError as error:
        place = f"{file.name}, line {error.lineno}, column {error.colno}"
        raise InputError(f"{place}: this is not valid JSON ({error.msg}).") from None
    except RecursionError:
        raise InputError(f"{file.name}: its brackets are nested too deeply.") from None
    except InputError as error:
        raise InputError(f"{file.name}: {error}") from None


def _entry(change: AnyChange | StudySetting) -> dict[str, Any]:
    return {"kind": change.kind, **_written(change)}


def _written(value: Any) -> Any:
    """Plain JSON values. Fields that have their defaults are left out."""
    if dataclasses.is_dataclass(value):
        return {
            field.name: _written(getattr(value, field.name))
            for field in dataclasses.fields(value)
            if getattr(value, field.name) != _default_of(field)
        }
    if isinstance(value, tuple | list):
        return [_written(item) for item in value]
    if value is None or isinstance(value, str | bool):
        return value
    # 18 inches are 0.45719999999999994 m. Only such noise is rounded off, so a replay is exact.
    number, short = float(value), float(f"{value:.12g}")
    if math.isclose(short, number, rel_tol=1e-15):
        number = short
    return int(number) if number.is_integer() else number


def _default_of(field: dataclasses.Field[Any]) -> Any:
    if field.default_factory is dataclasses.MISSING:
        return field.default
    return field.default_factory()


def _laid_out(value: Any, indent: str = "") -> str:
    """JSON in which each item of a list of records takes one line."""
    inner = indent + "  "
    if isinstance(value, dict) and value:
        lines = (f'{inner}"{key}": {_laid_out(item, inner)}' for key, item in value.items())
        return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
    if isinstance(value, list) and value and isinstance(value[0], dict):
        lines = (inner + json.dumps(item, ensure_ascii=False) for item in value)
        return "[\n" + ",\n".join(lines) + f"\n{indent}]"
    return json.dumps(value, ensure_ascii=False)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    record = {}
    for key, value in pairs:
        if key in record:
            raise InputError(f"The key {_shown(key)} is given twice.")
        record[key] = value
    return record


def _plan(record: Any) -> Plan:
    if not isinstance(record, dict):
        record = {}
    version = _read(record.get("format_version", float(FORMAT_VERSION)), int, "format_version")
    if version > FORMAT_VERSION:
        raise InputError(f"Its format, version {version}, needs a newer wdsopt.")
    if not isinstance(record.get("changes"), list):
        raise InputError('It holds no list of changes. Write {"changes": [ ... ]}.')
    _require_known(record, _KEYS, _ABOUT_THE_PLAN)
    settings = record.get("study_settings", [])
    if not isinstance(settings, list):
        raise InputError(f"study_settings must be {_WANTED[tuple]}.")
    return Plan(
        _entries(record["changes"], AnyChange, "Change"),
        _entries(settings, StudySetting, "Study setting"),
        _read(record.get("prices", {}), Prices, "prices"),
    )


def _entries(entries: list[Any], union: Any, noun: str) -> tuple[Any, ...]:
    kinds = {kind.kind: kind for kind in get_args(union)}
    built = []
    for number, entry in enumerate(entries, 1):
        name = entry.get("kind") if isinstance(entry, dict) else None
        if not isinstance(name, str) or name not in kinds:
            fault = "has no kind" if name is None else f"has the unknown kind {_shown(name)}"
            raise InputError(f"{noun} {number} {fault}. Choose {', '.join(kinds)}.")
        try:
            built.append(_build(kinds[name], entry, ignored=("kind", *_ABOUT_A_CHANGE)))
        except InputError as error:
            raise InputError(f"{noun} {number} ({name}): {error}") from None
    return tuple(built)


def _build(kind: type, record: dict[str, Any], ignored: tuple[str, ...] = ()) -> Any:
    hints, fields = _hints_of(kind), dataclasses.fields(kind)
    _require_known(record, tuple(field.name for field in fields), ignored)
    values = {}
    for field in fields:
        if field.name in record:
            values[field.name] = _read(record[field.name], hints[field.name], field.name)
        elif _default_of(field) is dataclasses.MISSING:
            raise InputError(f"{field.name} is missing.")
    return kind(**values)


_hints_of = cache(get_type_hints)


def _require_known(record: dict[str, Any], keys: tuple[str, ...], ignored: tuple[str, ...]) -> None:
    for key in record:
        if key not in keys and key not in ignored:
            raise InputError(f"There is no key {_shown(key)}. The keys are {', '.join(keys)}.")


def _read(value: Any, hint: Any, key: str) -> Any:
    """Convert the value of `key` to the type of its field. All numbers come as floats."""
    choices = (hint,) if get_origin(hint) in (None, tuple) else get_args(hint)
    for choice in choices:
        if choice in (str, bool, type(None)) and isinstance(value, choice):
            return value
        if choice in (int, float) and isinstance(value, float):
            if not abs(value) <= _LARGEST_NUMBER:
                raise InputError(f"{key} is {value:g}, which is not a usable number.")
            if choice is float or value.is_integer():
                return choice(value)
        elif get_origin(choice) is tuple:
            if isinstance(value, list):
                item_hint = get_args(choice)[0]
                return tuple(
                    _read(item, item_hint, f"{key}, item {number}")
                    for number, item in enumerate(value, 1)
                )
        elif dataclasses.is_dataclass(choice) and isinstance(value, dict):
            try:
                return _build(choice, value)  # type: ignore[arg-type]
            except InputError as error:
                raise InputError(f"{key}: {error}") from None
        elif issubclass(choice, Enum) and value in list(choice):
            return choice(value)
    wanted = " or ".join(_wanted(choice) for choice in choices if choice is not type(None))
    raise InputError(f"{key} must be {wanted}, not {_shown(value)}.")


def _wanted(hint: Any) -> str:
    kind = get_origin(hint) or hint
    if issubclass(kind, Enum):
        return " or ".join(f'"{member.value}"' for member in kind)
    return _WANTED.get(kind, "keys and values in { }")


def _shown(value: Any) -> str:
    text = f"{value:g}" if isinstance(value, float) else json.dumps(value, ensure_ascii=False)
    return text if len(text) <= 60 else f"{text[:60]}..."
