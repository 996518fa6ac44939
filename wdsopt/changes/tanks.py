"""A new tank and its connection."""

import math
from dataclasses import dataclass

from wdsopt.units import Quantity, Units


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
        length, volume = (
            units[Quantity.LENGTH].format,
            units[Quantity.VOLUME].format(self.volume_m3),
        )
        floor = f"{length(tower_m)} above" if tower_m >= 0.05 else "on"
        size = f"{length(self.diameter_m)} wide and {length(self.height_m)} tall"
        return f"{size} ({volume}), its floor {floor} the ground."
