"""Inputs of the storage page, and their conversion to a `StorageProblem`."""

from collections.abc import Mapping
from typing import Any

import param

from wdsopt.changes.tank_prices import TankPrices
from wdsopt.dashboard.declared import arguments_for, with_options
from wdsopt.dashboard.need_inputs import SHARED_OPTIONS
from wdsopt.dashboard.network_state import NetworkState
from wdsopt.dashboard.search_controls import SearchInputs
from wdsopt.hydraulics.demands import with_demand
from wdsopt.needs.definition import Needs
from wdsopt.tanks.costing import TankBounds
from wdsopt.tanks.storage.problem import StorageProblem


@with_options(StorageProblem, TankBounds, without=SHARED_OPTIONS)
class StorageInputs(param.Parameterized):
    prices = param.Parameter(TankPrices())
    plots = param.Parameter(())


class StorageSearch(SearchInputs):
    pinned = param.Parameter((), doc="Tanks that are being compared.")


def problem_of(
    values: Mapping[str, Any], network_state: NetworkState, needs: Needs
) -> StorageProblem:
    """From the network as it was opened, so that a steady one still gets the diurnal pattern."""
    demand = network_state.demand
    return StorageProblem(
        with_demand(network_state.base, demand_factor=demand.factor),
        bounds=TankBounds(**arguments_for(TankBounds, values)),
        prices=values["prices"],
        plots=values["plots"],
        pattern=demand.pattern,
        duration_s=demand.duration_s,
        **arguments_for(StorageProblem, values),
        **needs.arguments(),
    )
