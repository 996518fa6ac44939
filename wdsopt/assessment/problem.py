"""The inputs of an assessment."""

import math
from dataclasses import dataclass, field

from wdsopt.errors import InputError
from wdsopt.needs.fire_flow import FireRequirement
from wdsopt.needs.limits import USUAL_MIN_PRESSURE_M, Limits
from wdsopt.network.model import Network


@dataclass(frozen=True, eq=False)
class AssessmentProblem:
    """A sized network, and the standards to assess it against.

    Parameters
    ----------
    network
        The network as it is today.
    limits
        Only the pressure limits are used. The default is a minimum of 20 m.
    fire_flow
        The default is 500 gpm at 20 psi, at every junction with demand.
    price_per_kwh
        The price of energy. None uses the prices in the file's `[ENERGY]` section.

    Raises
    ------
    InputError
        If the network is unsized, the price is not above 0, or the limits or hydrants do not fit
        the network.
    """

    network: Network = field(repr=False)
    limits: Limits = field(default_factory=lambda: Limits(USUAL_MIN_PRESSURE_M))
    fire_flow: FireRequirement = field(default_factory=FireRequirement)
    price_per_kwh: float | None = None

    def __post_init__(self) -> None:
        if self.network.is_unsized:
            raise InputError(
                f"{self.network.name} is unsized: its diameters are placeholders, so there is "
                "nothing to assess yet. Size its pipes first."
            )
        if self.price_per_kwh is not None and not 0 < self.price_per_kwh < math.inf:
            raise InputError("The energy price must be a number above 0.")
        self.limits.pressures_m(self.network)  # these two raise on invalid input
        self.fire_flow.flows_m3s(self.network)
