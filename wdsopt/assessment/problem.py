"""The inputs of an assessment."""

from dataclasses import dataclass, field

from wdsopt.errors import InputError
from wdsopt.needs.definition import KeywordNeeds, Needs
from wdsopt.needs.fire_requirement import FireRequirement
from wdsopt.needs.limits import USUAL_MIN_PRESSURE_M, Limits
from wdsopt.network.model import Network
from wdsopt.options import Number, option


@dataclass(frozen=True, eq=False)
class AssessmentProblem(KeywordNeeds):
    """A sized network, and the standards to assess it against.

    Parameters
    ----------
    network
        The network as it is today.
    limits
        The limits on pressure, velocity and head loss. The default is a minimum of 20 m.
    fire_flow
        The default, also for None, is 500 gpm at 20 psi, at every junction with demand.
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
    price_per_kwh: float | None = option(
        Number(above=0),
        "--energy-price",
        "Price of a kWh",
        "In place of the prices in the file's [ENERGY] section.",
        default=None,
        empty="the file's own",
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "fire_flow", self.fire_flow or FireRequirement())
        if self.network.is_unsized:
            raise InputError(
                f"{self.network.name} is unsized: its diameters are placeholders, so there is "
                "nothing to assess yet. Size its pipes first."
            )
        self.needs.require_fit(self.network)

    @property
    def needs(self) -> Needs:
        """What the network is assessed against."""
        return self._needs_with(self.limits, self.fire_flow)
