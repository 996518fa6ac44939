"""What an assessment gives back."""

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
    node: str
    required_m3s: float
    available_m3s: float  # the most that it can draw while the residual pressure holds
    limited_by: str  # the junction that reaches the residual first

    @property
    def fails(self) -> bool:
        return self.available_m3s < self.required_m3s


@dataclass(frozen=True, eq=False, kw_only=True)
class Assessment(StudyResult):
    """Arrays follow the network's junctions, unless they say otherwise."""

    problem: AssessmentProblem = field(repr=False)
    simulation: Simulation = field(repr=False)  # with every step
    hydrants: tuple[Hydrant, ...] = field(repr=False)  # fewer, if the run was stopped
    #: Hydrants and junctions with demand that lack the residual pressure even with no fire.
    not_judged: tuple[str, ...] = field(repr=False)
    fire_time_s: int
    operation: Operation = field(repr=False)  # pumping, water age and turnover

    @property
    def network(self) -> Network:
        return self.problem.network

    @property
    def feasible(self) -> bool:
        """Whether nothing was found wrong."""
        return not self.deficiencies()

    @cached_property
    def lowest_pressure_m(self) -> np.ndarray:
        """NaN at a junction that is ever cut off."""
        return self.simulation.pressure_m.min(axis=0)

    @cached_property
    def highest_pressure_m(self) -> np.ndarray:
        return np.fmax.reduce(self.simulation.pressure_m, axis=0)

    @cached_property
    def hours_below_minimum(self) -> np.ndarray:
        """Each step holds until the next, so a steady state has none."""
        return np.diff(self.simulation.times_s) @ self._is_low[:-1] / HOUR_S

    @property
    def low_junctions(self) -> tuple[str, ...]:
        """Those that are ever below their minimum, or cut off; the worst first."""
        low_m = self.problem.limits.pressures_m(self.network)[0]
        at = np.flatnonzero(self._is_low.any(axis=0))
        margins_m = np.nan_to_num(self.lowest_pressure_m[at] - low_m[at], nan=-np.inf)
        return tuple(self.network.nodes.ids[node] for node in at[margins_m.argsort(kind="stable")])

    @property
    def failing_hydrants(self) -> tuple[Hydrant, ...]:
        """The worst first."""
        failing = (hydrant for hydrant in self.hydrants if hydrant.fails)
        return tuple(sorted(failing, key=lambda one: one.available_m3s / one.required_m3s))

    @property
    def pump_kwh_per_day(self) -> float:
        return float(self.operation.pump_kwh_per_day.sum())

    @property
    def pump_costs_per_day(self) -> np.ndarray:
        """For each pump, at the problem's price or else at the file's."""
        price = self.problem.price_per_kwh
        return (
            price * self.operation.pump_kwh_per_day if price else self.operation.pump_cost_per_day
        )

    @property
    def pump_cost_per_day(self) -> float:
        """With the file's demand charge, unless a price was given. Zero where there is no price."""
        charge = 0.0 if self.problem.price_per_kwh else self.operation.demand_charge
        return float(self.pump_costs_per_day.sum()) + charge

    @cached_property
    def zones(self) -> np.ndarray:
        """For each node, from 1 for the zone with most consumers; 0 in a part without any."""
        parts = pressure_zones(self.network, REGULATING_VALVES)
        consumers = parts[np.flatnonzero(self.network.has_demand)]
        counts = np.bincount(consumers, minlength=parts.max() + 1)
        return (1 + (-counts).argsort(kind="stable").argsort())[parts] * (counts[parts] > 0)

    def deficiencies(self, units: Units | None = None) -> tuple[Deficiency, ...]:
        """What is wrong, the gravest first."""
        return tuple(deficiencies_of(self, units or self.network.units))

    def verdict(self, units: Units | None = None) -> str:
        found = " ".join(one.text for one in self.deficiencies(units))
        found = found or "EPANET finds nothing wrong with pressure, fire flow, water age or tanks."
        return f"{found} {self.describe_pumping()}"

    def describe_pumping(self) -> str:
        if not self.network.pumps:
            return "The model has no pumps, so it uses no energy."
        cost = self.pump_cost_per_day
        money = f", which costs {cost:,.2f}" if cost else "; the file gives no price"
        instant = " at the rate of the file's one instant" * (not self.network.times.duration_s)
        return f"The pumps use {self.pump_kwh_per_day:,.0f} kWh a day{instant}{money}."

    @cached_property
    def _is_low(self) -> np.ndarray:
        """[steps, junctions]."""
        low_m = self.problem.limits.pressures_m(self.network)[0]
        low_m[self.network.has_demand & np.isinf(low_m)] = self.problem.limits.min_pressure_m
        return ~(self.simulation.pressure_m >= low_m - _ROUNDING_M) & np.isfinite(low_m)
