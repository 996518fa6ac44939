"""The tank page's inputs, and the `TankProblem` built from them."""

from collections.abc import Mapping
from typing import Any

import param

from wdsopt.dashboard.network_state import NetworkState
from wdsopt.dashboard.search_controls import SearchInputs
from wdsopt.errors import InputError
from wdsopt.hydraulics.demands import with_demand
from wdsopt.tanks.problem import FireFlow, Score, TankProblem
from wdsopt.tanks.study import EverySite
from wdsopt.units import HOUR_S, Quantity, Units, parse_quantity

_ABOVE_ZERO = {"bounds": (0, None), "inclusive_bounds": (False, True)}


class TankInputs(param.Parameterized):
    """The trial tank, the score, the candidate sites and an optional fire."""

    score = param.Selector(objects=[score.value for score in Score])
    diameter_m = param.Number(
        100.0,
        label="Diameter",
        doc="Of the trial tank. A wide one holds its level, so sites are compared on equal terms.",
        **_ABOVE_ZERO,
    )
    height_m = param.Number(
        None,
        label="Height",
        doc="Empty: the trial tank has no top, and the recommended tank is sized for you.",
        **_ABOVE_ZERO,
    )
    elevation_factor = param.Number(
        1.0,
        bounds=(0, 10),
        label="Elevation factor",
        doc="The floor's height above the ground, over the junction's average pressure.",
    )
    sites = param.Parameter((), label="Junctions", doc="Ids with commas between. Empty: all.")
    fire_nodes = param.Parameter(
        (), label="Fire at junction", doc="The id of one junction. Empty: no fire."
    )
    fire_flow_m3s = param.Number(
        parse_quantity("1000gpm", Quantity.FLOW, Units()),
        label="Flow",
        doc="Drawn on top of the usual demand.",
        **_ABOVE_ZERO,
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
        with_demand(network_state.base, demand_factor=demand.multiplier),
        pattern=demand.pattern,
        duration_s=None if demand.hours is None else round(demand.hours * HOUR_S),
        score=inputs["score"],
        diameter_m=inputs["diameter_m"],
        height_m=inputs["height_m"],
        elevation_factor=inputs["elevation_factor"],
        sites=tuple(inputs["sites"]),
        fire=fire,
    )
