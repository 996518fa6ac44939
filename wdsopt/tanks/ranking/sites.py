"""Try the trial tank at junctions: score it as Fan (2020) does, then audit it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from wdsopt.changes.tanks import TankDesign
from wdsopt.tanks.ranking.audit import (
    audit,
    lasting_gain_m,
    rerun_with_shorter_steps,
    runs_dry,
    step_findings,
)
from wdsopt.tanks.ranking.baseline import Baseline
from wdsopt.tanks.ranking.findings import AuditFinding, Flaw
from wdsopt.tanks.ranking.periods import Period
from wdsopt.tanks.ranking.problem import NO_TOP_M, NOTICEABLE_GAIN_M, TankProblem
from wdsopt.units import Units

_OVERRATING_FLAWS = (Flaw.STEP_TOO_LONG, Flaw.STARTS_DRY, Flaw.FADES)
_DAYS_WITH_OWN_TANKS = 3  # their pumps fall into cycles that are longer than a day
_SCANNED_FLOORS, _HALVINGS = 9, 5


@dataclass(frozen=True)
class Site:
    """A trial tank at a junction, with its score and audit. NaN marks what could not be found.

    Attributes
    ----------
    node
        The junction's id.
    elevation_m
        The elevation (m) of the floor.
    elevation_factor
        The floor's height above the ground, as a multiple of the junction's average pressure.
    tower_height_m
        The floor's height (m) above the ground.
    score_m
        The score (m) as in Fan (2020): of the first period, from empty, at the file's time step.
    audited_gain_m
        The part of the gain (m) over no tank that remains at a stable time step and in later
        periods.
    working_volume_m3
        The volume (m³) released between the fullest and the emptiest moment.
    step_s
        The time step (s) if the audit had to shorten it, or else None.
    starts_dry
        Whether it released water in the first period that it did not hold.
    findings
        The flaws that the audit found. Empty if it passes.
    """

    node: str
    elevation_m: float
    elevation_factor: float
    tower_height_m: float
    score_m: float
    audited_gain_m: float = math.nan
    working_volume_m3: float = math.nan
    step_s: int | None = None
    starts_dry: bool = False
    findings: tuple[AuditFinding, ...] = ()

    main_m = 0.0  # as for a plot of land, but the tank stands at the junction

    @property
    def name(self) -> str:
        """What the site is called in results: the junction's id."""
        return self.node

    @property
    def ground_m(self) -> float:
        """The junction's elevation (m)."""
        return round(self.elevation_m - self.tower_height_m, 9)

    @property
    def warnings(self) -> tuple[str, ...]:
        """The explanation of each finding, in metric units. Empty if it passes the audit."""
        return tuple(finding.explain(Units()) for finding in self.findings)

    @property
    def is_recommendable(self) -> bool:
        """Whether it passes the audit and gains at least 0.01 m."""
        return not self.findings and self.audited_gain_m >= NOTICEABLE_GAIN_M


def trial_design(problem: TankProblem, node: str, floor_m: float) -> TankDesign:
    """Return the problem's trial tank at a junction, with its floor at elevation `floor_m`."""
    return TankDesign(node, floor_m, problem.diameter_m, problem.height_m or NO_TOP_M)


def try_sites(
    baseline: Baseline, places: Sequence[tuple[str, float]], most_steps: int | None = None
) -> list[Site]:
    """Score and audit the trial tank at each place: a junction and an elevation factor."""
    problem, simulator = baseline.problem, baseline.simulator_for(len(places))
    count = baseline.period_count(_DAYS_WITH_OWN_TANKS if problem.network.tanks else 1)

    def enough(design: TankDesign, periods: list[Period]) -> bool:
        """Whether these periods are enough for the audit."""
        period = periods[-1]
        # If nothing else carries over, a tank that copes from empty copes from any higher level.
        proven = not (problem.network.has_memory or runs_dry(period))
        failed = period.chatters or bool(step_findings(baseline, design, period))
        return failed or proven or (len(periods) > 1 and runs_dry(period))

    designs = [
        trial_design(problem, node, baseline.floor_m(node, factor)) for node, factor in places
    ]
    standing = [design for design in designs if not math.isnan(design.elevation_m)]
    runs = dict(zip(standing, simulator.runs(standing, count, enough, most_steps), strict=True))
    unstable = [
        design
        for design, (*_, last) in runs.items()
        if step_findings(baseline, design, last) and not last.chatters
    ]
    stable, sites = rerun_with_shorter_steps(baseline, simulator, unstable, count), []
    for design, (node, factor) in zip(designs, places, strict=True):
        place = node, design.elevation_m, factor, design.elevation_m - baseline.ground_m(node)
        if design not in runs:
            sites.append(Site(*place, math.nan, findings=(AuditFinding(Flaw.NO_PRESSURE),)))
            continue
        unsteady = step_findings(baseline, design, runs[design][-1])
        audited, periods = stable.get(design, (design, runs[design]))
        needed = (n for n in range(1, len(periods)) if enough(audited, periods[:n]))
        periods = periods[: next(needed, None)]
        sites.append(
            _audited(baseline, Site(*place, runs[design][0].score_m), audited, periods, unsteady)
        )
    return sites


def _audited(
    baseline: Baseline,
    site: Site,
    design: TankDesign,
    periods: list[Period],
    unsteady: list[AuditFinding],
) -> Site:
    score_m = site.score_m
    findings = audit(baseline, design, periods, score_m)
    if math.isnan(score_m) and not findings:
        findings = [AuditFinding(Flaw.UNSOLVED)]
    believable = all(finding.flaw in _OVERRATING_FLAWS for finding in findings)
    if findings and design.step_s:  # the shorter step did not save it, so both faults count
        findings = unsteady + findings
    return replace(
        site,
        audited_gain_m=lasting_gain_m(baseline, periods) if believable else math.nan,
        working_volume_m3=max(period.drawdown_m for period in periods) * design.area_m2,
        step_s=design.step_s,
        starts_dry=runs_dry(periods[0]),
        findings=tuple(findings),
    )


def refine_site(baseline: Baseline, node: str) -> Site | None:
    """Find the floor that keeps the most gain and passes the audit, if any does.

    The score rises with the floor until the tank runs dry, but pumps make that uneven. So the range
    of the junction's head is scanned first, and the best point is refined by step halving.
    """
    position = baseline.position(node)
    average_m = baseline.average_pressure_m[position]
    if not average_m > 0:
        return None
    lowest, highest = np.maximum(baseline.pressure_range_m[:, position] / average_m, 0).tolist()

    def best_of(factors: list[float], known: list[Site]) -> list[Site]:
        tried = try_sites(baseline, [(node, factor) for factor in factors if factor >= 0])
        passing = [*known, *(site for site in tried if site.is_recommendable)]
        return sorted(passing, key=lambda site: -site.audited_gain_m)[:1]

    scanned = np.linspace(lowest, highest, _SCANNED_FLOORS).tolist()
    best = best_of([baseline.problem.elevation_factor, *scanned], [])
    if not best:
        return None
    for halving in range(1, _HALVINGS + 1):
        reach = (scanned[1] - scanned[0]) / 2**halving
        best = best_of([best[0].elevation_factor + sign * reach for sign in (-1, 1)], best)
    return best[0]
