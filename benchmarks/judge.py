"""Price and check an exported .inp file with plain EPANET 2.2.

It reads the file's bytes through the tests' own EPANET driver, so that a mistake in wdsopt's
reader, solvers, prices or checks cannot hide here. That driver borrows one thing from wdsopt: the
function that loads wntr's EPANET library.
"""

import ctypes
import math
import tempfile
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

from tests.plain_check import M3S, PlainFile, faults, plain_run

FOOT_M, INCH_M, GALLON_M3 = 0.3048, 0.0254, 0.003785411784
#: How far a pressure (m) or a velocity (m/s) may pass its limit.
LIMIT_TOLERANCE = 1e-4
TANK_DAYS = 14
#: Anytown's tanks (Walski et al. 1987): dollars by US gallons, and for each gallon beyond.
TANK_PRICES = {5e4: 115e3, 1e5: 145e3, 2.5e5: 325e3, 5e5: 425e3, 1e6: 600e3}
EXTRA_GALLON_PRICE = 0.35

# Codes of epanet2_enums.h
_NODE_COUNT, _LINK_COUNT, _PATTERN_COUNT = 0, 2, 3
_JUNCTION, _RESERVOIR, _TANK = range(3)
_PIPE_KINDS = 0, 1  # with a check valve, and without
_ELEVATION, _DEMAND, _HEAD, _TANK_DIAMETER, _MAX_LEVEL = 0, 9, 10, 17, 21
_DIAMETER, _LENGTH, _ROUGHNESS, _MINOR_LOSS, _INITIAL_STATUS, _VELOCITY = 0, 1, 2, 3, 4, 9
_TRIALS, _ACCURACY = 0, 1
_PHYSICAL_OPTIONS = {"head-loss formula": 7, "specific gravity": 12, "viscosity": 13}


class Judgement(NamedTuple):
    """A design's cost, and what is wrong with it: nothing, if it is feasible."""

    cost: float
    faults: list[str]

    def __str__(self) -> str:
        return f"{self.cost:,.0f}" + (f" (infeasible: {self.faults[0]})" if self.faults else "")


@dataclass(frozen=True)
class SizingRules:
    """A sizing problem's catalogue and limits, which hold at every junction and pipe."""

    cost_per_m: Mapping[float, float]  # by diameter in m
    min_pressure_m: float
    node_min_pressure_m: Mapping[str, float]
    node_max_pressure_m: Mapping[str, float]
    max_velocity_ms: float | None
    duplicates: bool  # new pipes go beside the existing ones, which stay as they are

    @classmethod
    def from_table(cls, table: Mapping[str, Any]) -> "SizingRules":
        """Read the `sizing` table of an example.toml, with the additions of problems.toml."""
        diameters_m = [size * INCH_M for size in table.get("diameters_in", ())]
        diameters_m += [size / 1000 for size in table.get("diameters_mm", ())]
        costs = table.get("costs_per_m") or [cost / FOOT_M for cost in table["costs_per_ft"]]
        return cls(
            dict(zip(diameters_m, map(float, costs), strict=True)),
            float(table["min_pressure_m"]),
            table.get("node_min_pressure_m", {}),
            {str(node): m for node, m in enumerate(table.get("max_pressures_m", ()), 1)},
            table.get("max_velocity_ms"),
            "duplicated" in table,
        )


def judge_sizing(design: bytes, original: bytes, rules: SizingRules) -> Judgement:
    """Price a design's pipes, and check that it is the original network and keeps the limits."""
    new, old = _first_instant(design), _first_instant(original)
    found = list(_changes(new, old, may_resize=not rules.duplicates))
    found += [f"node {name} is new" for name in new.nodes if name not in old.nodes]
    added = [name for name in new.links if name not in old.links]
    for name in added:
        link = new.links[name]
        if not (rules.duplicates and any(link.is_like(other) for other in old.links.values())):
            found.append(f"link {name} is new, and no permitted duplicate")

    cost = 0.0
    for name in added if rules.duplicates else new.links:
        if (pipe := new.links[name]).kind in _PIPE_KINDS:
            sizes_m = [size for size in rules.cost_per_m if abs(size - pipe.diameter_m) < 1e-5]
            if not sizes_m:
                found.append(f"pipe {name} is {1000 * pipe.diameter_m:g} mm, no catalogue size")
            cost += rules.cost_per_m[sizes_m[0]] * pipe.length_m if sizes_m else math.inf
    return Judgement(cost, [*found, *_broken_limits(new, rules)])


def judge_tanks(design: bytes, today: bytes, min_pressure_m: float) -> Judgement:
    """Price a design's new tanks, and check 14 days of it at every junction with demand.

    The prices and the bounds on a tank are the defaults in docs/studies/tanks.md.
    """
    new, old = _first_instant(design), _first_instant(today)
    found = list(_changes(new, old, may_resize=False))
    risers = {name: link for name, link in new.links.items() if name not in old.links}
    added = [name for name in new.nodes if name not in old.nodes]
    found += [
        f"link {name} is new, and no tank's riser"
        for name, link in risers.items()
        if link.kind not in _PIPE_KINDS or len(link.ends.intersection(added)) != 1
    ]

    cost, lowest_level_m = 0.0, plain_run(design, TANK_DAYS).lowest_level
    for name in added:
        tank = new.nodes[name]
        sites = [end for link in risers.values() if name in link.ends for end in link.ends - {name}]
        if tank.kind != _TANK or len(sites) != 1:
            found.append(f"node {name} is new, and no tank on one riser")
            continue
        tower_m = tank.elevation_m - new.nodes[sites[0]].elevation_m
        volume_m3 = math.pi * tank.diameter_m**2 / 4 * tank.height_m
        cost += tank_cost(volume_m3, tower_m)
        for quantity, value, least, most in (
            ("tower", tower_m, 0, 60),
            ("height", tank.height_m, 3, 15),
            ("volume", volume_m3, 0, 10_000),
        ):
            if not least - 0.01 <= value <= most * 1.0001:
                found.append(f"tank {name}'s {quantity} is {value:.1f}, not {least} to {most}")
        if lowest_level_m[name] < 1e-3:
            found.append(f"{name} empties")

    files = SimpleNamespace(to_bytes=lambda: design), SimpleNamespace(to_bytes=lambda: today)
    return Judgement(cost, found + faults(*files, min_pressure_m, days=TANK_DAYS))


def tank_cost(volume_m3: float, tower_m: float) -> float:
    gallons = volume_m3 / GALLON_M3
    price = float(np.interp(gallons, list(TANK_PRICES), list(TANK_PRICES.values())))
    price += EXTRA_GALLON_PRICE * max(gallons - max(TANK_PRICES), 0)
    return price * (0.5 + tower_m / 60)


class _Node(NamedTuple):
    kind: int
    elevation_m: float
    head_m: float
    demand_m3s: float
    diameter_m: float  # of a tank
    height_m: float  # of a tank

    @property
    def inputs(self) -> tuple[float, ...]:
        boundary = self.demand_m3s if self.kind == _JUNCTION else self.head_m
        return self.kind, self.elevation_m, boundary, self.diameter_m, self.height_m


class _Link(NamedTuple):
    kind: int
    ends: frozenset[str]
    length_m: float
    roughness: float
    minor_loss: float
    initial_status: float
    diameter_m: float
    velocity_ms: float

    def is_like(self, other: "_Link") -> bool:
        """Whether they differ in diameter at most."""
        inputs = ((x.length_m, x.roughness, x.minor_loss, x.initial_status) for x in (self, other))
        return (self.kind, self.ends) == (other.kind, other.ends) and _close(*inputs)


class _Instant(NamedTuple):
    balanced: bool
    nodes: dict[str, _Node]
    links: dict[str, _Link]
    settings: dict[str, list[float]]  # physical options and patterns


def _close(one: Any, other: Any) -> bool:
    return np.shape(one) == np.shape(other) and np.allclose(one, other, rtol=1e-5, atol=1e-9)


def _changes(new: _Instant, old: _Instant, *, may_resize: bool) -> Iterator[str]:
    for name, values in old.settings.items():
        if not _close(new.settings.get(name, []), values):
            yield f"the {name} has changed"
    for name, node in old.nodes.items():
        if name not in new.nodes or not _close(new.nodes[name].inputs, node.inputs):
            yield f"node {name} has changed"
    for name, link in old.links.items():
        if name not in new.links or not link.is_like(new.links[name]):
            yield f"link {name} has changed"
        elif not (may_resize or _close(new.links[name].diameter_m, link.diameter_m)):
            yield f"link {name} has been resized"


def _broken_limits(instant: _Instant, rules: SizingRules) -> Iterator[str]:
    if not instant.balanced:
        yield "does not balance"
    for name, node in instant.nodes.items():
        pressure_m = node.head_m - node.elevation_m
        least_m = rules.node_min_pressure_m.get(name, rules.min_pressure_m) - LIMIT_TOLERANCE
        most_m = rules.node_max_pressure_m.get(name, math.inf) + LIMIT_TOLERANCE
        if node.kind == _JUNCTION and not least_m <= pressure_m <= most_m:
            yield f"junction {name} has {pressure_m:.4f} m"
    fastest_ms = (rules.max_velocity_ms or math.inf) + LIMIT_TOLERANCE
    for name, link in instant.links.items():
        if link.kind in _PIPE_KINDS and link.velocity_ms > fastest_ms:
            yield f"pipe {name} runs at {link.velocity_ms:.4f} m/s"


def _first_instant(data: bytes) -> _Instant:
    """Solve time zero to an accuracy of 1e-6, since optima lie millimetres from a limit."""
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "judged.inp")).write_bytes(data)
        file = PlainFile(path)
        try:
            file.call("setoption", _TRIALS, ctypes.c_double(500))
            file.call("setoption", _ACCURACY, ctypes.c_double(1e-6))
            file.call("openH")
            file.call("initH", 0)
            code = file.call("runH", ctypes.byref(ctypes.c_long()))
            return _Instant(code != 1 and code < 100, *_elements(file), _settings(file))
        finally:
            file.call("closeH")
            file.call("deleteproject")


def _elements(file: PlainFile) -> tuple[dict[str, _Node], dict[str, _Link]]:
    units = file.whole("getflowunits")
    length_m, diameter_m = (FOOT_M, INCH_M) if units < 5 else (1.0, 1e-3)
    node_units = {_ELEVATION: length_m, _HEAD: length_m, _DEMAND: M3S[units]}
    node_units |= {_TANK_DIAMETER: length_m, _MAX_LEVEL: length_m}
    link_units = {_LENGTH: length_m, _ROUGHNESS: 1, _MINOR_LOSS: 1, _INITIAL_STATUS: 1}
    link_units |= {_DIAMETER: diameter_m, _VELOCITY: length_m}

    nodes, links = {}, {}
    for name, index in file.elements("node", _NODE_COUNT, range(3)).items():
        values = (file.get("getnodevalue", index, code) * si for code, si in node_units.items())
        nodes[name] = _Node(file.whole("getnodetype", index), *values)
    node_names, ends = list(nodes), (ctypes.c_int(), ctypes.c_int())
    for name, index in file.elements("link", _LINK_COUNT, range(9)).items():
        file.call("getlinknodes", index, *map(ctypes.byref, ends))
        joined = frozenset(node_names[end.value - 1] for end in ends)
        values = (file.get("getlinkvalue", index, code) * si for code, si in link_units.items())
        links[name] = _Link(file.whole("getlinktype", index), joined, *values)
    return nodes, links


def _settings(file: PlainFile) -> dict[str, list[float]]:
    settings = {name: [file.get("getoption", code)] for name, code in _PHYSICAL_OPTIONS.items()}
    name = ctypes.create_string_buffer(64)
    for index in range(1, file.whole("getcount", _PATTERN_COUNT) + 1):
        file.call("getpatternid", index, name)
        periods = range(1, file.whole("getpatternlen", index) + 1)
        factors = [file.get("getpatternvalue", index, period) for period in periods]
        settings[f"pattern {name.value.decode('latin-1')}"] = factors
    return settings
