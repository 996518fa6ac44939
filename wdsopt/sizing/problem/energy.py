"""What pumping costs over the life of a design."""

import math
from dataclasses import dataclass

from wdsopt.errors import InputError

_DAYS_A_YEAR = 365


@dataclass(frozen=True)
class EnergyPrice:
    """The simulated period repeats for `years`, and each year's bill is paid at its end."""

    price_per_kwh: float  # in the catalogue's currency
    years: float = 20.0
    interest_rate: float = 0.05  # a year, net of the rise in prices

    def __post_init__(self) -> None:
        if not 0 < self.price_per_kwh < math.inf:
            raise InputError("The energy price must be a number above 0.")
        if not 0 < self.years <= 1000:
            raise InputError("The years of pumping must be above 0, and at most 1,000.")
        if not 0 <= self.interest_rate < 1:
            raise InputError("The interest rate must be from 0 to under 100 % a year.")

    @property
    def present_value(self) -> float:
        """Of one kWh a day."""
        rate = self.interest_rate
        annuity = (1 - (1 + rate) ** -self.years) / rate if rate else self.years
        return self.price_per_kwh * _DAYS_A_YEAR * annuity
