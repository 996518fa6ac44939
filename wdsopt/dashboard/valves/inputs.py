"""The valve page's inputs, and the `ValveProblem` built from them."""

from collections.abc import Mapping
from typing import Any

import param

from wdsopt.dashboard.declared import arguments_for, page_option, with_options
from wdsopt.dashboard.need_inputs import SHARED_OPTIONS
from wdsopt.dashboard.network_state import NetworkState
from wdsopt.dashboard.search_controls import OpenEndedSearch
from wdsopt.examples.valves import has_valve_example, valve_example
from wdsopt.needs.definition import Needs
from wdsopt.options import Choice, Ids, Number
from wdsopt.valves.methods import DEFAULT_METHOD
from wdsopt.valves.problem import USUAL_TARGET_PRESSURE_M, ValveProblem, open_pipes
from wdsopt.valves.study import MOST_VALVES


@with_options(ValveProblem, without=SHARED_OPTIONS)
class ValveInputs(param.Parameterized):
    """The valves' pipes, the target pressures and the periods."""

    suggest = page_option(
        Choice({False: "Place valves", True: "Suggest pipes"}),
        "Valves",
        "Who chooses the pipes.",
        default=True,
    )
    count = page_option(
        Number(least=1, most=MOST_VALVES, step=1),
        "Number of valves",
        "How many pipes to choose.",
        default=2,
    )
    pipes = page_option(Ids("pipe"), "Pipes with a valve", "The pipes to throttle.", default=())
    node_target_pressure_m = param.Dict({})


class ValveSearch(OpenEndedSearch):
    """The valve page's search settings."""

    method = param.String(DEFAULT_METHOD, label="Method", doc="The algorithm that searches.")
    compare = param.Boolean(
        False,
        label="Race the other method",
        doc="Draw both methods' convergence. The chosen one still sets the valves.",
    )


def default_inputs(example: str | None, needs: Needs) -> dict[str, Any]:
    """Return an example's own valves and target, or else a target that the limits allow."""
    if not (example and has_valve_example(example)):
        limits = needs.limits
        target_m = min(USUAL_TARGET_PRESSURE_M, limits.max_pressure_m or USUAL_TARGET_PRESSURE_M)
        return {"target_pressure_m": max(target_m, limits.min_pressure_m)}
    problem = valve_example(example)
    return {
        "suggest": False,
        "pipes": problem.pipes,
        "target_pressure_m": problem.target_pressure_m,
        "compare": True,
    }


def problem_of(
    values: Mapping[str, Any], network_state: NetworkState, needs: Needs
) -> ValveProblem:
    """Build the problem. Where pipes are to be suggested, it has all that could take a valve."""
    network = network_state.network
    return ValveProblem(
        network,
        open_pipes(network) if values["suggest"] else values["pipes"],
        node_target_pressure_m=values["node_target_pressure_m"],
        duration_s=None if values["demand_factor"] else network_state.demand.duration_s,
        **arguments_for(ValveProblem, values),
        **needs.arguments(),
    )
