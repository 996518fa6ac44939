"""The question: what is wrong with this network today?"""

import math
from dataclasses import dataclass, field

from wdsopt.checking.fire_flow import FireRequirement
from wdsopt.checking.limits import USUAL_MIN_PRESSURE_M, Limits
from wdsopt.errors import InputError
from wdsopt.network.model import Network


@dataclass(frozen=True, eq=False)
class AssessmentProblem:
    """A sized network, and what to hold it against. Of the limits, those on pressure count."""

    network: Network = field(repr=False)
    limits: Limits = field(default_factory=lambda: Limits(USUAL_MIN_PRESSURE_M))
    fire_flow: FireRequirement = field(default_factory=FireRequirement)
    price_per_kwh: float | None = None  # in place of the prices in the file's [ENERGY]

    def __post_init__(self) -> None:
        if self.network.is_unsized:
            raise InputError(
                f"{self.network.name} is unsized: its diameters are placeholders, so there is "
                "nothing to assess yet. Size its pipes first."
            )
        if self.price_per_kwh is not None and not 0 < self.price_per_kwh < math.inf:
            raise InputError("The energy price must be a number above 0.")
        self.limits.pressures_m(self.network)  # these two refuse what is wrong
        self.fire_flow.flows_m3s(self.network)
