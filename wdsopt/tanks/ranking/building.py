"""Turn a trial tank into one that could be built, write it into the network and check it again."""

import math
import threading
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from statistics import fmean
from typing import NamedTuple

from wdsopt.changes.tanks import TankDesign
from wdsopt.hydraulics.simulation import Simulation, simulate
from wdsopt.needs.check import check_network
from wdsopt.network.model import Network
from wdsopt.tanks.added import add_tank
from wdsopt.tanks.costing import NARROWEST_M, widest_m
from wdsopt.tanks.duty import TankDuty
from wdsopt.tanks.planned import PlannedTank, cheapest_floor, priced, riser_length_m, usual_bore_m
from wdsopt.tanks.ranking.audit import (
    audit,
    lasting_gain_m,
    later_periods,
    rerun_with_shorter_steps,
    step_findings,
)
from wdsopt.tanks.ranking.baseline import AUDITED_DAYS, Baseline
from wdsopt.tanks.ranking.periods import Period, TankSimulator
from wdsopt.tanks.ranking.problem import TankProblem
from wdsopt.tanks.ranking.sites import Site, trial_design
from wdsopt.units import DAY_S, Quantity

KEPT_SHARE = 0.9  # of the trial tank's gain, for which a tank is wide enough
_WORKING_DEPTHS_M = (4.0, 2.0, 1.0, 0.5)  # a wider tank falls less, and so keeps more pressure
_WORTH_WIDENING_M = 0.05
_MARGIN_M = 0.5  # of reserve below the lowest level, and of freeboard above the highest
_DAYS_OF_CYCLES = 2
_PERIODIC_TOLERANCE_M, _SECANT_STEPS = 0.01, 4


@dataclass(frozen=True, eq=False, kw_only=True)
class BuiltTank(PlannedTank):
    """A recommended tank of realistic size, with figures from EPANET's run of the exported file.

    Attributes
    ----------
    site
        The trial tank that it was sized from.
    tank
        Its id in `network`.
    network
        The network with this tank, and without the fire.
    fire_network
        The same with the fire. None if the problem has no fire.
    score_m
        The score (m) of the first period.
    audited_gain_m
        The gain in score (m) over no tank: in the first period or the later ones, whichever is
        less.
    lowest_level_m
        The lowest water level (m) above the floor.
    highest_level_m
        The highest water level (m) above the floor.
    checked_s
        How long (s) it was simulated for the check.
    warnings
        The check's warnings.
    cost
        Its price, by the problem's `prices`. NaN in older saved projects.
    lasting_scores_m
        The worst period's score (m) at the junctions with demand, without the tank and with it.
        None in older saved projects.
    turnover_per_day
        The volume released in a day, as a share of the volume held. NaN in older saved projects.
    """

    site: Site  # type: ignore[assignment]  # it has the name and the ground of a plot
    tank: str
    network: Network = field(repr=False)
    fire_network: Network | None = field(repr=False)
    score_m: float
    audited_gain_m: float
    lowest_level_m: float
    highest_level_m: float
    checked_s: int
    warnings: tuple[str, ...] = ()
    cost: float = math.nan
    lasting_scores_m: tuple[float, float] | None = None
    turnover_per_day: float = math.nan

    @property
    def duty(self) -> TankDuty:
        """How it operates."""
        return TankDuty(self.tank, self.lowest_level_m, self.highest_level_m, self.turnover_per_day)

    @property
    def working_volume_m3(self) -> float:
        """The volume (m³) between the lowest and the highest water level."""
        return (self.highest_level_m - self.lowest_level_m) * self.design.area_m2

    @cached_property
    def simulation(self) -> Simulation:
        """EPANET's run of the first period with the tank, and with the fire if there is one."""
        return simulate(self.fire_network or self.network)


class Draft(NamedTuple):
    """A size for a site's tank that passes the audit, before the exported file is checked."""

    tank: PlannedTank
    gain_m: float  # that lasts


def is_worth_sizing(problem: TankProblem, site: Site) -> bool:
    """Whether a site gains enough, and its tower could be within the bounds.

    The real floor lies lower than the trial tank's, by at most the tank's height.
    """
    tallest_m = (
        math.inf if problem.height_m else problem.bounds.max_tower_m + problem.bounds.max_height_m
    )
    is_enough = site.audited_gain_m >= problem.least_gain_m
    return site.is_recommendable and is_enough and site.tower_height_m <= tallest_m


def draft_tanks(baseline: Baseline, site: Site) -> list[Draft]:
    """The sizes, narrowest first, that can be built, pass the audit and gain enough."""
    problem = baseline.problem
    if not is_worth_sizing(problem, site):
        return []
    drafts = []
    count = baseline.period_count(AUDITED_DAYS)
    for design, periods in _run_from_periodic_levels(baseline, _widths(baseline, site), count):
        if audit(baseline, design, periods, claimed_m=-math.inf):
            continue
        tank = _trimmed(problem, design, periods)
        gain_m = lasting_gain_m(baseline, periods)
        if tank and gain_m >= problem.least_gain_m:
            drafts.append(Draft(tank, gain_m))
    return drafts


def build_tank(
    baseline: Baseline, site: Site, drafts: Sequence[Draft], stop: threading.Event | None = None
) -> BuiltTank | None:
    """Return the narrowest draft that keeps most of the site's gain and passes the check, if any.

    Once `stop` is set, the first that passes is taken.
    """
    left = list(drafts)
    while left:
        enough_m = 0.0 if stop and stop.is_set() else KEPT_SHARE * site.audited_gain_m
        best = left[0]
        for draft in left:
            if best.gain_m < enough_m and draft.gain_m >= best.gain_m + _WORTH_WIDENING_M:
                best = draft
        if tank := _check(baseline, site, best.tank):
            return tank
        left.remove(best)
    return None


def _widths(baseline: Baseline, site: Site) -> list[TankDesign]:
    """The user's own tank if it has a height; else ever wider ones that reach to the ground."""
    problem = baseline.problem
    floor_m = site.elevation_m if problem.height_m else site.ground_m
    trial = replace(trial_design(problem, site.node, floor_m), step_s=site.step_s)
    # A trial tank may still be filling, so its needs are taken once its level is periodic.
    ((trial, periods),) = _run_from_periodic_levels(baseline, [trial], baseline.period_count(1))
    units = problem.network.units
    top_m = site.elevation_m + (problem.height_m or 0.0)
    draft = replace(
        trial,
        pipe_length_m=riser_length_m(problem.plot_at(site.node), top_m),
        pipe_diameter_m=usual_bore_m(max(period.peak_flow_m3s for period in periods), units),
    )
    if problem.height_m:
        return [draft]
    volume_m3 = max(period.drawdown_m for period in periods) * trial.area_m2
    whole_m = units[Quantity.LENGTH].si
    most_m = widest_m(problem.bounds, problem.bounds.min_height_m + _MARGIN_M) // whole_m * whole_m
    diameters_m = []
    for depth_m in _WORKING_DEPTHS_M:
        needed_m = max(math.sqrt(4 / math.pi * volume_m3 / depth_m), NARROWEST_M)
        diameters_m.append(min(math.ceil(needed_m / whole_m) * whole_m, most_m, problem.diameter_m))
    return [replace(draft, diameter_m=diameter_m) for diameter_m in dict.fromkeys(diameters_m)]


def _run_from_periodic_levels(
    baseline: Baseline, drafts: list[TankDesign], count: int
) -> list[tuple[TankDesign, list[Period]]]:
    """Run `count` periods from the level that each tank returns to, at a stable time step."""
    simulator, left = baseline.simulator_for(len(drafts)), {}
    found: dict[int, tuple[TankDesign, list[Period]]] = {}
    for number, draft in enumerate(drafts):
        usual_m = baseline.floor_m(draft.node, 1.0) - draft.elevation_m
        left[number] = replace(draft, initial_level_m=min(max(usual_m, 0.0), draft.height_m))
    for is_last in (False, True):
        settled = _at_periodic_levels(baseline, simulator, [*left.values()])
        found |= zip(left, zip(settled, simulator.runs(settled, count), strict=True), strict=True)
        unsteady = [
            n for n in left if any(step_findings(baseline, found[n][0], p) for p in found[n][1])
        ]
        stable = rerun_with_shorter_steps(
            baseline, simulator, [left[n] for n in unsteady if not is_last], count
        )
        left = {number: stable[draft][0] for number, draft in left.items() if draft in stable}
    return list(found.values())


def _trimmed(problem: TankProblem, draft: TankDesign, periods: list[Period]) -> PlannedTank | None:
    """Cut a tank with no top down to the levels that it uses. None if that cannot be built."""
    plot = problem.plot_at(draft.node)
    if problem.height_m:
        return priced(problem, plot, draft)
    lowest_m = min(period.lowest_head_m for period in periods) - _MARGIN_M
    lowest_m = max(lowest_m, plot.ground_m)
    top_m = round(max(period.highest_head_m for period in periods) + _MARGIN_M, 1)
    top_m = max(top_m, plot.ground_m + problem.bounds.min_height_m)
    tank = cheapest_floor(problem, plot, top_m, draft.diameter_m, draft.pipe_diameter_m, lowest_m)
    if tank is None:
        return None
    level_m = draft.elevation_m + draft.initial_level_m - tank.design.elevation_m
    return replace(tank, design=replace(tank.design, initial_level_m=level_m, step_s=draft.step_s))


def _at_periodic_levels(
    baseline: Baseline, simulator: TankSimulator, drafts: list[TankDesign]
) -> list[TankDesign]:
    """Start each tank at the level that it returns to after a period, by the secant method.

    A wide tank would take months of repeated days to get there by itself.
    """
    problem = baseline.problem
    # The network's own tanks need a day or so to fall into their cycles.
    is_short = problem.network.tanks and problem.period_s < _DAYS_OF_CYCLES * DAY_S
    count = baseline.period_count(1) if is_short else 1
    tried, left = [list[tuple[TankDesign, float]]() for _ in drafts], dict(enumerate(drafts))
    for _ in range(_SECANT_STEPS + 1):
        runs = simulator.runs([*left.values()], count)
        for (number, draft), periods in zip([*left.items()], runs, strict=True):
            level_m, own = draft.initial_level_m, tried[number]
            own.append((draft, rise_m := periods[-1].end_head_m - periods[0].start_head_m))
            if not abs(rise_m) >= _PERIODIC_TOLERANCE_M:
                del left[number]
                continue
            slope = -1.0  # as if the final level did not depend on the initial one
            if len(own) > 1 and (moved_m := level_m - own[-2][0].initial_level_m):
                slope = min((rise_m - own[-2][1]) / moved_m, -0.01)
            top_m = max(min(draft.height_m, baseline.ceiling_m - draft.elevation_m), 0.0)
            left[number] = replace(
                draft, initial_level_m=min(max(level_m - rise_m / slope, 0.0), top_m)
            )
    return [min(own, key=lambda attempt: abs(attempt[1]))[0] for own in tried]


def _worst_m(periods: Sequence[Period]) -> float:
    return min(period.score_m for period in periods)


def _check(baseline: Baseline, site: Site, tank: PlannedTank) -> BuiltTank | None:
    """Audit and check the file that would be exported, as it is read back."""
    problem = baseline.problem
    design = tank.design
    model = add_tank(problem.loaded, design)
    everyday = add_tank(problem.everyday, design) if problem.fire else model
    warnings: list[str] = []
    # The draft has passed the audit, so the check is likelier to fail, and comes first.
    for requirements, exported in zip(baseline.requirements, (model, everyday), strict=False):
        check = check_network(requirements, exported.network)
        if not check.feasible:
            return None
        warnings += check.warnings
    periods = baseline.simulator_of(model).periods(baseline.period_count(AUDITED_DAYS))
    # Only the lasting gain is reported, so there is no claim for later periods to disprove.
    if audit(baseline, design, periods, claimed_m=-math.inf):
        return None
    gain_m = lasting_gain_m(baseline, periods)
    without, own = baseline.at_consumers(model, periods)
    if min(gain_m, _worst_m(own) - _worst_m(without)) < problem.least_gain_m:
        return None
    return BuiltTank(
        site=site,
        design=design,
        tank=model.tank,
        network=everyday.network,
        fire_network=model.network if problem.fire else None,
        score_m=periods[0].score_m,
        audited_gain_m=gain_m,
        lowest_level_m=min(period.lowest_head_m for period in periods) - design.elevation_m,
        highest_level_m=max(period.highest_head_m for period in periods) - design.elevation_m,
        checked_s=baseline.requirements[0].days * DAY_S or problem.period_s,
        warnings=tuple(dict.fromkeys(warnings)),
        cost=tank.cost,
        lasting_scores_m=(_worst_m(without), _worst_m(own)),
        turnover_per_day=_turnover_per_day(design, later_periods(periods), problem.period_s),
    )


def _turnover_per_day(design: TankDesign, periods: Sequence[Period], period_s: int) -> float:
    released_m3 = fmean(period.released_m3 for period in periods) * DAY_S / period_s
    mean_m = fmean((period.lowest_head_m + period.highest_head_m) / 2 for period in periods)
    held_m3 = (mean_m - design.elevation_m) * design.area_m2
    return released_m3 / held_m3 if held_m3 > 0 else 0.0
