"""Turn a trial tank into one that could be built, write it into the network and check it again."""

import math
import threading
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from wdsopt.checking.check import check_network
from wdsopt.hydraulics.demands import with_demand
from wdsopt.hydraulics.simulation import Simulation, simulate
from wdsopt.network.model import Network
from wdsopt.network.units import INCH_M, Quantity, Units
from wdsopt.tanks.audit import LEAST_GAIN_M, audit, lasting_gain_m, steadied, step_findings
from wdsopt.tanks.baseline import CHECK_DAYS, Baseline
from wdsopt.tanks.design import TankDesign, add_tank
from wdsopt.tanks.periods import Period
from wdsopt.tanks.sites import Site, trial_design

_WORKING_DEPTHS_M = (4.0, 2.0, 1.0, 0.5)  # a wider tank falls less, and so keeps more pressure
KEPT_SHARE = 0.9  # of the trial tank's gain, for which a tank is wide enough
_WORTH_WIDENING_M = 0.05
_NARROWEST_M = 2.0
_MARGIN_M = 0.5  # of reserve below the lowest level, and of freeboard above the highest
_RISER_VELOCITY_MS = 1.5
_RISER_OFFSET_M = 10.0  # from the junction to the foot of the tower
_SETTLED_M, _SECANT_STEPS = 0.01, 4


@dataclass(frozen=True, eq=False, kw_only=True)
class BuiltTank:
    """A tank of realistic size. Its figures come from EPANET's run of the exported file."""

    site: Site  # the trial that it came from
    design: TankDesign
    tank: str  # its id in `network`
    network: Network = field(repr=False)
    fire_network: Network | None = field(repr=False)  # the same with the fire, if there is one
    score_m: float  # of the first period
    audited_gain_m: float
    lowest_level_m: float
    highest_level_m: float
    checked_s: int  # how long it was run for
    warnings: tuple[str, ...] = ()  # the check's
    #: The score of the worst period, without the tank and with it.
    lasting_scores_m: tuple[float, float] | None = None

    @property
    def tower_height_m(self) -> float:
        return self.site.tower_height_m + self.design.elevation_m - self.site.elevation_m

    @property
    def working_volume_m3(self) -> float:
        return (self.highest_level_m - self.lowest_level_m) * self.design.area_m2

    @cached_property
    def simulation(self) -> Simulation:
        return simulate(self.fire_network or self.network)

    def describe(self, units: Units) -> str:
        length, design = units[Quantity.LENGTH].format, self.design
        return (
            f"{length(design.diameter_m)} wide and {length(design.height_m)} tall "
            f"({units[Quantity.VOLUME].format(design.volume_m3)}), its floor "
            f"{length(self.tower_height_m)} above the ground."
        )


def build_tank(
    baseline: Baseline, site: Site, stop: threading.Event | None = None
) -> BuiltTank | None:
    """The narrowest tank that keeps most of the site's gain and passes the audit, if any does.

    Once `stop` is set, the first that passes will do.
    """
    if not site.is_recommendable:
        return None
    best = None
    for draft in _drafts(baseline, site):
        design, periods = _settle(baseline, draft, baseline.period_count(CHECK_DAYS))
        if not baseline.problem.height_m:
            design = _trim(baseline, design, periods)
        to_beat_m = best.audited_gain_m + _WORTH_WIDENING_M if best else LEAST_GAIN_M
        best = _check(baseline, site, design, to_beat_m) or best
        wanted_m = 0.0 if stop and stop.is_set() else KEPT_SHARE * site.audited_gain_m
        if best and best.audited_gain_m >= wanted_m:
            break
    return best


def _round_up(value: float, step: float) -> float:
    return round(math.ceil(value / step - 1e-9) * step, 9)


def _drafts(baseline: Baseline, site: Site) -> Iterator[TankDesign]:
    """The user's own tank if it has a height; else ever wider ones that reach to the ground."""
    problem = baseline.problem
    units, whole_m = problem.network.units, problem.network.units[Quantity.LENGTH].si
    floor_m = site.elevation_m if problem.height_m else baseline.ground_m(site.node)
    draft = replace(trial_design(problem, site.node, floor_m), step_s=site.step_s)
    # The trial tank may still be filling, so its needs are taken once its level has settled.
    draft, periods = _settle(baseline, draft, baseline.period_count(1))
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
    for diameter_m in dict.fromkeys(min(one_m, problem.diameter_m) for one_m in rounded_m):
        yield replace(draft, diameter_m=diameter_m)


def _settle(baseline: Baseline, draft: TankDesign, count: int) -> tuple[TankDesign, list[Period]]:
    """Run `count` periods from the level that the tank returns to, at a step that suits it."""
    usual_m = baseline.floor_m(draft.node, 1.0) - draft.elevation_m
    draft = replace(draft, initial_level_m=min(max(usual_m, 0.0), draft.height_m))
    for _ in range(2):
        settled = replace(draft, initial_level_m=_returning_level_m(baseline, draft))
        periods = baseline.simulator.periods(count, settled)
        unsteady = any(step_findings(baseline, settled, period) for period in periods)
        if not unsteady or not (cured := steadied(baseline, baseline.simulator, [draft], count)):
            break
        draft = cured[draft][0]
    return settled, periods


def _trim(baseline: Baseline, draft: TankDesign, periods: list[Period]) -> TankDesign:
    """Cut a tank that reaches to the ground and has no top down to the levels that it uses."""
    step_m = 6 * INCH_M if baseline.problem.network.units.is_us else 0.1
    lowest_m = min(period.lowest_head_m for period in periods)
    floor_m = max(-_round_up(_MARGIN_M - lowest_m, step_m), draft.elevation_m)
    top_m = max(period.highest_head_m for period in periods) + _MARGIN_M
    return replace(
        draft,
        elevation_m=floor_m,
        height_m=_round_up(top_m - floor_m, step_m),
        initial_level_m=max(draft.elevation_m + draft.initial_level_m - floor_m, 0.0),
    )


def _returning_level_m(baseline: Baseline, draft: TankDesign) -> float:
    """By the secant method: a wide tank would take months of repeated days to get there."""
    count = baseline.period_count(1) if baseline.problem.network.tanks else 1
    top_m = max(min(draft.height_m, baseline.ceiling_m - draft.elevation_m), 0.0)
    level_m, tried = draft.initial_level_m, []
    for _ in range(_SECANT_STEPS + 1):
        periods = baseline.simulator.periods(count, replace(draft, initial_level_m=level_m))
        rise_m = periods[-1].end_head_m - periods[0].start_head_m
        tried.append((level_m, rise_m))
        if abs(rise_m) < _SETTLED_M:
            break
        slope = -1.0  # as if the tank forgot its start within the period
        if len(tried) > 1 and (moved_m := level_m - tried[-2][0]):
            slope = min((rise_m - tried[-2][1]) / moved_m, -0.01)
        level_m = min(max(level_m - rise_m / slope, 0.0), top_m)
    return min(tried, key=lambda trial: abs(trial[1]))[0]


def _worst_m(periods: Sequence[Period]) -> float:
    return min(period.score_m for period in periods)


def _check(
    baseline: Baseline, site: Site, design: TankDesign, least_gain_m: float
) -> BuiltTank | None:
    """Audit and check the file that would be exported, as it is read back."""
    problem = baseline.problem
    model = add_tank(problem.loaded, design)
    periods = baseline.simulator_of(model).periods(baseline.period_count(CHECK_DAYS))
    # It claims only the gain that lasts, so there is no claim for later periods to disprove.
    if audit(baseline, design, periods, claimed_m=-math.inf):
        return None
    gain_m = lasting_gain_m(baseline, periods)
    if gain_m < least_gain_m:
        return None
    everyday = add_tank(problem.everyday, design) if problem.fire else model
    checked_s, warnings = len(periods) * problem.period_s, list[str]()
    for requirements, exported in zip(baseline.requirements, (model, everyday), strict=False):
        check = check_network(requirements, with_demand(exported.network, duration_s=checked_s))
        if not check.feasible:
            return None
        warnings += check.warnings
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
        lasting_scores_m=(_worst_m(baseline.periods[: len(periods)]), _worst_m(periods)),
    )
