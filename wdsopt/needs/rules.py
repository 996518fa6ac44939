"""The rules that apply besides the user's limits, as bounds on the measures. See docs/checking.md.

Real models break some of them. A design may then break them by no more than today's network does.
"""

import numpy as np

from wdsopt.hydraulics.measures import Measure, MeasureLayout
from wdsopt.needs.limits import Limits
from wdsopt.needs.today import Today
from wdsopt.network.connectivity import pressure_zones
from wdsopt.network.model import LinkKind, Network
from wdsopt.units import DAY_S

PRESSURE_TOLERANCE_M = 0.001  # on a pressure limit that is taken from today
LEVEL_TOLERANCE_M = 0.01  # likewise for a tank
REFILL_TOLERANCE = 0.05  # of a tank's range of levels
DRIFT_M = 0.5  # likewise after many days, by which the phases of tank cycles differ
HEADROOM_M = 10.0
SUCTION_ALLOWANCE_M = 1.0
#: What passes as rounding: m³ of a tank's water, and metres or per cent at a valve.
NEGLIGIBLE = {
    Measure.PHANTOM_VOLUME: 0.5,
    Measure.OVERFILL_VOLUME: 0.5,
    Measure.VALVE_LAW_MISS: 0.05,
    Measure.VALVE_SETTING_MISS: 0.05,
}
_LONGER_DRY_S = 60
_ROUNDING_M = 1e-5  # so that today's own design passes in any units


def physical_bounds(layout: MeasureLayout, today: Today | None) -> np.ndarray:
    """Bounds that keep tanks' mass balance and valves' laws. All other items are unbounded."""
    bounds = layout.sign * np.inf
    for measure in (Measure.PHANTOM_VOLUME, Measure.OVERFILL_VOLUME, Measure.VALVE_LAW_MISS):
        bounds[layout[measure]] = NEGLIGIBLE[measure] + (today.of(measure) if today else 0.0)
    return bounds


def setting_bounds(today: Today) -> np.ndarray:
    """Bounds that make each valve hold its setting, if it does today."""
    negligible = NEGLIGIBLE[Measure.VALVE_SETTING_MISS]
    return np.where(today.of(Measure.VALVE_SETTING_MISS) <= negligible, negligible, np.inf)


def suction_floor_m(lowest_today_m: np.ndarray) -> np.ndarray:
    """The minimum pressure for junctions without a limit, as EPANET would allow any vacuum."""
    return np.minimum(lowest_today_m - SUCTION_ALLOWANCE_M, 0)


def delivery_floor_m(network: Network, today: Today | None) -> np.ndarray:
    """The pressure that keeps pressure-driven demand fully met, or else as well met as today."""
    if not network.options.pressure_driven:
        return np.full(network.nodes.junction_count, -np.inf)
    floor_m = np.where(network.has_demand, network.options.required_pressure_m, -np.inf)
    if today is None:
        return floor_m
    lowest_m = network.pressure_at(today.of(Measure.LOWEST_HEAD))
    return np.where(lowest_m < floor_m, lowest_m - PRESSURE_TOLERANCE_M, floor_m)


def intermittent_bounds(
    network: Network, today: Today, minima_m: np.ndarray, usual_m: float
) -> tuple[np.ndarray, np.ndarray]:
    """Bounds for consumers with intermittent supply today, whose minimum pressure is negative.

    Return the minimum head while they are supplied, and the most seconds without pressure.
    """
    at = today.layout.consumers
    is_exempt = (np.maximum(minima_m, network.pressure_at(today.of(Measure.LOWEST_HEAD))) < 0)[at]
    supplied_m = today.of(Measure.LOWEST_SUPPLIED_HEAD) - PRESSURE_TOLERANCE_M
    floor_m = np.minimum(supplied_m, network.head_at(np.full(len(minima_m), usual_m))[at])
    seconds = today.of(Measure.SECONDS_WITHOUT_PRESSURE) + _LONGER_DRY_S
    return np.where(is_exempt, floor_m, -np.inf), np.where(is_exempt, seconds, np.inf)


def adds_head(network: Network) -> bool:
    """Whether anything adds head: pumps, inflows, and in EPANET also PBVs and FCVs."""
    kinds = LinkKind.PUMP, LinkKind.PBV, LinkKind.FCV
    has_inflow = any(
        base_m3s * factor < 0
        for base_m3s, pattern in {(np.sign(d.base_m3s), d.pattern) for d in network.demands}
        for factor in (network.patterns[pattern] if pattern else (1.0,))
    )
    return bool(has_inflow or np.isin(network.links.kind, kinds).any())


def pressure_ceiling_m(network: Network, highest_head_m: np.ndarray) -> np.ndarray:
    """The default maximum pressure: 10 m above today's highest, or the zone's static pressure."""
    junctions = network.nodes.junction_count
    highest_m = network.pressure_at(highest_head_m)
    known = np.isfinite(highest_m)
    # A pump's outlet pressure must not set the ceiling for consumers.
    usual_m = np.where(
        network.has_demand,
        highest_m.max(initial=0.0, where=known & network.has_demand),
        highest_m.max(initial=0.0, where=known),
    )
    zones = pressure_zones(network)
    finite_m = np.where(np.isfinite(highest_head_m), highest_head_m, -np.inf)
    source_m, any_m = np.full((2, zones.max() + 1), -np.inf)
    np.maximum.at(source_m, zones[junctions:], finite_m[junctions:])
    np.maximum.at(any_m, zones, finite_m)
    # A zone without a source of its own gets its head from a pump's or a valve's outlet.
    static_m = network.pressure_at(np.where(np.isfinite(source_m), source_m, any_m)[zones])
    if network.is_unsized:  # its stand-in has the widest pipes, so its pumps lift the least
        static_m += max((pump.curve[0][1] for pump in network.pumps if pump.curve), default=0.0)
    return np.max([highest_m, usual_m, static_m], axis=0) + HEADROOM_M


def tank_bounds(
    network: Network, limits: Limits | None, today: Today | None, cut_outs_m: dict[int, float]
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The minimum for each tank's lowest, refilled and final head.

    Level controls make cycles, and any change shifts their phase, so then final levels are not
    compared. Without `limits`, tanks only must not run empty.
    """
    nodes = [tank.node for tank in network.tanks]
    levels_m = [(t.initial_level_m, t.min_level_m, t.max_level_m) for t in network.tanks]
    start_m, empty_m, full_m = np.transpose(levels_m) + network.nodes.elevation_m[nodes]
    none = np.full(len(nodes), -np.inf)
    if today is None:
        return none, none, start_m - limits.tank_allowance_m - _ROUNDING_M if limits else none
    lowest_m, final_m = today.of(Measure.LOWEST_HEAD)[nodes], today.of(Measure.FINAL_HEAD)
    if limits and limits.has_tank_allowance:
        return none, none, final_m - limits.tank_allowance_m - _ROUNDING_M
    reserve_m = empty_m + LEVEL_TOLERANCE_M
    reserve_m[lowest_m <= reserve_m] = -np.inf
    if not (limits and cut_outs_m):
        return reserve_m, none, final_m - LEVEL_TOLERANCE_M if limits else none
    tolerance_m = np.maximum(REFILL_TOLERANCE * (full_m - empty_m), LEVEL_TOLERANCE_M)
    stops_m = [cut_outs_m.get(node, np.inf) for node in nodes]
    refilled_m = np.minimum(today.of(Measure.REFILLED_HEAD), stops_m) - tolerance_m
    # In so short a period, a tank could fill during the first night and then drain for good.
    is_short = network.times.duration_s < 2 * DAY_S
    return reserve_m, refilled_m, lowest_m - tolerance_m if is_short else none
