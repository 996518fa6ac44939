"""The result of an assessment, and the sentences that describe its deficiencies."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from wdsopt.assessment.deficiencies import OLD_WATER_DAYS, Concern, Deficiency
from wdsopt.assessment.extremes import NEVER, Extremes, extremes_of
from wdsopt.assessment.problem import AssessmentProblem
from wdsopt.changes.plan import Plan, study_plan
from wdsopt.hydraulics.device_warnings import ABSURD_RISE_M, runaway_advice
from wdsopt.hydraulics.operation import Operation
from wdsopt.hydraulics.simulation import FLOODED, Simulation
from wdsopt.needs.findings import Finding
from wdsopt.needs.pump_curves import PumpRunOut
from wdsopt.network.connectivity import REGULATING_VALVES, never_renewed, pressure_zones
from wdsopt.network.model import Network
from wdsopt.search.progress import StudyResult
from wdsopt.units import DAY_S, HOUR_S, Quantity, Units, format_clock
from wdsopt.wording import counted, name_some, named, percent

_MANY_HYDRANTS = 5  # that one junction limits, for it to be named


class Hydrant(NamedTuple):
    """The result of one hydrant's fire flow test.

    Attributes
    ----------
    node
        The junction's id.
    required_m3s
        The fire flow that it must give.
    available_m3s
        The most that it can draw while the residual pressure holds.
    limited_by
        The id of the junction that falls to the residual first.
    """

    node: str
    required_m3s: float
    available_m3s: float
    limited_by: str

    @property
    def fails(self) -> bool:
        """Whether the available flow is below the required flow."""
        return self.available_m3s < self.required_m3s


@dataclass(frozen=True, eq=False, kw_only=True)
class Assessment(StudyResult):
    """A network's pressures, available fire flows, pumping and water age as it is today.

    Arrays have an item for each junction, unless they say otherwise. Pressures and tank levels are
    those of the whole time judged, `judged_s`.

    Attributes
    ----------
    problem
        What was assessed.
    simulation
        The file's whole period, with every hydraulic step.
    hydrants
        The result at each hydrant. Some are missing if the run was stopped.
    not_judged
        The ids of hydrants and junctions with demand that lack the residual pressure even with no
        fire. The fire tests leave them out.
    fire_time_s
        The time of the fire tests, from the start of the simulation: that of peak demand.
    operation
        Pumping, water age and tank turnover.
    extremes
        A summary of the time that was judged. With None, that is the time of `simulation`.
    run_outs
        The pumps that a fire at a passing hydrant drives beyond their curves.
    violations
        What breaks a limit on velocity or gradient, or falls short in the outage or a loading case.
    """

    problem: AssessmentProblem = field(repr=False)
    simulation: Simulation = field(repr=False)
    hydrants: tuple[Hydrant, ...] = field(repr=False)
    not_judged: tuple[str, ...] = field(repr=False)
    fire_time_s: int
    operation: Operation = field(repr=False)
    extremes: Extremes | None = field(default=None, repr=False)
    run_outs: tuple[PumpRunOut, ...] = field(default=(), repr=False)
    violations: tuple[Finding, ...] = field(default=(), repr=False)

    @property
    def network(self) -> Network:
        """The network that was assessed."""
        return self.problem.network

    @property
    def plan(self) -> Plan:
        """A plan without works. Its settings are the demands that were assessed."""
        return study_plan(self.network)

    @property
    def feasible(self) -> bool:
        """Whether nothing was found wrong."""
        return not self.deficiencies()

    @property
    def judged_s(self) -> int:
        """The time that was judged: 14 days for most networks with tanks, or else the period."""
        return self._extremes.end_s

    @property
    def is_lengthened(self) -> bool:
        """Whether the file's period was repeated, to judge its tanks over many days."""
        return self.judged_s > self.network.times.duration_s

    @property
    def warnings(self) -> tuple[str, ...]:
        """EPANET's warnings over the time that was judged."""
        return self._extremes.warnings

    @property
    def lowest_pressure_m(self) -> np.ndarray:
        """Each junction's lowest pressure; NaN if it is ever cut off."""
        return self._extremes.lowest_pressure_m

    @property
    def highest_pressure_m(self) -> np.ndarray:
        """Each junction's highest pressure; NaN if it is always cut off."""
        return self._extremes.highest_pressure_m

    @property
    def hours_below_minimum(self) -> np.ndarray:
        """The hours that each junction is below its minimum or cut off; 0 in a steady state.

        Where the file's period is repeated, they are those of the worst repeat.
        """
        return self._extremes.hours_low

    @property
    def low_junctions(self) -> tuple[str, ...]:
        """The ids of junctions that are ever below their minimum or cut off, the worst first."""
        low_m = self.problem.limits.pressures_m(self.network)[0]
        at = np.flatnonzero(self._extremes.first_low_s != NEVER)
        margins_m = np.nan_to_num(self.lowest_pressure_m[at] - low_m[at], nan=-np.inf)
        return tuple(self.network.nodes.ids[node] for node in at[margins_m.argsort(kind="stable")])

    @property
    def failing_hydrants(self) -> tuple[Hydrant, ...]:
        """The hydrants that cannot give their fire flow, the worst first."""
        failing = (hydrant for hydrant in self.hydrants if hydrant.fails)
        return tuple(sorted(failing, key=lambda one: one.available_m3s / one.required_m3s))

    @property
    def pump_kwh_per_day(self) -> float:
        """The energy that all pumps use, in kWh per day."""
        return float(self.operation.pump_kwh_per_day.sum())

    @property
    def pump_costs_per_day(self) -> np.ndarray:
        """Each pump's energy cost per day, at the problem's price or else at the file's."""
        price = self.problem.price_per_kwh
        return (
            price * self.operation.pump_kwh_per_day if price else self.operation.pump_cost_per_day
        )

    @property
    def pump_cost_per_day(self) -> float:
        """The total pumping cost per day; 0 if there is no price.

        It includes the file's demand charge, unless the problem gives a price.
        """
        charge = 0.0 if self.problem.price_per_kwh else self.operation.demand_charge
        return float(self.pump_costs_per_day.sum()) + charge

    @cached_property
    def zones(self) -> np.ndarray:
        """Each node's pressure zone, numbered from 1 by number of consumers; 0 if it has none.

        Pumps, PRVs, PSVs, FCVs and closed links divide the zones.
        """
        parts = pressure_zones(self.network, REGULATING_VALVES)
        consumers = parts[np.flatnonzero(self.network.has_demand)]
        counts = np.bincount(consumers, minlength=parts.max() + 1)
        return (1 + (-counts).argsort(kind="stable").argsort())[parts] * (counts[parts] > 0)

    def deficiencies(self, units: Units | None = None) -> tuple[Deficiency, ...]:
        """What is wrong, the most serious first, worded in `units` or else the network's own."""
        return tuple(_deficiencies(self, units or self.network.units))

    def verdict(self, units: Units | None = None) -> str:
        """Summarise the deficiencies and the pumping, in `units` or else the network's own."""
        found = " ".join(one.text for one in self.deficiencies(units))
        no_age = self.describe_unknown_ages()
        if not found:
            judged = "fire flow or tanks" if no_age else "fire flow, water age or tanks"
            days = f" over {counted(self.judged_s // DAY_S, 'day')}" if self.is_lengthened else ""
            found = f"EPANET finds nothing wrong with pressure, {judged}{days}."
        return " ".join(filter(None, (found, no_age, self.describe_pumping())))

    def describe_unknown_ages(self) -> str:
        """A sentence on the consumers whose water has no age, and why; empty if there are none."""
        network = self.network
        lacks_age = never_renewed(network)[: network.nodes.junction_count] & network.has_demand
        if not lacks_age.any():
            return ""
        ids = (network.nodes.ids[node] for node in np.flatnonzero(lacks_age))
        junctions = named("junction", ids, most=3)
        return (
            f"No water age can be given at {junctions}: no reservoir or inflow of the model can "
            "renew the water there."
        )

    def describe_pumping(self) -> str:
        """A sentence on the pumps' daily energy use and cost."""
        if not self.network.pumps:
            return "The model has no pumps, so it uses no energy."
        cost = self.pump_cost_per_day
        money = f", which costs {cost:,.2f}" if cost else "; the file gives no price"
        instant = " at the rate of the file's one instant" * (not self.network.times.duration_s)
        return f"The pumps use {self.pump_kwh_per_day:,.0f} kWh a day{instant}{money}."

    @cached_property
    def _extremes(self) -> Extremes:
        period_s = self.network.times.duration_s
        return self.extremes or extremes_of(self.simulation, self.problem.limits, period_s)


def _deficiencies(found: Assessment, units: Units) -> Iterator[Deficiency]:
    """All the deficiencies of an assessment, the most serious kind first."""
    for find in (
        _model,
        _low_pressure,
        _undelivered,
        _fire_flow,
        _run_outs,
        _other_needs,
        _high_pressure,
        _empty_tanks,
        _old_water,
    ):
        yield from find(found, units)


def _clock(found: Assessment, time_s: int) -> str:
    return format_clock(found.network.times.start_clock_s + time_s)


def _model(found: Assessment, units: Units) -> Iterator[Deficiency]:
    network = found.network
    if not found._extremes.balanced:
        text = "EPANET does not balance every step of this model, so treat its figures with care."
        yield Deficiency(Concern.MODEL, (), text)
    if FLOODED in found.warnings:
        yield Deficiency(Concern.MODEL, (), f"{FLOODED} Pressures are not judged at those times.")
    rise_m = (found.highest_pressure_m - found.simulation.pressure_m[0])[network.has_demand]
    if (rise_m > ABSURD_RISE_M).any() and (advice := runaway_advice(network)):
        rise = units[Quantity.PRESSURE].format(ABSURD_RISE_M, 0)
        yield Deficiency(Concern.MODEL, (), f"At times pressures rise by over {rise}: {advice}")


def _low_pressure(found: Assessment, units: Units) -> Iterator[Deficiency]:
    if not (low := found.low_junctions):
        return
    network, limits, show = found.network, found.problem.limits, units[Quantity.PRESSURE].format
    worst, extremes = network.nodes.index[low[0]], found._extremes
    minimum = "their minimum" if limits.node_min_pressure_m else show(limits.min_pressure_m)
    first_s = extremes.first_low_s[extremes.first_low_s != NEVER].min()
    if first_s > network.times.duration_s:
        minimum += f", first at {_clock(found, first_s)}"
    lowest_m = found.lowest_pressure_m[worst]
    state = "is cut off" if np.isnan(lowest_m) else f"has {show(lowest_m)}"
    if network.times.duration_s:
        state += f" at {_clock(found, extremes.lowest_at_s[worst])}"
    if hours := found.hours_below_minimum[worst]:
        state += f", and is short for {hours:,.1f} h"
        if found.is_lengthened:
            period_h = network.times.duration_s / HOUR_S
            state += " in a day" if period_h <= 24 else f" in a period of {period_h:g} h"
    count = f"{counted(len(low), 'junction')} {'fall' if low[1:] else 'falls'}"
    yield Deficiency(Concern.LOW_PRESSURE, low, f"{count} below {minimum}: {low[0]} {state}.")


def _undelivered(found: Assessment, units: Units) -> Iterator[Deficiency]:
    if undelivered := found._extremes.undelivered:
        text = undelivered.describe(found.network, units)
        yield Deficiency(Concern.UNDELIVERED, undelivered.junctions, text)


def _fire_flow(found: Assessment, units: Units) -> Iterator[Deficiency]:
    requirement, flow = found.problem.fire_flow, units[Quantity.FLOW].format
    residual = units[Quantity.PRESSURE].format(requirement.residual_pressure_m)
    if found.not_judged and not found.hydrants and found.ending != "stopped":
        text = f"No source can feed a fire: every hydrant is below {residual} with no fire at all."
        yield Deficiency(Concern.FIRE_FLOW, found.not_judged, text)
    if not (failing := found.failing_hydrants):
        return
    worst, required_m = failing[0], found.network.options.required_pressure_m
    if required_m > requirement.residual_pressure_m:
        required = units[Quantity.PRESSURE].format(required_m)
        residual += f", with the file's required {required} at the hydrant"
    wanted = "their flow" if requirement.hydrant_flows_m3s else flow(requirement.flow_m3s)
    limit = f", limited by {worst.limited_by}" * (worst.limited_by != worst.node)
    text = (
        f"{len(failing):,} of {counted(len(found.hydrants), 'hydrant')} cannot give {wanted} at "
        f"{residual}: hydrant {worst.node} gives {flow(worst.available_m3s)}{limit}."
    )
    text += _high_junctions(found, units)
    yield Deficiency(Concern.FIRE_FLOW, tuple(one.node for one in failing), text)


def _run_outs(found: Assessment, units: Units) -> Iterator[Deficiency]:
    for run_out in found.run_outs:
        yield Deficiency(Concern.PUMP_CURVE, (run_out.hydrant,), run_out.describe(units))


def _other_needs(found: Assessment, units: Units) -> Iterator[Deficiency]:
    if short := [one for one in found.violations if one.in_event]:
        junctions = tuple(dict.fromkeys(one.element for one in short))
        count = f"{counted(len(junctions), 'junction')} {'fall' if junctions[1:] else 'falls'}"
        events = "the outage" if found.problem.outage else "a loading case"
        if found.problem.outage and found.problem.loading_cases:
            events += " or a loading case"
        text = f"{count} short in {events}. Worst: {short[0].describe(units)}."
        yield Deficiency(Concern.EVENT, junctions, text)
    if pipes := [one for one in found.violations if not one.in_event]:
        count = counted(len({one.element for one in pipes}), "pipe")
        text = f"A limit on velocity or gradient is broken in {count}."
        yield Deficiency(Concern.VELOCITY, (), f"{text} Worst: {pipes[0].describe(units)}.")


def _high_junctions(found: Assessment, units: Units) -> str:
    """Sentences on junctions that fail most hydrants because they stand high; else empty.

    One stands high if, with no fire, it has under half the usual spare pressure of the hydrants.
    """
    failing, requirement = found.failing_hydrants, found.problem.fire_flow
    run, index = found.simulation, found.network.nodes.index
    resting_m = run.pressure_m[np.searchsorted(run.times_s, found.fire_time_s, "right") - 1]
    spare_m = resting_m - requirement.residual_pressure_m
    is_high = spare_m < np.median(spare_m[[index[one.node] for one in failing]]) / 2
    # Neither remedy helps with a junction that is held only to zero.
    is_high &= found.network.has_demand & (not requirement.hydrant_only)
    is_high[[index[junction] for junction in requirement.left_out]] = False
    limited = {
        junction: count
        for junction, count in Counter(one.limited_by for one in failing).most_common()
        if count >= _MANY_HYDRANTS and is_high[index[junction]]
    }
    total = sum(limited.values())
    if total < len(failing) / 2:
        return ""
    pressure = units[Quantity.PRESSURE].format(max(resting_m[index[one]] for one in limited))
    if len(limited) == 1:
        cause = f"One high junction limits {total:,} of them: {name_some(limited)} has only"
    else:
        cause = f"High junctions limit {total:,} of them: {name_some(limited)} have at most"
    return (
        f" {cause} {pressure} with no fire. You can leave such junctions out (--fire-leave-out), "
        "or judge each hydrant on its own residual (--hydrant-only)."
    )


def _worst_first(found: Assessment, excess: np.ndarray) -> tuple[str, ...]:
    """The ids of the junctions whose `excess` is above zero, the largest first."""
    at = np.flatnonzero(excess > 0)
    return tuple(found.network.nodes.ids[node] for node in at[(-excess[at]).argsort(kind="stable")])


def _high_pressure(found: Assessment, units: Units) -> Iterator[Deficiency]:
    high_m, show = (
        found.problem.limits.pressures_m(found.network)[1],
        units[Quantity.PRESSURE].format,
    )
    if high := _worst_first(found, found.highest_pressure_m - high_m):
        worst = found.network.nodes.index[high[0]]
        text = (
            f"The maximum pressure is exceeded at {counted(len(high), 'junction')}: "
            f"{high[0]} has {show(found.highest_pressure_m[worst])}, against {show(high_m[worst])}."
        )
        yield Deficiency(Concern.HIGH_PRESSURE, high, text)


def _empty_tanks(found: Assessment, _: Units) -> Iterator[Deficiency]:
    network, empty_s = found.network, found._extremes.first_empty_s
    order = [tank for tank in empty_s.argsort(kind="stable") if empty_s[tank] != NEVER]
    if empty := tuple(network.nodes.ids[network.tanks[tank].node] for tank in order):
        subject = named("Tank", empty, ("runs", "run"), most=3)
        first = ", the first" if empty[1:] else ""
        text = f"{subject} empty{first} at {_clock(found, empty_s[order[0]])}."
        yield Deficiency(Concern.EMPTY_TANK, empty, text)


def _old_water(found: Assessment, _: Units) -> Iterator[Deficiency]:
    network, operation = found.network, found.operation
    days = operation.age_h[: network.nodes.junction_count] / 24
    if old := _worst_first(found, (days - OLD_WATER_DAYS) * network.has_demand):
        worst = network.nodes.index[old[0]]
        age = "at least " * bool(operation.is_lower_bound[worst]) + f"{days[worst]:,.0f} days"
        text = (
            f"Water is over {OLD_WATER_DAYS:g} days old at {counted(len(old), 'junction')} with "
            f"demand: {age} at {old[0]}."
        )
        yield Deficiency(Concern.WATER_AGE, old, text)
    # A tank that runs empty has its own finding, and may have little to turn over.
    shares = np.where(found._extremes.first_empty_s == NEVER, operation.turnover_per_day, np.nan)
    slow = [n for n in shares.argsort().tolist() if shares[n] < 1 / OLD_WATER_DAYS]
    if slow:
        tanks = tuple(network.nodes.ids[network.tanks[number].node] for number in slow)
        subject = named("Tank", tanks, ("keeps its", "keep their"), most=3)
        slowest = f"tank {tanks[0]}" if tanks[1:] else "it"
        text = (
            f"{subject} water over {OLD_WATER_DAYS:g} days: {slowest} turns over "
            f"{percent(shares[slow[0]])} a day."
        )
        yield Deficiency(Concern.TURNOVER, tanks, text)
