"""The sizing page's inputs, and the `SizingProblem` built from them."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any

import param

from wdsopt.changes.catalogue import illustrative_catalogue
from wdsopt.changes.energy import EnergyPrice
from wdsopt.dashboard.hydrant_inputs import HydrantInputs, fire_requirement
from wdsopt.dashboard.runner import SLOW_START
from wdsopt.dashboard.search_controls import SearchInputs
from wdsopt.examples.sizing import sizing_example
from wdsopt.needs.fire_requirement import least_fire_main_m
from wdsopt.needs.limits import USUAL_MIN_PRESSURE_M, Limits, LoadingCase
from wdsopt.network.model import Network
from wdsopt.sizing.problem.definition import SizingProblem
from wdsopt.sizing.problem.no_worse import no_worse_than_today
from wdsopt.sizing.study import fire_search_seconds

LIMIT_FIELDS = tuple(field.name for field in fields(Limits))
_MAX_PIPES_FOR_GA = 60  # with more, a GA needs far longer than the default time
_EXAMPLE_GA_SECONDS = 4  # by then its convergence curve is flat


def _optional(label: str, doc: str, low: float | None = 0) -> param.Number:
    return param.Number(None, bounds=(low, None), label=label, doc=doc)


class SizingInputs(HydrantInputs):
    """The catalogue, limits, loading cases and pipe roles, in SI."""

    catalogue = param.Parameter()

    min_pressure_m = param.Number(
        USUAL_MIN_PRESSURE_M, label="Min pressure", doc="The least that a junction may have."
    )
    max_pressure_m = _optional("Max pressure", "The most that a junction may have.")
    min_velocity_ms = _optional("Min velocity", "The least in any open pipe.")
    max_velocity_ms = _optional("Max velocity", "The most in any pipe.")
    max_gradient = _optional("Max gradient", "The most head that a pipe may lose along its length.")
    min_diameter_m = _optional("Min diameter", "No new pipe is narrower.")
    pipe_max_gradient = param.Dict({})
    node_min_pressure_m = param.Dict({})
    node_max_pressure_m = param.Dict({})
    pipe_min_velocity_ms = param.Dict({})
    pipe_max_velocity_ms = param.Dict({})
    notes = param.Parameter(())
    demand_nodes_only = param.Parameter(
        None,
        label="Judge pressure at",
        doc="Automatic: only at junctions with demand if the model has pumps, else at all.",
    )
    whole_period = param.Parameter(
        None,
        label="Hold limits",
        doc="Over the whole period, tanks must also keep up as they do today. Automatic: "
        "the whole period wherever the peak need not be the worst time.",
    )
    tank_allowance_m = param.Number(
        None,
        bounds=(0, None),
        label="Tanks may end lower by",
        doc="How far below today's final level a tank may end the period. Empty: tanks "
        "on level controls must refill as today, and others end no lower.",
    )
    no_worse = param.Boolean(
        False,
        label="No worse than today",
        doc="Where a limit is broken today, ask only that it gets no worse.",
    )
    omega = param.Number(
        None,
        bounds=(10, 11.5),
        label="Hazen-Williams ω",
        doc="Authors use 10.5088 to 10.9031, so one's design can fail for another.",
    )

    peak_factor = _optional("Peak factor", "Also design for the peak demand times this.", 0.01)
    peak_pressure_m = _optional("Its minimum", "The least pressure then. Empty: the usual.", None)
    fire_nodes = param.Parameter(
        (), label="Fire at junctions", doc="Each is a loading of its own, at peak demand."
    )
    fire_flow_m3s = param.Number(
        0.0315, bounds=(1e-6, None), label="Fire flow", doc="Drawn on top of the usual demand."
    )
    fire_pressure_m = param.Number(
        14.0, label="Its minimum", doc="The least pressure at any junction during a fire."
    )

    every_hydrant = param.Boolean(
        False,
        label="Fire flow at every hydrant",
        doc="Each in turn. One that no pipe can help is named, and kept no worse than today.",
    )

    price_per_kwh = _optional("Price of a kWh", "With it, the cost includes pumping.")
    years = param.Number(EnergyPrice.years, bounds=(1, 1000), label="Years", doc="Of pumping.")
    interest_percent = param.Number(
        100 * EnergyPrice.interest_rate,
        bounds=(0, 99),
        label="Interest (%)",
        doc="A year, net of the rise in prices.",
    )
    price_factors = param.Dict({}, doc="By pipe.")

    default_role = param.Selector(
        objects=["sized", "fixed", "duplicated", "replaceable", "either"],
        label="All other pipes",
        doc="What may be done to the pipes that you have not picked.",
    )
    roles = param.Dict({}, doc="Picked pipes' roles, by id.")
    groups = param.Parameter(())

    @property
    def is_reinforcing(self) -> bool:
        """Whether the unpicked pipes may be duplicated or replaced."""
        return self.default_role not in ("sized", "fixed")


class SizingSearch(SearchInputs):
    """The sizing page's search and display settings, and the design made by hand."""

    goal = param.Selector(objects=["cost", "front"])
    pace = param.Number(
        SLOW_START,
        label="Pace",
        doc="Slow a GA down for a class. A slow start adds about six seconds. At a steady pace the "
        "time holds on the clock: 60 s at 5 a second is 300 generations.",
    )
    overlay = param.Boolean(
        True, label="Overlay earlier runs", doc="Keep the last three curves for this problem."
    )
    show_loops = param.Boolean(
        False, label="Show loops", doc="The loops whose flows the ΔQ method corrects."
    )
    hand_design = param.Parameter(())


def default_inputs(network: Network, example: str | None) -> dict[str, Any]:
    """Return the starting values for a network, with an example's own limits and catalogue."""
    method = "ga" if network.links.is_pipe.sum() <= _MAX_PIPES_FOR_GA else "auto"
    if example is None:
        return {"method": method, "catalogue": illustrative_catalogue(network.units)}
    problem = sizing_example(example)
    return {
        **vars(problem.limits),
        "tank_allowance_m": None,
        "method": method,
        **({"seconds": _EXAMPLE_GA_SECONDS} if method == "ga" else {}),
        "catalogue": problem.catalogue,
        "default_role": "duplicated" if problem.duplicated == "all" else "sized",
    }


def reinforcement_inputs(network: Network) -> dict[str, Any]:
    """Return the starting values for reinforcing a user's own sized model."""
    least_m = least_fire_main_m(network.units)
    return {
        "default_role": "either",
        "every_hydrant": True,
        "min_diameter_m": least_m,
        "method": "auto",
        "seconds": fire_search_seconds(int(network.has_demand.sum()), network),
    }


def limits_of(values: Mapping[str, Any]) -> Limits:
    """Build the limits from the values of `SizingInputs`."""
    return Limits(**{name: values[name] for name in LIMIT_FIELDS if values[name] is not None})


def problem_of(values: Mapping[str, Any], network: Network) -> SizingProblem:
    """Build the problem from the values of `SizingInputs`. Slow, so call it in the background."""
    default, price = values["default_role"], values["price_per_kwh"]
    picked = {pipe: role for pipe, role in values["roles"].items() if pipe in network.links.index}

    def pipes(*roles: str) -> Any:
        return tuple(p for p in network.links.pipe_ids if picked.get(p) in roles)

    def pipes_or_all(*roles: str) -> Any:
        """Prefer "all", which skips pipes that cannot take the role; a list of them fails."""
        if default not in roles:
            return pipes(*roles)
        others = set(picked.values()) - {"fixed", "sized", *roles}
        return (
            tuple(p for p in network.links.pipe_ids if picked.get(p, default) in roles)
            if others
            else "all"
        )

    problem = SizingProblem(
        network,
        values["catalogue"],
        limits_of(values),
        sized="all" if default == "sized" else pipes("sized"),
        fixed=pipes("fixed"),
        duplicated=pipes_or_all("duplicated", "either"),
        replaceable=pipes_or_all("replaceable", "either"),
        groups=values["groups"],
        loading_cases=_loading_cases(values),
        whole_period=values["whole_period"],
        omega=values["omega"],
        fire_flow=fire_requirement(values) if values["every_hydrant"] else None,
        min_diameter_m=values["min_diameter_m"] or None,
        price_factors={
            p: f for p, f in values["price_factors"].items() if p in network.links.index
        },
        energy=EnergyPrice(price, values["years"], values["interest_percent"] / 100)
        if price
        else None,
    )
    return no_worse_than_today(problem) if values["no_worse"] else problem


def _loading_cases(values: Mapping[str, Any]) -> tuple[LoadingCase, ...]:
    cases = [
        LoadingCase(
            f"fire at {node}", 1.0, {node: values["fire_flow_m3s"]}, values["fire_pressure_m"]
        )
        for node in values["fire_nodes"]
    ]
    if factor := values["peak_factor"]:
        cases.insert(0, LoadingCase(f"peak × {factor:g}", factor, {}, values["peak_pressure_m"]))
    return tuple(cases)
