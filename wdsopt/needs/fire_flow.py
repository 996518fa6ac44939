"""The fire flow requirement, and the fire at each hydrant that follows from it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace

import numpy as np

from wdsopt.errors import InputError
from wdsopt.hydraulics.evaluator import Evaluator
from wdsopt.hydraulics.measures import Measure, MeasureLayout
from wdsopt.hydraulics.scenarios import Scenario, Solver, State
from wdsopt.needs.today import measure_today, state_at
from wdsopt.network.connectivity import never_supplied
from wdsopt.network.model import Network, as_ids
from wdsopt.network.patterns import peak_time_s
from wdsopt.units import DAY_S, INCH_M, PSI, Quantity, Units, parse_quantity
from wdsopt.wording import named

#: The minimum flow for houses and the residual pressure in Washington's WAC 246-293-640 and
#: 246-290-230.
USUAL_FIRE_FLOW_M3S = parse_quantity("500gpm", Quantity.FLOW, Units())
USUAL_RESIDUAL_M = 20 * PSI.si


def least_fire_main_m(units: Units) -> float:
    """The smallest fire main: 6 in by the Ten States Standards, or 100 mm in SI practice."""
    return 6 * INCH_M if units.is_us else 0.1


@dataclass(frozen=True)
class FireRequirement:
    """A fire flow that each hydrant must give in turn, on top of the peak demand.

    During each fire, the hydrant and every junction with demand must keep the residual pressure.
    Junctions that are below it even with no fire are left out, and listed in a note.

    Parameters
    ----------
    flow_m3s
        The fire flow. The default is 500 gpm (31.5 L/s).
    residual_pressure_m
        The lowest pressure allowed during a fire. The default is 20 psi (14.1 m).
    hydrants
        The ids of the junctions to test. Empty means every junction with demand.
    hydrant_flows_m3s
        Flows by junction id, in place of `flow_m3s`. These junctions are tested even if they are
        not in `hydrants`. A flow of 0 skips the test.
    low_tanks
        Whether each tank is at its lowest level of the simulated period, or of a day for a
        steady-state file. Otherwise tanks have their levels at the time of peak demand.
    notes
        What was assumed on reading.

    Raises
    ------
    InputError
        If `flow_m3s` is not above 0, or another value is negative or not finite.

    References
    ----------
    The defaults are those of the Washington Administrative Code, WAC 246-293-640 and 246-290-230.
    """

    flow_m3s: float = USUAL_FIRE_FLOW_M3S
    residual_pressure_m: float = USUAL_RESIDUAL_M
    _: KW_ONLY
    hydrants: tuple[str, ...] = ()
    hydrant_flows_m3s: Mapping[str, float] = field(default_factory=dict)
    low_tanks: bool = False
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "hydrants", as_ids(self.hydrants))
        if not 0 < self.flow_m3s < math.inf:
            raise InputError("The fire flow must be a number above 0.")
        if not 0 <= self.residual_pressure_m < math.inf:
            raise InputError("The pressure in a fire must be a number, 0 or more.")
        for hydrant, flow_m3s in self.hydrant_flows_m3s.items():
            if not 0 <= flow_m3s < math.inf:
                raise InputError(f"The fire flow at {hydrant} must be a number, 0 or more.")

    def flows_m3s(self, network: Network) -> dict[int, float]:
        """Each hydrant's fire flow, by junction position, in the network's order.

        Raises
        ------
        InputError
            If there is no hydrant, an id is not a junction, or one of `hydrants` is always cut off.
        """
        nodes = network.nodes
        listed = nodes.find_junctions(self.hydrants, "Hydrants")
        usual = listed if self.hydrants else np.flatnonzero(network.has_demand)
        own = nodes.find_junctions(self.hydrant_flows_m3s, "Hydrants").tolist()
        flows = dict.fromkeys(usual.tolist(), self.flow_m3s)
        flows |= zip(own, self.hydrant_flows_m3s.values(), strict=True)
        if not flows:
            raise InputError(f"{network.name} has no junction with demand, so name its hydrants.")
        if dry := [nodes.ids[node] for node in listed[never_supplied(network)[listed]]]:
            raise InputError(
                f"No source can feed a fire at {named('hydrant', dry)}: every path to a reservoir "
                "or tank is closed. Open a link there, or name other hydrants."
            )
        return dict(sorted(flows.items()))

    def not_judged_notes(self, junctions: Sequence[str], units: Units) -> tuple[str, ...]:
        """A note that these junctions are below the residual with no fire; empty for none."""
        residual = units[Quantity.PRESSURE].format(self.residual_pressure_m)
        subject = named("Junction", junctions, ("is", "are"))
        note = f"{subject} below {residual} with no fire, and so not judged in one."
        return (note,) if junctions else ()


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
    counts = network.has_demand | np.isin(np.arange(count), hydrants)
    fires = Fires(
        requirement,
        hydrants,
        np.array(list(flows.values())),
        drawing_m[hydrants],
        np.where(network.has_demand & ~is_low, residual_m, -np.inf),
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
