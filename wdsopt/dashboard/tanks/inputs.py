"""The tank page's inputs, and the `TankProblem` built from them."""

from collections.abc import Mapping
from typing import Any

import param

from wdsopt.dashboard.declared import arguments_for, page_option, with_options
from wdsopt.dashboard.need_inputs import SHARED_OPTIONS
from wdsopt.dashboard.network_state import NetworkState
from wdsopt.dashboard.search_controls import SearchInputs
from wdsopt.errors import InputError
from wdsopt.hydraulics.demands import with_demand
from wdsopt.options import Ids, Number
from wdsopt.tanks.problem import FireFlow, TankProblem
from wdsopt.tanks.study import EverySite
from wdsopt.units import Quantity, Units, parse_quantity


@with_options(TankProblem, without=SHARED_OPTIONS)
class TankInputs(param.Parameterized):
    """The trial tank, the score, the candidate sites and an optional fire."""

    fire_nodes = page_option(
        Ids("junction"), "Fire at junction", "One junction.", default=(), empty="no fire"
    )
    fire_flow_m3s = page_option(
        Number(Quantity.FLOW, above=0),
        "Flow",
        "Drawn on top of the usual demand.",
        default=parse_quantity("1000gpm", Quantity.FLOW, Units()),
    )
    fire_start_h = param.Number(9, bounds=(0, 23.75), label="From (h)", doc="The hour of the day.")
    fire_hours = param.Number(2, bounds=(0.25, 24), label="For (h)", doc="How long it burns.")


class TankSearch(SearchInputs):
    """The tank page's search settings."""

    method = param.String(EverySite.key)


def problem_of(inputs: Mapping[str, Any], network_state: NetworkState) -> TankProblem:
    """Build the problem on the network as opened, so a steady one gets the diurnal pattern."""
    demand, fire = network_state.demand, None
    if len(inputs["fire_nodes"]) > 1:
        raise InputError("Fire flow: name one junction.")
    if inputs["fire_nodes"]:
        times_s = (60 * round(60 * inputs[name]) for name in ("fire_start_h", "fire_hours"))
        fire = FireFlow(inputs["fire_nodes"][0], inputs["fire_flow_m3s"], *times_s)
    return TankProblem(
        with_demand(network_state.base, demand_factor=demand.factor),
        pattern=demand.pattern,
        duration_s=demand.duration_s,
        fire=fire,
        **arguments_for(TankProblem, inputs),
    )
