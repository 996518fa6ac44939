"""The loading cases that the command line and the page offer: a higher peak, and chosen fires."""

from collections.abc import Sequence
from dataclasses import dataclass

from wdsopt.errors import InputError
from wdsopt.needs.fire_requirement import USUAL_RESIDUAL_M
from wdsopt.needs.limits import LoadingCase
from wdsopt.options import Number, option, validate
from wdsopt.units import Quantity, Units


@dataclass(frozen=True)
class PeakLoading:
    """A loading above the peak demand."""

    peak_factor: float | None = option(
        Number(above=0),
        "--peak-factor",
        "Peak factor",
        "Also meet the peak demand times this factor.",
        default=None,
        empty="none",
    )
    peak_pressure_m: float | None = option(
        Number(Quantity.PRESSURE),
        "--peak-pressure",
        "Min pressure at that peak",
        "The least pressure under the raised peak demand.",
        default=None,
        empty="the usual minimum",
    )

    def __post_init__(self) -> None:
        validate(self)
        if self.peak_factor is None and self.peak_pressure_m is not None:
            raise InputError("A minimum pressure at a raised peak needs a peak factor.")

    @property
    def cases(self) -> tuple[LoadingCase, ...]:
        """Its loading case, or none without a factor."""
        if self.peak_factor is None:
            return ()
        name = f"peak demand × {self.peak_factor:g}"
        return (LoadingCase(name, self.peak_factor, min_pressure_m=self.peak_pressure_m),)


def chosen_fire(
    hydrants: Sequence[str], flow_m3s: float, units: Units, residual_m: float = USUAL_RESIDUAL_M
) -> LoadingCase:
    """A fire that draws this flow at each of the hydrants at once."""
    name = f"fire of {units[Quantity.FLOW].format(flow_m3s)} at {','.join(hydrants)}"
    return LoadingCase(name, 1.0, dict.fromkeys(hydrants, flow_m3s), residual_m)
