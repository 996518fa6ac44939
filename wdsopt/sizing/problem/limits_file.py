"""Read limits by junction or by pipe from CSV or .xlsx."""

import math
import re
from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np

from wdsopt.errors import InputError
from wdsopt.needs.limits import Limits
from wdsopt.network.decoding import FileSource
from wdsopt.network.model import Network
from wdsopt.network.tables import NODE_ID, PIPE_ID, UserTable, WantedColumn, read_table
from wdsopt.units import Quantity
from wdsopt.wording import named

_ALLOWED = r"(?=.* (allow|permi|accept))"  # a bare "Lowest pressure" is a result, not a limit
_LOW = rf"(min|minim\w+|required|lower|lowest{_ALLOWED})"
_HIGH = rf"(max|maxim\w+|upper|highest{_ALLOWED})"
_PRESSURE = r"(press\w*|presion|\w*druck|p)"
_VELOCITY = r"(veloc\w+|vel|speed|vitesse|v)"
_HEAD = r"(?<!pressure )(head|hgl|grade)"


def _bound(label: str, side: str, measure: str, *others: str) -> WantedColumn:
    return WantedColumn(
        label, (rf"{side}( .*\b)?{measure}|{measure}( .*\b)?{side}", *others), False
    )


_MIN_VELOCITY = _bound("Min velocity", _LOW, _VELOCITY)
_MAX_VELOCITY = _bound("Max velocity", _HIGH, _VELOCITY)
_MIN_HEAD = _bound("Min head", _LOW, _HEAD)
_MAX_HEAD = _bound("Max head", _HIGH, _HEAD)
_MAX_PRESSURE = _bound("Max pressure", _HIGH, _PRESSURE, rf"^{_HIGH}( allowed| limit)?( \w+)?$")
_MIN_PRESSURE = _bound(
    "Min pressure",
    _LOW,
    _PRESSURE,
    rf"^{_LOW}( allowed| limit)?( \w+)?$",
    f"^{_PRESSURE}(?!.*target)",
)
_BOUNDS = (_MIN_VELOCITY, _MAX_VELOCITY, _MIN_HEAD, _MAX_HEAD, _MAX_PRESSURE, _MIN_PRESSURE)
_TARGET = WantedColumn("Target pressure", (r"target\w*|set ?point",), required=False)
_NODE = replace(NODE_ID, required=False)
_PIPE = replace(PIPE_ID, required=False)
_WILDCARDS = ("*", "all", "default")


def read_limits(source: FileSource, network: Network) -> Limits:
    """Read a table of pressure limits by junction, or velocity limits by pipe.

    Parameters
    ----------
    source
        A CSV or .xlsx file with a column of ids, and columns for the minimum or maximum pressure,
        head or velocity. The id ``*`` stands for all that are not listed.
    network
        The network that has those ids. Values that state no unit are in its units.

    Returns
    -------
    Limits
        The limits in SI, with heads converted to pressures. Its `notes` say what was assumed.

    Raises
    ------
    InputError
        If the file cannot be read or gives no limits, an id is unknown or has two different limits,
        or a minimum is above its maximum.
    """
    return Limits(**read_stated_limits(source, network))


def read_stated_limits(
    source: FileSource, network: Network, *, with_targets: bool = False
) -> dict[str, Any]:
    """Read a table of limits as the fields of `Limits` that it states, and their `notes`.

    What the table leaves open is missing, so that a stated 0 is not taken for a default.
    `with_targets` also reads the valve study's `target_pressure_m` and `node_target_pressure_m`.
    """
    orders = [(_NODE, _MIN_PRESSURE), (_NODE, _MIN_PRESSURE, _MAX_PRESSURE)]
    columns = (_TARGET, *_BOUNDS) if with_targets else _BOUNDS
    table = read_table(source, *columns, _NODE, _PIPE, orders=orders)
    values = _pressures(table, network) | _velocities(table, network) | _targets(table, network)
    stated = {name: value for name, value in values.items() if value != {}}
    if not stated:
        target = "'Target pressure (m)', " if with_targets else ""
        raise InputError(
            f"{table.name} gives no limits. It needs the columns 'Node' and {target}'Min pressure "
            "(m)' or 'Max pressure (m)', or 'Pipe' and 'Max velocity (m/s)'."
        )
    return {**stated, "notes": tuple(table.notes)}


def _pressures(table: UserTable, network: Network) -> dict[str, Any]:
    if not any(column in table for column in (_MIN_PRESSURE, _MAX_PRESSURE, _MIN_HEAD, _MAX_HEAD)):
        return {}
    nodes = network.nodes
    ids = _limited_ids(table, _NODE, nodes.index, "junction")
    ground_m = [nodes.elevation_m[nodes.index[n]] if n in nodes.index else np.nan for n in ids]
    bounds = []
    for pressure, head in ((_MIN_PRESSURE, _MIN_HEAD), (_MAX_PRESSURE, _MAX_HEAD)):
        if head in table and pressure not in table:
            table.note(f"'{table.heading(head)}' was taken as elevation plus pressure.")
            heads_m = table.amounts(head, Quantity.LENGTH, network.units)
            table.require(head, np.isnan(heads_m) | np.isfinite(ground_m), "needs a junction")
            bounds.append(heads_m - ground_m)
        else:
            bounds.append(table.amounts(pressure, Quantity.PRESSURE, network.units))
    heading = table.heading(_MIN_PRESSURE)
    if not table.layout.by_order and not re.search(_LOW, heading, re.IGNORECASE):
        table.note(f"'{heading}' was taken as the minimum.")
    sources = set(nodes.ids[nodes.junction_count :])
    if ignored := [name for name in ids if name in sources]:
        subject = named("node", ignored, ("was", "were"))
        table.note(f"tanks and reservoirs take no limits, so {subject} ignored.")
    values = _bounds_by_id(table, ids, bounds, "node", "pressure_m", sources)
    listed = values["node_min_pressure_m"]
    unlisted = [name for name in nodes.junction_ids if name not in listed]
    if listed and unlisted and "min_pressure_m" not in values:
        subject = named("junction", unlisted, ("has", "have"))
        table.note(f"{subject} no minimum here; the general one applies.")
    return values


def _velocities(table: UserTable, network: Network) -> dict[str, Any]:
    columns = (_MIN_VELOCITY, _MAX_VELOCITY)
    if not any(column in table for column in columns):
        return {}
    # A column headed just "ID" is matched as the node column first.
    column = _NODE if _NODE in table and _PIPE not in table else _PIPE
    ids = _limited_ids(table, column, set(network.links.pipe_ids), "pipe")
    bounds = [table.amounts(one, Quantity.VELOCITY, network.units) for one in columns]
    return _bounds_by_id(table, ids, bounds, "pipe", "velocity_ms", ())


def _targets(table: UserTable, network: Network) -> dict[str, Any]:
    if _TARGET not in table:
        return {}
    nodes = network.nodes
    ids = _limited_ids(table, _NODE, nodes.index, "junction")
    ids = ["" if name in nodes.ids[nodes.junction_count :] else name for name in ids]
    targets_m = table.amounts(_TARGET, Quantity.PRESSURE, network.units)
    return _by_id(table, ids, targets_m, "node", "target_pressure_m", ())


def _limited_ids(
    table: UserTable, column: WantedColumn, known: Collection[str], noun: str
) -> list[str]:
    """Each row's id, with ``*`` for all the rest."""
    if column not in table:
        if len(table) > 1:
            raise InputError(f"{table.name} has no column headed '{column.label}'.")
        return ["*"]
    wildcards = {text for text in table.texts(column) if text.lower() in _WILDCARDS}
    ids = table.ids(column, {*known, *wildcards}, noun)
    return [name if name in known or not name else "*" for name in ids]


def _bounds_by_id(
    table: UserTable,
    ids: list[str],
    bounds: list[np.ndarray],
    element: str,
    measure: str,
    ignored: Collection[str],
) -> dict[str, Any]:
    """The fields of `Limits` for one measure."""
    for row in np.flatnonzero(bounds[0] > bounds[1])[:1]:
        raise InputError(f"{table.place(row)}: the minimum is above the maximum.")
    least = _by_id(table, ids, bounds[0], element, f"min_{measure}", ignored)
    return least | _by_id(table, ids, bounds[1], element, f"max_{measure}", ignored)


def _by_id(
    table: UserTable,
    ids: list[str],
    values: np.ndarray,
    element: str,
    field: str,
    ignored: Collection[str],
) -> dict[str, Any]:
    """A column's values by id, and under `field` itself the value of its `*` row, if any."""
    subject = "target" if field.startswith("target") else "limit"
    noun = "junction" if element == "node" else element
    by_id: dict[str, float] = {}
    for row, (name, value) in enumerate(zip(ids, values.tolist(), strict=True)):
        if math.isnan(value) or name in ignored:
            continue
        if not name:
            raise InputError(f"{table.place(row)}: the {subject} names no {noun}.")
        if by_id.setdefault(name, value) != value:
            raise InputError(f"{table.place(row)}: {name} already has another {subject}.")
    general = {field: by_id.pop("*")} if "*" in by_id else {}
    return {**general, f"{element}_{field}": by_id}
