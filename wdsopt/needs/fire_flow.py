"""The fire at each hydrant that follows from a fire flow requirement."""

import math
from dataclasses import dataclass, replace

import numpy as np

from wdsopt.errors import InputError
from wdsopt.hydraulics.evaluator import Evaluator
from wdsopt.hydraulics.measures import Measure, MeasureLayout
from wdsopt.hydraulics.scenarios import Scenario, Solver, State
from wdsopt.needs.definition import Needs
from wdsopt.needs.events import can_switch, lasting
from wdsopt.needs.fire_requirement import FireRequirement
from wdsopt.needs.rules import suction_floor_m
from wdsopt.needs.today import measure_today, state_at
from wdsopt.network.connectivity import never_supplied
from wdsopt.network.model import Network
from wdsopt.network.patterns import peak_time_s
from wdsopt.units import DAY_S

_ZERO_PRESSURE_M = 0.1  # as at a junction that stands for the water level of a source


@dataclass(frozen=True, eq=False)
class Fires:
    """A fire requirement resolved on today's network.

    It also suits any changed network whose first junctions are today's.
    """

    requirement: FireRequirement
    hydrants: np.ndarray  # junctions
    flow_m3s: np.ndarray  # [hydrants]
    hydrant_head_m: np.ndarray  # [hydrants]: the minimum during its own fire
    min_head_m: np.ndarray  # [junctions]: the minimum in any fire; -inf where there is none
    #: Hydrants and junctions with demand that lack the residual with no fire, and are not judged.
    too_low: np.ndarray
    peak: Scenario  # with no fire
    #: The scenario of each fire from time 0, without its flow. None if an instant stands in.
    event: Scenario | None

    def __len__(self) -> int:
        return len(self.hydrants)

    def only(self, chosen: np.ndarray) -> "Fires":
        """The fires at these positions, or under this mask."""
        names = "hydrants", "flow_m3s", "hydrant_head_m"
        return replace(self, **{name: getattr(self, name)[chosen] for name in names})

    def notes(self, network: Network) -> tuple[str, ...]:
        """What was assumed on reading, and which junctions are too low to be judged."""
        low = [network.nodes.ids[node] for node in self.too_low]
        return (*self.requirement.notes, *self.requirement.not_judged_notes(low, network.units))

    def own_state(self, network: Network) -> "Fires":
        """The same fires in another network, with the tank levels of that network's own run."""
        return replace(self, peak=_peak(network, self.peak.start_s, self.requirement.low_tanks))

    @property
    def without_fire(self) -> Scenario:
        """The time of the fires, with none burning."""
        return _from_peak(self.peak, self.event)

    def scenarios(self, span_s: int | None = None) -> list[Scenario]:
        """A scenario for each fire. `span_s` shortens fires that last, for screening."""
        scenario = self.without_fire
        if self.event and span_s:
            scenario = replace(scenario, end_s=scenario.start_s + span_s)
        flows = zip(self.hydrants.tolist(), self.flow_m3s.tolist(), strict=True)
        return [replace(scenario, extra_demand_m3s={node: flow_m3s}) for node, flow_m3s in flows]


def fires_on(
    network: Network,
    requirement: FireRequirement,
    duration_s: int = Needs.fire_duration_s,
    *,
    always_judged: np.ndarray | bool = False,
    has_new_tanks: bool = False,
    may_be_unbalanced: bool = False,
) -> Fires:
    """Resolve a requirement into hydrants, flows and minimum heads at the time of peak demand.

    Junctions that are `always_judged` count even if they lack the residual with no fire.
    """
    flows = requirement.flows_m3s(network)
    hydrants = np.array(list(flows))
    count = network.nodes.junction_count
    start_s = fire_time_s(network, requirement, has_new_tanks)
    peak = _peak(network, start_s, requirement.low_tanks)
    residual_m = network.head_at(np.full(count, requirement.residual_pressure_m))
    # A pressure-driven file gives a hydrant all its flow only at the file's required pressure.
    drawing_m = np.maximum(
        residual_m, network.head_at(np.full(count, network.options.required_pressure_m))
    )
    lasts = has_new_tanks or fire_lasts(network, max(flows.values()) * duration_s)
    event = lasting(network, 0, duration_s, may_be_unbalanced) if lasts else None
    heads_m = resting_heads_m(network, _from_peak(peak, event))
    is_low = ~(heads_m >= residual_m) & ~np.asarray(always_judged)
    keeps_residual = network.has_demand & (not requirement.hydrant_only)
    floor_m = siphon_floor_m(network, heads_m)
    left_out = network.nodes.find_junctions(requirement.left_out, "Left out of fires")
    keeps_residual[left_out] = False
    floor_m[left_out] = -np.inf
    fires = Fires(
        requirement,
        hydrants,
        np.array(list(flows.values())),
        drawing_m[hydrants],
        np.where(keeps_residual & ~is_low, residual_m, floor_m),
        np.flatnonzero(is_low & (keeps_residual | np.isin(np.arange(count), hydrants))),
        peak,
        event,
    )
    return fires.only(~is_low[hydrants] & (fires.flow_m3s > 0))


def fire_time_s(network: Network, requirement: FireRequirement | None, has_new_tanks: bool) -> int:
    """When fires start: at the peak demand. A run from 0 takes no levels but the file's own."""
    peak_s = peak_time_s(network) if network.times.duration_s else 0
    lowers_tanks = has_new_tanks or (requirement and requirement.low_tanks and network.tanks)
    return max(peak_s, 1) if lowers_tanks else peak_s


def fire_lasts(network: Network, volume_m3: float) -> bool:
    """Whether a fire that draws this much must be run through its duration."""
    stored_m3 = sum(
        math.pi / 4 * tank.diameter_m**2 * (tank.initial_level_m - tank.min_level_m)
        for tank in network.tanks
    )
    return can_switch(network) or (bool(network.tanks) and stored_m3 < volume_m3)


def siphon_floor_m(network: Network, resting_m: np.ndarray) -> np.ndarray:
    """The least head at each junction in a fire: a main cannot be relied on to siphon.

    A junction that is below zero with no fire has none, and nor has one without a supply.
    """
    pressure_m = network.pressure_at(resting_m)
    is_judged = (pressure_m > _ZERO_PRESSURE_M) & ~never_supplied(network)
    return np.where(is_judged, network.head_at(suction_floor_m(pressure_m)), -np.inf)


def resting_heads_m(network: Network, without_fire: Scenario) -> np.ndarray:
    """The junctions' lowest heads at the time of the fires, with none burning."""
    scenario = replace(without_fire, most_unbalanced_steps=without_fire.most_steps)
    with Evaluator(network, [scenario]) as evaluator:
        values = evaluator.evaluate().values[0, 0]
    return values[evaluator.layout[Measure.LOWEST_HEAD]][: network.nodes.junction_count]


def lowered(state: State, layout: MeasureLayout, values: np.ndarray, first: int = 0) -> State:
    """The state with each tank from position `first` on at its lowest level in these `values`."""
    lowest_m = np.atleast_2d(values)[:, layout[Measure.LOWEST_HEAD]][:, layout.tanks]
    head_m = np.hstack([state.tank_head_m[:, :first], lowest_m[:, first:]])
    return state._replace(tank_head_m=np.ascontiguousarray(head_m))


def _from_peak(peak: Scenario, event: Scenario | None) -> Scenario:
    if event is None:
        return peak
    return replace(event, start_s=peak.start_s, end_s=peak.start_s + event.end_s, state=peak.state)


def _peak(network: Network, time_s: int, low_tanks: bool) -> Scenario:
    if not (low_tanks and network.tanks):
        return Scenario(time_s, time_s, state=state_at(network, time_s))
    day = Scenario(0, network.times.duration_s or DAY_S, state_at_s=time_s)
    if (run := measure_today(network, day, Solver.CONTINUING)) is None:
        raise InputError(f"EPANET cannot run {network.name} for a day, to find its tanks' lows.")
    return Scenario(time_s, time_s, state=lowered(run.state, run.layout, run.values))
