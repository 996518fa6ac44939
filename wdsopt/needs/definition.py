"""The one set of needs that every study reads."""

from dataclasses import KW_ONLY, dataclass, field, fields
from typing import Any

from wdsopt.errors import InputError
from wdsopt.needs.events import closed_by
from wdsopt.needs.fire_requirement import FireRequirement
from wdsopt.needs.limits import USUAL_MIN_PRESSURE_M, Limits, LoadingCase
from wdsopt.network.model import Network, as_ids
from wdsopt.options import HOURS, PERCENT, Choice, Ids, Number, option, validate
from wdsopt.units import DAY_S, HOUR_S

_EVENT_LENGTH = Number(HOURS, least=900, most=7 * DAY_S, step=60)


@dataclass(frozen=True, eq=False, kw_only=True)
class KeywordNeeds:
    """The needs that `Needs` and every study's problem take by keyword.

    Parameters
    ----------
    fire_duration_s
        How long a fire lasts, in whole minutes from 15 minutes to 7 days.
    outage
        Ids of pumps, pipes, valves, reservoirs or tanks that are out of service together.
        Junctions with demand must keep their minimum pressure meanwhile.
    outage_duration_s
        How long the outage lasts. It may start at any whole hour.
    loading_cases
        Further loadings under which minimum pressures must hold, such as a chosen fire.
    whole_period
        Whether the limits must hold over the whole simulated period, or at peak demand alone. None
        takes the whole period if the peak might not be the worst time. New tanks and valve
        schedules are always judged over the whole period.
    min_turnover_per_day
        The share of its water that each new tank must release in a day, from 0 to 1. At 0.2 the
        water stays five days.
    """

    fire_duration_s: int = option(
        _EVENT_LENGTH,
        "--fire-hours",
        "Fire duration",
        "How long a fire lasts. A new tank holds that water in reserve.",
        default=2 * HOUR_S,
    )
    outage: tuple[str, ...] = option(
        Ids("element"),
        "--outage",
        "Out of service",
        "Pumps, pipes, valves or sources that are out of service together.",
        default=(),
        empty="nothing",
    )
    outage_duration_s: int = option(
        _EVENT_LENGTH,
        "--outage-hours",
        "Outage duration",
        "How long the outage lasts. It may start at any whole hour.",
        default=6 * HOUR_S,
    )
    loading_cases: tuple[LoadingCase, ...] = ()
    whole_period: bool | None = option(
        Choice({True: "Whole period", False: "At the peak"}),
        "--whole-period/--peak-only",
        "Hold limits",
        "At every time step, or at peak demand only. By default at every step, unless the peak "
        "is certain to be the worst time.",
        default=None,
        empty="Automatic",
    )
    min_turnover_per_day: float = option(
        Number(PERCENT, least=0, most=1),
        "--min-turnover",
        "Min turnover",
        "The share of its water that a new tank must release each day. At 20 % the water stays "
        "five days.",
        default=0.0,
    )

    def __post_init__(self) -> None:
        object.__setattr__(self, "outage", as_ids(self.outage))
        object.__setattr__(self, "loading_cases", tuple(self.loading_cases))
        validate(self)
        names = [case.name for case in self.loading_cases]
        if repeated := [name for name in names if names.count(name) > 1]:
            raise InputError(f"Two loading cases are called '{repeated[0]}'. Rename one.")

    def _needs_with(self, limits: Limits, fire_flow: FireRequirement | None) -> "Needs":
        shared = {one.name: getattr(self, one.name) for one in fields(KeywordNeeds)}
        return Needs(limits, fire_flow=fire_flow, **shared)


@dataclass(frozen=True, eq=False)
class Needs(KeywordNeeds):
    """What a network must meet: limits, a fire flow, an outage and further loadings.

    Every study's problem takes these by keyword, as `**needs.arguments()`, and gives them back as
    its `needs`. The demands to meet them under are the network's: see `with_demand`.

    Parameters
    ----------
    limits
        Limits on pressure, velocity and head loss. The default is a minimum pressure of 20 m.
    fire_flow
        A fire flow that every hydrant must give, one at a time, or None.

    Raises
    ------
    InputError
        If a number is out of range, or two loading cases have the same name.
    """

    limits: Limits = field(default_factory=lambda: Limits(USUAL_MIN_PRESSURE_M))
    _: KW_ONLY
    fire_flow: FireRequirement | None = None

    def arguments(self) -> dict[str, Any]:
        """These needs as keyword arguments, for any study's problem."""
        return {one.name: getattr(self, one.name) for one in fields(self)}

    def closed_links(self, network: Network) -> tuple[str, ...]:
        """Ids of the links that the outage closes. A link wins over a source with its id."""
        return tuple(network.links.ids[link] for link in closed_by(self.outage, network))

    def require_fit(self, network: Network) -> None:
        """Raise an `InputError` if an id is not in the network, or limits contradict each other."""
        self.limits.pressures_m(network)
        self.limits.velocities_ms(network)
        self.limits.gradient_limit(network)
        self.closed_links(network)
        for case in self.loading_cases:
            case.pressures_m(network, self.limits)
        if self.fire_flow:
            self.fire_flow.flows_m3s(network)
