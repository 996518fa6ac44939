"""A tank on its site, with its price."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from wdsopt.changes.tanks import AddTank, TankDesign
from wdsopt.errors import InputError
from wdsopt.hydraulics.simulation import Simulation
from wdsopt.network.model import Network
from wdsopt.tanks.added import add_tank
from wdsopt.tanks.base_problem import BaseTankProblem, LandPlot
from wdsopt.tanks.costing import TankBounds
from wdsopt.units import INCH_M, Quantity, Units

_RISERS_MM = 100, 150, 200, 250, 300, 400, 500, 600, 800, 1000, 1200
_RISERS_IN = 4, 6, 8, 10, 12, 16, 20, 24, 30, 36, 48
_RISER_OFFSET_M = 10.0  # from the junction, or the plot's main, to the foot of the tower
_USUAL_RISER_MS = 1.5
_FLOOR_STEP_M = 0.05


@dataclass(frozen=True)
class PlannedTank:
    """A tank on its site, with its price.

    Attributes
    ----------
    site
        The plot or junction on which it stands.
    design
        Its floor, size and riser.
    cost
        Price of the tank, and of any main to its plot.
    """

    site: LandPlot
    design: TankDesign
    cost: float

    @property
    def tower_height_m(self) -> float:
        """Height of the floor above the ground."""
        return self.design.elevation_m - self.site.ground_m

    @property
    def volume_m3(self) -> float:
        return self.design.volume_m3

    @property
    def top_m(self) -> float:
        """Head of the full tank."""
        return self.design.elevation_m + self.design.height_m

    def head_range_m(self, run: Simulation) -> tuple[float, float]:
        """The lowest and highest head at its junction in a run."""
        heads_m = run.head_m[:, run.network.nodes.index[self.site.node]]
        return float(np.fmin.reduce(heads_m)), float(np.fmax.reduce(heads_m))

    def describe(self, units: Units) -> str:
        return self.design.describe(self.tower_height_m, units)

    def excess(self, bounds: TankBounds, units: Units) -> str:
        """Say which of the bounds it breaks, or return an empty string if it breaks none."""
        return bounds.excess(self.tower_height_m, self.design.height_m, self.volume_m3, units)


def riser_bores_m(units: Units) -> np.ndarray:
    return np.array(_RISERS_IN) * INCH_M if units.is_us else np.array(_RISERS_MM) / 1000


def usual_bore_m(flow_m3s: float, units: Units) -> float:
    """The narrowest riser that carries this flow at the usual velocity, or else the widest."""
    bores_m = riser_bores_m(units)
    needed_m = math.sqrt(4 / math.pi * flow_m3s / _USUAL_RISER_MS)
    return float(bores_m.take(bores_m.searchsorted(needed_m), mode="clip"))


def riser_length_m(site: LandPlot, top_m: float) -> float:
    return round(float(site.main_m + _RISER_OFFSET_M + max(top_m - site.ground_m, 0)), 1)


def priced(problem: BaseTankProblem, site: LandPlot, design: TankDesign) -> PlannedTank:
    change = AddTank(design, site.ground_m, site.main_m)
    return PlannedTank(site, design, change.cost(problem.network, problem.all_prices))


def highest_floor_m(
    problem: BaseTankProblem, site: LandPlot, top_m: float, lowest_m: float
) -> float:
    bounds = problem.bounds
    return min(lowest_m, top_m - bounds.min_height_m, site.ground_m + bounds.max_tower_m)


def cheapest_floor(
    problem: BaseTankProblem,
    site: LandPlot,
    top_m: float,
    diameter_m: float,
    bore_m: float,
    lowest_m: float,
    fresh_m: float = -math.inf,
) -> PlannedTank | None:
    """The tank with this top and a floor at or below `lowest_m`, if one can be built. It is full.

    A lower floor adds volume that is never used, but saves tower. So that the water turns over,
    the floor goes below `fresh_m` only as far as it must.
    """
    bounds, area_m2 = problem.bounds, math.pi / 4 * diameter_m**2
    highest_m = highest_floor_m(problem, site, top_m, lowest_m)
    tallest_m = min(bounds.max_height_m, bounds.max_volume_m3 / area_m2)
    deepest_m = max(top_m - tallest_m, site.ground_m + bounds.min_tower_m)
    if not deepest_m <= highest_m or diameter_m > bounds.max_diameter_m:
        return None
    deepest_m = max(deepest_m, min(fresh_m, highest_m))
    floors_m = np.linspace(highest_m, deepest_m, 2 + int((highest_m - deepest_m) / _FLOOR_STEP_M))
    floor_m = float(
        floors_m[problem.prices.of(area_m2 * (top_m - floors_m), floors_m - site.ground_m).argmin()]
    )
    if deepest_m <= (rounded_m := math.floor(100 * floor_m + 1e-6) / 100):
        floor_m = rounded_m
    height_m = round(float(top_m) - floor_m, 9)
    design = TankDesign(
        site.node, floor_m, diameter_m, height_m, height_m, riser_length_m(site, top_m), bore_m
    )
    return priced(problem, site, design)


def adjusted(
    problem: BaseTankProblem, tank: PlannedTank, tower_m: float | None, volume_m3: float | None
) -> PlannedTank:
    """The tank with another floor or volume, the same height, and a new price."""
    design, site, units = tank.design, tank.site, problem.network.units
    tower_m = tank.tower_height_m if tower_m is None else tower_m
    volume_m3 = tank.volume_m3 if volume_m3 is None else volume_m3
    if not (0 <= tower_m <= 1000 and 1 <= volume_m3 <= 1e7):
        least = units[Quantity.VOLUME].format(1)
        raise InputError(f"Give a tower of 0 or more, and a volume of at least {least}.")
    floor_m = site.ground_m + tower_m
    diameter_m = math.sqrt(4 / math.pi * volume_m3 / design.height_m)
    length_m = riser_length_m(site, floor_m + design.height_m)
    return priced(
        problem,
        site,
        replace(design, elevation_m=floor_m, diameter_m=diameter_m, pipe_length_m=length_m),
    )


def with_tanks(network: Network, tanks: Sequence[PlannedTank]) -> tuple[Network, tuple[str, ...]]:
    """The network with them written in, and their ids."""
    ids = []
    for tank in tanks:
        network, name, _ = add_tank(network, tank.design)
        ids.append(name)
    return network, tuple(ids)
