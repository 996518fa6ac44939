"""The storage problem: the need to be met, and the tanks that may be built."""

import math
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property

import numpy as np

from wdsopt.changes.catalogue import Catalogue
from wdsopt.changes.prices import Asset, Prices, illustrative_notes
from wdsopt.errors import InputError
from wdsopt.needs.definition import KeywordNeeds, Needs
from wdsopt.needs.fire_requirement import FireRequirement
from wdsopt.needs.limits import USUAL_MIN_PRESSURE_M, Limits
from wdsopt.network.connectivity import never_supplied
from wdsopt.options import Number, option
from wdsopt.tanks.base_problem import BaseTankProblem, LandPlot

MOST_TANKS = 10


@dataclass(frozen=True, eq=False)
class StorageProblem(KeywordNeeds, BaseTankProblem):
    """A need for storage: a pressure all day, a fire flow, an outage, or several of them.

    Parameters
    ----------
    min_pressure_m
        Pressure that junctions with demand must keep. With None they keep 20 m, or today's
        pressure if that is less.
    max_pressure_m
        Highest pressure allowed. A junction that exceeds it today may stay as it is.
    fire_flow
        Fire flow that the hydrants must deliver. Each new tank holds that water in reserve.
    limits
        All the limits, in place of `min_pressure_m` and `max_pressure_m`, or beside them.
    count
        The most tanks to build, up to 10.
    plots
        Plots of land that may take a tank. Junctions may then take one only if `sites` names them.
    catalogue
        The prices of the mains to plots, in the currency of `prices`. None is illustrative.

    Raises
    ------
    InputError
        If no need is named, an id is unknown, a number is out of range or no site is left.
    """

    min_pressure_m: float | None = None
    _: KW_ONLY
    max_pressure_m: float | None = None
    fire_flow: FireRequirement | None = None
    limits: Limits | None = None
    count: int = option(
        Number(least=1, most=MOST_TANKS, step=1),
        "--count",
        "Most tanks",
        "The most tanks to build. Fewer are built if that costs less.",
        default=1,
    )
    plots: tuple[LandPlot, ...] = ()
    catalogue: Catalogue | None = None

    # EPANET holds a flow for a whole step, and in an hour a small tank would empty unnoticed.
    _longest_step_s = 900

    def __post_init__(self) -> None:
        KeywordNeeds.__post_init__(self)
        BaseTankProblem.__post_init__(self)
        object.__setattr__(self, "plots", tuple(self.plots))
        for name in ("min_pressure_m", "max_pressure_m"):
            if self.limits and getattr(self, name) is None:
                object.__setattr__(self, name, getattr(self.limits, name))
        if self.min_pressure_m is None and not (self.fire_flow or self.outage):
            raise InputError("Name a need: a minimum pressure, a fire flow or an outage.")
        self.needs.require_fit(self.everyday)
        self.candidates  # noqa: B018 (working them out checks them)

    @property
    def needs(self) -> Needs:
        """What the network must meet with its tanks."""
        least_m = self.min_pressure_m
        if least_m is None:
            least_m = min(USUAL_MIN_PRESSURE_M, self.max_pressure_m or math.inf)
        limits = replace(
            self.limits or Limits(),
            min_pressure_m=least_m,
            max_pressure_m=self.max_pressure_m,
            demand_nodes_only=not (self.limits and self.limits.demand_nodes_only is False),
        )
        return self._needs_with(limits, self.fire_flow)

    @cached_property
    def closed_links(self) -> tuple[str, ...]:
        """Ids of the links that the outage closes. A link wins over a source with its id."""
        return self.needs.closed_links(self.network)

    @cached_property
    def candidates(self) -> tuple[LandPlot, ...]:
        """Every site that may take a tank: the plots, and then the allowed junctions."""
        nodes = self.network.nodes
        nodes.find_junctions([plot.node for plot in self.plots], "Plots")
        is_allowed = np.zeros(nodes.junction_count, bool)
        if self.sites or not self.plots:
            is_allowed[nodes.find_junctions(self._allowed_junctions, "Tank sites")] = True
        junctions = np.flatnonzero(is_allowed & ~never_supplied(self.network))
        found = (*self.plots, *(self.plot_at(nodes.ids[node]) for node in junctions))
        if not found:
            raise InputError("Every site is ruled out. Allow some junctions, or offer plots.")
        return found

    @property
    def all_prices(self) -> Prices:
        """The prices of the tanks, and of the mains to their plots."""
        return Prices(self.catalogue, self.prices)

    def _price_notes(self) -> list[str]:
        notes = [note for plot in self.plots for note in plot.notes]
        used = [Asset.TANKS]
        if any(plot.main_m for plot in self.plots):
            used.append(Asset.MAINS)
            notes += self.catalogue.notes if self.catalogue else ()
        return [*notes, *illustrative_notes(self.all_prices, used)]
