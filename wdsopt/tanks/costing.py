"""Which tanks can be built."""

import math
from dataclasses import dataclass

from wdsopt.errors import InputError
from wdsopt.options import Number, option, validate
from wdsopt.units import Quantity, Units

NARROWEST_M = 3.0
_ROUNDING = 1e-6
_TOWER = Number(Quantity.LENGTH, least=0, most=1000)
_HEIGHT = Number(Quantity.LENGTH, least=0.5, most=100)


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

    min_tower_m: float = option(
        _TOWER,
        "--min-tower",
        "Min tower",
        "The least height of a tank's floor above the ground.",
        default=0.0,
    )
    max_tower_m: float = option(
        _TOWER,
        "--max-tower",
        "Max tower",
        "The greatest height of a tank's floor above the ground.",
        default=60.0,
    )
    min_height_m: float = option(
        _HEIGHT, "--min-height", "Min height", "The least height of the tank itself.", default=3.0
    )
    max_height_m: float = option(
        _HEIGHT,
        "--max-height",
        "Max height",
        "The greatest height of the tank itself.",
        default=15.0,
    )
    max_volume_m3: float = option(
        Number(Quantity.VOLUME, least=1),
        "--max-volume",
        "Max volume",
        "The greatest volume of a tank.",
        default=10_000.0,
    )
    max_diameter_m: float = option(
        Number(Quantity.LENGTH, least=NARROWEST_M),
        "--max-diameter",
        "Max diameter",
        "The greatest diameter of a tank.",
        default=40.0,
    )

    def __post_init__(self) -> None:
        validate(self)
        if self.min_tower_m > self.max_tower_m:
            raise InputError("The least height of the tower is above the greatest.")
        if self.min_height_m > self.max_height_m:
            raise InputError("The least height of the tank is above the greatest.")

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
