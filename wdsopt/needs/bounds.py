"""Turn limits and rules into the bounds on a run's measures, for each loading and solver."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from wdsopt.hydraulics.controls import cut_out_heads_m
from wdsopt.hydraulics.evaluator import Solver
from wdsopt.hydraulics.measures import Condition, Measure, MeasureLayout
from wdsopt.hydraulics.repeating import with_recurring_schedule
from wdsopt.hydraulics.scenarios import Scenario
from wdsopt.needs import rules
from wdsopt.needs.events import closed_by, flowing_junctions
from wdsopt.needs.fire_flow import siphon_floor_m
from wdsopt.needs.limits import Limits, LoadingCase
from wdsopt.needs.today import Today, measure_today
from wdsopt.network.connectivity import never_supplied
from wdsopt.network.model import Network
from wdsopt.units import HOUR_S

#: What the user will see in EPANET. The other solvers confirm that it is no numerical artefact.
PRIMARY = Solver.CONTINUING
_LENIENT = PRIMARY, Solver.NODAL  # they may have as many unbalanced steps as today
#: By how much a limit may be missed in EPANET 2.3, whose level controls switch at other times.
NEWER_SLACK_M, _NEWER_SLACK_MS = 0.5, 0.05
_CHATTER_FACTOR = 20  # the most steps per expected step; ordinary controls add far fewer
_IN_METRES = [measure for measure in Measure if measure.name.endswith(("_HEAD", "_MISS"))]


@dataclass(frozen=True, eq=False)
class LoadingScenario:
    """A named scenario that limits apply in: a normal loading, a loading case or an outage."""

    name: str
    scenario: Scenario
    case: LoadingCase | None = None
    normal: "LoadingScenario | None" = None  # for a case, the first normal loading
    follows_first: bool = False  # whether it starts from the state in that loading's run
    is_later: bool = False  # whether it runs on for days beyond the file's period
    outage: tuple[str, ...] = ()  # the elements that are out of service


class BoundsBuilder:
    """Computes bounds from the limits and today's runs. The arguments are as for `Requirements`."""

    def __init__(
        self,
        today: Network,
        limits: Limits | None,
        stand_in: Callable[[], Network] | None,
        tanks_keep_up: bool,
    ) -> None:
        self.today, self.layout, self._stand_in = today, MeasureLayout(today), stand_in
        self._limits, self._usual = limits, limits or Limits()
        self._tank_limits = limits if tanks_keep_up else None
        self._gradient = self._usual.gradient_limit(today)
        self._recurring: dict[int, Network] = {}

    @cached_property
    def sized(self) -> Network:
        """Today's network, or its stand-in if it is unsized."""
        return self._stand_in() if self._stand_in and self.today.is_unsized else self.today

    @cached_property
    def cut_outs_m(self) -> dict[int, float]:
        """The head at which pumping stops, for each tank that a control or rule depends on."""
        return cut_out_heads_m(self.today)

    def run_today(self, solver: Solver, loading: LoadingScenario) -> Today | None:
        """Today's measures under a loading. None if the network is unsized or cannot be run."""
        if self.today.is_unsized:
            return None
        scenario = _with_closures(self.today, loading)
        if loading.is_later:
            end_s = scenario.end_s
            if end_s not in self._recurring:
                self._recurring[end_s] = with_recurring_schedule(self.today, end_s)
            return measure_today(self._recurring[end_s], scenario, solver)
        if loading.normal and loading.follows_first:
            if (first := self.run_today(solver, loading.normal)) is None:
                return None
            scenario = replace(scenario, state=first.state)
        return measure_today(self.today, scenario, solver)

    def condition(self, network: Network, loading: LoadingScenario, solver: Solver) -> Condition:
        """The scenario and bounds for `network`, which is today's with changes."""
        today, layout = self.run_today(PRIMARY, loading), MeasureLayout(network)
        bounds = self.bounds(loading, PRIMARY)
        scenario = _with_closures(network, loading)
        if loading.is_later:
            network = with_recurring_schedule(network, scenario.end_s)
        if solver is not PRIMARY:
            bounds = self._eased_for(solver, loading, bounds)
        bounds = layout.taken_from(self.layout, bounds)
        bounds = np.where(np.isnan(bounds), rules.physical_bounds(layout, None), bounds)
        if not loading.case:  # new pipes too
            low, high = layout[Measure.LOWEST_VELOCITY], layout[Measure.HIGHEST_VELOCITY]
            is_new = [name not in self.today.links.index for name in network.links.ids]
            for part, limits in zip((low, high), self._usual.velocities_ms(network), strict=True):
                bounds[part][is_new] = limits[is_new]
        gradient = None if loading.case else self._usual.gradient_limit(network)
        if gradient:  # what was eased for this solver stays so, in proportion
            high = layout[Measure.HIGHEST_VELOCITY]
            bounds[high] = gradient.allowed_ms() * self._easing(solver, loading, layout)
        if loading.is_later:
            self._allow_for_drift(network, layout, bounds, today)
        usual_steps = 1 + scenario.end_s // network.times.hydraulic_step_s
        steps = max(usual_steps, int(today.of(Measure.STEPS)[0]) if today else 0)
        unbalanced = today.of(Measure.UNBALANCED_STEPS)[0] if today and solver in _LENIENT else 0
        if today and 2 * unbalanced >= today.of(Measure.STEPS)[0]:  # that is no model to go by
            unbalanced = 0
        if not scenario.is_event:  # an event has limits of its own
            most_steps = min(_CHATTER_FACTOR * steps, scenario.most_steps)
            scenario = replace(
                scenario, most_steps=most_steps, most_unbalanced_steps=int(unbalanced)
            )
        return Condition(
            loading.name, network, scenario, layout, bounds, loading.follows_first, gradient
        )

    def _allow_for_drift(
        self, network: Network, layout: MeasureLayout, bounds: np.ndarray, today: Today | None
    ) -> None:
        """On later days, ease the limits that were taken from today's period, in `bounds`."""
        if today is None:
            return
        junctions = network.nodes.find_junctions(self._usual.eased_junctions, "Eased limits")
        lowest_m = bounds[layout[Measure.LOWEST_HEAD]]
        highest_m = bounds[layout[Measure.HIGHEST_HEAD]]
        drifted_m = today.of(Measure.LOWEST_HEAD)[junctions] - rules.DRIFT_M
        lowest_m[junctions] = np.minimum(lowest_m[junctions], drifted_m)
        drifted_m = today.of(Measure.HIGHEST_HEAD)[junctions] + rules.DRIFT_M
        highest_m[junctions] = np.maximum(highest_m[junctions], drifted_m)
        pipes = network.links.find_pipes(self._usual.eased_pipes, "Eased limits")
        bounds[layout[Measure.LOWEST_VELOCITY]][pipes] = -np.inf
        bounds[layout[Measure.HIGHEST_VELOCITY]][pipes] = np.inf

    def _easing(
        self, solver: Solver, loading: LoadingScenario, layout: MeasureLayout
    ) -> np.ndarray:
        """For each link, the solver's velocity bound as a multiple of the primary solver's."""
        own = self.bounds(loading, PRIMARY)
        eased = own if solver is PRIMARY else self._eased_for(solver, loading, own)
        with np.errstate(invalid="ignore", divide="ignore"):
            ratios = layout.taken_from(self.layout, eased / own)
        return np.nan_to_num(ratios[layout[Measure.HIGHEST_VELOCITY]], nan=1.0)

    def _eased_for(
        self, solver: Solver, loading: LoadingScenario, bounds: np.ndarray
    ) -> np.ndarray:
        """Relax bounds that today's network meets in the primary solver but not in this one."""
        sign, measure = self.layout.sign, self.layout.measure
        ceilings = sign * bounds
        if (today := self.run_today(PRIMARY, loading)) and (
            other := self.run_today(solver, loading)
        ):
            is_met = sign * today.values <= ceilings
            if solver is Solver.TIGHT:  # only for limits that are taken from today
                is_met &= sign * today.values + 1.1 * rules.PRESSURE_TOLERANCE_M >= ceilings
            own = np.where(is_met, sign * other.values, -np.inf)
            own = np.where(own > ceilings, own + rules.PRESSURE_TOLERANCE_M, -np.inf)
            rules_own = sign * (bounds if solver is Solver.NODAL else self.bounds(loading, solver))
            ceilings = np.max([ceilings, own, rules_own], axis=0)
        if solver is Solver.NEWER:
            is_velocity = np.isin(measure, (Measure.LOWEST_VELOCITY, Measure.HIGHEST_VELOCITY))
            ceilings += NEWER_SLACK_M * np.isin(measure, _IN_METRES) + _NEWER_SLACK_MS * is_velocity
            ceilings[measure == Measure.SECONDS_WITHOUT_PRESSURE] += HOUR_S
        return sign * ceilings

    def bounds(self, loading: LoadingScenario, solver: Solver) -> np.ndarray:
        """The bounds under a loading, in the layout of today's network."""
        network, layout, today = self.today, self.layout, self.run_today(solver, loading)
        bounds, junctions = rules.physical_bounds(layout, today), network.nodes.junction_count
        lowest_m, highest_m = (
            bounds[layout[Measure.LOWEST_HEAD]],
            bounds[layout[Measure.HIGHEST_HEAD]],
        )
        if loading.case:
            lowest_m[:junctions] = self._case_heads_m(loading, loading.case, solver)
            return bounds
        low_m, high_m = self._usual.pressures_m(network)
        spared = self._usual.spared_junctions(network) & np.isinf(low_m)
        if self._limits is None:
            low_m[:], spared[:] = -np.inf, True
        if today:
            floor_m = rules.suction_floor_m(network.pressure_at(today.of(Measure.LOWEST_HEAD)))
            low_m[spared] = floor_m[spared]
            bounds[layout[Measure.VALVE_SETTING_MISS]] = rules.setting_bounds(today)
        low_m = np.maximum(low_m, rules.delivery_floor_m(network, today))
        if today and self._limits:
            (
                bounds[layout[Measure.LOWEST_SUPPLIED_HEAD]],
                bounds[layout[Measure.SECONDS_WITHOUT_PRESSURE]],
            ) = rules.intermittent_bounds(network, today, low_m, self._limits.min_pressure_m)
        if rules.adds_head(network) and (like := today or self._stand_in_run(loading)):
            ceiling_m = rules.pressure_ceiling_m(network, like.of(Measure.HIGHEST_HEAD))
            ceiling_m = np.maximum(ceiling_m, low_m + rules.HEADROOM_M)
            ceiling_m = np.maximum(ceiling_m, self._usual.max_pressure_m or 0.0)
            high_m = np.where(np.isinf(high_m) & ~never_supplied(network), ceiling_m, high_m)
        lowest_m[:junctions], highest_m[:junctions] = map(network.head_at, (low_m, high_m))
        low_ms, high_ms = self._usual.velocities_ms(network)
        bounds[layout[Measure.LOWEST_VELOCITY]] = low_ms
        bounds[layout[Measure.HIGHEST_VELOCITY]] = high_ms
        if self._gradient:
            bounds[layout[Measure.HIGHEST_VELOCITY]] = self._gradient.allowed_ms()
        if network.tanks and not loading.scenario.is_instant:
            tank_limits = None if loading.is_later else self._tank_limits
            (
                lowest_m[layout.tanks],
                bounds[layout[Measure.REFILLED_HEAD]],
                bounds[layout[Measure.FINAL_HEAD]],
            ) = rules.tank_bounds(network, tank_limits, today, self.cut_outs_m)
        return bounds

    def _case_heads_m(
        self, loading: LoadingScenario, case: LoadingCase, solver: Solver
    ) -> np.ndarray:
        """The junctions' minimum heads in a loading case or an outage."""
        network = self.today
        normal = self.run_today(solver, loading.normal or loading)
        heads_m = network.head_at(self._case_minima_m(case, normal))
        floor_m = np.full(len(heads_m), -np.inf)
        if resting := normal or self._stand_in_run(loading.normal or loading):
            floor_m = siphon_floor_m(network, resting.of(Measure.LOWEST_HEAD))
        if loading.outage:
            closed = closed_by(loading.outage, network)
            floor_m[~flowing_junctions(network, closed)] = -np.inf
            return np.where(network.has_demand, heads_m, floor_m)
        if not case.fire_flows_m3s:
            return heads_m
        is_spared = self._usual.spared_junctions(network) & np.isinf(heads_m)
        return np.where(is_spared, floor_m, heads_m)

    def _case_minima_m(self, case: LoadingCase, normal: Today | None) -> np.ndarray:
        """A case's minimum pressures. Hydrants need full delivery even if they lack it today."""
        network = self.today
        floor_m = rules.delivery_floor_m(network, normal)
        if network.options.pressure_driven:
            hydrants = network.nodes.find_junctions(case.fire_flows_m3s, case.name)
            floor_m[hydrants] = network.options.required_pressure_m
        floor_m[network.nodes.find_junctions(case.node_min_pressure_m, case.name)] = -np.inf
        return np.maximum(case.pressures_m(network, self._usual), floor_m)

    def _stand_in_run(self, loading: LoadingScenario) -> Today | None:
        return measure_today(self.sized, loading.scenario, PRIMARY)


def _with_closures(network: Network, loading: LoadingScenario) -> Scenario:
    """The loading's scenario, with its closed links as positions in this network."""
    if not loading.outage:
        return loading.scenario
    return replace(loading.scenario, closed_links=closed_by(loading.outage, network))
