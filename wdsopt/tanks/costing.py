"""Which tanks can be built, and what they cost."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from wdsopt.errors import InputError
from wdsopt.network.units import GALLON_M3, Quantity, Units

_ROUNDING = 1e-6


@dataclass(frozen=True)
class TankBounds:
    """The tower is the floor's height above the ground."""

    min_tower_m: float = 0.0
    max_tower_m: float = 60.0
    min_height_m: float = 3.0
    max_height_m: float = 15.0
    max_volume_m3: float = 10_000.0

    def __post_init__(self) -> None:
        if not 0 <= self.min_tower_m <= self.max_tower_m <= 1000:
            raise InputError("The tower must run from a least height, 0 or more, to a greatest.")
        if not 0.5 <= self.min_height_m <= self.max_height_m <= 100:
            raise InputError("The tank's height must run from a least to a greatest: 0.5 to 100 m.")
        if not 1 <= self.max_volume_m3 < math.inf:
            raise InputError("The greatest volume must be a number, 1 m³ or more.")

    def excess(self, tower_m: float, height_m: float, volume_m3: float, units: Units) -> str:
        """Why such a tank cannot be built; empty if it can."""
        for noun, value, low, high, quantity in (
            ("tower", tower_m, self.min_tower_m, self.max_tower_m, Quantity.LENGTH),
            ("height", height_m, self.min_height_m, self.max_height_m, Quantity.LENGTH),
            ("volume", volume_m3, 0.0, self.max_volume_m3, Quantity.VOLUME),
        ):
            if not low - _ROUNDING <= value <= high + _ROUNDING:
                show, side = units[quantity].format, "over" if value > high else "under"
                return f"its {noun}, {show(value)}, is {side} {show(high if value > high else low)}"
        return ""


@dataclass(frozen=True)
class TankPrices:
    """A price by whole volume, times ``0.5 + tower / 60 m``: so the table is for a 30 m tower.

    The default is illustrative: Anytown's dollars (Walski et al. 1987), with a factor of ours.
    """

    volumes_m3: tuple[float, ...] = tuple(GALLON_M3 * gal for gal in (5e4, 1e5, 2.5e5, 5e5, 1e6))
    prices: tuple[float, ...] = (115_000.0, 145_000.0, 325_000.0, 425_000.0, 600_000.0)
    name: str = "Anytown's, which are illustrative"
    notes: tuple[str, ...] = ()  # what was assumed on reading

    def __post_init__(self) -> None:
        if len(self.volumes_m3) < 2 or len(self.volumes_m3) != len(self.prices):
            raise InputError(f"{self.name}: give a price for each of at least two volumes.")
        rows = sorted(zip(map(float, self.volumes_m3), map(float, self.prices), strict=True))
        if not all(0 < value < math.inf for row in rows for value in row):
            raise InputError(f"{self.name}: volumes and prices must be numbers above 0.")
        for (small_m3, less), (large_m3, more) in pairwise(rows):
            if small_m3 == large_m3 or more < less:
                raise InputError(
                    f"{self.name}: a larger tank must not cost less, nor one have two prices."
                )
        object.__setattr__(self, "volumes_m3", tuple(volume for volume, _ in rows))
        object.__setattr__(self, "prices", tuple(price for _, price in rows))

    def of(self, volume_m3: np.ndarray | float, tower_m: np.ndarray | float) -> np.ndarray:
        """A tank below the table costs its first price. Beyond it, the last step's rate goes on."""
        (before_m3, last_m3), (before, last) = self.volumes_m3[-2:], self.prices[-2:]
        beyond = np.maximum(volume_m3 - last_m3, 0) * (last - before) / (last_m3 - before_m3)
        return (np.interp(volume_m3, self.volumes_m3, self.prices) + beyond) * (0.5 + tower_m / 60)
