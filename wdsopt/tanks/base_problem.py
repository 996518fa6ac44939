"""What both goals of the tank study share: the network, its demands, sites, bounds and prices."""

import math
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from typing import ClassVar

from wdsopt.changes.prices import Asset, Prices, illustrative_notes
from wdsopt.changes.settings import Prepared, RepeatSchedule, SetDemands, SetTimes, StudySetting
from wdsopt.changes.tank_prices import TankPrices
from wdsopt.errors import InputError
from wdsopt.hydraulics.repeating import recurrence_notes
from wdsopt.needs.days import CHECK_DAYS
from wdsopt.network.connectivity import require_supply
from wdsopt.network.demand_case import DemandPattern
from wdsopt.network.model import Network, as_ids
from wdsopt.options import Ids, option, validate
from wdsopt.tanks.costing import TankBounds
from wdsopt.units import DAY_S, HOUR_S


@dataclass(frozen=True)
class LandPlot:
    """A plot of land that is offered for a tank.

    Parameters
    ----------
    name
        What the plot is called in results.
    node
        Id of the junction that the tank would be connected to.
    ground_m
        Ground level, on the network's datum.
    main_m
        Length of new main from the junction to the plot. It adds to the tank's cost.
    notes
        What had to be assumed when the plot was read from a table.
    """

    name: str
    node: str
    ground_m: float
    main_m: float = 0.0
    notes: tuple[str, ...] = field(default=(), compare=False, repr=False)

    def __post_init__(self) -> None:
        if not (math.isfinite(self.ground_m) and 0 <= self.main_m < math.inf):
            raise InputError(f"Plot {self.name} needs a ground level, and a main of 0 m or more.")


@dataclass(frozen=True, eq=False)
class BaseTankProblem:
    """The parts of `StorageProblem` and `TankProblem` that do not depend on the goal.

    Parameters
    ----------
    network
        Today's network, with real diameters, and any demand growth applied by `with_demand`.
    pattern
        A demand pattern, or a preset's name, that replaces the file's own. None keeps the file's,
        or gives "diurnal" to a steady state that has none.
    duration_s
        The period (s) to simulate and export, at least an hour. None takes the file's duration, or
        a day for a steady state.
    sites
        Ids of the only junctions that may take a tank. Empty means all.
    excluded
        Ids of junctions that may not take one.
    bounds
        Limits on the tower and the size of each tank.
    prices
        What tanks cost. The default is illustrative.
    """

    network: Network = field(repr=False)
    _: KW_ONLY
    pattern: DemandPattern | str | None = None
    duration_s: int | None = None
    sites: tuple[str, ...] = option(
        Ids("junction"),
        "--sites",
        "Only at",
        "The only junctions that may take a tank.",
        default=(),
        empty="any junction",
    )
    excluded: tuple[str, ...] = option(
        Ids("junction"),
        "--exclude",
        "Never at",
        "Junctions that cannot take a tank.",
        default=(),
        empty="none",
    )
    bounds: TankBounds = field(default_factory=TankBounds)
    prices: TankPrices = field(default_factory=TankPrices)

    _longest_step_s: ClassVar[int | None] = None  # of the hydraulics; None keeps the file's

    def __post_init__(self) -> None:
        validate(self)
        network = self.network
        for name, place in (("sites", "Tank sites"), ("excluded", "Excluded sites")):
            ids = tuple(map(network.nodes.index.spelling, as_ids(getattr(self, name))))
            network.nodes.find_junctions(ids, place)
            object.__setattr__(self, name, ids)
        if self.period_s < HOUR_S:
            raise InputError("A tank needs time to fill and drain: simulate at least an hour.")
        if network.is_unsized:
            raise InputError(
                f"{network.name} is unsized: its diameters are placeholders, so its pressures "
                "mean nothing. Size its pipes first, then place a tank in the sized network."
            )
        require_supply(network)
        if not network.has_demand.any():
            raise InputError(f"{network.name} has no demand, so a tank has nothing to supply.")

    @property
    def period_s(self) -> int:
        """The simulated period (s): `duration_s`, or else the file's duration, or else a day."""
        own_s = self.network.times.duration_s or DAY_S
        return own_s if self.duration_s is None else self.duration_s

    @property
    def everyday(self) -> Network:
        """The network with its pattern and duration, and no fire. Its timed controls recur."""
        return self._prepared.network

    @property
    def study_settings(self) -> tuple[StudySetting, ...]:
        """The settings that make `everyday` from `network`, as a plan lists them."""
        return self._prepared.settings

    def plot_at(self, junction: str) -> LandPlot:
        """A junction as a plot of its own name, at its own elevation."""
        nodes = self.network.nodes
        node = int(nodes.find_junctions([junction], "Tank site")[0])
        return LandPlot(nodes.ids[node], nodes.ids[node], float(nodes.elevation_m[node]))

    @property
    def all_prices(self) -> Prices:
        """The prices that the result's plan is priced by."""
        return Prices(tanks=self.prices)

    @property
    def notes(self) -> tuple[str, ...]:
        """Sentences for the user on what was assumed or replaced."""
        notes = []
        one_period = self._one_period.network
        if self._needs_pattern:
            notes.append(
                "The file is a steady state with no demand pattern, so it was given the diurnal "
                "one, a reconstruction of Fan (2020)."
            )
        elif self.pattern is not None and self.network.has_demand_pattern:
            notes.append("The chosen pattern replaces the file's own demand patterns.")
        elif not self.everyday.has_demand_pattern:
            notes.append("Demand is the same all day, which leaves a tank little to even out.")
        elif self.pattern is None and not (self.network.times.duration_s or self.duration_s):
            notes.append("The file is a steady state; its own patterns were run for 24 hours.")
        if repeats := recurrence_notes(one_period, self._scheduled_s):
            notes += (*repeats, "The exported file has the repeats.")
        step_s = self.everyday.times.hydraulic_step_s
        if step_s < one_period.times.hydraulic_step_s:
            notes.append(
                f"The hydraulic step was shortened to {step_s // 60} minutes, to follow a tank."
            )
        return tuple(dict.fromkeys((*notes, *self.prices.notes, *self._price_notes())))

    def _price_notes(self) -> list[str]:
        return [*illustrative_notes(self.all_prices, [Asset.TANKS])]

    @property
    def _allowed_junctions(self) -> tuple[str, ...]:
        excluded = set(self.excluded)
        junctions = self.sites or self.network.nodes.junction_ids
        return tuple(junction for junction in junctions if junction not in excluded)

    @property
    def _needs_pattern(self) -> bool:
        network = self.network
        return self.pattern is None and not (network.times.duration_s or network.has_demand_pattern)

    @cached_property
    def _one_period(self) -> Prepared:
        pattern = "diurnal" if self._needs_pattern else self.pattern
        prepared = Prepared(self.network).under(SetDemands(pattern, duration_s=self.duration_s))
        if not prepared.network.times.duration_s:
            # The user did not ask for this day, so it is no demand case.
            prepared = prepared.under(SetTimes(self.period_s))
        return reporting_each_demand(prepared)

    @property
    def _scheduled_s(self) -> int:
        return max(CHECK_DAYS * DAY_S, 2 * self.period_s)

    @cached_property
    def _prepared(self) -> Prepared:
        prepared = self._one_period.under(RepeatSchedule(self._scheduled_s))
        longest_s = self._longest_step_s
        if longest_s and prepared.network.times.hydraulic_step_s > longest_s:
            return prepared.under(SetTimes(hydraulic_step_s=longest_s))
        return prepared


def reporting_each_demand(prepared: Prepared) -> Prepared:
    """Shorten the report step if need be: scores are taken at report times, peak included."""
    times = prepared.network.times
    step_s = min(times.pattern_step_s, HOUR_S)
    if times.report_step_s <= step_s:
        return prepared
    return prepared.under(SetTimes(report_step_s=step_s))
