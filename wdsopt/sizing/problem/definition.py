"""The pipe sizing problem."""

from collections.abc import Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from typing import Literal

from wdsopt.changes.catalogue import Catalogue
from wdsopt.changes.energy import EnergyPrice
from wdsopt.errors import InputError
from wdsopt.hydraulics.measures import Condition
from wdsopt.hydraulics.pipe_laws import FLOW_EXPONENT
from wdsopt.needs.definition import KeywordNeeds, Needs
from wdsopt.needs.fire_requirement import FireRequirement
from wdsopt.needs.limits import Limits
from wdsopt.needs.requirements import Requirements
from wdsopt.network.connectivity import require_supply
from wdsopt.network.model import HeadLoss, Network, as_ids
from wdsopt.options import Number, option
from wdsopt.sizing.problem.roles import Role, assign_roles
from wdsopt.sizing.problem.space import DesignSpace
from wdsopt.units import DAY_S, Quantity
from wdsopt.wording import counted

EPANET_OMEGA = 10.667

PipeIds = tuple[str, ...] | Literal["all"]


@dataclass(frozen=True, eq=False)
class SizingProblem(KeywordNeeds):
    """The problem of choosing catalogue sizes at least cost within the limits.

    By default every pipe is sized. A pipe may be both `duplicated` and `replaceable`.

    Parameters
    ----------
    network
        The network to size or reinforce.
    catalogue
        The sizes that can be bought, and their prices.
    limits
        The pressures and velocities that a design must keep to.
    sized
        Ids of the pipes that get a catalogue size at its full price. Pipes that no parameter names
        are then fixed. "all" means every pipe that is not named otherwise, except those that are
        always closed.
    fixed
        Ids of pipes that stay as they are.
    duplicated
        Ids of pipes that stay, and may get a new pipe in parallel. "all" means every pipe that is
        suitable.
    replaceable
        Ids of pipes that stay for free, or are replaced by one at least as wide. "all" means every
        pipe that is suitable.
    groups
        Groups of pipe ids. The pipes of a group share one choice.
    omega
        The Hazen-Williams constant in SI, from 10 to 11.5. Every C is scaled to match it. None
        keeps EPANET's 10.667.
    may_keep_sizes
        Whether a sized pipe may stay as it is if the catalogue lacks its size. It then costs what
        it adds to today's cost, at a price interpolated in the catalogue.
    fire_flow
        A fire flow that every hydrant must give, one at a time.
    min_diameter_m
        The smallest diameter of a new pipe. None allows the whole catalogue.
    price_factors
        A factor on the catalogue's prices, by pipe id. It is 1 for other pipes.
    energy
        The price of pumping. With it, the cost is that of the pipes plus the present value of the
        energy.

    Raises
    ------
    InputError
        If an id is unknown, a pipe has conflicting roles, every pipe is fixed, a number is out of
        range, a demand has no supply, or `energy` is given without pumps or a whole period.
    """

    network: Network
    catalogue: Catalogue
    limits: Limits
    _: KW_ONLY
    sized: PipeIds = "all"
    fixed: tuple[str, ...] = ()
    duplicated: PipeIds = ()
    replaceable: PipeIds = ()
    groups: tuple[tuple[str, ...], ...] = ()
    omega: float | None = option(
        Number(least=10, most=11.5),
        "--omega",
        "Hazen-Williams ω",
        "The formula's constant. Authors use 10.5088 to 10.9031, so one's design can fail for "
        "another.",
        default=None,
        empty="10.667",
    )
    may_keep_sizes: bool = False
    fire_flow: FireRequirement | None = None
    min_diameter_m: float | None = option(
        Number(Quantity.DIAMETER, above=0),
        "--min-diameter",
        "Min diameter",
        "No new pipe is narrower than this.",
        default=None,
        empty="none",
    )
    price_factors: Mapping[str, float] = field(default_factory=dict)
    energy: EnergyPrice | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("sized", "fixed", "duplicated", "replaceable"):
            object.__setattr__(self, name, _ids_or_all(getattr(self, name)))
        object.__setattr__(self, "groups", tuple(map(as_ids, self.groups)))
        if self.fixed == "all":
            raise InputError("Every pipe is fixed, so there is nothing to choose. Free some pipes.")
        require_supply(self.network)
        self._require_pumping()
        self.loadings  # noqa: B018 (building them validates the problem)

    @property
    def needs(self) -> Needs:
        """What a design must meet."""
        return self._needs_with(self.limits, self.fire_flow)

    @cached_property
    def space(self) -> DesignSpace:
        """The decisions, one per pipe or group, with their options and costs."""
        roles = assign_roles(
            self.network, self.sized, self.fixed, self.duplicated, self.replaceable
        )
        scale, may_keep = self._roughness_scale, self.may_keep_sizes
        return DesignSpace(
            self.network,
            self.catalogue,
            roles,
            self.groups,
            scale,
            may_keep,
            self.min_diameter_m,
            self.price_factors,
        )

    @cached_property
    def loadings(self) -> Requirements:
        """The limits, loading cases and fires that the search and the final check both apply."""
        return Requirements(
            self.space.base,
            self.needs,
            whole_period=True if self.energy else None,
            stand_in=self.space.largest_network,
        )

    @cached_property
    def conditions(self) -> tuple[Condition, ...]:
        """The scenarios, with their bounds, that an engine solves for each design."""
        return self.loadings.conditions(self.space.network)

    @property
    def has_fire(self) -> bool:
        """Whether `fire_flow` or any loading case draws a fire flow."""
        return bool(self.fire_flow) or any(case.fire_flows_m3s for case in self.loading_cases)

    @property
    def is_reinforcement(self) -> bool:
        """Whether every pipe may stay as it is, for free."""
        return not (self.space.roles == Role.SIZED).any()

    @property
    def cost_per_kwh(self) -> float:
        """The present value of each kWh that the pumps use in the simulated period."""
        if self.energy is None:
            return 0.0
        return self.energy.present_value * DAY_S / self.network.times.duration_s

    @property
    def notes(self) -> tuple[str, ...]:
        """What was assumed, for the user to read."""
        notes = [*self.catalogue.notes, *self.limits.notes]
        if not self.catalogue.suits(self.network.options.head_loss):
            notes.append(
                f"The catalogue's roughness is for {self.catalogue.roughness_formula} and the "
                f"network uses {self.network.options.head_loss}, so pipes keep their own."
            )
        roles, links = self.space.roles, self.network.links
        rebuilt = int(((roles == Role.SIZED) & ~links.is_placeholder).sum())
        if rebuilt and self.sized == "all" and (roles > Role.SIZED).any():
            notes.append(f"Pipes that are not named ({rebuilt:,}) are sized anew, at full cost.")
        if beyond := int(self.space.beyond_catalogue.sum()):
            priced = "unknown" if self.space.present_cost is None else "a low estimate"
            notes.append(
                f"The catalogue's range leaves out today's diameter of "
                f"{counted(beyond, 'pipe')}, so today's cost is {priced}."
            )
        if self.may_keep_sizes:
            notes.append(
                "A pipe whose size the catalogue lacks may keep it, at a price between those of "
                "the nearest sizes."
            )
        return (*notes, *self.loadings.notes)

    def _require_pumping(self) -> None:
        network = self.network
        if self.energy and not network.pumps:
            raise InputError(
                f"{network.name} has no pumps, so an energy price has nothing to cost."
            )
        if self.energy and (self.whole_period is False or not network.times.duration_s):
            raise InputError(
                "Pumping is costed over a period, since at one instant a narrow main only seems "
                "cheap by pumping less. Simulate a day or more, and hold the limits all through it."
            )

    @property
    def _roughness_scale(self) -> float:
        if self.omega is None:
            return 1.0
        if self.network.options.head_loss is not HeadLoss.HAZEN_WILLIAMS:
            raise InputError(f"ω is a Hazen-Williams constant, and {self.network.name} has none.")
        return (EPANET_OMEGA / self.omega) ** (1 / FLOW_EXPONENT)


def _ids_or_all(ids: Iterable[str]) -> PipeIds:
    """Normalise ids. The string "all" means every pipe, but inside a list it is a pipe's id."""
    return "all" if isinstance(ids, str) and ids == "all" else as_ids(ids)
