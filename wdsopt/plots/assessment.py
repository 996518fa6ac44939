"""What the maps of an assessment are coloured by."""

from collections.abc import Callable, Mapping

import numpy as np

from wdsopt.assessment.result import Assessment
from wdsopt.plots.colouring import Colouring, by_category
from wdsopt.plots.scales import limit_scale, sequential_scale
from wdsopt.units import Quantity, Units

_AMPLE_FIRE_FLOWS = 6  # times the required one, beyond which hydrants share a colour


def by_lowest_pressure(found: Assessment, units: Units) -> Colouring:
    """Colour junctions by lowest pressure. Those exempt from the minimum are grey below it."""
    unit, limits = units[Quantity.PRESSURE], found.problem.limits
    lowest_m = found.lowest_pressure_m
    is_excused = ~limits.judged_junctions(found.network) & (lowest_m < limits.min_pressure_m)
    values = np.where(is_excused, np.nan, lowest_m) / unit.si
    scale = limit_scale([values], limits.min_pressure_m / unit.si)
    return Colouring(f"Lowest pressure ({unit.label})", scale, values, tint_links=True)


def by_fire_flow(found: Assessment, units: Units) -> Colouring:
    """Colour hydrants by available flow, or by percentage of their own need if needs differ."""
    nodes, unit = found.network.nodes, units[Quantity.FLOW]
    values, needs = np.full((2, nodes.junction_count), np.nan)
    for hydrant in found.hydrants:
        at = nodes.index[hydrant.node]
        values[at], needs[at] = hydrant.available_m3s, hydrant.required_m3s
    title, least = f"Available fire flow ({unit.label})", found.problem.fire_flow.flow_m3s / unit.si
    if (needs[np.isfinite(needs)] != found.problem.fire_flow.flow_m3s).any():
        title = "Available fire flow (% of what is needed)"
        least = 100.0
        values = 100 * values / needs
    else:
        values = values / unit.si
    scale = limit_scale([np.minimum(values, _AMPLE_FIRE_FLOWS * least)], least)
    return Colouring(title, scale, values, tint_links=True)


def by_water_age(found: Assessment, _: Units) -> Colouring:
    """Colour junctions by water age. Only those with demand set the scale, not dead ends."""
    network, operation = found.network, found.operation
    days = operation.age_h[: network.nodes.junction_count] / 24
    title = f"Water age (days), after {operation.days} days of running"
    scale = sequential_scale(days[network.has_demand], floor=0)
    return Colouring(title, scale, days, tint_links=True)


def by_zone(found: Assessment, _: Units) -> Colouring:
    network, zones = found.network, found.zones - 1
    start, end = zones[network.links.start], zones[network.links.end]
    title = f"Pressure zones: {found.zones.max():,} with demand"
    return by_category(
        title, zones[: network.nodes.junction_count], np.where(start == end, start, -1)
    )


COLOURINGS: Mapping[str, Callable[[Assessment, Units], Colouring]] = {
    "Lowest pressure": by_lowest_pressure,
    "Fire flow": by_fire_flow,
    "Water age": by_water_age,
    "Pressure zone": by_zone,
}
