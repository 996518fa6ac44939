"""The tank placement problem: the network, its demand, the trial tank and the score."""

import math
from dataclasses import KW_ONLY, dataclass, field
from enum import StrEnum
from functools import cached_property

import numpy as np

from wdsopt.changes.settings import Prepared, RepeatSchedule, SetDemands, SetTimes, StudySetting
from wdsopt.changes.tank_prices import TankPrices
from wdsopt.errors import InputError
from wdsopt.hydraulics.demands import with_extra_demand
from wdsopt.hydraulics.repeating import recurrence_notes
from wdsopt.network.connectivity import require_supply
from wdsopt.network.demand_case import DemandPattern
from wdsopt.network.model import Network, as_ids
from wdsopt.options import HOURS, Choice, Ids, Number, option, validate
from wdsopt.tanks.costing import TankBounds
from wdsopt.units import DAY_S, HOUR_S, Quantity, format_clock

_FIRE_STEP_S = 300  # a fire's times set the step of every pattern, and so the cost of a day
NOTICEABLE_GAIN_M, WORTHWHILE_GAIN_M = 0.01, 0.5
_TRIAL_SIZE = Number(Quantity.LENGTH, least=0.1, most=1000)
_SCHEDULED_DAYS = 14  # the longest run of any check on a tank


class Score(StrEnum):
    """The pressure that scores a tank site. Its lowest value over the period is taken."""

    MEAN = "mean"  # of all junctions, as in Fan (2020)
    MIN = "min"  # of junctions with demand: a pump's inlet is low by design

    @property
    def label(self) -> str:
        """The score's name in reports."""
        return "mean pressure at the peak" if self is Score.MEAN else "lowest pressure"


@dataclass(frozen=True)
class FireFlow:
    """A fire during the tank study: a flow drawn at one junction, on top of its demand.

    Parameters
    ----------
    node
        The junction's id.
    flow_m3s
        The flow (m³/s).
    start_s
        The time of day at which it starts, in seconds after midnight. It burns on the first day of
        each period.
    duration_s
        How long (s) it lasts, up to a day.

    Raises
    ------
    InputError
        If the flow is not above 0, or a time is out of range or not a multiple of five minutes.
    """

    node: str
    flow_m3s: float
    start_s: int = option(
        Number(HOURS, least=0, most=DAY_S - _FIRE_STEP_S, step=_FIRE_STEP_S),
        "--fire-start",
        "Fire starts at",
        "The hour of the day at which the trial tank's fire starts.",
        default=9 * HOUR_S,
    )
    duration_s: int = option(
        Number(HOURS, above=0, most=DAY_S, step=_FIRE_STEP_S),
        "--fire-hours",
        "Fire duration",
        "How long the trial tank's fire lasts.",
        default=2 * HOUR_S,
    )

    def __post_init__(self) -> None:
        validate(self)
        if not 0 < self.flow_m3s < math.inf:
            raise InputError("The fire's flow must be above 0.")


@dataclass(frozen=True, eq=False)
class TankProblem:
    """Where to put a tank so that pressure rises most, found by trying an empty one at each site.

    Parameters
    ----------
    network
        A network with real diameters and some demand.
    pattern
        A demand pattern, or a preset's name, that replaces the file's own. None keeps the file's,
        or gives "diurnal" to a steady state that has none.
    duration_s
        The period (s) to simulate, at least an hour. None takes the file's duration, or a day for a
        steady state.
    score
        "mean" for the mean pressure of all junctions, or "min" for the lowest at any junction with
        demand. Either is taken at its worst time.
    diameter_m
        The trial tank's diameter (m), from 0.1 to 1,000.
    height_m
        Its height (m), which fixes the tank to be built. With None, the trial tank has no top, and
        the recommended tank is sized afterwards.
    elevation_factor
        The floor's height above the ground, as a multiple of the junction's average pressure, from
        0 to 10.
    sites
        Ids of the junctions to try. Empty means all.
    fire
        A fire to add to the demand, or None.
    bounds
        The sizes that may be recommended, unless `height_m` fixes the tank.
    prices
        The prices of tanks.

    Raises
    ------
    InputError
        If the network is unsized or lacks demand or supply, a junction or preset does not exist, a
        number is out of range, or the fire starts after the period ends.

    References
    ----------
    Fan (2020).
    """

    network: Network = field(repr=False)
    pattern: DemandPattern | str | None = None
    _: KW_ONLY
    duration_s: int | None = None
    score: Score = option(
        Choice({Score.MEAN: "Mean pressure", Score.MIN: "Lowest pressure"}),
        "--score",
        "Score",
        "The mean pressure of all junctions, or the lowest at any with demand, at its worst time.",
        default=Score.MEAN,
    )
    diameter_m: float = option(
        _TRIAL_SIZE, "--diameter", "Diameter", "The trial tank's diameter.", default=100.0
    )
    height_m: float | None = option(
        _TRIAL_SIZE,
        "--height",
        "Height",
        "The trial tank's height. Without it, the tank is sized for you.",
        default=None,
        empty="no top",
    )
    elevation_factor: float = option(
        Number(least=0, most=10),
        "--elevation-factor",
        "Elevation factor",
        "The height of the trial tank's floor, as a multiple of the junction's average pressure.",
        default=1.0,
    )
    sites: tuple[str, ...] = option(
        Ids("junction"),
        "--sites",
        "Only at",
        "The only junctions that may take a tank.",
        default=(),
        empty="any junction",
    )
    fire: FireFlow | None = None
    bounds: TankBounds = field(default_factory=TankBounds)
    prices: TankPrices = field(default_factory=TankPrices)

    def __post_init__(self) -> None:
        validate(self)
        object.__setattr__(self, "score", Score(self.score))
        object.__setattr__(
            self, "sites", tuple(map(self.network.nodes.index.spelling, as_ids(self.sites)))
        )
        if self.period_s < HOUR_S:
            raise InputError("A tank needs time to fill and drain: simulate at least an hour.")
        network = self.network
        if network.is_unsized:
            raise InputError(
                f"{network.name} is unsized: its diameters are placeholders, so its pressures "
                "mean nothing. Size its pipes first, then place a tank in the sized network."
            )
        require_supply(network)
        if not network.has_demand.any():
            raise InputError(f"{network.name} has no demand, so a tank has nothing to supply.")
        network.nodes.find_junctions(self.sites, "Tank sites")
        require_supply(self.loaded)  # so a wrong pattern or fire is refused now too

    @property
    def period_s(self) -> int:
        """The simulated period (s): `duration_s`, or else the file's duration, or else a day."""
        own_s = self.network.times.duration_s or DAY_S
        return own_s if self.duration_s is None else self.duration_s

    @property
    def least_gain_m(self) -> float:
        """The gain (m) that a recommended tank needs: 0.5, or 0.01 if `height_m` fixes it."""
        return NOTICEABLE_GAIN_M if self.height_m else WORTHWHILE_GAIN_M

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
        return _reporting_each_demand(prepared)

    @property
    def _scheduled_s(self) -> int:
        return max(_SCHEDULED_DAYS * DAY_S, 2 * self.period_s)

    @cached_property
    def _prepared(self) -> Prepared:
        return self._one_period.under(RepeatSchedule(self._scheduled_s))

    @property
    def everyday(self) -> Network:
        """The network with its pattern and duration, and no fire. Its timed controls recur."""
        return self._prepared.network

    @property
    def study_settings(self) -> tuple[StudySetting, ...]:
        """The settings that make `everyday` from `network`, as a plan lists them."""
        return self._prepared.settings

    @cached_property
    def loaded(self) -> Network:
        """What is simulated: `everyday`, with the fire if there is one."""
        fire, network = self.fire, self.everyday
        if fire is None:
            return network
        network.nodes.find_junctions([fire.node], "Fire flow")
        begin_s = (fire.start_s - network.times.start_clock_s) % DAY_S
        if begin_s >= self.period_s:
            raise InputError(
                f"The fire starts at {format_clock(fire.start_s)}, after the simulation has "
                "ended. Start it earlier or simulate longer."
            )
        step_s = math.gcd(begin_s, fire.duration_s, HOUR_S)
        times_s = np.arange(0, self.period_s, step_s)  # so that it recurs in each later period
        burning = (times_s >= begin_s) & (times_s < begin_s + fire.duration_s)
        pattern = DemandPattern(tuple(burning), "fire", step_s)
        flows_m3s = {fire.node: fire.flow_m3s}
        with_fire = Prepared(with_extra_demand(network, flows_m3s, pattern))
        return _reporting_each_demand(with_fire).network

    @property
    def candidates(self) -> tuple[str, ...]:
        """The ids of the junctions to try: `sites`, or else all."""
        return self.sites or self.network.nodes.junction_ids

    @property
    def notes(self) -> tuple[str, ...]:
        """Sentences for the user on what was assumed or replaced."""
        notes = []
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
        if self.everyday is not self._one_period.network:
            notes += recurrence_notes(self._one_period.network, self._scheduled_s)
            notes.append("The exported file has the repeats.")
        return tuple(notes)


def _reporting_each_demand(prepared: Prepared) -> Prepared:
    """Shorten the report step if need be: scores are taken at report times, peak included."""
    times = prepared.network.times
    step_s = min(times.pattern_step_s, HOUR_S)
    if times.report_step_s <= step_s:
        return prepared
    return prepared.under(SetTimes(report_step_s=step_s))
