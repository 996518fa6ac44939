"""The problem of ranking sites: the trial tank of Fan (2020), its score and any fire."""

import math
from dataclasses import KW_ONLY, dataclass
from enum import StrEnum
from functools import cached_property

import numpy as np

from wdsopt.changes.settings import Prepared
from wdsopt.errors import InputError
from wdsopt.hydraulics.demands import with_extra_demand
from wdsopt.network.connectivity import require_supply
from wdsopt.network.demand_case import DemandPattern
from wdsopt.network.model import Network
from wdsopt.options import HOURS, Choice, Number, option, validate
from wdsopt.tanks.base_problem import BaseTankProblem, reporting_each_demand
from wdsopt.units import DAY_S, HOUR_S, Quantity, format_clock

_FIRE_STEP_S = 300  # a fire's times set the step of every pattern, and so the cost of a day
NOTICEABLE_GAIN_M, WORTHWHILE_GAIN_M = 0.01, 0.5
NO_TOP_M = 1e4  # the height of a trial tank that is given none
_TRIAL_SIZE = Number(Quantity.LENGTH, least=0.1, most=1000)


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
class TankProblem(BaseTankProblem):
    """Where to put a tank so that pressure rises most, found by trying an empty one at each site.

    Parameters
    ----------
    score
        "mean" for the mean pressure of all junctions, or "min" for the lowest at any junction with
        demand. Either is taken at its worst time.
    diameter_m
        The trial tank's diameter (m), from 0.1 to 1,000.
    height_m
        Its height (m), which fixes the tank to be built, whatever the `bounds`. With None, the
        trial tank has no top, and the recommended tank is sized afterwards.
    elevation_factor
        The floor's height above the ground, as a multiple of the junction's average pressure, from
        0 to 10.
    fire
        A fire to add to the demand, or None.

    Raises
    ------
    InputError
        If the network is unsized or lacks demand or supply, a junction or preset does not exist, a
        number is out of range, or the fire starts after the period ends.

    References
    ----------
    Fan (2020).
    """

    pattern: DemandPattern | str | None = None
    _: KW_ONLY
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
    fire: FireFlow | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "score", Score(self.score))
        if not self.candidates:
            raise InputError("Every site is ruled out. Allow some junctions.")
        require_supply(self.loaded)  # so a wrong pattern or fire is refused now too

    @property
    def least_gain_m(self) -> float:
        """The gain (m) that a recommended tank needs: 0.5, or 0.01 if `height_m` fixes it."""
        return NOTICEABLE_GAIN_M if self.height_m else WORTHWHILE_GAIN_M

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
        return reporting_each_demand(with_fire).network

    @property
    def candidates(self) -> tuple[str, ...]:
        """The ids of the junctions to try."""
        return self._allowed_junctions
