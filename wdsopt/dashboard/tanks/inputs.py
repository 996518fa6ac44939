"""Inputs of the Tanks page, and their conversion to the problem of each goal."""

from collections.abc import Mapping
from typing import Any

import param

from wdsopt.changes.tank_prices import TankPrices
from wdsopt.dashboard.declared import adapted, arguments_for, page_option, with_options
from wdsopt.dashboard.need_inputs import SHARED_OPTIONS
from wdsopt.dashboard.network_state import NetworkState
from wdsopt.dashboard.search_controls import SearchInputs
from wdsopt.errors import InputError
from wdsopt.hydraulics.demands import with_demand
from wdsopt.needs.definition import Needs
from wdsopt.options import Ids, Number
from wdsopt.tanks.base_problem import BaseTankProblem
from wdsopt.tanks.costing import TankBounds
from wdsopt.tanks.ranking.problem import FireFlow, TankProblem
from wdsopt.tanks.ranking.study import EverySite
from wdsopt.tanks.storage.problem import StorageProblem
from wdsopt.units import Quantity, Units, parse_quantity


@with_options(BaseTankProblem, TankBounds)
class TankInputs(param.Parameterized):
    """The sites, bounds and prices, which both goals have."""

    prices = param.Parameter(TankPrices())


@with_options(StorageProblem, without=SHARED_OPTIONS)
class NeedGoalInputs(TankInputs):
    plots = param.Parameter(())


class NeedGoalSearch(SearchInputs):
    pinned = param.Parameter((), doc="Tanks that are being compared.")


@with_options(TankProblem)
class RankingInputs(TankInputs):
    fire_nodes = page_option(
        Ids("junction"), "Fire at junction", "One junction.", default=(), empty="no fire"
    )
    fire_flow_m3s = page_option(
        Number(Quantity.FLOW, above=0),
        "Flow",
        "Drawn on top of the usual demand.",
        default=parse_quantity("1000gpm", Quantity.FLOW, Units()),
    )
    fire_start_s = adapted(FireFlow, "start_s")
    fire_duration_s = adapted(FireFlow, "duration_s")


class RankingSearch(SearchInputs):
    method = param.String(EverySite.key)


def storage_problem(values: Mapping[str, Any], state: NetworkState, needs: Needs) -> StorageProblem:
    return StorageProblem(
        plots=values["plots"],
        **_common_arguments(values, state),
        **arguments_for(StorageProblem, values),
        **needs.arguments(),
    )


def ranking_problem(values: Mapping[str, Any], state: NetworkState) -> TankProblem:
    fire = None
    if len(values["fire_nodes"]) > 1:
        raise InputError("Fire flow: name one junction.")
    if values["fire_nodes"]:
        times_s = values["fire_start_s"], values["fire_duration_s"]
        fire = FireFlow(values["fire_nodes"][0], values["fire_flow_m3s"], *times_s)
    return TankProblem(
        fire=fire, **_common_arguments(values, state), **arguments_for(TankProblem, values)
    )


def _common_arguments(values: Mapping[str, Any], state: NetworkState) -> dict[str, Any]:
    """Start from the network as it was opened, so that a steady one gets the diurnal pattern."""
    return {
        "network": with_demand(state.base, demand_factor=state.demand.factor),
        "pattern": state.demand.pattern,
        "duration_s": state.demand.duration_s,
        "bounds": TankBounds(**arguments_for(TankBounds, values)),
        "prices": values["prices"],
    }
