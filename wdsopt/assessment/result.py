"""The result of an assessment, and the sentences that describe its deficiencies."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from wdsopt.assessment.deficiencies import OLD_WATER_DAYS, Concern, Deficiency
from wdsopt.assessment.problem import AssessmentProblem
from wdsopt.changes.plan import Plan, study_plan
from wdsopt.hydraulics.operation import Operation
from wdsopt.hydraulics.simulation import Simulation
from wdsopt.network.connectivity import REGULATING_VALVES, pressure_zones
from wdsopt.network.model import Network
from wdsopt.search.progress import StudyResult
from wdsopt.units import HOUR_S, Quantity, Units, format_clock
from wdsopt.wording import counted, named, percent

_ROUNDING_M = 1e-3
_EMPTY_M = 1e-3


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

    Arrays have an item for each junction, unless they say otherwise.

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
    """

    problem: AssessmentProblem = field(repr=False)
    simulation: Simulation = field(repr=False)
    hydrants: tuple[Hydrant, ...] = field(repr=False)
    not_judged: tuple[str, ...] = field(repr=False)
    fire_time_s: int
    operation: Operation = field(repr=False)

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

    @cached_property
    def lowest_pressure_m(self) -> np.ndarray:
        """Each junction's lowest pressure over the period; NaN if it is ever cut off."""
        return self.simulation.pressure_m.min(axis=0)

    @cached_property
    def highest_pressure_m(self) -> np.ndarray:
        """Each junction's highest pressure over the period; NaN if it is always cut off."""
        return np.fmax.reduce(self.simulation.pressure_m, axis=0)

    @cached_property
    def hours_below_minimum(self) -> np.ndarray:
        """The hours that each junction is below its minimum or cut off; 0 in a steady state."""
        return np.diff(self.simulation.times_s) @ self._is_low[:-1] / HOUR_S

    @property
    def low_junctions(self) -> tuple[str, ...]:
        """The ids of junctions that are ever below their minimum or cut off, the worst first."""
        low_m = self.problem.limits.pressures_m(self.network)[0]
        at = np.flatnonzero(self._is_low.any(axis=0))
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
        found = found or "EPANET finds nothing wrong with pressure, fire flow, water age or tanks."
        return f"{found} {self.describe_pumping()}"

    def describe_pumping(self) -> str:
        """A sentence on the pumps' daily energy use and cost."""
        if not self.network.pumps:
            return "The model has no pumps, so it uses no energy."
        cost = self.pump_cost_per_day
        money = f", which costs {cost:,.2f}" if cost else "; the file gives no price"
        instant = " at the rate of the file's one instant" * (not self.network.times.duration_s)
        return f"The pumps use {self.pump_kwh_per_day:,.0f} kWh a day{instant}{money}."

    @cached_property
    def _is_low(self) -> np.ndarray:
        """[steps, junctions]: whether a junction is below its minimum, or cut off."""
        low_m = self.problem.limits.pressures_m(self.network)[0]
        low_m[self.network.has_demand & np.isinf(low_m)] = self.problem.limits.min_pressure_m
        return ~(self.simulation.pressure_m >= low_m - _ROUNDING_M) & np.isfinite(low_m)


def _deficiencies(found: Assessment, units: Units) -> Iterator[Deficiency]:
    """All the deficiencies of an assessment, the most serious kind first."""
    if not found.simulation.balanced:
        text = "EPANET does not balance every step of this model, so treat its figures with care."
        yield Deficiency(Concern.MODEL, (), text)
    for find in (_low_pressure, _fire_flow, _high_pressure, _empty_tanks, _old_water):
        yield from find(found, units)


def _low_pressure(found: Assessment, units: Units) -> Iterator[Deficiency]:
    if not (low := found.low_junctions):
        return
    network, limits, show = found.network, found.problem.limits, units[Quantity.PRESSURE].format
    worst, run = network.nodes.index[low[0]], found.simulation
    minimum = "their minimum" if limits.node_min_pressure_m else show(limits.min_pressure_m)
    lowest_m = found.lowest_pressure_m[worst]
    state = "is cut off" if np.isnan(lowest_m) else f"has {show(lowest_m)}"
    if network.times.duration_s:
        time_s = network.times.start_clock_s + run.times_s[run.pressure_m[:, worst].argmin()]
        hours = found.hours_below_minimum[worst]
        state += f" at {format_clock(time_s)}" + f", and is short for {hours:,.1f} h" * bool(hours)
    count = f"{counted(len(low), 'junction')} {'fall' if low[1:] else 'falls'}"
    yield Deficiency(Concern.LOW_PRESSURE, low, f"{count} below {minimum}: {low[0]} {state}.")


def _fire_flow(found: Assessment, units: Units) -> Iterator[Deficiency]:
    requirement, flow = found.problem.fire_flow, units[Quantity.FLOW].format
    residual = units[Quantity.PRESSURE].format(requirement.residual_pressure_m)
    if found.not_judged and not found.hydrants and found.ending != "stopped":
        text = f"No source can feed a fire: every hydrant is below {residual} with no fire at all."
        yield Deficiency(Concern.FIRE_FLOW, found.not_judged, text)
    if not (failing := found.failing_hydrants):
        return
    worst = failing[0]
    wanted = "their flow" if requirement.hydrant_flows_m3s else flow(requirement.flow_m3s)
    limit = f", limited by {worst.limited_by}" * (worst.limited_by != worst.node)
    text = (
        f"{len(failing):,} of {counted(len(found.hydrants), 'hydrant')} cannot give {wanted} at "
        f"{residual}: hydrant {worst.node} gives {flow(worst.available_m3s)}{limit}."
    )
    yield Deficiency(Concern.FIRE_FLOW, tuple(one.node for one in failing), text)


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
    network, nodes = found.network, found.network.nodes
    levels_m = np.fmin.reduce(found.simulation.head_m[1:], initial=np.inf) - nodes.elevation_m
    empty = [
        nodes.ids[t.node] for t in network.tanks if levels_m[t.node] < t.min_level_m + _EMPTY_M
    ]
    if empty:
        text = f"{named('Tank', empty, ('runs', 'run'), most=3)} empty."
        yield Deficiency(Concern.EMPTY_TANK, tuple(empty), text)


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
    shares = operation.turnover_per_day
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
