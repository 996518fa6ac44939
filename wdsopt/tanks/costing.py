"""Which tanks can be built, and what they cost."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from wdsopt.errors import InputError
from wdsopt.units import GALLON_M3, Quantity, Units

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


@dataclass(frozen=True)
class TankPrices:
    """A table of tank prices by total volume, for a tank on a 30 m tower.

    For other towers, the price is multiplied by `0.5 + tower / 60 m`. That factor is our own, and
    the default prices, which are Anytown's in dollars, are only illustrative.

    Parameters
    ----------
    volumes_m3
        At least two different volumes (m³), in any order.
    prices
        The price for each volume, in any currency.
    name
        What reports call the table.
    notes
        What was assumed when the table was read from a file.

    Raises
    ------
    InputError
        If there are fewer than two rows, a value is not above 0, a volume is repeated, or a larger
        tank costs less.

    References
    ----------
    Walski et al. (1987), for the Anytown network.
    """

    volumes_m3: tuple[float, ...] = tuple(GALLON_M3 * gal for gal in (5e4, 1e5, 2.5e5, 5e5, 1e6))
    prices: tuple[float, ...] = (115_000.0, 145_000.0, 325_000.0, 425_000.0, 600_000.0)
    name: str = "Anytown's, which are illustrative"
    notes: tuple[str, ...] = ()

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
        """Return the price of a tank, interpolated linearly in the table.

        Below the smallest volume, the first price applies. Above the largest, the last two rows are
        extrapolated.

        Parameters
        ----------
        volume_m3
            The total volume (m³), or an array of them.
        tower_m
            The floor's height (m) above the ground, or an array of them.
        """
        (before_m3, last_m3), (before, last) = self.volumes_m3[-2:], self.prices[-2:]
        beyond = np.maximum(volume_m3 - last_m3, 0) * (last - before) / (last_m3 - before_m3)
        return (np.interp(volume_m3, self.volumes_m3, self.prices) + beyond) * (0.5 + tower_m / 60)
