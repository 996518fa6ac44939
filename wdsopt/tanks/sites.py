"""Try the trial tank at junctions: the thesis' score, then the audit."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from wdsopt.network.units import Units
from wdsopt.tanks.audit import (
    audit,
    lasting_gain_m,
    runs_dry,
    steadied,
    step_findings,
)
from wdsopt.tanks.baseline import Baseline
from wdsopt.tanks.design import NO_TOP_M, TankDesign
from wdsopt.tanks.findings import AuditFinding, Flaw
from wdsopt.tanks.periods import Period
from wdsopt.tanks.problem import NOTICEABLE_GAIN_M, TankProblem

_ONLY_OVERRATED = (Flaw.STEP_TOO_LONG, Flaw.STARTS_DRY, Flaw.FADES)
_DAYS_WITH_OWN_TANKS = 3  # their pumps fall into cycles that are longer than a day
_SCANNED_FLOORS, _HALVINGS = 9, 5


@dataclass(frozen=True)
class Site:
    """A trial tank at a junction. NaN stands for what could not be found."""

    node: str
    elevation_m: float  # of the floor
    elevation_factor: float
    tower_height_m: float  # from the ground to the floor
    score_m: float  # the thesis': the first period, from empty, at the file's time step
    #: What lasts of the gain over no tank, at a sound time step and over later periods.
    audited_gain_m: float = math.nan
    working_volume_m3: float = math.nan  # given up between the fullest and the emptiest moment
    step_s: int | None = None  # where the audit had to shorten the time step
    starts_dry: bool = False  # it gave water in the first period that it did not hold
    findings: tuple[AuditFinding, ...] = ()

    @property
    def warnings(self) -> tuple[str, ...]:
        """Why the audit flags it; empty if it passes."""
        return tuple(finding.explain(Units()) for finding in self.findings)

    @property
    def is_recommendable(self) -> bool:
        return not self.findings and self.audited_gain_m >= NOTICEABLE_GAIN_M


def trial_design(problem: TankProblem, node: str, floor_m: float) -> TankDesign:
    return TankDesign(node, floor_m, problem.diameter_m, problem.height_m or NO_TOP_M)


def try_sites(
    baseline: Baseline, places: Sequence[tuple[str, float]], most_steps: int | None = None
) -> list[Site]:
    """Each place is a junction and an elevation factor."""
    problem, simulator = baseline.problem, baseline.simulator_for(len(places))
    count = baseline.period_count(_DAYS_WITH_OWN_TANKS if problem.network.tanks else 1)

    def enough(design: TankDesign, periods: list[Period]) -> bool:
        """For the audit."""
        period = periods[-1]
        # With no other memory, a tank that got by from empty does no worse from any higher level.
        proven = not (problem.network.has_memory or runs_dry(period))
        failed = period.chatters or bool(step_findings(baseline, design, period))
        return failed or proven or (len(periods) > 1 and runs_dry(period))

    designs = [
        trial_design(problem, node, baseline.floor_m(node, factor)) for node, factor in places
    ]
    standing = [design for design in designs if not math.isnan(design.elevation_m)]
    runs = dict(zip(standing, simulator.runs(standing, count, enough, most_steps), strict=True))
    curable = [
        design
        for design, (*_, last) in runs.items()
        if step_findings(baseline, design, last) and not last.chatters
    ]
    cured, sites = steadied(baseline, simulator, curable, count), []
    for design, (node, factor) in zip(designs, places, strict=True):
        place = node, design.elevation_m, factor, design.elevation_m - baseline.ground_m(node)
        if design not in runs:
            sites.append(Site(*place, math.nan, findings=(AuditFinding(Flaw.NO_PRESSURE),)))
            continue
        unsteady = step_findings(baseline, design, runs[design][-1])
        audited, periods = cured.get(design, (design, runs[design]))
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
    believable = all(finding.flaw in _ONLY_OVERRATED for finding in findings)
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
    """The floor that keeps the most gain and passes the audit, if any does.

    The score rises with the floor until the tank runs dry, but pumps make that uneven. So the
    range of the junction's head is scanned first, and the best of it is narrowed down.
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
