"""Units. Everything inside is SI; these convert at the edges (files, flags and the page)."""

import math
import re
from dataclasses import dataclass
from enum import StrEnum

from wdsopt.errors import InputError

FOOT_M = 0.3048
INCH_M = 0.0254
HOUR_S = 3600
DAY_S = 24 * HOUR_S
GALLON_M3 = 3.785411784e-3
_PSI_M = FOOT_M / 0.4333  # EPANET's figure, so that 40 psi here reads as 40 psi there
_KPA_M = 1 / 9.80665


class Quantity(StrEnum):
    """What a number measures."""

    LENGTH = "length"  # also elevation, head and level
    DIAMETER = "diameter"  # of a pipe
    PRESSURE = "pressure"
    VELOCITY = "velocity"
    FLOW = "flow"
    VOLUME = "volume"
    GRADIENT = "gradient"  # head loss per length of pipe


@dataclass(frozen=True)
class Unit:
    """A unit of measurement.

    Attributes
    ----------
    label
        Its symbol, such as ``L/s``.
    si
        Its size in SI. Pressure is in metres of water.
    decimals
        The decimal places that values are usually shown with.
    """

    label: str
    si: float
    decimals: int = 1

    def format(self, value_si: float, decimals: int | None = None) -> str:
        """Write an SI value in this unit: ``30.0 m``."""
        if not math.isfinite(value_si):
            return "–"
        places = self.decimals if decimals is None else decimals
        return f"{value_si / self.si:z,.{places}f} {self.label}"


METRE, FOOT = Unit("m", 1.0), Unit("ft", FOOT_M)
MILLIMETRE, INCH = Unit("mm", 1e-3, 0), Unit("in", INCH_M)
PSI = Unit("psi", _PSI_M)

# In the order of EPANET's flow unit codes, each with EPANET's own rounded units per cfs.
_FLOW_UNITS = {
    "CFS": (Unit("cfs", FOOT_M**3, 2), 1.0),
    "GPM": (Unit("gpm", GALLON_M3 / 60), 448.831),
    "MGD": (Unit("MGD", 1e6 * GALLON_M3 / DAY_S, 3), 0.64632),
    "IMGD": (Unit("IMGD", 4546.09 / DAY_S, 3), 0.5382),
    "AFD": (Unit("AFD", 43560 * FOOT_M**3 / DAY_S, 3), 1.9837),
    "LPS": (Unit("L/s", 1e-3, 2), 28.317),
    "LPM": (Unit("L/min", 1e-3 / 60), 1699.0),
    "MLD": (Unit("ML/d", 1e3 / DAY_S, 3), 2.4466),
    "CMH": (Unit("m³/h", 1 / HOUR_S), 101.94),
    "CMD": (Unit("m³/d", 1 / DAY_S), 2446.6),
}
FLOW_CODES = tuple(_FLOW_UNITS)

_SI_UNITS = {
    Quantity.LENGTH: METRE,
    Quantity.DIAMETER: MILLIMETRE,
    Quantity.PRESSURE: METRE,
    Quantity.VELOCITY: Unit("m/s", 1.0, 2),
    Quantity.VOLUME: Unit("m³", 1.0, 0),
    Quantity.GRADIENT: Unit("m/km", 1e-3),
}
_US_UNITS = {
    Quantity.LENGTH: FOOT,
    Quantity.DIAMETER: INCH,
    Quantity.PRESSURE: PSI,
    Quantity.VELOCITY: Unit("ft/s", FOOT_M, 2),
    Quantity.VOLUME: Unit("gal", GALLON_M3, 0),
    Quantity.GRADIENT: Unit("ft/kft", 1e-3),
}


@dataclass(frozen=True)
class Units:
    """A unit system, named by its flow unit as in EPANET. Index it by `Quantity` for a `Unit`.

    Parameters
    ----------
    flow_code
        CFS, GPM, MGD, IMGD or AFD for US customary units; LPS, LPM, MLD, CMH or CMD for SI.
    """

    flow_code: str = "LPS"

    @property
    def is_us(self) -> bool:
        """Whether these are US customary units: feet, inches and psi."""
        return FLOW_CODES.index(self.flow_code) < FLOW_CODES.index("LPS")

    @property
    def cfs_per_m3s(self) -> float:
        """The cfs per m³/s that EPANET uses for this flow unit. Its rounding moves heads by mm."""
        unit, per_cfs = _FLOW_UNITS[self.flow_code]
        return 1 / (unit.si * per_cfs)

    def __getitem__(self, quantity: Quantity) -> Unit:
        if quantity is Quantity.FLOW:
            return _FLOW_UNITS[self.flow_code][0]
        return (_US_UNITS if self.is_us else _SI_UNITS)[quantity]


def _spellings(*groups: tuple[str, float]) -> dict[str, float]:
    return {spelling: size for words, size in groups for spelling in words.split()}


_LENGTHS = _spellings(
    ("m metre metres meter meters", 1.0),
    ("mm millimetre millimetres millimeter millimeters", 1e-3),
    ("cm", 1e-2),
    ("km", 1e3),
    ("ft foot feet '", FOOT_M),
    ('in inch inches "', INCH_M),
)
#: The SI size of each lower-case spelling of a unit.
SPELLINGS: dict[Quantity, dict[str, float]] = {
    Quantity.LENGTH: _LENGTHS,
    Quantity.DIAMETER: _LENGTHS,
    Quantity.PRESSURE: _spellings(
        ("m metre metres meter meters mh2o mwc mca", 1.0),
        ("ft foot feet", FOOT_M),
        ("psi", _PSI_M),
        ("kpa", _KPA_M),
        ("bar", 100 * _KPA_M),
        ("mpa", 1000 * _KPA_M),
    ),
    Quantity.VELOCITY: _spellings(("m/s mps", 1.0), ("ft/s fps", FOOT_M)),
    Quantity.FLOW: _spellings(
        ("m3/s", 1.0),
        *(
            (f"{code} {unit.label}".lower().replace("³", "3"), unit.si)
            for code, (unit, _) in _FLOW_UNITS.items()
        ),
    ),
    Quantity.VOLUME: _spellings(
        ("m3", 1.0),
        ("l", 1e-3),
        ("gal gallon gallons", GALLON_M3),
        ("mg", 1e6 * GALLON_M3),
        ("ml", 1e3),
        ("ft3", FOOT_M**3),
    ),
    Quantity.GRADIENT: _spellings(("m/km ft/kft ft/1000ft", 1e-3), ("m/m ft/ft", 1.0), ("%", 0.01)),
}

_NUMBER_AND_UNIT = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*?)\s*")


def parse_quantity(text: str, quantity: Quantity, units: Units) -> float:
    """Read ``30``, ``30m`` or ``40 psi`` as SI. A bare number is in `units`."""
    match = _NUMBER_AND_UNIT.fullmatch(text)
    if match and math.isfinite(number := float(match[1])):
        suffix = match[2].lower().replace("³", "3")
        size = SPELLINGS[quantity].get(suffix) if suffix else units[quantity].si
        if size is not None:
            return number * size
    raise InputError(
        f"'{text}' is not a {quantity}. Write a number with a decimal point, alone or with a "
        f"unit, such as 30{units[quantity].label}."
    )


def format_duration(seconds: int) -> str:
    """Write seconds as ``30:05:00``."""
    return f"{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}"


def format_clock(time_s: float) -> str:
    """Write a time as ``9:00``, or ``9:00 on day 2``."""
    day, minutes = divmod(int(time_s) // 60, 24 * 60)
    clock = f"{minutes // 60}:{minutes % 60:02}"
    return f"{clock} on day {day + 1}" if day else clock
