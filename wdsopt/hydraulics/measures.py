"""The evaluator's results: a run's extremes and sums in one vector, in SI.

Limits are a vector of the same layout, so a search and the check test a run by one subtraction.
"""

from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property
from typing import NamedTuple

import numpy as np

from wdsopt.hydraulics.gradients import GradientLimit
from wdsopt.hydraulics.scenarios import Scenario, State
from wdsopt.network.connectivity import REGULATING_VALVES
from wdsopt.network.model import Network


class Measure(IntEnum):
    """An extreme, mean or sum that is recorded over a run."""

    # For each node
    LOWEST_HEAD = 0
    HIGHEST_HEAD = 1
    MEAN_HEAD = 2  # over time
    MEAN_SQUARED_HEAD = 3
    # For each link, while it is open, if velocities are asked for
    LOWEST_VELOCITY = 4
    HIGHEST_VELOCITY = 5
    # For each tank
    FINAL_HEAD = 6
    REFILLED_HEAD = 7  # the highest that it rises to in the last day, or ends at
    PEAK_TANK_FLOW = 8
    RELEASED_VOLUME = 9
    PHANTOM_VOLUME = 10  # given while it was empty
    OVERFILL_VOLUME = 11  # taken while it was full, unless it may overflow
    DRAWDOWN = 12  # the deepest fall of its level
    ZIGZAG = 13  # the largest up-down-up oscillation of its level on successive steps
    # For each PRV, PSV and FCV
    VALVE_LAW_MISS = 14  # metres of head by which it breaks the valve's physical law
    VALVE_SETTING_MISS = 15  # metres, or per cent of an FCV's flow
    # For each junction with demand, in a network whose supply can come and go
    LOWEST_SUPPLIED_HEAD = 16  # while it has any pressure
    SECONDS_WITHOUT_PRESSURE = 17
    # For the whole network
    STEPS = 18
    UNBALANCED_STEPS = 19
    PUMP_ENERGY_KWH = 20
    SHORTFALL = 21  # m³/s at most, in a scenario with a required pressure
    LOWEST_SCORED_HEIGHT = 22  # head less elevation at the scored junctions, at reporting times
    LOWEST_MEAN_SCORED_HEIGHT = 23


#: Optional measures, which cost a pass over the nodes. Each also stands for the one after it.
UNUSUAL = Measure.MEAN_HEAD, Measure.LOWEST_SUPPLIED_HEAD
#: Limits on these are minima. On the rest they are maxima.
_FLOORED = [one for one in Measure if one.name.startswith(("LOWEST", "FINAL", "REFILLED"))]
_MAXIMA = Measure.HIGHEST_HEAD, Measure.HIGHEST_VELOCITY, Measure.REFILLED_HEAD
_SUMS = (
    *(Measure.RELEASED_VOLUME, Measure.PHANTOM_VOLUME, Measure.OVERFILL_VOLUME),
    *(Measure.SECONDS_WITHOUT_PRESSURE, Measure.PUMP_ENERGY_KWH),
    *(Measure.STEPS, Measure.UNBALANCED_STEPS),
)
_GRAVITY = 9.8146  # EPANET's 32.2 ft/s²
#: The arrays of a `Trace` that have a row for each step.
SERIES = "times_s", "outcome", "head_m", "demand_m3s", "flow_m3s", "is_open"


class MeasureLayout:
    """Where each measure of each element lies in the vector."""

    def __init__(self, network: Network) -> None:
        nodes, links = network.nodes, network.links
        self.tanks = np.array([tank.node for tank in network.tanks], np.int64)
        self.valves = np.flatnonzero(np.isin(links.kind, REGULATING_VALVES))
        self.consumers = np.flatnonzero(network.has_demand & network.has_memory)
        area_m2 = np.pi / 4 * links.diameter_m[self.valves] ** 2
        #: Each valve's head loss when wide open, divided by its flow squared.
        self.open_loss_s2m5 = links.minor_loss[self.valves] / (2 * _GRAVITY * area_m2**2)
        tank_ids = tuple(nodes.ids[node] for node in self.tanks)
        valve_ids = tuple(links.ids[link] for link in self.valves)
        #: By measure, the ids of its elements.
        self.ids = [nodes.ids] * 4 + [links.ids] * 2 + [tank_ids] * 8 + [valve_ids] * 2
        self.ids += [tuple(nodes.ids[node] for node in self.consumers)] * 2 + [("",)] * 6
        self.starts = np.cumsum([0, *map(len, self.ids)])
        self._slices = list(map(slice, self.starts[:-1].tolist(), self.starts[1:].tolist()))
        #: The measure of each item of the vector.
        self.measure = np.repeat(np.arange(len(Measure)), np.diff(self.starts))
        self.sign = np.where(np.isin(self.measure, _FLOORED), -1.0, 1.0)
        #: The vector's values at the start of a run.
        self.initial = np.where(self.sign < 0, np.inf, 0.0)
        self.initial[np.isin(self.measure, _MAXIMA)] = -np.inf

    def __getitem__(self, measure: Measure) -> slice:
        return self._slices[measure]

    def __len__(self) -> int:
        return len(self.measure)

    def element(self, item: int | np.integer) -> tuple[Measure, int]:
        """The measure that an item is of, and its position among that measure's elements."""
        measure = Measure(self.measure[item])
        return measure, int(item - self.starts[measure])

    def taken_from(self, other: "MeasureLayout", values: np.ndarray) -> np.ndarray:
        """Rearrange another network's vector into this layout, by id. NaN for missing elements."""
        taken = np.empty(len(self))
        for measure, ids, known in zip(Measure, self.ids, other.ids, strict=True):
            part = values[other[measure]]
            if ids != known:
                by_id = dict(zip(known, part.tolist(), strict=True))
                part = np.array([by_id.get(name, np.nan) for name in ids])
            taken[self[measure]] = part
        return taken

    def joined(self, earlier: np.ndarray, later: np.ndarray) -> np.ndarray:
        """The extremes and sums of two runs, one after the other. Means are the earlier one's.

        An instant that both runs have solved counts as two steps.
        """
        values = self.sign * np.maximum(self.sign * earlier, self.sign * later)
        for measure, combine in (
            (Measure.REFILLED_HEAD, np.maximum),
            (Measure.FINAL_HEAD, lambda first, last: np.where(np.isfinite(last), last, first)),
            (Measure.MEAN_HEAD, lambda first, _: first),
            (Measure.MEAN_SQUARED_HEAD, lambda first, _: first),
        ):
            part = ..., self[measure]
            values[part] = combine(earlier[part], later[part])
        for measure in _SUMS:
            part = ..., self[measure]
            values[part] = earlier[part] + later[part]
        # A tank may fall from its highest in one run to its lowest in the next.
        highest_m = earlier[..., self[Measure.HIGHEST_HEAD]][..., self.tanks]
        lowest_m = later[..., self[Measure.LOWEST_HEAD]][..., self.tanks]
        lowest_m = np.minimum(lowest_m, later[..., self[Measure.FINAL_HEAD]])
        drawdown_m = values[..., self[Measure.DRAWDOWN]]
        np.maximum(drawdown_m, highest_m - lowest_m, out=drawdown_m)
        return values


class Outcomes(NamedTuple):
    """The results of a batch. The first axis is for variants, and the second for scenarios."""

    solved: np.ndarray  # to the scenario's end; if not, the rest means nothing
    values: np.ndarray  # the last axis follows the `MeasureLayout`
    head_m: np.ndarray  # if asked for, at the step with the least head to spare
    flow_m3s: np.ndarray
    state: State  # a row for each variant, if a scenario keeps one


@dataclass(frozen=True, eq=False)
class Trace:
    """One variant in one scenario, step by step. Arrays that were not asked for have no columns."""

    layout: MeasureLayout
    solved: bool
    values: np.ndarray
    worst_at_s: np.ndarray  # the time of an extreme or of a sum's first growth; nodal: tanks only
    state: State
    judged_from_s: int  # its start or, in an event, when the rules have reacted
    times_s: np.ndarray  # [steps]
    outcome: np.ndarray  # [steps]: EPANET's warning or error code
    head_m: np.ndarray  # [steps, nodes]
    demand_m3s: np.ndarray
    flow_m3s: np.ndarray  # [steps, links]
    is_open: np.ndarray

    def __getitem__(self, measure: Measure) -> np.ndarray:
        return self.values[self.layout[measure]]

    def at(self, steps: np.ndarray) -> "Trace":
        """The trace with only these steps."""
        return replace(self, **{name: getattr(self, name)[steps] for name in SERIES})


@dataclass(frozen=True, eq=False)
class Condition:
    """A scenario, and the bounds that hold in it: infinite where there is none."""

    name: str
    network: Network
    scenario: Scenario
    layout: MeasureLayout
    bounds: np.ndarray
    #: Whether it starts from each variant's own state, which the first condition's run keeps.
    follows_first: bool = False
    #: If there is one, the bounds on velocity hold it for the network's own diameters.
    gradient: GradientLimit | None = None

    def __getitem__(self, measure: Measure) -> np.ndarray:
        return self.bounds[self.layout[measure]]

    @property
    def whole_period(self) -> bool:
        return not self.scenario.is_instant

    @property
    def min_head_m(self) -> np.ndarray:
        return self[Measure.LOWEST_HEAD][: self.network.nodes.junction_count]

    @property
    def max_head_m(self) -> np.ndarray:
        return self[Measure.HIGHEST_HEAD][: self.network.nodes.junction_count]

    @property
    def min_velocity_ms(self) -> np.ndarray:
        return self[Measure.LOWEST_VELOCITY]

    @property
    def max_velocity_ms(self) -> np.ndarray:
        return self[Measure.HIGHEST_VELOCITY]

    @cached_property
    def limits_velocity(self) -> bool:
        return bool(np.isfinite([self.min_velocity_ms, self.max_velocity_ms]).any())

    @cached_property
    def bounded(self) -> np.ndarray:
        """The items that have a bound."""
        return np.flatnonzero(np.isfinite(self.bounds))

    def excess(self, values: np.ndarray) -> np.ndarray:
        """How far each `bounded` item is beyond its bound; below zero within it."""
        items = self.bounded
        return self.layout.sign[items] * (values[..., items] - self.bounds[items])
