"""The pipe sizes that can be bought."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from wdsopt.errors import InputError
from wdsopt.network.model import HeadLoss
from wdsopt.network.units import FOOT_M, INCH_M, Units


@dataclass(frozen=True)
class PipeSize:
    diameter_m: float  # internal
    cost_per_m: float
    roughness: float | None = None  # C, metres or n; None keeps each pipe's own
    name: str = ""
    nominal: str = ""  # the size that it is sold as, such as DN 110


@dataclass(frozen=True)
class Catalogue:
    """Sizes, kept from narrowest to widest."""

    sizes: tuple[PipeSize, ...]
    name: str = "catalogue"
    roughness_formula: HeadLoss | None = None  # what the roughness is for; None: the network's
    notes: tuple[str, ...] = ()  # what was assumed on reading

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
        return np.array([size.diameter_m for size in self.sizes])

    @property
    def costs_per_m(self) -> np.ndarray:
        return np.array([size.cost_per_m for size in self.sizes])

    def suits(self, head_loss: HeadLoss) -> bool:
        """Whether its roughness means anything under this formula."""
        return self.roughness_formula in (None, head_loss)


_METRIC_SIZES_MM = (50, 80, 100, 150, 200, 250, 300, 350, 400, 450, 500, 600, 700, 800, 1000, 1200)
_US_SIZES_IN = (2, 3, 4, 6, 8, 10, 12, 14, 16, 18, 20, 24, 30, 36, 42, 48)


def formula_cost_per_m(diameter_m: float) -> float:
    """EUR a metre, after Wéber et al. (2024)."""
    return 13 + 29 * diameter_m + 1200 * diameter_m**2


def illustrative_catalogue(units: Units) -> Catalogue:
    """Common sizes at plausible prices, so that a lone .inp is enough to start."""
    if units.is_us:
        diameters, length_m = [size * INCH_M for size in _US_SIZES_IN], FOOT_M
    else:
        diameters, length_m = [size / 1000 for size in _METRIC_SIZES_MM], 1.0
    sizes = (PipeSize(d, round(formula_cost_per_m(d) * length_m, 1) / length_m) for d in diameters)
    note = "The catalogue is illustrative: replace it with your own prices."
    return Catalogue(tuple(sizes), "Illustrative catalogue", notes=(note,))
