"""What pumping costs over the life of a design."""

import math
from dataclasses import dataclass

from wdsopt.errors import InputError

_DAYS_PER_YEAR = 365


@dataclass(frozen=True)
class EnergyPrice:
    """The price of pumping energy over the life of a design.

    The simulated period repeats for `years`, and each year's bill is paid at its end.

    Parameters
    ----------
    price_per_kwh
        The price, in the catalogue's currency.
    years
        The years of pumping to pay for, at most 1,000.
    interest_rate
        The discount rate per year, net of the rise in prices. 0.05 means 5 %.

    Raises
    ------
    InputError
        If the price or the years are not above 0, the years are above 1,000, or the rate is not
        from 0 to under 1.
    """

    price_per_kwh: float
    years: float = 20.0
    interest_rate: float = 0.05

    def __post_init__(self) -> None:
        if not 0 < self.price_per_kwh < math.inf:
            raise InputError("The energy price must be a number above 0.")
        if not 0 < self.years <= 1000:
            raise InputError("The years of pumping must be above 0, and at most 1,000.")
        if not 0 <= self.interest_rate < 1:
            raise InputError("The interest rate must be from 0 to under 100 % a year.")

    @property
    def present_value(self) -> float:
        """The present value of using one kWh per day for all the `years`."""
        rate = self.interest_rate
        annuity = (1 - (1 + rate) ** -self.years) / rate if rate else self.years
        return self.price_per_kwh * _DAYS_PER_YEAR * annuity
