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
from wdsopt.network.inp_text import InpText
from wdsopt.network.units import Units
from wdsopt.wording import name_some

# Unsized files say 0.0001, or 1 throughout. Real models do hold the odd 1 mm pipe as a throttle.
_PLACEHOLDER_DIAMETER_M = 0.0005
_PLACEHOLDER_IF_TYPICAL_M = 0.003
SAME_DIAMETER_M = 1e-5


class NodeKind(IntEnum):
    JUNCTION = 0
    RESERVOIR = 1
    TANK = 2


class LinkKind(IntEnum):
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
    HAZEN_WILLIAMS = "Hazen-Williams"
    DARCY_WEISBACH = "Darcy-Weisbach"
    CHEZY_MANNING = "Chezy-Manning"


class IdIndex(Mapping[str, int]):
    """Positions by id. Any blank stands for any other, since nobody types a no-break space."""

    def __init__(self, ids: Iterable[str]) -> None:
        self._positions = {name: position for position, name in enumerate(ids)}

    @cached_property
    def _by_words(self) -> dict[tuple[str, ...], list[str]]:
        alike: dict[tuple[str, ...], list[str]] = {}
        for name in self._positions:
            alike.setdefault(tuple(name.split()), []).append(name)
        return alike

    def spelling(self, name: str) -> str:
        """The id as the file has it; `name` itself unless exactly one id fits."""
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
    """What nodes and links share: ids, tags and read-only arrays."""

    ids: tuple[str, ...]
    kind: np.ndarray
    tags: Mapping[str, str]  # by id, from [TAGS]

    def __post_init__(self) -> None:
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False

    def __len__(self) -> int:
        return len(self.ids)

    @cached_property
    def index(self) -> IdIndex:
        return IdIndex(self.ids)

    def _find(self, ids: Iterable[str], allowed: np.ndarray, noun: str, place: str) -> np.ndarray:
        names = list(ids)
        wrong = [name for name in names if name not in self.index or not allowed[self.index[name]]]
        if wrong:
            raise InputError(f"{place}: the network has no {noun} called {name_some(wrong)}.")
        return np.array([self.index[name] for name in names], dtype=np.int64)


@dataclass(frozen=True, eq=False)
class Nodes(_Elements):
    elevation_m: np.ndarray  # a reservoir's is its head
    base_demand_m3s: np.ndarray  # all categories, before patterns and the multiplier
    has_emitter: np.ndarray
    xy: np.ndarray  # map units, one row a node, never missing

    @cached_property
    def junction_count(self) -> int:
        return int((self.kind == NodeKind.JUNCTION).sum())

    @property
    def junction_ids(self) -> tuple[str, ...]:
        return self.ids[: self.junction_count]

    def find_junctions(self, ids: Iterable[str], place: str) -> np.ndarray:
        """Positions of junctions that a user named in `place`."""
        return self._find(ids, self.kind == NodeKind.JUNCTION, "junction", place)


@dataclass(frozen=True, eq=False)
class Links(_Elements):
    start: np.ndarray
    end: np.ndarray
    length_m: np.ndarray
    diameter_m: np.ndarray
    roughness: np.ndarray  # C, metres or n, by the head-loss formula
    minor_loss: np.ndarray
    is_open: np.ndarray  # at the start
    is_controlled: np.ndarray  # a control or rule acts on it
    bends: Mapping[int, list[tuple[float, float]]]

    @property
    def is_pipe(self) -> np.ndarray:
        return self.kind <= LinkKind.PIPE

    @property
    def is_placeholder(self) -> np.ndarray:
        """Pipes whose diameter only stands in for one yet to be chosen."""
        narrow = self.is_pipe & (self.diameter_m < _PLACEHOLDER_IF_TYPICAL_M)
        if 2 * narrow.sum() > self.is_pipe.sum():
            return narrow
        return narrow & (self.diameter_m < _PLACEHOLDER_DIAMETER_M)

    @property
    def pipe_ids(self) -> tuple[str, ...]:
        return tuple(self.ids[link] for link in np.flatnonzero(self.is_pipe))

    def find_pipes(self, ids: Iterable[str], place: str) -> np.ndarray:
        """Positions of pipes that a user named in `place`."""
        return self._find(ids, self.is_pipe, "pipe", place)


class Demand(NamedTuple):
    """One demand category of a junction."""

    node: int
    base_m3s: float
    pattern: str | None  # the default pattern is already filled in


@dataclass(frozen=True)
class Tank:
    node: int
    initial_level_m: float
    min_level_m: float
    max_level_m: float
    diameter_m: float


@dataclass(frozen=True)
class Pump:
    link: int
    curve: tuple[tuple[float, float], ...]  # (m³/s, m); empty at constant power
    power_hp: float  # as EPANET applies it: head in feet is 8.814 × power / cfs
    speed: float
    speed_pattern: str | None


@dataclass(frozen=True)
class Times:
    duration_s: int
    hydraulic_step_s: int
    pattern_step_s: int
    pattern_start_s: int
    report_step_s: int
    start_clock_s: int


@dataclass(frozen=True)
class Options:
    head_loss: HeadLoss
    relative_viscosity: float
    demand_multiplier: float
    pressure_driven: bool
    specific_gravity: float = 1.0  # pressure is head less elevation, times this
    required_pressure_m: float = 0.0  # for full delivery, where demand is pressure-driven


@dataclass(frozen=True, eq=False)
class Network:
    """An EPANET model as the engine understood it, with the text that it came from."""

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
    notes: tuple[str, ...] = ()  # what was mended or assumed on reading

    @property
    def is_unsized(self) -> bool:
        return bool(self.links.is_placeholder.any())

    @property
    def has_demand(self) -> np.ndarray:
        """For each junction, whether anyone draws water there."""
        drawing = np.zeros(self.nodes.junction_count, dtype=bool)
        drawing[[demand.node for demand in self.demands if demand.base_m3s > 0]] = True
        return drawing

    @property
    def has_demand_pattern(self) -> bool:
        varying = {name for name, factors in self.patterns.items() if len(set(factors)) > 1}
        return any(demand.base_m3s and demand.pattern in varying for demand in self.demands)

    @property
    def has_memory(self) -> bool:
        """Whether what happens at one time can bear on a later one."""
        return bool(self.tanks or self.links.is_controlled.any())

    @property
    def roughness_unit(self) -> float:
        """The SI size of the file's roughness: mm or millifeet under Darcy-Weisbach."""
        return roughness_unit(self.options.head_loss, self.units)

    def head_at(self, pressure_m: np.ndarray) -> np.ndarray:
        """The heads at which the junctions have these pressures."""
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
    """The ids of those that are new, or have another diameter."""
    was_m = dict(zip(before.links.ids, before.links.diameter_m.tolist(), strict=True))
    now = zip(after.links.ids, after.links.diameter_m.tolist(), strict=True)
    return [link for link, size_m in now if abs(was_m.get(link, -1) - size_m) > SAME_DIAMETER_M]


def roughness_unit(head_loss: HeadLoss, units: Units) -> float:
    if head_loss is not HeadLoss.DARCY_WEISBACH:
        return 1.0
    return 0.3048e-3 if units.is_us else 1e-3


def as_ids(ids: Iterable[str]) -> tuple[str, ...]:
    """Each id once, as text. A bare string is one id, and not its letters."""
    return (ids,) if isinstance(ids, str) else tuple(dict.fromkeys(map(str, ids)))
