"""What a map is coloured by."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from wdsopt.hydraulics.simulation import Simulation
from wdsopt.needs.limits import Limits
from wdsopt.network.model import Network
from wdsopt.plots.scales import SERIES, Scale, limit_scale, sequential_scale
from wdsopt.tanks.planned import PlannedTank
from wdsopt.tanks.ranking.result import TankPlacement
from wdsopt.tanks.storage.siting import SiteQuote
from wdsopt.units import Quantity, Units

MEASURES = ("Pressure", "Diameter", "Velocity", "Flow", "Head loss", "Head", "Elevation")
_HIGHEST_COST_SHOWN = 3  # times the cheapest tank


@dataclass(frozen=True, eq=False)
class Colouring:
    """The values that colour a map, in the units of `scale` and the drawn network's order.

    NaN and None are drawn grey.
    """

    title: str  # with the unit
    scale: Scale
    junctions: np.ndarray | None = None
    links: np.ndarray | None = None
    tint_links: bool = False  # by the mean of the junctions at their ends
    has_key: bool = True

    def of_junctions(self, network: Network) -> np.ndarray:
        return _fitted(self.junctions, network.nodes.junction_count)

    def of_links(self, network: Network) -> np.ndarray:
        links = network.links
        if not self.tint_links:
            return _fitted(self.links, len(links))
        at_nodes = _fitted(self.junctions, len(network.nodes))
        start, end = at_nodes[links.start], at_nodes[links.end]
        return (np.fmin(start, end) + np.fmax(start, end)) / 2


def _fitted(values: np.ndarray | None, count: int) -> np.ndarray:
    fitted = np.full(count, np.nan)
    if values is not None:
        fitted[: len(values)] = values[:count]
    return fitted


def step_at(run: Simulation, time_s: int) -> int:
    """Return the row of a simulation that is in effect at a time."""
    return max(0, int(np.searchsorted(run.times_s, time_s, side="right")) - 1)


def by_category(title: str, junctions: np.ndarray, links: np.ndarray) -> Colouring:
    """Colour by whole numbers, with colours that repeat after eight. Negative ones are grey."""
    scale = Scale(tuple(np.arange(len(SERIES) + 1) - 0.5), SERIES)
    nodes, lines = (np.where(v < 0, np.nan, v % len(SERIES)) for v in (junctions, links))
    return Colouring(title, scale, nodes, lines, has_key=False)


def by_tank_score(placement: TankPlacement, units: Units) -> Colouring:
    nodes, unit = placement.problem.network.nodes, units[Quantity.PRESSURE]
    values = np.full(nodes.junction_count, np.nan)
    for site in placement.ranking:
        values[nodes.index[site.node]] = site.score_m / unit.si
    title = f"{placement.problem.score.label.capitalize()} with a tank there ({unit.label})"
    return Colouring(title, sequential_scale(values), values, tint_links=True)


def by_site_cost(network: Network, quotes: Sequence[SiteQuote]) -> Colouring:
    """Colour sites by the cost of a tank that meets the need, and grey where none does.

    A plot of land is shown at its junction.
    """
    costs = _at_sites(
        network, {q.tank: q.tank.cost / 1000 for q in quotes if not q.share_left}, np.fmin
    )
    highest = _HIGHEST_COST_SHOWN * np.fmin.reduce(costs)
    scale = sequential_scale(np.minimum(costs, highest))
    return Colouring(
        "Cost of a tank there that meets the need (thousands)", scale.reversed(), costs
    )


def by_site_cure(network: Network, quotes: Sequence[SiteQuote]) -> Colouring:
    """Colour sites by the percentage of the shortfall that a tank there would remove."""
    shares = _at_sites(network, {one.tank: 100 * (1 - one.share_left) for one in quotes}, np.fmax)
    scale = sequential_scale(np.linspace(0, 100, 11))
    return Colouring("Shortfall that a tank there would cure (%)", scale, shares)


def _at_sites(network: Network, values: Mapping[PlannedTank, float], best: np.ufunc) -> np.ndarray:
    found = np.full(network.nodes.junction_count, np.nan)
    best.at(
        found,
        np.array([network.nodes.index[tank.site.node] for tank in values], int),
        list(values.values()),
    )
    return found


def shown_pressures(run: Simulation, units: Units, limits: Limits | None = None) -> np.ndarray:
    """Return pressures by time and junction, in `units`.

    A junction that is exempt from the minimum is NaN while it is below it.
    """
    pressure_m = run.pressure_m
    if limits:
        is_excused = ~limits.judged_junctions(run.network) & (pressure_m < limits.min_pressure_m)
        pressure_m = np.where(is_excused, np.nan, pressure_m)
    return pressure_m / units[Quantity.PRESSURE].si


def pressure_scale(runs: Sequence[Simulation], units: Units, limits: Limits | None = None) -> Scale:
    """One scale for these runs at all their times."""
    unit = units[Quantity.PRESSURE].si
    bounds_m = (limits.min_pressure_m, limits.max_pressure_m) if limits else ()
    bounds = (None if bound_m is None else bound_m / unit for bound_m in bounds_m)
    return limit_scale([_subsampled(run.pressure_m) / unit for run in runs], *bounds)


def by_measure(
    measure: str,
    runs: Sequence[Simulation],
    step: int,
    units: Units,
    limits: Limits | None = None,
) -> Colouring:
    """Colour a row of the last of `runs`, on a scale that suits all of them at all times."""
    if measure == "Pressure":
        title = f"Pressure ({units[Quantity.PRESSURE].label})"
        values = shown_pressures(runs[-1], units, limits)[step]
        return Colouring(title, pressure_scale(runs, units, limits), values, tint_links=True)
    if measure in ("Head", "Elevation"):
        unit, is_head = units[Quantity.LENGTH], measure == "Head"
        heights = [
            (run.head_m if is_head else run.network.nodes.elevation_m[None])[
                :, : run.network.nodes.junction_count
            ]
            / unit.si
            for run in runs
        ]
        title = f"{'Head' if is_head else 'Ground elevation'} ({unit.label})"
        scale = sequential_scale(*map(_subsampled, heights))
        return Colouring(title, scale, heights[-1][step * is_head], tint_links=True)
    label, _ = _link_values(measure, runs[-1], units)
    everything = [_link_values(measure, run, units)[1] for run in runs]
    scale = sequential_scale(*map(_subsampled, everything))
    return Colouring(f"{measure} ({label})", scale, links=everything[-1][step])


def _link_values(measure: str, run: Simulation, units: Units) -> tuple[str, np.ndarray]:
    links = run.network.links
    if measure == "Head loss":
        loss_m = np.abs(run.head_m[:, links.start] - run.head_m[:, links.end])
        unit = units[Quantity.GRADIENT]
        gradient = loss_m / unit.si / np.where(links.is_pipe, links.length_m, np.nan)
        return unit.label, np.where(run.is_open, gradient, np.nan)
    sized_m = np.where(links.is_pipe & ~links.is_placeholder, links.diameter_m, np.nan)
    by_name: Mapping[str, np.ndarray] = {
        "Diameter": np.broadcast_to(sized_m, run.flow_m3s.shape),
        "Velocity": np.where(np.isnan(sized_m), np.nan, run.velocity_ms),
        "Flow": np.abs(run.flow_m3s),
    }
    unit = units[Quantity(measure.lower())]
    return unit.label, by_name[measure] / unit.si


def _subsampled(values: np.ndarray) -> np.ndarray:
    """Keep enough of the time steps to set a scale by."""
    return values[:: 1 + values.size // 200_000]
