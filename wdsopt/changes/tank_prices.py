"""What tanks cost."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from wdsopt.errors import InputError
from wdsopt.units import GALLON_M3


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
