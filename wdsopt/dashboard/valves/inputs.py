"""The valve page's inputs, and the `ValveProblem` built from them."""

from collections.abc import Mapping
from typing import Any

import param

from wdsopt.dashboard.search_controls import SearchInputs
from wdsopt.examples.valves import has_valve_example, valve_example
from wdsopt.needs.limits import USUAL_MIN_PRESSURE_M, Limits
from wdsopt.network.model import Network
from wdsopt.valves.methods import DEFAULT_METHOD
from wdsopt.valves.problem import USUAL_TARGET_PRESSURE_M, ValveProblem, open_pipes
from wdsopt.valves.study import MOST_VALVES

BY_NODE = ("node_target_pressure_m", "node_min_pressure_m", "node_max_pressure_m")


class ValveInputs(param.Parameterized):
    """The valves' pipes, the target pressures, the limits and the periods."""

    suggest = param.Boolean(True, doc="Let the study choose the pipes.")
    count = param.Integer(
        2, bounds=(1, MOST_VALVES), label="Number of valves", doc="How many pipes to choose."
    )
    pipes = param.Parameter((), label="Pipes with a valve", doc="Their ids, with commas between.")
    target_pressure_m = param.Number(
        USUAL_TARGET_PRESSURE_M,
        label="Target",
        doc="The valves bring all junctions as near to this as they can.",
    )
    min_pressure_m = param.Number(
        USUAL_MIN_PRESSURE_M, label="Min", doc="No junction may fall below this pressure."
    )
    max_pressure_m = param.Number(
        None, label="Max", doc="No junction may rise above this pressure."
    )
    node_target_pressure_m = param.Dict({})
    node_min_pressure_m = param.Dict({})
    node_max_pressure_m = param.Dict({})
    demand_factor = param.Number(
        None,
        bounds=(0, None),
        inclusive_bounds=(False, True),
        label="One demand level",
        doc="Solve only this multiple of the base demand. Empty: a schedule over the day.",
    )
    interval_min = param.Integer(
        ValveProblem.interval_s // 60,
        bounds=(1, None),
        label="Move every (min)",
        doc="The time between moves of the valves.",
    )
    tank_allowance_m = param.Number(
        None,
        bounds=(0, None),
        label="Tanks may end lower by",
        doc="Below today's final level. Empty: tanks on level controls must refill as today, "
        "and others end no lower.",
    )
    notes = param.Parameter(())


class ValveSearch(SearchInputs):
    """The valve page's search settings."""

    method = param.String(DEFAULT_METHOD, label="Method", doc="The algorithm that searches.")
    seconds = param.Number(
        None,
        bounds=(0.1, 86_400),
        allow_None=True,
        label="Time (s)",
        doc="For all periods together. Empty: the method runs its course, within reason.",
    )
    compare = param.Boolean(
        False,
        label="Race the other method",
        doc="Draw both methods' convergence. The chosen one still sets the valves.",
    )


def default_inputs(example: str | None) -> dict[str, Any]:
    """Return an example's own valves and pressures, if it has any."""
    if not (example and has_valve_example(example)):
        return {}
    problem = valve_example(example)
    return {
        "suggest": False,
        "pipes": problem.pipes,
        "target_pressure_m": problem.target_pressure_m,
        "min_pressure_m": problem.limits.min_pressure_m,
        "max_pressure_m": problem.limits.max_pressure_m,
        "notes": problem.limits.notes,
        "compare": True,
    }


def limits_of(values: Mapping[str, Any]) -> Limits:
    """Build the limits from the values of `ValveInputs`."""
    allowance_m = values["tank_allowance_m"]
    return Limits(
        values["min_pressure_m"],
        values["max_pressure_m"],
        node_min_pressure_m=values["node_min_pressure_m"],
        node_max_pressure_m=values["node_max_pressure_m"],
        tank_allowance_m=Limits.tank_allowance_m if allowance_m is None else allowance_m,
        notes=values["notes"],
    )


def problem_of(values: Mapping[str, Any], network: Network, duration_s: int | None) -> ValveProblem:
    """Build the problem. Where pipes are to be suggested, it has all that could take a valve."""
    return ValveProblem(
        network,
        open_pipes(network) if values["suggest"] else values["pipes"],
        values["target_pressure_m"],
        limits_of(values),
        node_target_pressure_m=values["node_target_pressure_m"],
        demand_factor=values["demand_factor"],
        duration_s=None if values["demand_factor"] else duration_s,
        interval_s=60 * values["interval_min"],
    )
