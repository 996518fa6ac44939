"""The needs resolved on one network: its loadings, days, fires, outages and solvers."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from wdsopt.errors import InputError
from wdsopt.hydraulics.evaluator import Solver
from wdsopt.hydraulics.measures import Condition, Measure, MeasureLayout
from wdsopt.hydraulics.repeating import recurrence_notes
from wdsopt.hydraulics.scenarios import Scenario, State
from wdsopt.hydraulics.threads import in_parallel
from wdsopt.needs.bounds import PRIMARY, BoundsBuilder, LoadingScenario
from wdsopt.needs.days import CHECK_DAYS, judged_days
from wdsopt.needs.definition import Needs
from wdsopt.needs.events import Outages, can_switch, has_patterned_sources, lasting
from wdsopt.needs.fire_flow import (
    Fires,
    fire_lasts,
    fire_time_s,
    fires_on,
    lowered,
    resting_heads_m,
)
from wdsopt.needs.fire_tests import seconds_to_test
from wdsopt.needs.limits import Limits, LoadingCase
from wdsopt.needs.pressure_notes import pressure_notes
from wdsopt.needs.solver_choice import choose_solver
from wdsopt.needs.today import Today, state_at
from wdsopt.network.model import LinkKind, Network
from wdsopt.network.patterns import peak_time_s, total_demand_m3s, well_offsets_m3s
from wdsopt.units import DAY_S, HOUR_S, Quantity, format_clock
from wdsopt.wording import counted

_LIFTED_M = 1.0  # above the residual, for a junction to have head to spare for a fire


class Broken(NamedTuple):
    """A limit that today's network breaks."""

    case: LoadingCase | None
    measure: Measure
    element: str
    value: float
    is_later: bool  # whether that is in the run of many days


class Requirements:
    """What a changed network must meet. Every search and the final check use the same ones.

    Without `needs`, only the rules apply. An unsized network cannot be simulated as it is, so it
    needs a `stand_in` with real diameters. Construction is quick: simulations run on first use.
    """

    def __init__(
        self,
        today: Network,
        needs: Needs | None,
        *,
        whole_period: bool | None = None,
        stand_in: Callable[[], Network] | None = None,
        has_new_tanks: bool = False,
        period_only: bool = False,
    ) -> None:
        """`whole_period` overrides that of the needs. With `period_only`, no later days are judged.

        New tanks take over part of the others' work, so with `has_new_tanks` those only must not
        run empty, and the network is judged as one with tanks even if today's has none.
        """
        self.today = today
        self.needs = needs or Needs(Limits())
        self.needs.require_fit(today)
        self.has_new_tanks = has_new_tanks
        self._stand_in = stand_in
        self._wanted_days = 0 if period_only else judged_days(today)
        self._usual = self.needs.limits
        limits = needs.limits if needs else None
        self._builder = BoundsBuilder(today, limits, stand_in, tanks_keep_up=not has_new_tanks)
        if whole_period is None:
            whole_period = True if has_new_tanks else self.needs.whole_period
        lasts = today.times.duration_s > 0
        self.whole_period = lasts and (
            _peak_may_not_be_worst(today, self._usual) if whole_period is None else whole_period
        )
        #: Whether the user wants limits held at the peak alone. Otherwise that is only a shortcut.
        self.peak_only = lasts and whole_period is False
        self.peak_s = peak_time_s(today) if lasts else 0
        self.fire_time_s = fire_time_s(today, self.needs.fire_flow, has_new_tanks)
        #: Whether each design's events start from the state in its own run, and not in today's.
        self.follows_first = self.whole_period and (today.has_memory or has_new_tanks)

    def conditions(self, network: Network, solver: Solver = PRIMARY) -> tuple[Condition, ...]:
        """The conditions for a changed `network`: normal loadings, cases, outage and later days.

        Only the first run of the check has the later days and outages that start at any hour.
        Level controls make runs in any two solvers drift apart over days.
        """
        loadings = [*self._loadings, *self._outage_and_later(solver)]
        return tuple(self._builder.condition(network, loading, solver) for loading in loadings)

    def period_condition(self, network: Network, solver: Solver = PRIMARY) -> Condition:
        """The condition for the whole simulated period, even if limits apply only at the peak."""
        return self._builder.condition(network, self._period, solver)

    def longest_condition(self, network: Network, solver: Solver = PRIMARY) -> Condition:
        """The condition for all the days that are judged."""
        return self._builder.condition(network, self._longest, solver)

    def case_conditions(self, network: Network) -> list[Condition]:
        """The condition for each of the needs' loading cases."""
        cases = (loading for loading in self._loadings if loading.case)
        return [self._builder.condition(network, loading, PRIMARY) for loading in cases]

    @property
    def days(self) -> int:
        """The days that are judged, where they go beyond the file's own period; otherwise 0."""
        return self._later.scenario.end_s // DAY_S if self._later else 0

    @property
    def scope(self) -> str:
        """What a check covers beyond the file's own period, to follow "checked with EPANET"."""
        scope = f" over {counted(self.days, 'day')}" if self.days else ""
        if not self.needs.outage:
            return scope
        if not self.outages:
            return f"{scope}, in the outage too"
        hours = self.needs.outage_duration_s / HOUR_S
        scope += f", and through an outage of {hours:g} h from any hour"
        judged_s = max(self.days * DAY_S, self.today.times.duration_s)
        if self.today.has_memory and self.outages.days * DAY_S < judged_s:
            scope += f" of the first {counted(self.outages.days, 'day')}"
        return scope

    @cached_property
    def consumers(self) -> np.ndarray:
        """The junctions that draw water, and with new tanks any other that has a minimum."""
        draws = self.today.has_demand
        if self.has_new_tanks:
            draws |= np.isfinite(self._usual.pressures_m(self.today)[0])
        for case in self.needs.loading_cases:
            draws[self.today.nodes.find_junctions(case.fire_flows_m3s, case.name)] = True
        return np.flatnonzero(draws)

    @cached_property
    def fires(self) -> Fires | None:
        """The fires to test, or None without a fire requirement.

        A junction below the residual today still counts if its minimum pressure is at least the
        residual, and the widest pipes can lift it to that minimum with head to spare.
        """
        if (requirement := self.needs.fire_flow) is None:
            return None
        today = self.today
        residual_m = requirement.residual_pressure_m
        resolve = partial(
            fires_on,
            self._builder.sized,
            requirement,
            self.needs.fire_duration_s,
            has_new_tanks=self.has_new_tanks,
            may_be_unbalanced=self.is_unbalanced_today,
        )
        fires = resolve()
        if len(fires.too_low) and self._stand_in:
            low_m = self._usual.pressures_m(today)[0]
            best_m = today.pressure_at(resting_heads_m(self._stand_in(), fires.without_fire))
            is_within_reach = np.maximum(low_m, residual_m + _LIFTED_M) <= best_m
            fires = resolve(always_judged=(residual_m <= low_m) & is_within_reach)
        if not len(fires) and any(requirement.flows_m3s(today).values()):
            raise InputError(
                f"No source can feed a fire: every hydrant is below "
                f"{today.units[Quantity.PRESSURE].format(residual_m)} with no fire at all. "
                "Raise the supply or the minimum pressure, or ask for less in a fire."
            )
        return fires

    @property
    def waived_in_fires(self) -> tuple[str, ...]:
        """Ids of the junctions that fires leave out, since they are too low with no fire."""
        too_low = () if self.fires is None else self.fires.too_low
        return tuple(self.today.nodes.ids[node] for node in too_low)

    def fire_start(self, state: State, layout: MeasureLayout, values: np.ndarray) -> State | None:
        """The state that a design's fires start from, after runs with this state and these values.

        A fire may come when a new tank is at its lowest. None means the state in today's run.
        """
        if not self.follows_first:
            return None
        fire_flow = self.needs.fire_flow
        first = 0 if fire_flow and fire_flow.low_tanks else len(self.today.tanks)
        return lowered(state, layout, values, first)

    @cached_property
    def outages(self) -> Outages | None:
        """The outage from each hour. None without one, or if its start makes no difference."""
        today = self.today
        if not (self.needs.outage and self.follows_first):
            return None
        days = math.ceil(today.times.duration_s / DAY_S)
        if today.has_memory:
            days = self.days or days
        else:  # the period repeats itself, once the new tanks have found their levels
            days += 1
        return Outages.within(days, today, self.needs.outage_duration_s)

    @cached_property
    def outage_heads_m(self) -> np.ndarray:
        """The head that each of the `outage_junctions` must keep."""
        return self._outage_bounds[self.outage_junctions]

    @cached_property
    def outage_junctions(self) -> np.ndarray:
        """The `consumers`, and after them the junctions at which a main could siphon."""
        if self._outage is None:
            return self.consumers
        heads_m = self._outage_bounds[: self.today.nodes.junction_count]
        others = np.setdiff1d(np.flatnonzero(np.isfinite(heads_m)), self.consumers)
        return np.concatenate([self.consumers, others])

    @property
    def is_unbalanced_today(self) -> bool:
        """Whether some steps of today's run do not balance."""
        today = self._today(PRIMARY, self._period) if self.follows_first else None
        return bool(today and today.of(Measure.UNBALANCED_STEPS)[0])

    @property
    def steps_today(self) -> float:
        """The time steps that today's network takes over all the days that are judged."""
        today = self._today(PRIMARY, self._longest)
        return float(today.of(Measure.STEPS)[0]) if today else math.inf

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
        seconds = sum(run.seconds for run in runs if run) / min(len(solvers), 1.5)
        if longest := self._today(PRIMARY, self._later or self._loadings[0]):
            periods = 1.0 if self._later else 0.0
            if outages := self.outages:
                end_s = self._longest.scenario.end_s
                periods += 1 + len(outages.starts_s) * outages.span_s / end_s
            seconds += periods * longest.seconds
        return seconds + self.fire_seconds

    @cached_property
    def fire_seconds(self) -> float:
        """The part of `check_seconds` that testing hydrants takes."""
        return seconds_to_test(self._builder.sized, self.fires) if self.fires else 0.0

    def confirming_conditions(self, network: Network) -> dict[Solver, tuple[Condition, ...]]:
        """The conditions for each of the `other_solvers` that can be used."""
        usable = (solver for solver, reason in self.other_solvers.items() if not reason)
        return {solver: self.conditions(network, solver) for solver in usable}

    def choose_solver(self, engine: str) -> tuple[Solver, str]:
        """The solver for the search, and a sentence that says why."""
        return choose_solver(self._builder.sized, self._loadings[0].scenario, engine)

    def broken_today(self) -> Iterator[Broken]:
        """Each limit on a pressure or velocity that today's network breaks, with its value then."""
        network, layout, reasons = self.today, self._builder.layout, self.other_solvers
        for loading in (*self._loadings, *filter(None, [self._later])):
            if (today := self._today(PRIMARY, loading)) is None:
                raise InputError(f"EPANET cannot solve {network.name} as it is today.")
            bounds = self._builder.bounds(loading, PRIMARY)
            has_tight = not (reasons[Solver.TIGHT] or loading.is_later)
            tight = self._today(Solver.TIGHT, loading) if has_tight else None
            worst = np.maximum(layout.sign * today.values, layout.sign * (tight or today).values)
            for item in np.flatnonzero(worst > layout.sign * bounds):
                (measure, position), value = layout.element(item), float(today.values[item])
                if measure in (Measure.LOWEST_HEAD, Measure.HIGHEST_HEAD):
                    value -= network.nodes.elevation_m[position]
                    value *= network.options.specific_gravity
                element = layout.ids[measure][position]
                yield Broken(loading.case, measure, element, value, loading.is_later)

    @property
    def fastest_today_ms(self) -> np.ndarray:
        """Each link's highest velocity today, under the normal loading."""
        normal = (self._today(PRIMARY, loading) for loading in self._loadings if not loading.case)
        return np.max([run.of(Measure.HIGHEST_VELOCITY) for run in normal if run], axis=0)

    @property
    def cut_outs_m(self) -> dict[int, float]:
        """The head at which pumping stops, for each tank that a control or rule depends on."""
        return self._builder.cut_outs_m

    @property
    def notes(self) -> tuple[str, ...]:
        """What the user should know about how pressures, the period and fires are checked."""
        of_fires = () if self.fires is None else self.fires.notes(self.today)
        return (*self.pressure_notes, *self._period_notes(), *of_fires)

    @property
    def pressure_notes(self) -> Iterator[str]:
        """Notes on the junctions where pressure limits are waived or overridden."""
        return pressure_notes(self.today, self.needs, lambda: self._today(PRIMARY))

    def _period_notes(self) -> Iterator[str]:
        today = self.today
        if today.tanks and not self.whole_period:
            levels = "today's levels at that time" if self.peak_s else "their initial levels"
            yield f"Tanks stay at {levels}: nothing checks that they refill."
        if self._later:
            yield from recurrence_notes(today, self._later.scenario.end_s)
        elif self.whole_period and self._wanted_days:
            yield "EPANET cannot run this model for more days, so only its own period is judged."
        if not today.times.duration_s:
            now, peak = total_demand_m3s(today, np.array([0, peak_time_s(today)]))
            if now < 0.95 * peak:
                yield (
                    f"The file simulates one instant, when demand is {now / peak:.0%} of its "
                    "peak. Simulate a day, or add a loading case, to design for the peak."
                )

    @cached_property
    def _period(self) -> LoadingScenario:
        end_s = self.today.times.duration_s
        return LoadingScenario("", Scenario(0, end_s, state_at_s=min(self.fire_time_s, end_s)))

    @cached_property
    def _later(self) -> LoadingScenario | None:
        """The run of many days, if the network has tanks."""
        today = self.today
        days = CHECK_DAYS if self.has_new_tanks else self._wanted_days
        if not self.whole_period or days * DAY_S <= today.times.duration_s:
            return None
        later = LoadingScenario(f"{days} days", Scenario(0, days * DAY_S), is_later=True)
        return None if self.has_today and not self._today(PRIMARY, later) else later

    @property
    def _longest(self) -> LoadingScenario:
        """The run of all the time that is judged: the later days, or else the file's period."""
        return self._later or self._period

    @cached_property
    def _outage_bounds(self) -> np.ndarray:
        assert self._outage
        return self._builder.bounds(self._outage, PRIMARY)

    @cached_property
    def _outage(self) -> LoadingScenario | None:
        """The outage from the peak. Where nothing can switch, it lasts through the loading."""
        if not self.needs.outage:
            return None
        normal = self._loadings[0]
        scenario = replace(normal.scenario, state_at_s=-1)
        may_change = bool(self.today.tanks) or can_switch(self.today)
        if self.follows_first or (may_change and not self.whole_period):
            scenario = self._lasting(self._instant(self.fire_time_s), self.needs.outage_duration_s)
        name = "in the outage"
        return LoadingScenario(
            name, scenario, LoadingCase(name), normal, self.follows_first, outage=self.needs.outage
        )

    def _outage_and_later(self, solver: Solver) -> list[LoadingScenario]:
        if solver in (PRIMARY, Solver.NODAL):
            return list(filter(None, [self._outage, self._later]))
        return [self._outage] if self._outage and not self.outages else []

    @cached_property
    def _loadings(self) -> list[LoadingScenario]:
        today, normal = self.today, [self._period]
        if today.times.duration_s and not self.whole_period:
            times_s = {"peak": self.peak_s}
            limits = self._usual.pressures_m(today)[1], self._usual.velocities_ms(today)[0]
            # A pump can shut, or reach its highest head, when little is drawn.
            if today.pumps or any(np.isfinite(limit).any() for limit in limits):
                times_s["lowest"] = _quietest_time_s(today)
            clock_s = today.times.start_clock_s
            normal = [
                LoadingScenario(
                    f"{level} demand, {format_clock(clock_s + time_s)}", self._instant(time_s)
                )
                for level, time_s in times_s.items()
            ]
        return [*normal, *(self._case(case, normal[0]) for case in self.needs.loading_cases)]

    def _instant(self, time_s: int) -> Scenario:
        network, state = self.today, None
        if network.has_memory and not self.whole_period:
            state = state_at(self._builder.sized, time_s)
        return Scenario(time_s, time_s, state=state)

    def _case(self, case: LoadingCase, normal: LoadingScenario) -> LoadingScenario:
        fires = {self.today.nodes.index[node]: flow for node, flow in case.fire_flows_m3s.items()}
        scenario = self._instant(self.fire_time_s)
        duration_s = self.needs.fire_duration_s
        volume_m3 = sum(fires.values()) * duration_s
        if fires and (self.has_new_tanks or fire_lasts(self.today, volume_m3)):
            scenario = self._lasting(scenario, duration_s)
        extra_m3s = well_offsets_m3s(self.today, scenario.start_s, case.demand_factor)
        for node, flow_m3s in fires.items():
            extra_m3s[node] = extra_m3s.get(node, 0.0) + flow_m3s
        scenario = replace(scenario, demand_factor=case.demand_factor, extra_demand_m3s=extra_m3s)
        return LoadingScenario(case.name, scenario, case, normal, self.follows_first)

    def _lasting(self, instant: Scenario, span_s: int) -> Scenario:
        event = lasting(self.today, instant.start_s, span_s, self.is_unbalanced_today)
        return replace(event, state=instant.state)

    def _today(self, solver: Solver, loading: LoadingScenario | None = None) -> Today | None:
        return self._builder.run_today(solver, loading or self._loadings[0])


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
        or has_patterned_sources(network)
        or flows_reverse
    )


def _quietest_time_s(network: Network) -> int:
    times_s = np.arange(0, network.times.duration_s + 1, network.times.pattern_step_s)
    return int(times_s[total_demand_m3s(network, times_s).argmin()])
