"""Which tanks can be built."""

import math
from dataclasses import dataclass

from wdsopt.errors import InputError
from wdsopt.units import Quantity, Units

NARROWEST_M = 3.0
_ROUNDING = 1e-6


@dataclass(frozen=True)
class TankBounds:
    """The limits on the size of a tank that can be built.

    Parameters
    ----------
    min_tower_m
        The least height (m) of the floor above the ground.
    max_tower_m
        The greatest height (m) of the floor above the ground, up to 1,000.
    min_height_m
        The least height (m) of the tank itself, from 0.5.
    max_height_m
        The greatest height (m) of the tank itself, up to 100.
    max_volume_m3
        The greatest volume (m³), 1 or more.
    max_diameter_m
        The greatest diameter (m), 3 or more. The widest water towers are about 40 m across.

    Raises
    ------
    InputError
        If a limit is out of its range, or a least value exceeds the greatest.
    """

    min_tower_m: float = 0.0
    max_tower_m: float = 60.0
    min_height_m: float = 3.0
    max_height_m: float = 15.0
    max_volume_m3: float = 10_000.0
    max_diameter_m: float = 40.0

    def __post_init__(self) -> None:
        if not 0 <= self.min_tower_m <= self.max_tower_m <= 1000:
            raise InputError("The tower must run from a least height, 0 or more, to a greatest.")
        if not 0.5 <= self.min_height_m <= self.max_height_m <= 100:
            raise InputError("The tank's height must run from a least to a greatest: 0.5 to 100 m.")
        if not 1 <= self.max_volume_m3 < math.inf:
            raise InputError("The greatest volume must be a number, 1 m³ or more.")
        if not NARROWEST_M <= self.max_diameter_m < math.inf:
            raise InputError(f"The greatest diameter must be a number, {NARROWEST_M:g} m or more.")

    def excess(self, tower_m: float, height_m: float, volume_m3: float, units: Units) -> str:
        """Say which limit a tank breaks, or return an empty string if it breaks none.

        Parameters
        ----------
        tower_m
            The floor's height (m) above the ground.
        height_m
            The tank's height (m).
        volume_m3
            Its volume (m³).
        units
            The units of the text.
        """
        diameter_m = math.sqrt(4 / math.pi * volume_m3 / height_m) if height_m > 0 else 0.0
        for noun, value, low, high, quantity in (
            ("tower", tower_m, self.min_tower_m, self.max_tower_m, Quantity.LENGTH),
            ("height", height_m, self.min_height_m, self.max_height_m, Quantity.LENGTH),
            ("volume", volume_m3, 0.0, self.max_volume_m3, Quantity.VOLUME),
            ("diameter", diameter_m, 0.0, self.max_diameter_m, Quantity.LENGTH),
        ):
            if not low - _ROUNDING <= value <= high + _ROUNDING:
                show, side = units[quantity].format, "over" if value > high else "under"
                return f"its {noun}, {show(value)}, is {side} {show(high if value > high else low)}"
        return ""


def widest_m(bounds: TankBounds, height_m: float) -> float:
    """The greatest diameter of a tank that is so tall."""
    return min(math.sqrt(4 / math.pi * bounds.max_volume_m3 / height_m), bounds.max_diameter_m)
