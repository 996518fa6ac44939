"""Everything that a plan is priced by, in one currency."""

import math
from collections.abc import Collection
from dataclasses import dataclass, field
from enum import StrEnum

from wdsopt.changes.catalogue import ILLUSTRATIVE_NAME, Catalogue, formula_cost_per_m
from wdsopt.changes.energy import EnergyPrice
from wdsopt.changes.tank_prices import TankPrices
from wdsopt.errors import InputError

_ILLUSTRATIVE_VALVE_PRICE = 25_000.0


class Asset(StrEnum):
    """What has a price of its own."""

    MAINS = "mains"
    TANKS = "tanks"
    VALVES = "valves"


@dataclass(frozen=True)
class Prices:
    """The prices of mains, tanks, valves and energy, all in one currency.

    The defaults are illustrative. `Plan.price_notes` names those that a plan uses.

    Parameters
    ----------
    mains
        The pipe sizes and their prices. None takes 13 + 29 D + 1200 D² a metre, with D in metres.
    tanks
        The prices of tanks by volume.
    valve
        The price of one new valve. None takes 25,000.
    energy
        The price of pumping, for studies that weigh it. It is no part of the price of the works.

    Raises
    ------
    InputError
        If the valve's price is negative or not finite.
    """

    mains: Catalogue | None = None
    tanks: TankPrices = field(default_factory=TankPrices)
    valve: float | None = None
    energy: EnergyPrice | None = None

    def __post_init__(self) -> None:
        if self.valve is not None and not 0 <= self.valve < math.inf:
            raise InputError("The price of a valve must be a number, 0 or more.")


def main_cost_per_m(prices: Prices, diameter_m: float) -> float:
    if prices.mains is None:
        return formula_cost_per_m(diameter_m)
    return float(prices.mains.cost_per_m(diameter_m))


def valve_cost(prices: Prices) -> float:
    return _ILLUSTRATIVE_VALVE_PRICE if prices.valve is None else prices.valve


def illustrative_notes(prices: Prices, used: Collection[Asset]) -> tuple[str, ...]:
    """A sentence on each of the `used` prices that is a default, and so not the user's own."""
    usual_tanks = TankPrices()
    is_default = {
        Asset.MAINS: prices.mains is None or prices.mains.name == ILLUSTRATIVE_NAME,
        Asset.TANKS: prices.tanks.prices == usual_tanks.prices,
        Asset.VALVES: prices.valve is None,
    }
    own = " and ".join(asset for asset in Asset if asset in used and not is_default[asset])
    advice = "replace them with your own"
    if own:
        advice = f"they are added to your own prices of {own}, and may be in another currency"
    return tuple(
        f"The {asset}' prices are illustrative: {advice}."
        for asset in Asset
        if asset in used and is_default[asset]
    )
