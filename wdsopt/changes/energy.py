"""What pumping costs over the life of a design."""

from dataclasses import dataclass

from wdsopt.options import PERCENT, Number, option, validate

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

    price_per_kwh: float = option(
        Number(above=0),
        "--energy-price",
        "Price of a kWh",
        "The price of a kWh. It adds the cost of pumping to that of the pipes.",
    )
    years: float = option(
        Number(above=0, most=1000),
        "--years",
        "Years of pumping",
        "The years of pumping to pay for.",
        default=20.0,
    )
    interest_rate: float = option(
        Number(PERCENT, least=0, below=1),
        "--interest",
        "Interest rate",
        "The yearly discount rate for pumping, net of the rise in prices.",
        default=0.05,
    )

    def __post_init__(self) -> None:
        validate(self)

    @property
    def present_value(self) -> float:
        """The present value of using one kWh per day for all the `years`."""
        rate = self.interest_rate
        annuity = (1 - (1 + rate) ** -self.years) / rate if rate else self.years
        return self.price_per_kwh * _DAYS_PER_YEAR * annuity
