"""The fire at each hydrant that follows from a fire flow requirement."""

from dataclasses import dataclass, replace

import numpy as np

from wdsopt.errors import InputError
from wdsopt.hydraulics.evaluator import Evaluator
from wdsopt.hydraulics.measures import Measure, MeasureLayout
from wdsopt.hydraulics.scenarios import Scenario, Solver, State
from wdsopt.needs.fire_requirement import FireRequirement
from wdsopt.needs.today import measure_today, state_at
from wdsopt.network.model import Network
from wdsopt.network.patterns import peak_time_s
from wdsopt.units import DAY_S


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
    #: Whether each design starts from the state in its own run, in place of `peak.state`.
    follows_first: bool = False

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

    def own_state(self, network: Network, time_s: int | None = None) -> "Fires":
        """The same fires in another network, with the tank levels of that network's own run."""
        time_s = self.peak.start_s if time_s is None else time_s
        return replace(self, peak=_peak(network, time_s, self.requirement.low_tanks))

    def start(self, state: State, layout: MeasureLayout, values: np.ndarray) -> State | None:
        """The state that fires start from, after runs with this `state` and these `values`.

        None if they start from `peak.state`.
        """
        if not self.follows_first:
            return None
        return _lowered(state, layout, values) if self.requirement.low_tanks else state


def fires_on(
    network: Network, requirement: FireRequirement, always_judged: np.ndarray | bool = False
) -> Fires:
    """Resolve a requirement into hydrants, flows and minimum heads at the time of peak demand.

    Junctions that are `always_judged` count even if they lack the residual with no fire.
    """
    flows = requirement.flows_m3s(network)
    hydrants, count = np.array(list(flows)), network.nodes.junction_count
    peak_s = peak_time_s(network) if network.times.duration_s else 0
    peak = _peak(network, peak_s, requirement.low_tanks)
    residual_m = network.head_at(np.full(count, requirement.residual_pressure_m))
    # A pressure-driven file gives a hydrant all its flow only at the file's required pressure.
    drawing_m = np.maximum(
        residual_m, network.head_at(np.full(count, network.options.required_pressure_m))
    )
    heads_m = resting_heads_m(network, peak)
    is_low = ~(heads_m >= residual_m) & ~np.asarray(always_judged)
    keeps_residual = network.has_demand & (not requirement.hydrant_only)
    keeps_residual[network.nodes.find_junctions(requirement.left_out, "Left out of fires")] = False
    counts = keeps_residual | np.isin(np.arange(count), hydrants)
    fires = Fires(
        requirement,
        hydrants,
        np.array(list(flows.values())),
        drawing_m[hydrants],
        np.where(keeps_residual & ~is_low, residual_m, -np.inf),
        np.flatnonzero(is_low & counts),
        peak,
    )
    return fires.only(~is_low[hydrants] & (fires.flow_m3s > 0))


def resting_heads_m(network: Network, peak: Scenario) -> np.ndarray:
    """The junctions' heads in the `peak` scenario, with no fire."""
    with Evaluator(network, [replace(peak, most_unbalanced_steps=1)]) as evaluator:
        values = evaluator.evaluate().values[0, 0]
    return values[evaluator.layout[Measure.LOWEST_HEAD]][: network.nodes.junction_count]


def _peak(network: Network, time_s: int, low_tanks: bool) -> Scenario:
    if not (low_tanks and network.tanks):
        return Scenario(time_s, time_s, state=state_at(network, time_s))
    day = Scenario(0, network.times.duration_s or DAY_S, state_at_s=time_s)
    if (run := measure_today(network, day, Solver.CONTINUING)) is None:
        raise InputError(f"EPANET cannot run {network.name} for a day, to find its tanks' lows.")
    time_s = max(time_s, 1)  # a run from 0 takes the file's own levels
    return Scenario(time_s, time_s, state=_lowered(run.state, run.layout, run.values))


def _lowered(state: State, layout: MeasureLayout, values: np.ndarray) -> State:
    lowest_m = np.atleast_2d(values)[:, layout[Measure.LOWEST_HEAD]][:, layout.tanks]
    return state._replace(tank_head_m=np.ascontiguousarray(lowest_m))
