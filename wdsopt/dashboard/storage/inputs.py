"""What the page asks of a need, and the problem that the answers state."""

from collections.abc import Mapping
from typing import Any

import param

from wdsopt.changes.tank_prices import TankPrices
from wdsopt.dashboard.hydrant_inputs import HydrantInputs, fire_requirement
from wdsopt.dashboard.network_state import NetworkState
from wdsopt.dashboard.search_controls import SearchInputs
from wdsopt.hydraulics.demands import with_demand
from wdsopt.needs.limits import USUAL_MIN_PRESSURE_M
from wdsopt.tanks.costing import TankBounds
from wdsopt.tanks.storage.problem import MOST_TANKS, StorageProblem
from wdsopt.units import HOUR_S

BOUNDS = tuple(vars(TankBounds()))


def _bound(name: str, label: str, doc: str) -> param.Number:
    return param.Number(getattr(TankBounds, name), bounds=(0, None), label=label, doc=doc)


class StorageInputs(HydrantInputs):
    min_pressure_m = param.Number(
        USUAL_MIN_PRESSURE_M,
        allow_None=True,
        label="Min pressure",
        doc="All day, at junctions with demand.",
    )
    max_pressure_m = param.Number(
        None, bounds=(0, None), label="Max pressure", doc="At junctions with demand."
    )
    every_hydrant = param.Boolean(
        False,
        label="Fire flow at every hydrant",
        doc="With its water held in reserve below the daily range.",
    )
    fire_hours = param.Number(
        2, bounds=(0.25, 168), label="A fire lasts (h)", doc="It sets the reserve."
    )
    outage = param.Parameter(
        (), label="Out of service", doc="Pumps, pipes or sources, with commas between."
    )
    outage_hours = param.Number(
        6, bounds=(0.25, 168), label="For (h)", doc="From the worst time of day."
    )
    count = param.Integer(
        1, bounds=(1, MOST_TANKS), label="Most tanks", doc="Fewer are built if that costs less."
    )
    min_turnover = param.Number(
        None,
        bounds=(0, 100),
        label="Min turnover (%)",
        doc="Of its water, that a tank releases each day. At 20 % the water stays five days.",
    )

    min_tower_m = _bound("min_tower_m", "Tower from", "The floor's height above the ground.")
    max_tower_m = _bound("max_tower_m", "Tower to", "The highest floor above the ground.")
    min_height_m = _bound("min_height_m", "Height from", "Of the tank itself.")
    max_height_m = _bound("max_height_m", "Height to", "Of the tank itself.")
    max_volume_m3 = _bound("max_volume_m3", "Max volume", "Of each tank.")
    max_diameter_m = _bound("max_diameter_m", "Max width", "The diameter of each tank.")
    prices = param.Parameter(TankPrices())

    sites = param.Parameter((), label="Only at", doc="Junctions, with commas between. Empty: all.")
    excluded = param.Parameter((), label="Never at", doc="Junctions, with commas between.")
    plots = param.Parameter(())


class StorageSearch(SearchInputs):
    pinned = param.Parameter((), doc="Tanks that are being compared.")


def problem_of(values: Mapping[str, Any], network_state: NetworkState) -> StorageProblem:
    """From the network as it was opened, so that a steady one still gets the diurnal pattern."""
    demand = network_state.demand
    return StorageProblem(
        with_demand(network_state.base, demand_factor=demand.multiplier),
        fire_flow=fire_requirement(values) if values["every_hydrant"] else None,
        fire_duration_s=60 * round(60 * values["fire_hours"]),
        outage_duration_s=60 * round(60 * values["outage_hours"]),
        min_turnover_per_day=(values["min_turnover"] or 0) / 100,
        bounds=TankBounds(**{name: values[name] for name in BOUNDS}),
        pattern=demand.pattern,
        duration_s=None if demand.hours is None else round(demand.hours * HOUR_S),
        **{name: values[name] for name in _AS_THEY_ARE},
    )


_AS_THEY_ARE = "min_pressure_m max_pressure_m outage count prices sites excluded plots".split()
