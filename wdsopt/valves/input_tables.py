"""Read the pipes that have valves, and targets and limits by junction, from CSV or .xlsx."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from wdsopt.errors import InputError
from wdsopt.needs.limits import Limits
from wdsopt.network.decoding import FileSource, open_file
from wdsopt.network.model import Network
from wdsopt.network.tables import NODE_ID, PIPE_ID, UserTable, WantedColumn, read_table
from wdsopt.sizing.problem.limits_file import limited_ids, read_limits
from wdsopt.units import Quantity

_TARGET = WantedColumn("Target pressure", (r"target\w*|set ?point",), required=False)
_MIN = WantedColumn("Min pressure", (r"min\w*|required|lower",), required=False)
_MAX = WantedColumn("Max pressure", (r"max\w*|upper",), required=False)


@dataclass(frozen=True)
class PressureTable:
    """Targets and limits (m) from a table. Single values are those of its `*` row, if any."""

    target_pressure_m: float | None = None
    min_pressure_m: float | None = None
    max_pressure_m: float | None = None
    node_target_pressure_m: Mapping[str, float] = field(default_factory=dict)
    node_min_pressure_m: Mapping[str, float] = field(default_factory=dict)
    node_max_pressure_m: Mapping[str, float] = field(default_factory=dict)
    notes: tuple[str, ...] = ()

    def limits(self, low_m: float, high_m: float | None, notes: Iterable[str] = ()) -> Limits:
        """Combine the table's limits by junction with `low_m` and `high_m` for all others."""
        return Limits(
            low_m,
            high_m,
            node_min_pressure_m=self.node_min_pressure_m,
            node_max_pressure_m=self.node_max_pressure_m,
            notes=(*self.notes, *notes),
        )


def read_valve_pipes(source: FileSource, network: Network) -> tuple[str, ...]:
    """Read the ids in a column headed Pipe or Link."""
    table = read_table(source, PIPE_ID)
    return tuple(filter(None, table.ids(PIPE_ID, network.links.pipe_ids, "pipe")))


def read_pressures(source: FileSource, network: Network) -> PressureTable:
    """Read the column Node with any of Target, Min and Max pressure."""
    file = open_file(source)
    table = read_table(file, _TARGET, _MIN, _MAX, NODE_ID)
    names = limited_ids(table, NODE_ID, network.nodes.index, "junction")
    targets_m = _targets(table, names, network)
    has_limits = any(table.texts(_MIN) + table.texts(_MAX))
    if not (targets_m or has_limits):
        raise InputError(
            f"{table.name} gives no pressures. Beside 'Node' it needs 'Target pressure (m)', "
            "'Min pressure (m)' or 'Max pressure (m)'."
        )
    limits = read_limits(file, network) if has_limits else Limits()
    minimums = zip(names, table.texts(_MIN), strict=True)
    has_common_minimum = any(text for name, text in minimums if name == "*")
    return PressureTable(
        target_pressure_m=targets_m.pop("*", None),
        min_pressure_m=limits.min_pressure_m if has_common_minimum else None,
        max_pressure_m=limits.max_pressure_m,
        node_target_pressure_m=targets_m,
        node_min_pressure_m=limits.node_min_pressure_m,
        node_max_pressure_m=limits.node_max_pressure_m,
        notes=tuple(dict.fromkeys([*limits.notes, *table.notes])),
    )


def _targets(table: UserTable, names: list[str], network: Network) -> dict[str, float]:
    allowed = {*network.nodes.junction_ids, "*"}
    targets_m: dict[str, float] = {}
    for row, value in enumerate(table.amounts(_TARGET, Quantity.PRESSURE, network.units).tolist()):
        name = names[row]
        if math.isnan(value):
            continue
        if name not in allowed:
            raise InputError(f"{table.place(row)}: the target names no junction.")
        if targets_m.setdefault(name, value) != value:
            raise InputError(f"{table.place(row)}: {name} already has another target.")
    return targets_m
