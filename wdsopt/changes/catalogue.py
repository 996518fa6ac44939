"""The pipe sizes that can be bought."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from wdsopt.errors import InputError
from wdsopt.network.model import HeadLoss
from wdsopt.units import FOOT_M, INCH_M, Units

ILLUSTRATIVE_NAME = "Illustrative catalogue"
NOMINAL_SPREAD = 0.02  # 4 in is sold as 100 mm


@dataclass(frozen=True)
class PipeSize:
    """One size of pipe that can be bought.

    Parameters
    ----------
    diameter_m
        The internal diameter.
    cost_per_m
        The price per metre, in any one currency.
    roughness
        Hazen-Williams C, Darcy-Weisbach roughness in metres, or Manning's n. None keeps each pipe's
        own.
    name
        A label, such as the product or material.
    nominal
        The size that it is sold as, such as "DN 110".
    """

    diameter_m: float
    cost_per_m: float
    roughness: float | None = None
    name: str = ""
    nominal: str = ""


@dataclass(frozen=True)
class Catalogue:
    """The pipe sizes that can be bought, with their prices.

    Parameters
    ----------
    sizes
        The sizes, in any order. They are stored from narrowest to widest.
    name
        What the catalogue is called in messages.
    roughness_formula
        The head loss formula that the sizes' roughness is for. None means the network's. In a
        network with another formula, pipes keep their own roughness.
    notes
        What had to be assumed when the catalogue was read.

    Raises
    ------
    InputError
        If there are no sizes, a diameter or roughness is not above 0, a price is negative, or a
        diameter is listed twice with the same roughness.
    """

    sizes: tuple[PipeSize, ...]
    name: str = "catalogue"
    roughness_formula: HeadLoss | None = None
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if not self.sizes:
            raise InputError(f"{self.name} has no sizes. Give a diameter and a unit cost for each.")
        for number, size in enumerate(self.sizes, 1):
            place = f"{self.name}, size {number}"
            if not 0 < size.diameter_m < math.inf:
                raise InputError(f"{place}: the diameter must be a number above 0.")
            if not 0 <= size.cost_per_m < math.inf:
                raise InputError(f"{place}: the unit cost must be a number, 0 or more.")
            if size.roughness is not None and not 0 < size.roughness < math.inf:
                raise InputError(f"{place}: the roughness must be a number above 0.")
        sizes = tuple(sorted(self.sizes, key=lambda size: (size.diameter_m, size.cost_per_m)))
        for size, wider in pairwise(sizes):
            if (
                math.isclose(size.diameter_m, wider.diameter_m)
                and size.roughness == wider.roughness
            ):
                raise InputError(f"{self.name} lists {size.diameter_m * 1000:g} mm twice.")
        object.__setattr__(self, "sizes", sizes)

    def __len__(self) -> int:
        return len(self.sizes)

    @property
    def diameters_m(self) -> np.ndarray:
        """The internal diameter of each size, from narrowest to widest."""
        return np.array([size.diameter_m for size in self.sizes])

    @property
    def costs_per_m(self) -> np.ndarray:
        """The price per metre of each size, in the order of `sizes`."""
        return np.array([size.cost_per_m for size in self.sizes])

    def cost_per_m(self, diameter_m: np.ndarray | float) -> np.ndarray:
        """Return the price per metre of any diameter (m), or of an array of them.

        Prices between two sizes are interpolated. A pipe beyond the catalogue is priced low: as
        the widest size, or by its area if it is narrower than all.
        """
        sizes_m = self.diameters_m
        area_share = np.minimum(diameter_m / sizes_m[0], 1) ** 2
        return np.interp(diameter_m, sizes_m, self.costs_per_m) * area_share

    def suits(self, head_loss: HeadLoss) -> bool:
        """Whether the catalogue's roughness values apply under this head loss formula."""
        return self.roughness_formula in (None, head_loss)


_METRIC_SIZES_MM = (50, 80, 100, 150, 200, 250, 300, 350, 400, 450, 500, 600, 700, 800, 1000, 1200)
_US_SIZES_IN = (2, 3, 4, 6, 8, 10, 12, 14, 16, 18, 20, 24, 30, 36, 42, 48)


def formula_cost_per_m(diameter_m: float) -> float:
    """The price in EUR per metre, after Wéber et al. (2024)."""
    return 13 + 29 * diameter_m + 1200 * diameter_m**2


def illustrative_catalogue(units: Units) -> Catalogue:
    """Common sizes at plausible prices, for a user who has only an .inp file."""
    if units.is_us:
        diameters, length_m = [size * INCH_M for size in _US_SIZES_IN], FOOT_M
    else:
        diameters, length_m = [size / 1000 for size in _METRIC_SIZES_MM], 1.0
    sizes = (PipeSize(d, round(formula_cost_per_m(d) * length_m, 1) / length_m) for d in diameters)
    note = "The catalogue is illustrative: replace it with your own prices."
    return Catalogue(tuple(sizes), ILLUSTRATIVE_NAME, notes=(note,))
