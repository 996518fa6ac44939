"""Turn limits, loading cases and the rules into the conditions that a network is solved under."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from wdsopt.checking import rules
from wdsopt.checking.fire_flow import FireRequirement, Fires, fires_on, resting_heads_m
from wdsopt.checking.fire_tests import seconds_to_test
from wdsopt.checking.limits import Limits, LoadingCase
from wdsopt.checking.solver_choice import choose_solver
from wdsopt.checking.today import Today, measure_today, state_at
from wdsopt.errors import InputError
from wdsopt.hydraulics.controls import cut_out_heads_m
from wdsopt.hydraulics.evaluator import Solver
from wdsopt.hydraulics.measures import Condition, Measure, MeasureLayout
from wdsopt.hydraulics.scenarios import Scenario
from wdsopt.hydraulics.threads import in_parallel
from wdsopt.network.connectivity import never_supplied, unsupplied_notes
from wdsopt.network.model import LinkKind, Network
from wdsopt.network.patterns import peak_time_s, total_demand_m3s
from wdsopt.network.units import HOUR_S, Quantity, format_clock
from wdsopt.wording import named

#: What the user will see in EPANET. The other solvers confirm that it is no numerical artefact.
PRIMARY = Solver.CONTINUING
_LENIENT = PRIMARY, Solver.NODAL  # they may have as many unbalanced steps as today
#: By how much a limit may be missed in EPANET 2.3, whose level controls switch at other times.
NEWER_SLACK_M, _NEWER_SLACK_MS = 0.5, 0.05
_CHATTER_FACTOR = 20  # the most steps per expected step; ordinary controls add far fewer
_LIFTED_M = 1.0  # above the residual, for a junction to have head to spare for a fire
_IN_METRES = [measure for measure in Measure if measure.name.endswith(("_HEAD", "_MISS"))]


class _Loading(NamedTuple):
    name: str
    scenario: Scenario
    case: LoadingCase | None = None
    follows_first: bool = False


class Requirements:
    """What a changed network must meet. The search and the final check use the same ones.

    Without `limits`, only the rules apply. An unsized network cannot be simulated as it is, so it
    needs a `stand_in` with real diameters. Construction is quick: simulations run on first use.
    """

    def __init__(
        self,
        today: Network,
        limits: Limits | None,
        cases: tuple[LoadingCase, ...] = (),
        whole_period: bool | None = None,
        stand_in: Callable[[], Network] | None = None,
        fire: FireRequirement | None = None,
        tanks_keep_up: bool = True,
    ) -> None:
        """Unless `tanks_keep_up` with today's levels, they only must not run empty."""
        self._tank_limits = limits if tanks_keep_up else None
        self.today, self._limits, self._cases = today, limits, cases
        self._layout, self._stand_in, self._fire = MeasureLayout(today), stand_in, fire
        names = [case.name for case in cases]
        for name in (name for name in names if names.count(name) > 1):
            raise InputError(f"Two loading cases are called '{name}'. Rename one.")
        self._usual = limits or Limits()
        self._usual.pressures_m(today)  # these raise on invalid limits
        self._usual.velocities_ms(today)
        self._gradient = self._usual.gradient_limit(today)
        if fire:
            fire.flows_m3s(today)
        self._case_pressures_m = {case.name: case.pressures_m(today, self._usual) for case in cases}
        lasts = today.times.duration_s > 0
        self.whole_period = lasts and (
            _peak_may_not_be_worst(today, self._usual) if whole_period is None else whole_period
        )
        #: Whether the user wants limits held at the peak alone. Otherwise that is only a shortcut.
        self.peak_only = lasts and whole_period is False
        self.peak_s = peak_time_s(today) if lasts else 0

    def conditions(self, network: Network, solver: Solver = PRIMARY) -> tuple[Condition, ...]:
        """The conditions for a changed `network`: the normal loading, then each case."""
        return tuple(self._condition(network, loading, solver) for loading in self._loadings)

    def period_condition(self, network: Network, solver: Solver = PRIMARY) -> Condition:
        """The condition for the whole simulated period, even if limits apply only at the peak."""
        return self._condition(network, self._period, solver)

    @cached_property
    def fires(self) -> Fires | None:
        """The fires to test, or None without a fire requirement.

        A junction below the residual today still counts if its minimum pressure is above the
        residual, and the widest pipes can reach that minimum.
        """
        if self._fire is None:
            return None
        today, residual_m = self.today, self._fire.residual_pressure_m
        fires, low_m = fires_on(self._sized, self._fire), self._usual.pressures_m(today)[0]
        if len(fires.too_low) and self._stand_in:
            best_m = today.pressure_at(resting_heads_m(self._stand_in(), fires.peak))
            fires = fires_on(
                self._sized, self._fire, (residual_m + _LIFTED_M < low_m) & (low_m <= best_m)
            )
        if not len(fires) and any(self._fire.flows_m3s(today).values()):
            raise InputError(
                f"No source can feed a fire: every hydrant is below "
                f"{today.units[Quantity.PRESSURE].format(residual_m)} with no fire at all. "
                "Raise the supply or the minimum pressure, or ask for less in a fire."
            )
        return replace(fires, follows_first=self.whole_period and today.has_memory)

    @cached_property
    def other_solvers(self) -> dict[Solver, str]:
        """The solvers that confirm a result, each with the reason why it cannot, or else ""."""
        today, reasons = self.today, dict.fromkeys((Solver.TIGHT, Solver.NEWER), "")
        if not today.units.is_us and any(not pump.curve for pump in today.pumps):
            reasons[Solver.NEWER] = "it misreads constant-power pumps in SI files"
        solvers = [PRIMARY, *(solver for solver, reason in reasons.items() if not reason)]
        primary, *others = in_parallel(self._today, solvers, len(solvers))
        for solver, found in zip(solvers[1:], others, strict=True):
            if primary and not found:
                reasons[solver] = "it cannot balance today's model"
        return reasons

    @property
    def has_today(self) -> bool:
        """Whether today's network is sized and can be solved, so that it gives a baseline."""
        return self._today(PRIMARY) is not None

    @property
    def energy_today_kwh(self) -> float:
        """Today's pump energy over the period; 0 unless limits apply over the whole period."""
        today = self._today(PRIMARY)
        return float(today.of(Measure.PUMP_ENERGY_KWH)[0]) if today else 0.0

    @property
    def check_seconds(self) -> float:
        """The estimated wall time of a check, from the times of today's runs."""
        solvers = (PRIMARY, *(solver for solver, why in self.other_solvers.items() if not why))
        runs = (self._today(solver, loading) for solver in solvers for loading in self._loadings)
        return sum(run.seconds for run in runs if run) / min(len(solvers), 1.5) + self.fire_seconds

    @cached_property
    def fire_seconds(self) -> float:
        """The part of `check_seconds` that testing hydrants takes."""
        return seconds_to_test(self._sized, self.fires) if self.fires else 0.0

    def confirming_conditions(self, network: Network) -> dict[Solver, tuple[Condition, ...]]:
        """The conditions for each of the `other_solvers` that can be used."""
        usable = (solver for solver, reason in self.other_solvers.items() if not reason)
        return {solver: self.conditions(network, solver) for solver in usable}

    def choose_solver(self, engine: str) -> tuple[Solver, str]:
        """The solver for the search, and a sentence that says why."""
        return choose_solver(self._sized, self._loadings[0].scenario, engine)

    def broken_today(self) -> Iterator[tuple[LoadingCase | None, Measure, str, float]]:
        """Each limit on a pressure or velocity that today's network breaks, with its value then."""
        network, layout, reasons = self.today, self._layout, self.other_solvers
        for loading in self._loadings:
            if (today := self._today(PRIMARY, loading)) is None:
                raise InputError(f"EPANET cannot solve {network.name} as it is today.")
            bounds = self._bounds(loading, PRIMARY)
            tight = None if reasons[Solver.TIGHT] else self._today(Solver.TIGHT, loading)
            worst = np.maximum(layout.sign * today.values, layout.sign * (tight or today).values)
            for item in np.flatnonzero(worst > layout.sign * bounds):
                (measure, position), value = layout.element(item), float(today.values[item])
                if measure in (Measure.LOWEST_HEAD, Measure.HIGHEST_HEAD):
                    value -= network.nodes.elevation_m[position]
                    value *= network.options.specific_gravity
                yield loading.case, measure, layout.ids[measure][position], value

    @property
    def fastest_today_ms(self) -> np.ndarray:
        """Each link's highest velocity today, under the normal loading."""
        normal = (self._today(PRIMARY, loading) for loading in self._loadings if not loading.case)
        return np.max([run.of(Measure.HIGHEST_VELOCITY) for run in normal if run], axis=0)

    @cached_property
    def cut_outs_m(self) -> dict[int, float]:
        """The head at which pumping stops, for each tank that a control or rule depends on."""
        return cut_out_heads_m(self.today)

    @property
    def notes(self) -> tuple[str, ...]:
        """What the user should know about how pressures, the period and fires are checked."""
        of_fires = () if self.fires is None else self.fires.notes(self.today)
        return (*self.pressure_notes, *self._period_notes(), *of_fires)

    @property
    def pressure_notes(self) -> Iterator[str]:
        """Notes on the junctions where pressure limits are waived or overridden."""
        yield from unsupplied_notes(self.today)
        network, spared = self.today, self._usual.spared_junctions(self.today)
        show = network.units[Quantity.PRESSURE].format
        if spared.any():
            note = "Pressure limits hold at junctions with demand"
            if today := self._today(PRIMARY):
                lowest_m = network.pressure_at(today.of(Measure.LOWEST_HEAD))
                low = np.flatnonzero(spared & (rules.suction_floor_m(lowest_m) < 0))
                note += "; the others are only kept from going negative"
                if len(low := low[np.isfinite(lowest_m[low])]):
                    ids = (network.nodes.ids[node] for node in low[lowest_m[low].argsort()])
                    note += (
                        f", but for {named('junction', ids)}: as low as "
                        f"{show(lowest_m[low].min())} today, and allowed "
                        f"{show(rules.SUCTION_ALLOWANCE_M)} less"
                    )
            yield f"{note}."
        required_m = network.options.required_pressure_m
        minima_m = (case.min_pressure_m for case in self._cases if case.min_pressure_m is not None)
        if required_m > min((self._usual.min_pressure_m, *minima_m)):
            yield (
                f"The file's demands are pressure-driven, and need {show(required_m)} to be met in "
                "full. That governs where a minimum pressure is lower."
            )

    def _period_notes(self) -> Iterator[str]:
        today = self.today
        if today.tanks and not self.whole_period:
            levels = "today's levels at that time" if self.peak_s else "their initial levels"
            yield f"Tanks stay at {levels}: nothing checks that they refill."
        if not today.times.duration_s:
            now, peak = total_demand_m3s(today, np.array([0, peak_time_s(today)]))
            if now < 0.95 * peak:
                yield (
                    f"The file simulates one instant, when demand is {now / peak:.0%} of its "
                    "peak. Simulate a day, or add a loading case, to design for the peak."
                )

    @cached_property
    def _period(self) -> _Loading:
        end_s = self.today.times.duration_s
        return _Loading("", Scenario(0, end_s, state_at_s=min(self.peak_s, end_s)))

    @cached_property
    def _loadings(self) -> list[_Loading]:
        today, normal = self.today, [self._period]
        if today.times.duration_s and not self.whole_period:
            times_s = {"peak": self.peak_s}
            limits = self._usual.pressures_m(today)[1], self._usual.velocities_ms(today)[0]
            # A pump can shut, or reach its highest head, when little is drawn.
            if today.pumps or any(np.isfinite(limit).any() for limit in limits):
                times_s["lowest"] = _quietest_time_s(today)
            clock_s = today.times.start_clock_s
            normal = [
                _Loading(f"{level} demand, {format_clock(clock_s + time_s)}", self._instant(time_s))
                for level, time_s in times_s.items()
            ]
        return [*normal, *map(self._case, self._cases)]

    def _instant(self, time_s: int) -> Scenario:
        network, state = self.today, None
        if network.has_memory and not self.whole_period:
            state = state_at(self._sized, time_s)
        return Scenario(time_s, time_s, state=state)

    def _case(self, case: LoadingCase) -> _Loading:
        fires = {self.today.nodes.index[node]: flow for node, flow in case.fire_flows_m3s.items()}
        scenario = replace(
            self._instant(self.peak_s), demand_factor=case.demand_factor, extra_demand_m3s=fires
        )
        return _Loading(case.name, scenario, case, self.whole_period and self.today.has_memory)

    def _today(self, solver: Solver, loading: _Loading | None = None) -> Today | None:
        loading = loading or self._loadings[0]
        if self.today.is_unsized:
            return None
        scenario = loading.scenario
        if loading.follows_first:
            if (first := self._today(solver)) is None:
                return None
            scenario = replace(scenario, state=first.state)
        return measure_today(self.today, scenario, solver)

    def _condition(self, network: Network, loading: _Loading, solver: Solver) -> Condition:
        today, layout = self._today(PRIMARY, loading), MeasureLayout(network)
        bounds, scenario = self._bounds(loading, PRIMARY), loading.scenario
        if solver is not PRIMARY:
            bounds = self._eased_for(solver, loading, bounds)
        bounds = layout.taken_from(self._layout, bounds)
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
        usual_steps = 1 + scenario.end_s // network.times.hydraulic_step_s
        steps = max(usual_steps, int(today.of(Measure.STEPS)[0]) if today else 0)
        unbalanced = today.of(Measure.UNBALANCED_STEPS)[0] if today and solver in _LENIENT else 0
        if today and 2 * unbalanced >= today.of(Measure.STEPS)[0]:  # that is no model to go by
            unbalanced = 0
        scenario = replace(
            scenario,
            most_steps=min(_CHATTER_FACTOR * steps, scenario.most_steps),
            most_unbalanced_steps=int(unbalanced),
        )
        return Condition(
            loading.name, network, scenario, layout, bounds, loading.follows_first, gradient
        )

    def _easing(self, solver: Solver, loading: _Loading, layout: MeasureLayout) -> np.ndarray:
        """For each link, the solver's velocity bound as a multiple of the primary solver's."""
        own = self._bounds(loading, PRIMARY)
        eased = own if solver is PRIMARY else self._eased_for(solver, loading, own)
        with np.errstate(invalid="ignore", divide="ignore"):
            ratios = layout.taken_from(self._layout, eased / own)
        return np.nan_to_num(ratios[layout[Measure.HIGHEST_VELOCITY]], nan=1.0)

    def _eased_for(self, solver: Solver, loading: _Loading, bounds: np.ndarray) -> np.ndarray:
        """Relax bounds that today's network meets in the primary solver but not in this one."""
        sign, measure = self._layout.sign, self._layout.measure
        ceilings = sign * bounds
        if (today := self._today(PRIMARY, loading)) and (other := self._today(solver, loading)):
            is_met = sign * today.values <= ceilings
            if solver is Solver.TIGHT:  # only for limits that are taken from today
                is_met &= sign * today.values + 1.1 * rules.PRESSURE_TOLERANCE_M >= ceilings
            own = np.where(is_met, sign * other.values, -np.inf)
            own = np.where(own > ceilings, own + rules.PRESSURE_TOLERANCE_M, -np.inf)
            rules_own = sign * (bounds if solver is Solver.NODAL else self._bounds(loading, solver))
            ceilings = np.max([ceilings, own, rules_own], axis=0)
        if solver is Solver.NEWER:
            is_velocity = np.isin(measure, (Measure.LOWEST_VELOCITY, Measure.HIGHEST_VELOCITY))
            ceilings += NEWER_SLACK_M * np.isin(measure, _IN_METRES) + _NEWER_SLACK_MS * is_velocity
            ceilings[measure == Measure.SECONDS_WITHOUT_PRESSURE] += HOUR_S
        return sign * ceilings

    def _bounds(self, loading: _Loading, solver: Solver) -> np.ndarray:
        """The bounds under a loading, in the layout of today's network."""
        network, layout, today = self.today, self._layout, self._today(solver, loading)
        bounds, junctions = rules.physical_bounds(layout, today), network.nodes.junction_count
        lowest_m, highest_m = (
            bounds[layout[Measure.LOWEST_HEAD]],
            bounds[layout[Measure.HIGHEST_HEAD]],
        )
        if loading.case:
            lowest_m[:junctions] = network.head_at(self._case_minima_m(loading.case, solver))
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
            (
                lowest_m[layout.tanks],
                bounds[layout[Measure.REFILLED_HEAD]],
                bounds[layout[Measure.FINAL_HEAD]],
            ) = rules.tank_bounds(network, self._tank_limits, today, self.cut_outs_m)
        return bounds

    def _case_minima_m(self, case: LoadingCase, solver: Solver) -> np.ndarray:
        """A case's minimum pressures. Hydrants need full delivery even if they lack it today."""
        network = self.today
        floor_m = rules.delivery_floor_m(network, self._today(solver))
        if network.options.pressure_driven:
            hydrants = network.nodes.find_junctions(case.fire_flows_m3s, case.name)
            floor_m[hydrants] = network.options.required_pressure_m
        floor_m[network.nodes.find_junctions(case.node_min_pressure_m, case.name)] = -np.inf
        return np.maximum(self._case_pressures_m[case.name], floor_m)

    def _stand_in_run(self, loading: _Loading) -> Today | None:
        return measure_today(self._sized, loading.scenario, PRIMARY)

    @cached_property
    def _sized(self) -> Network:
        return self._stand_in() if self._stand_in and self.today.is_unsized else self.today


def _peak_may_not_be_worst(network: Network, limits: Limits) -> bool:
    """False only if one pattern scales all demands, and nothing else changes with time."""
    patterns = {demand.pattern for demand in network.demands}
    reservoirs = network.source.rows("RESERVOIRS")
    # Between two sources, water runs fastest or slowest when little is drawn.
    flows_reverse = len(reservoirs) > 1 and (
        np.isfinite(limits.velocities_ms(network)).any() or limits.max_gradient is not None
    )
    return bool(
        network.has_memory
        or (network.links.kind > LinkKind.PUMP).any()
        or len(patterns) > 1
        or any(demand.base_m3s < 0 for demand in network.demands)
        or any(min(network.patterns[pattern]) < 0 for pattern in patterns if pattern)
        or any(len(row.tokens) > 2 for row in reservoirs)
        or any(pump.speed_pattern for pump in network.pumps)
        or flows_reverse
    )


def _quietest_time_s(network: Network) -> int:
    times_s = np.arange(0, network.times.duration_s + 1, network.times.pattern_step_s)
    return int(times_s[total_demand_m3s(network, times_s).argmin()])
