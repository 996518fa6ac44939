"""The flags that state the needs. Every study's command takes them, and reads them here."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any

from wdsopt.cli.declared import Declared, Given
from wdsopt.cli.id_lists import read_fire, read_junctions
from wdsopt.cli.options import FIRE, LIMITS, LOADINGS, flag, require_flag
from wdsopt.errors import InputError
from wdsopt.needs.definition import KeywordNeeds, Needs
from wdsopt.needs.fire_requirement import USUAL_RESIDUAL_M, FireRequirement
from wdsopt.needs.hydrants_file import read_hydrants
from wdsopt.needs.limits import USUAL_MIN_PRESSURE_M, Limits, LoadingCase
from wdsopt.needs.loadings import PeakLoading, chosen_fire
from wdsopt.network.model import Network
from wdsopt.options import options_of
from wdsopt.sizing.problem.limits_file import read_stated_limits
from wdsopt.units import Quantity

_TABLE_SUFFIXES = ".csv", ".xlsx", ".txt", ".tsv"
_OF_NEW_TANKS = {"min_turnover_per_day"}  # only the command that builds tanks has these flags
SHARED_EVENTS = options_of(KeywordNeeds).keys() - _OF_NEW_TANKS

LimitsFile = Annotated[
    Path | None, flag("FILE", "A table of limits for single junctions or pipes.", LIMITS)
]
Hydrants = Annotated[
    str | None,
    flag(
        "IDS|FILE",
        "The junctions to test, or a table of them and their flows. Default: all with demand.",
        FIRE,
    ),
]
ChosenFires = Annotated[
    list[str] | None,
    flag("IDS=FLOW", "Also meet a fire at these junctions, as J7=30L/s. Can be repeated.", FIRE),
]


def own_options(problem: type, panel: str) -> Declared:
    """Ask for the flags of a study's problem, apart from the needs that it inherits."""
    return Declared(problem, panel, without=options_of(KeywordNeeds))


@dataclass(frozen=True, kw_only=True)
class NeedFlags:
    """The limits, fires, outage and further loadings that were asked for."""

    general_limits: Annotated[Given, Declared(Limits, LIMITS)]
    limits: LimitsFile = None
    requirement: Annotated[Given, Declared(FireRequirement, FIRE, without=["hydrants"])]
    hydrants: Hydrants = None
    fire: ChosenFires = None
    events: Annotated[Given, Declared(KeywordNeeds, LOADINGS, without=_OF_NEW_TANKS)]
    peak: Annotated[Given, Declared(PeakLoading, LOADINGS)]

    @property
    def inputs(self) -> tuple[str | Path | None, ...]:
        """The arguments that may name input files, which the results must not overwrite."""
        return self.limits, self.hydrants

    @property
    def has_fire_flow(self) -> bool:
        return "flow_m3s" in self.requirement or self.hydrants is not None

    def stated_limits(self, network: Network, *, with_targets: bool = False) -> dict[str, Any]:
        """The fields of `Limits` that were given. Flags override the table of `--limits`."""
        stated = {}
        if self.limits:
            stated = read_stated_limits(self.limits, network, with_targets=with_targets)
        return stated | self.general_limits.read(network)

    def read(self, network: Network, limits: Limits, *, always_fire: bool = False) -> Needs:
        """The needs, with these limits. `always_fire` tests the hydrants even if none asks."""
        has_fire_flow = self.has_fire_flow or always_fire
        self.require_companions(has_fire_flow)
        return Needs(
            limits,
            fire_flow=self._fire_flow(network) if has_fire_flow else None,
            loading_cases=(*PeakLoading(**self.peak.read(network)).cases, *self._fires(network)),
            **self.events.read(network),
        )

    def require_companions(self, has_fire_flow: bool) -> None:
        """Refuse flags that mean nothing without another."""
        if "outage" not in self.events and "outage_duration_s" in self.events:
            require_flag("an --outage", ["--outage-hours"])
        if "peak_factor" not in self.peak:
            require_flag("a --peak-factor", self.peak.flags)
        if not has_fire_flow:
            require_flag("a --fire-flow", self.requirement.without("residual_pressure_m").flags)
            if not self.fire:
                require_flag("a --fire-flow or a --fire", self.requirement.flags)

    def _fire_flow(self, network: Network) -> FireRequirement:
        """The flags override a table of hydrants."""
        hydrants = self.hydrants
        if hydrants is None:
            listed = FireRequirement()
        elif Path(hydrants).is_file():
            listed = read_hydrants(hydrants, network)
        elif hydrants.lower().endswith(_TABLE_SUFFIXES) and hydrants not in network.nodes.index:
            raise InputError(f"--hydrants {hydrants}: there is no such file.")
        else:
            listed = FireRequirement(hydrants=read_junctions([hydrants], network, "--hydrants"))
        return replace(listed, **self.requirement.read(network))

    def _fires(self, network: Network) -> Iterator[LoadingCase]:
        residual_m = self.requirement.read(network).get("residual_pressure_m", USUAL_RESIDUAL_M)
        for text in dict.fromkeys(self.fire or ()):
            yield chosen_fire(*read_fire(text, network), network.units, residual_m)


def limits_from(
    stated: Mapping[str, Any], network: Network, example: Limits | None = None
) -> Limits:
    """The stated limits over an example's own. With no minimum anywhere, the usual is assumed."""
    if example:
        return replace(example, **stated)
    if stated.keys() & {"min_pressure_m", "node_min_pressure_m"}:
        return Limits(**stated)
    return assuming_minimum(Limits(**stated), network)


def assuming_minimum(
    limits: Limits, network: Network, minimum_m: float = USUAL_MIN_PRESSURE_M
) -> Limits:
    """Give the limits a general minimum pressure, with a note that it was assumed."""
    note = assumption("--min-pressure", minimum_m, network)
    return replace(limits, min_pressure_m=minimum_m, notes=(*limits.notes, note))


def assumption(flag: str, pressure_m: float, network: Network) -> str:
    pressure = network.units[Quantity.PRESSURE].format(pressure_m)
    return f"No {flag} was given, so {pressure} was assumed."
