"""Turn a trial tank into one that could be built, write it into the network and check it again."""

import math
import threading
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain
from typing import NamedTuple

from wdsopt.changes.prices import Prices
from wdsopt.changes.tanks import AddTank, TankDesign
from wdsopt.hydraulics.demands import with_demand
from wdsopt.hydraulics.simulation import Simulation, simulate
from wdsopt.needs.check import check_network
from wdsopt.network.model import Network
from wdsopt.tanks.audit import audit, lasting_gain_m, rerun_with_shorter_steps, step_findings
from wdsopt.tanks.baseline import CHECK_DAYS, Baseline
from wdsopt.tanks.costing import widest_m
from wdsopt.tanks.design import add_tank
from wdsopt.tanks.periods import Period, TankSimulator
from wdsopt.tanks.problem import TankProblem
from wdsopt.tanks.sites import Site, trial_design
from wdsopt.units import DAY_S, INCH_M, Quantity, Units

_WORKING_DEPTHS_M = (4.0, 2.0, 1.0, 0.5)  # a wider tank falls less, and so keeps more pressure
KEPT_SHARE = 0.9  # of the trial tank's gain, for which a tank is wide enough
_WORTH_WIDENING_M = 0.05
_NARROWEST_M = 2.0
_MARGIN_M = 0.5  # of reserve below the lowest level, and of freeboard above the highest
_RISER_VELOCITY_MS = 1.5
_RISER_OFFSET_M = 10.0  # from the junction to the foot of the tower
_DAYS_OF_CYCLES = 2
_PERIODIC_TOLERANCE_M, _SECANT_STEPS = 0.01, 4


@dataclass(frozen=True, eq=False, kw_only=True)
class BuiltTank:
    """A recommended tank of realistic size, with figures from EPANET's run of the exported file.

    Attributes
    ----------
    site
        The trial tank that it was sized from.
    design
        Its dimensions and connection.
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
    """

    site: Site
    design: TankDesign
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

    @property
    def tower_height_m(self) -> float:
        """The floor's height (m) above the ground."""
        return self.site.tower_height_m + self.design.elevation_m - self.site.elevation_m

    @property
    def working_volume_m3(self) -> float:
        """The volume (m³) between the lowest and the highest water level."""
        return (self.highest_level_m - self.lowest_level_m) * self.design.area_m2

    @cached_property
    def simulation(self) -> Simulation:
        """EPANET's run of the first period with the tank, and with the fire if there is one."""
        return simulate(self.fire_network or self.network)

    def describe(self, units: Units) -> str:
        """State the tank's size and tower height in `units`."""
        return self.design.describe(self.tower_height_m, units)


class Draft(NamedTuple):
    """A candidate size for a site's tank, before EPANET has checked the exported file."""

    design: TankDesign
    gain_m: float  # the lasting gain; NaN if it fails the audit or the bounds


def is_worth_sizing(problem: TankProblem, site: Site) -> bool:
    """Whether a site gains enough, and its tower could be within the bounds.

    The real floor lies lower than the trial tank's, by at most the tank's height.
    """
    tallest_m = (
        math.inf if problem.height_m else problem.bounds.max_tower_m + problem.bounds.max_height_m
    )
    is_enough = site.audited_gain_m >= problem.least_gain_m
    return site.is_recommendable and is_enough and site.tower_height_m <= tallest_m


def build_tank(
    baseline: Baseline,
    site: Site,
    stop: threading.Event | None = None,
    drafts: Iterable[Draft] | None = None,
) -> BuiltTank | None:
    """Return the narrowest tank that keeps most of the site's gain and passes the audit, if any.

    Once `stop` is set, the first that passes is taken.
    """
    problem = baseline.problem
    if not is_worth_sizing(problem, site):
        return None
    waiting, seen = (
        iter(draft_tanks(baseline, [site])[site] if drafts is None else drafts),
        list[Draft](),
    )
    while True:
        best = None
        for draft in chain(list(seen), waiting):
            seen += [draft] * (draft not in seen)
            if draft.gain_m >= (best.gain_m + _WORTH_WIDENING_M if best else problem.least_gain_m):
                best = draft
            if best and (
                (stop and stop.is_set()) or best.gain_m >= KEPT_SHARE * site.audited_gain_m
            ):
                break
        if best is None:
            return None
        if tank := _check(baseline, site, best.design):
            return tank
        seen.remove(best)


def _round_up(value: float, step: float) -> float:
    return round(math.ceil(value / step - 1e-9) * step, 9)


def draft_tanks(baseline: Baseline, sites: Sequence[Site]) -> dict[Site, Iterable[Draft]]:
    """Draft each site's tanks, narrowest first: in one batch on the nodal solver, else lazily."""
    problem, count = baseline.problem, baseline.period_count(CHECK_DAYS)
    floors_m = (s.elevation_m if problem.height_m else baseline.ground_m(s.node) for s in sites)
    trials = [
        replace(trial_design(problem, site.node, floor_m), step_s=site.step_s)
        for site, floor_m in zip(sites, floors_m, strict=True)
    ]
    # A trial tank may still be filling, so its needs are taken once its level is periodic.
    settled = zip(
        sites, _run_from_periodic_levels(baseline, trials, baseline.period_count(1)), strict=True
    )
    widths = {site: list(_widths(baseline, site, *run)) for site, run in settled}

    def drafted(designs: list[TankDesign]) -> Iterator[Draft]:
        for design, periods in _run_from_periodic_levels(baseline, designs, count):
            is_flawed = audit(baseline, design, periods, claimed_m=-math.inf)
            gain_m = math.nan if is_flawed else lasting_gain_m(baseline, periods)
            if not problem.height_m:
                design = _trim(baseline, design, periods)
                sizes = (
                    design.elevation_m - baseline.ground_m(design.node),
                    design.height_m,
                    design.volume_m3,
                )
                gain_m = math.nan if problem.bounds.excess(*sizes, Units()) else gain_m
            yield Draft(design, gain_m)

    if baseline.simulator_for(len(every := [*chain(*widths.values())])).width == 1:
        return {site: (next(drafted([one])) for one in own) for site, own in widths.items()}
    found = dict(zip(every, drafted(every), strict=True))
    return {site: [found[design] for design in own] for site, own in widths.items()}


def _widths(
    baseline: Baseline, site: Site, draft: TankDesign, periods: list[Period]
) -> Iterator[TankDesign]:
    """The user's own tank if it has a height; else ever wider ones that reach to the ground."""
    problem = baseline.problem
    units, whole_m = problem.network.units, problem.network.units[Quantity.LENGTH].si
    volume_m3 = max(period.drawdown_m for period in periods) * draft.area_m2
    flow_m3s = max(period.peak_flow_m3s for period in periods)
    bore_m = math.sqrt(4 / math.pi * flow_m3s / _RISER_VELOCITY_MS)
    bore_step_m = 2 * INCH_M if units.is_us else 0.05
    draft = replace(
        draft,
        pipe_length_m=_round_up(_RISER_OFFSET_M + site.tower_height_m, whole_m),
        pipe_diameter_m=_round_up(max(bore_m, 2 * bore_step_m), bore_step_m),
    )
    if problem.height_m:
        yield draft
        return
    needed_m = (math.sqrt(4 / math.pi * volume_m3 / depth_m) for depth_m in _WORKING_DEPTHS_M)
    rounded_m = (_round_up(max(diameter_m, _NARROWEST_M), whole_m) for diameter_m in needed_m)
    most_m = widest_m(problem.bounds, problem.bounds.min_height_m + _MARGIN_M) // whole_m * whole_m
    for diameter_m in dict.fromkeys(min(one_m, most_m, problem.diameter_m) for one_m in rounded_m):
        yield replace(draft, diameter_m=diameter_m)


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


def _trim(baseline: Baseline, draft: TankDesign, periods: list[Period]) -> TankDesign:
    """Cut a tank that reaches to the ground and has no top down to the levels that it uses."""
    step_m = 6 * INCH_M if baseline.problem.network.units.is_us else 0.1
    lowest_m = min(period.lowest_head_m for period in periods)
    top_m, bounds = (
        max(period.highest_head_m for period in periods) + _MARGIN_M,
        baseline.problem.bounds,
    )
    floor_m = min(
        lowest_m - _MARGIN_M, top_m - bounds.min_height_m, draft.elevation_m + bounds.max_tower_m
    )
    floor_m = max(-_round_up(-floor_m, step_m), draft.elevation_m)
    return replace(
        draft,
        elevation_m=floor_m,
        height_m=_round_up(max(top_m - floor_m, bounds.min_height_m), step_m),
        initial_level_m=max(draft.elevation_m + draft.initial_level_m - floor_m, 0.0),
    )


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


def _check(baseline: Baseline, site: Site, design: TankDesign) -> BuiltTank | None:
    """Audit and check the file that would be exported, as it is read back."""
    problem = baseline.problem
    model = add_tank(problem.loaded, design)
    everyday = add_tank(problem.everyday, design) if problem.fire else model
    count, warnings = baseline.period_count(CHECK_DAYS), list[str]()
    checked_s = count * problem.period_s
    # The draft has passed the audit, so the check is likelier to fail, and comes first.
    for requirements, exported in zip(baseline.requirements, (model, everyday), strict=False):
        check = check_network(requirements, with_demand(exported.network, duration_s=checked_s))
        if not check.feasible:
            return None
        warnings += check.warnings
    periods = baseline.simulator_of(model).periods(count)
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
        checked_s=checked_s,
        warnings=tuple(dict.fromkeys(warnings)),
        cost=AddTank(design).cost(problem.network, Prices(tanks=problem.prices)),
        lasting_scores_m=(_worst_m(without), _worst_m(own)),
    )
