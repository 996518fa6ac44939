"""Check that a tank is physically possible: its water balance, level and gain over periods."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from wdsopt.changes.tanks import TankDesign
from wdsopt.tanks.ranking.baseline import Baseline
from wdsopt.tanks.ranking.findings import AuditFinding, Flaw
from wdsopt.tanks.ranking.periods import Period, TankSimulator
from wdsopt.tanks.ranking.problem import NOTICEABLE_GAIN_M

_SHORTER_STEPS_S = (900, 300, 60, 10, 2)
_MOST_NODE_STEPS = 400_000  # in a period: how far a step is shortened depends on the network's size
_HEAD_TOLERANCE_M = 0.05
_ZIGZAG_M = 0.25
_PHANTOM_SHARE, _PHANTOM_M3 = 0.002, 0.1  # of what is released; anything less is rounding
_LOST_GAIN_SHARE, _LOST_GAIN_M = 0.25, 0.1


def runs_dry(period: Period) -> bool:
    """Whether the tank released more water than it held, which EPANET allows when it is empty."""
    return period.phantom_m3 > max(_PHANTOM_SHARE * period.released_m3, _PHANTOM_M3)


def _highest_possible_m(baseline: Baseline, design: TankDesign) -> float:
    return max(baseline.ceiling_m, design.elevation_m) + _HEAD_TOLERANCE_M


def step_findings(baseline: Baseline, design: TankDesign, period: Period) -> list[AuditFinding]:
    """Find the signs of a time step too long for the tank: an overshoot or an oscillation."""
    if period.highest_head_m > _highest_possible_m(baseline, design):
        return [AuditFinding(Flaw.OVERSHOOTS, period.highest_head_m, baseline.ceiling_m)]
    return [AuditFinding(Flaw.ZIGZAGS, period.zigzag_m)] if period.zigzag_m > _ZIGZAG_M else []


def rerun_with_shorter_steps(
    baseline: Baseline, simulator: TankSimulator, designs: Sequence[TankDesign], count: int
) -> dict[TankDesign, tuple[TankDesign, list[Period]]]:
    """Find each design's longest shorter time step that is stable for `count` periods.

    Each design that has one maps to its copy with that step, and that copy's periods.
    """
    network, stable = baseline.problem.loaded, dict[TankDesign, tuple[TankDesign, list[Period]]]()
    shortest_s = network.times.duration_s * len(network.nodes) / _MOST_NODE_STEPS

    def is_unstable(design: TankDesign, periods: list[Period]) -> bool:
        return not periods[-1].solved or bool(step_findings(baseline, design, periods[-1]))

    for step_s in (one for one in _SHORTER_STEPS_S if one >= min(shortest_s, _SHORTER_STEPS_S[0])):
        left = [one for one in designs if one not in stable]
        left = [one for one in left if step_s < (one.step_s or network.times.hydraulic_step_s)]
        shortened = [replace(design, step_s=step_s) for design in left]
        runs = simulator.runs(shortened, count, is_unstable)
        for design, short, periods in zip(left, shortened, runs, strict=True):
            if not is_unstable(short, periods):
                stable[design] = short, periods
    return stable


def later_periods(periods: Sequence[Period]) -> Sequence[Period]:
    """Drop the first period, which starts from arbitrary levels, unless it is the only one."""
    return periods[1:] or periods


def lasting_gain_m(baseline: Baseline, periods: Sequence[Period]) -> float:
    """The gain over no tank, in the first period or in the later ones, whichever is less."""
    without = later_periods(baseline.periods[: len(periods)])
    later_m = min(p.score_m for p in later_periods(periods)) - min(p.score_m for p in without)
    return min(periods[0].score_m - baseline.score_m, later_m)


def water_findings(
    baseline: Baseline, design: TankDesign, periods: Sequence[Period]
) -> Iterator[AuditFinding]:
    """Find water that EPANET released from a tank, new or existing, that had not stored it."""
    driest = max(later_periods(periods), key=lambda period: period.phantom_m3)
    if runs_dry(driest):
        highest_m = baseline.pressure_range_m[1, baseline.position(design.node)]
        gravity = baseline.problem.network.options.specific_gravity
        reach_m = baseline.ground_m(design.node) + float(highest_m) / gravity
        if design.elevation_m > reach_m and driest.drawdown_m < 1e-6:
            yield AuditFinding(Flaw.NEVER_FILLS, design.elevation_m, reach_m)
        else:
            yield AuditFinding(Flaw.RUNS_DRY, driest.phantom_m3, driest.released_m3)
    usual_m3 = max(period.others_phantom_m3 for period in baseline.periods)
    others_m3 = max(period.others_phantom_m3 for period in periods)
    if others_m3 > usual_m3 + max(_PHANTOM_SHARE * driest.released_m3, _PHANTOM_M3):
        yield AuditFinding(Flaw.DRAINS_OTHERS, others_m3)


def audit(
    baseline: Baseline, design: TankDesign, periods: Sequence[Period], claimed_m: float
) -> list[AuditFinding]:
    """List the flaws of a tank that ran `periods` and claims the score `claimed_m`."""
    depth_m = baseline.ground_m(design.node) - design.elevation_m
    findings = [AuditFinding(Flaw.UNDERGROUND, depth_m)] if depth_m > _HEAD_TOLERANCE_M else []
    if any(period.chatters for period in periods):
        return [*findings, AuditFinding(Flaw.CHATTERS)]
    unsteady = [found for period in periods for found in step_findings(baseline, design, period)]
    if unsteady:  # then its water and its gain mean nothing
        return [*findings, unsteady[0]]
    if not all(period.solved for period in periods):
        return [*findings, AuditFinding(Flaw.UNSOLVED)]
    findings += water_findings(baseline, design, periods)
    promised_m, gain_m = claimed_m - baseline.score_m, lasting_gain_m(baseline, periods)
    if findings or promised_m <= _LOST_GAIN_M:
        return findings
    if claimed_m - periods[0].score_m > max(_LOST_GAIN_SHARE * promised_m, _LOST_GAIN_M):
        return [AuditFinding(Flaw.STEP_TOO_LONG, periods[0].score_m - baseline.score_m, promised_m)]
    # A gain that only shrinks is no flaw: sites compete on what lasts.
    if gain_m < NOTICEABLE_GAIN_M:
        flaw = Flaw.STARTS_DRY if runs_dry(periods[0]) else Flaw.FADES
        return [AuditFinding(flaw, gain_m, promised_m)]
    return []
