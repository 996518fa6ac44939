"""The immutable network, in SI.

Nodes and links are arrays in EPANET's order: junctions first, in file order, then tanks and
reservoirs. A position in these arrays is EPANET's index less one.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from enum import IntEnum, StrEnum
from functools import cached_property
from typing import NamedTuple

import numpy as np

from wdsopt.errors import InputError
from wdsopt.network.demand_case import DemandCase
from wdsopt.network.inp_text import InpText
from wdsopt.units import Units
from wdsopt.wording import name_some

# Unsized files say 0.0001, or 1 throughout. Real models do hold the odd 1 mm pipe as a throttle.
_PLACEHOLDER_DIAMETER_M = 0.0005
_PLACEHOLDER_IF_TYPICAL_M = 0.003
SAME_DIAMETER_M = 1e-5


class NodeKind(IntEnum):
    """The type of a node. The values are EPANET's codes."""

    JUNCTION = 0
    RESERVOIR = 1
    TANK = 2


class LinkKind(IntEnum):
    """The type of a link. The values are EPANET's codes."""

    CHECK_VALVE_PIPE = 0
    PIPE = 1
    PUMP = 2
    PRV = 3
    PSV = 4
    PBV = 5
    FCV = 6
    TCV = 7
    GPV = 8


class HeadLoss(StrEnum):
    """The head-loss formula of a network's pipes."""

    HAZEN_WILLIAMS = "Hazen-Williams"
    DARCY_WEISBACH = "Darcy-Weisbach"
    CHEZY_MANNING = "Chezy-Manning"


class IdIndex(Mapping[str, int]):
    """Maps ids to array positions. All kinds of blank match, as nobody types a no-break space."""

    def __init__(self, ids: Iterable[str]) -> None:
        self._positions = {name: position for position, name in enumerate(ids)}

    @cached_property
    def _by_words(self) -> dict[tuple[str, ...], list[str]]:
        alike: dict[tuple[str, ...], list[str]] = {}
        for name in self._positions:
            alike.setdefault(tuple(name.split()), []).append(name)
        return alike

    def spelling(self, name: str) -> str:
        """The id as the file spells it, or `name` itself unless exactly one id matches."""
        if name in self._positions or not isinstance(name, str):
            return name
        alike = self._by_words.get(tuple(name.split()), [])
        return alike[0] if len(alike) == 1 else name

    def __getitem__(self, name: str) -> int:
        return self._positions[self.spelling(name)]

    def __iter__(self) -> Iterator[str]:
        return iter(self._positions)

    def __len__(self) -> int:
        return len(self._positions)


@dataclass(frozen=True, eq=False)
class _Elements:
    """What nodes and links share. All arrays are read-only, with an item for each element.

    Attributes
    ----------
    ids
        The ids, in EPANET's order.
    kind
        Each element's `NodeKind` or `LinkKind`.
    tags
        The tags of the file's `[TAGS]` section, by id.
    """

    ids: tuple[str, ...]
    kind: np.ndarray
    tags: Mapping[str, str]

    def __post_init__(self) -> None:
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False

    def __len__(self) -> int:
        return len(self.ids)

    @cached_property
    def index(self) -> IdIndex:
        """Each element's position in the arrays, by id."""
        return IdIndex(self.ids)

    def _find(self, ids: Iterable[str], allowed: np.ndarray, noun: str, place: str) -> np.ndarray:
        names = list(ids)
        wrong = [name for name in names if name not in self.index or not allowed[self.index[name]]]
        if wrong:
            raise InputError(f"{place}: the network has no {noun} called {name_some(wrong)}.")
        return np.array([self.index[name] for name in names], dtype=np.int64)


@dataclass(frozen=True, eq=False)
class Nodes(_Elements):
    """A network's nodes as arrays: junctions first, then tanks and reservoirs.

    Attributes
    ----------
    elevation_m
        Elevation. For a tank it is the floor's, and for a reservoir the head.
    base_demand_m3s
        The sum of all demand categories, before patterns and the demand multiplier.
    has_emitter
        Whether the node has an emitter.
    xy
        Coordinates in map units, a row for each node. Missing ones are laid out automatically.
    """

    elevation_m: np.ndarray
    base_demand_m3s: np.ndarray
    has_emitter: np.ndarray
    xy: np.ndarray

    @cached_property
    def junction_count(self) -> int:
        """The number of junctions."""
        return int((self.kind == NodeKind.JUNCTION).sum())

    @property
    def junction_ids(self) -> tuple[str, ...]:
        """The ids of the junctions, in file order."""
        return self.ids[: self.junction_count]

    def find_junctions(self, ids: Iterable[str], place: str) -> np.ndarray:
        """The positions of these junctions. An unknown id is an `InputError` that names `place`."""
        return self._find(ids, self.kind == NodeKind.JUNCTION, "junction", place)


@dataclass(frozen=True, eq=False)
class Links(_Elements):
    """A network's pipes, pumps and valves as arrays.

    Attributes
    ----------
    start
        The position of the start node. Flow from start to end is positive.
    end
        The position of the end node.
    length_m
        Pipe length.
    diameter_m
        Internal diameter; 0 for a pump.
    roughness
        Hazen-Williams C, Darcy-Weisbach roughness in metres, or Manning's n.
    minor_loss
        Minor loss coefficient.
    is_open
        Whether the link is open at the start of the simulation.
    is_controlled
        Whether a control or rule acts on it.
    bends
        The vertices of the links that have any, in map units, by link position.
    """

    start: np.ndarray
    end: np.ndarray
    length_m: np.ndarray
    diameter_m: np.ndarray
    roughness: np.ndarray
    minor_loss: np.ndarray
    is_open: np.ndarray
    is_controlled: np.ndarray
    bends: Mapping[int, list[tuple[float, float]]]

    @property
    def is_pipe(self) -> np.ndarray:
        """For each link, whether it is a pipe, with or without a check valve."""
        return self.kind <= LinkKind.PIPE

    @property
    def is_placeholder(self) -> np.ndarray:
        """For each link, whether it is a pipe with a placeholder diameter, yet to be sized."""
        narrow = self.is_pipe & (self.diameter_m < _PLACEHOLDER_IF_TYPICAL_M)
        if 2 * narrow.sum() > self.is_pipe.sum():
            return narrow
        return narrow & (self.diameter_m < _PLACEHOLDER_DIAMETER_M)

    @property
    def pipe_ids(self) -> tuple[str, ...]:
        """The ids of the pipes, in file order."""
        return tuple(self.ids[link] for link in np.flatnonzero(self.is_pipe))

    def find_pipes(self, ids: Iterable[str], place: str) -> np.ndarray:
        """The positions of these pipes. An unknown id is an `InputError` that names `place`."""
        return self._find(ids, self.is_pipe, "pipe", place)


class Demand(NamedTuple):
    """One demand category of a junction.

    Attributes
    ----------
    node
        The junction's position.
    base_m3s
        Base demand. It is negative for an inflow.
    pattern
        The pattern's id, with the default pattern already filled in. None is constant demand.
    """

    node: int
    base_m3s: float
    pattern: str | None


@dataclass(frozen=True)
class Tank:
    """A storage tank. Levels are measured from its floor.

    Attributes
    ----------
    node
        Its position among the nodes.
    initial_level_m
        The level at the start of the simulation.
    min_level_m
        The level at which it is empty.
    max_level_m
        The level at which it is full.
    diameter_m
        Its diameter. EPANET uses the volume curve instead, if there is one.
    """

    node: int
    initial_level_m: float
    min_level_m: float
    max_level_m: float
    diameter_m: float


@dataclass(frozen=True)
class Pump:
    """A pump, with a head curve or at constant power.

    Attributes
    ----------
    link
        Its position among the links.
    curve
        Points of flow in m³/s and head in m. Empty at constant power.
    power_hp
        Constant power as EPANET applies it: head in feet is 8.814 × power / cfs. 0 with a curve.
    speed
        Relative speed at the start of the simulation.
    speed_pattern
        The id of its speed pattern, or None.
    """

    link: int
    curve: tuple[tuple[float, float], ...]
    power_hp: float
    speed: float
    speed_pattern: str | None


@dataclass(frozen=True)
class Times:
    """The file's time settings, in seconds.

    Attributes
    ----------
    duration_s
        The simulated period. 0 is a steady state.
    hydraulic_step_s
        The longest hydraulic time step.
    pattern_step_s
        The time step of all patterns.
    pattern_start_s
        How far into the patterns the simulation starts.
    report_step_s
        The reporting time step.
    start_clock_s
        The time of day at which the simulation starts, from midnight.
    """

    duration_s: int
    hydraulic_step_s: int
    pattern_step_s: int
    pattern_start_s: int
    report_step_s: int
    start_clock_s: int


@dataclass(frozen=True)
class Options:
    """The file's hydraulic options.

    Attributes
    ----------
    head_loss
        The head-loss formula.
    relative_viscosity
        Kinematic viscosity, relative to water at 20 °C.
    demand_multiplier
        The factor on all base demands.
    pressure_driven
        Whether demand depends on pressure (PDA).
    specific_gravity
        Pressure is head less elevation, times this.
    required_pressure_m
        The pressure for full delivery where demand is pressure-driven; otherwise 0.
    minimum_pressure_m
        Where demand is pressure-driven, the pressure at which nothing is delivered.
    pressure_exponent
        The power of pressure with which delivery rises between the two.
    """

    head_loss: HeadLoss
    relative_viscosity: float
    demand_multiplier: float
    pressure_driven: bool
    specific_gravity: float = 1.0
    required_pressure_m: float = 0.0
    minimum_pressure_m: float = 0.0
    pressure_exponent: float = 0.5


@dataclass(frozen=True, eq=False)
class Network:
    """An immutable EPANET model in SI, with the text that it came from.

    Make one with `read_network`, `from_wntr` or `example_network`.

    Attributes
    ----------
    name
        The file's name, for messages.
    source
        The text of the .inp file, after any repairs.
    units
        The file's units, which are the default for messages and reports.
    nodes
        Junctions, tanks and reservoirs, as arrays.
    links
        Pipes, pumps and valves, as arrays.
    demands
        Every demand category whose base demand is not zero.
    patterns
        Each time pattern's multipliers, by id.
    tanks
        The tanks' levels and diameters.
    pumps
        The pumps' curves and speeds.
    times
        The duration and time steps.
    options
        The hydraulic options.
    notes
        What was repaired or assumed on reading.
    demand_case
        How `with_demand` has changed the demands and the duration since the file was opened.
    """

    name: str
    source: InpText = field(repr=False)
    units: Units
    nodes: Nodes = field(repr=False)
    links: Links = field(repr=False)
    demands: tuple[Demand, ...] = field(repr=False)
    patterns: Mapping[str, tuple[float, ...]] = field(repr=False)
    tanks: tuple[Tank, ...] = field(repr=False)
    pumps: tuple[Pump, ...] = field(repr=False)
    times: Times = field(repr=False)
    options: Options = field(repr=False)
    notes: tuple[str, ...] = ()
    demand_case: DemandCase = field(default_factory=DemandCase, repr=False)

    @property
    def is_unsized(self) -> bool:
        """Whether any pipe has a placeholder diameter, as in the sizing benchmarks."""
        return bool(self.links.is_placeholder.any())

    @property
    def has_demand(self) -> np.ndarray:
        """For each junction, whether it has a base demand above zero."""
        drawing = np.zeros(self.nodes.junction_count, dtype=bool)
        drawing[[demand.node for demand in self.demands if demand.base_m3s > 0]] = True
        return drawing

    @property
    def has_demand_pattern(self) -> bool:
        """Whether any demand follows a pattern that varies over time."""
        varying = {name for name, factors in self.patterns.items() if len(set(factors)) > 1}
        return any(demand.base_m3s and demand.pattern in varying for demand in self.demands)

    @property
    def has_memory(self) -> bool:
        """Whether it has tanks, controls or rules, so that one time step affects later ones."""
        return bool(self.tanks or self.links.is_controlled.any())

    @property
    def roughness_unit(self) -> float:
        """The factor from the file's roughness to SI. It is 1 except under Darcy-Weisbach."""
        return roughness_unit(self.options.head_loss, self.units)

    def head_at(self, pressure_m: np.ndarray) -> np.ndarray:
        """The heads in m at which the junctions have these pressures, in metres of water."""
        ground_m = self.nodes.elevation_m[: self.nodes.junction_count]
        return ground_m + pressure_m / self.options.specific_gravity

    def pressure_at(self, head_m: np.ndarray) -> np.ndarray:
        """The junctions' pressures, in metres of water, for heads along the last axis."""
        junctions = self.nodes.junction_count
        height_m = head_m[..., :junctions] - self.nodes.elevation_m[:junctions]
        return height_m * self.options.specific_gravity

    def to_bytes(self) -> bytes:
        """The .inp file, in the encoding that it came in."""
        return self.source.to_bytes()


def changed_links(before: Network, after: Network) -> list[str]:
    """The ids of links that are new in `after`, or have another diameter."""
    was_m = dict(zip(before.links.ids, before.links.diameter_m.tolist(), strict=True))
    now = zip(after.links.ids, after.links.diameter_m.tolist(), strict=True)
    return [link for link, size_m in now if abs(was_m.get(link, -1) - size_m) > SAME_DIAMETER_M]


def roughness_unit(head_loss: HeadLoss, units: Units) -> float:
    """The factor from a file's roughness to SI."""
    if head_loss is not HeadLoss.DARCY_WEISBACH:
        return 1.0
    return 0.3048e-3 if units.is_us else 1e-3


def as_ids(ids: Iterable[str]) -> tuple[str, ...]:
    """Ids as strings, without duplicates. A bare string is one id."""
    return (ids,) if isinstance(ids, str) else tuple(dict.fromkeys(map(str, ids)))
