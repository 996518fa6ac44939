"""A new tank and its connection."""

import math
from dataclasses import dataclass

import numpy as np

from wdsopt.changes.change import (
    Change,
    ChangeEditor,
    Place,
    require_not_negative,
    require_positive,
)
from wdsopt.changes.prices import Asset, Prices, main_cost_per_m
from wdsopt.errors import InputError
from wdsopt.network.model import HeadLoss, Network
from wdsopt.units import Quantity, Units

_SMOOTH_PIPE = {
    HeadLoss.HAZEN_WILLIAMS: 140.0,
    HeadLoss.DARCY_WEISBACH: 5e-5,
    HeadLoss.CHEZY_MANNING: 0.01,
}
_LEVEL_ROUNDING_M = 1e-9
_MAP_OFFSET = 0.03  # from the junction to the tank, as a share of the map's extent


@dataclass(frozen=True)
class TankDesign:
    """A cylindrical tank, joined to a junction by one smooth pipe, the riser.

    Attributes
    ----------
    node
        The junction's id.
    elevation_m
        The elevation (m) of the floor.
    diameter_m
        The tank's diameter (m).
    height_m
        Its height (m), from the floor to the highest possible level.
    initial_level_m
        The water level (m) above the floor at the start.
    pipe_length_m
        The riser's length (m).
    pipe_diameter_m
        The riser's diameter (m).
    step_s
        A hydraulic time step (s) shorter than the file's, if the tank needs one, or else None.
    """

    node: str
    elevation_m: float
    diameter_m: float
    height_m: float
    initial_level_m: float = 0.0
    # Fan (2020) makes the pipe frictionless with C = 1e9. A very short one is so in any formula.
    pipe_length_m: float = 0.001
    pipe_diameter_m: float = 1.0
    step_s: int | None = None

    @property
    def area_m2(self) -> float:
        """The area (m²) of the floor."""
        return math.pi / 4 * self.diameter_m**2

    @property
    def volume_m3(self) -> float:
        """The total volume (m³)."""
        return self.area_m2 * self.height_m

    def describe(self, tower_m: float, units: Units) -> str:
        """State the size in `units`, for a floor that is `tower_m` (m) above the ground."""
        length = units[Quantity.LENGTH].format
        volume = units[Quantity.VOLUME].format(self.volume_m3)
        floor = f"{length(tower_m)} above" if tower_m >= 0.05 else "on"
        size = f"{length(self.diameter_m)} wide and {length(self.height_m)} tall"
        return f"{size} ({volume}), its floor {floor} the ground."


@dataclass(frozen=True)
class AddTank(Change):
    """Build a tank, with its riser and any main to its plot.

    Attributes
    ----------
    design
        The tank and its riser. The riser's length includes the main.
    ground_m
        The ground level (m) under the tank. None is the junction's elevation.
    main_m
        The length (m) of new main from the junction to the plot, which adds to the price.
    new_id
        The tank's id. None takes a free one.
    """

    kind = "add_tank"
    reads_whole_network = True  # the extent of the map, and the time step

    design: TankDesign
    ground_m: float | None = None
    main_m: float = 0.0
    new_id: str | None = None

    def __post_init__(self) -> None:
        design = self.design
        require_positive(
            design, "diameter_m", "height_m", "pipe_length_m", "pipe_diameter_m", "step_s"
        )
        require_not_negative(self, "main_m")
        if not 0 <= design.initial_level_m <= design.height_m + _LEVEL_ROUNDING_M:
            raise InputError("initial_level_m must be from 0 to the tank's height_m.")

    @property
    def place(self) -> Place:
        return Place(nodes=(self.design.node,))

    @property
    def assets(self) -> tuple[Asset, ...]:
        return (Asset.TANKS, Asset.MAINS) if self.main_m else (Asset.TANKS,)

    @property
    def main_diameter_m(self) -> float | None:
        return self.design.pipe_diameter_m if self.main_m else None

    def edit(self, editor: ChangeEditor) -> None:
        network, design = editor.network, self.design
        junction = editor.junction(design.node)
        tank = editor.add_id(self.new_id, f"Tank-{design.node}")
        riser = editor.add_id(None, f"Riser-{design.node}")
        levels_m = design.elevation_m, design.initial_level_m, 0, design.height_m
        sizes = (editor.in_file_units(m, Quantity.LENGTH) for m in (*levels_m, design.diameter_m))
        editor.add_row("TANKS", tank, *sizes, 0)
        roughness = _SMOOTH_PIPE[network.options.head_loss]
        editor.add_pipe(
            riser, design.node, tank, design.pipe_length_m, design.pipe_diameter_m, roughness
        )
        xy = network.nodes.xy
        editor.place_node(tank, *(xy[junction] + _MAP_OFFSET * np.ptp(xy, axis=0).max()).tolist())
        if design.step_s and design.step_s < network.times.hydraulic_step_s:
            editor.set_time("Hydraulic Timestep", design.step_s)

    def cost(self, network: Network, prices: Prices) -> float:
        tank = float(prices.tanks.of(self.design.volume_m3, self._tower_m(network)))
        main = self.main_m * main_cost_per_m(prices, self.design.pipe_diameter_m)
        return max(tank, 0.0) + main  # the factor for the tower is negative far below the ground

    def describe(self, network: Network, units: Units) -> str:
        design = self.design
        tank = f"Build a tank at junction {design.node}"
        if self.main_m:
            length = units[Quantity.LENGTH].format(self.main_m, 0)
            diameter = units[Quantity.DIAMETER].format(design.pipe_diameter_m)
            tank += f", with {length} of {diameter} main"
        return f"{tank}: {design.describe(self._tower_m(network), units)}"

    def _tower_m(self, network: Network) -> float:
        ground_m = self.ground_m
        if ground_m is None:
            ground_m = float(network.nodes.elevation_m[network.nodes.index[self.design.node]])
        return self.design.elevation_m - ground_m
