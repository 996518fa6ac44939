"""The result of an assessment."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from wdsopt.assessment.deficiencies import Deficiency, deficiencies_of
from wdsopt.assessment.problem import AssessmentProblem
from wdsopt.hydraulics.operation import Operation
from wdsopt.hydraulics.simulation import Simulation
from wdsopt.network.connectivity import REGULATING_VALVES, pressure_zones
from wdsopt.network.model import Network
from wdsopt.network.units import HOUR_S, Units
from wdsopt.search.progress import StudyResult

_ROUNDING_M = 1e-3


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
        return tuple(deficiencies_of(self, units or self.network.units))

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
