"""The final check: solve an exported network with EPANET, and test every requirement."""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from itertools import groupby
from typing import NamedTuple

import numpy as np

from wdsopt.errors import InputError
from wdsopt.hydraulics.evaluator import Evaluator, Solver
from wdsopt.hydraulics.measures import Condition, Measure, Trace
from wdsopt.hydraulics.simulation import Simulation, record
from wdsopt.hydraulics.threads import core_count, in_parallel, submit
from wdsopt.monitoring import Interrupted, interruptible, stop_requested
from wdsopt.needs.findings import (
    TOLERANCE,
    Finding,
    Limit,
    findings_of,
    is_event,
    tolerated_faults,
    when_in,
)
from wdsopt.needs.fire_tests import fire_findings
from wdsopt.needs.pump_curves import pump_run_outs
from wdsopt.needs.requirements import PRIMARY, Requirements
from wdsopt.needs.scorer import WORST_M, Score, Scorer
from wdsopt.network.model import Network
from wdsopt.units import Units, format_clock
from wdsopt.wording import counted, named

#: A study's work outside its search, in units of one check: today's runs, the check, the report.
CHECKS_PER_RUN = 2.8
_LOOSE_TOLERANCE = 1e-3  # at a file's own accuracy: below the digits that EPANET reports
_WAIT_AFTER_STOP_S = 1.0


@dataclass(frozen=True, eq=False)
class DesignCheck:
    """The result of checking a design with EPANET.

    Attributes
    ----------
    solved
        Whether EPANET balanced the network under every loading.
    violations
        The broken limits, the worst first.
    tightest
        The junction with the least margin over its minimum pressure; None if there is no minimum.
    simulation
        The design under the normal loading.
    warnings
        What affects the answer without breaking a limit, or why it was not solved.
    pump_kwh
        Pump energy over the simulated period. 0 unless limits are checked over the whole period.
    hydrants
        The number of hydrants tested.
    tightest_fire
        The passing hydrant with the least margin; None if none passes or none was tested.
    scope
        What was checked beyond the file's own period, such as " over 14 days".
    waived
        Ids of the junctions that were not judged in a fire, being too low even without one.
    """

    solved: bool
    violations: tuple[Finding, ...]
    tightest: Finding | None
    simulation: Simulation = field(repr=False)
    warnings: tuple[str, ...] = ()
    pump_kwh: float = 0.0
    hydrants: int = 0
    tightest_fire: Finding | None = None
    scope: str = ""
    waived: tuple[str, ...] = ()

    @property
    def feasible(self) -> bool:
        """Whether the design was solved and breaks no limit."""
        return self.solved and not self.violations

    def verdict(self, units: Units | None = None) -> str:
        """Summarise the check and its warnings, in `units` or else the network's own."""
        units = units or self.simulation.network.units
        if not self.solved:
            verdict = "EPANET could not balance this design."
        elif self.violations:
            count = counted(len(self.violations), "limit")
            verdict = f"Breaks {count} under EPANET. Worst: {self.violations[0].describe(units)}."
        else:
            tightest = f" Tightest: {self.tightest.describe(units)}." if self.tightest else ""
            verdict = f"Meets all limits, checked with EPANET{self.scope}.{tightest}"
            if self.tightest_fire:
                verdict += (
                    f" All {counted(self.hydrants, 'hydrant')} give their flow; at worst, "
                    f"{self.tightest_fire.describe(units)}."
                ).replace("All 1 hydrant give their", "The hydrant gives its")
        if self.waived and self.feasible:
            junctions = named("junction", self.waived, ("is", "are"))
            verdict += f" The fire need is waived where {junctions} too low even with no fire."
        return " ".join((verdict, *self.warnings))


class Solved(NamedTuple):
    """One condition as solved by one solver."""

    condition: Condition
    simulation: Simulation
    trace: Trace

    @property
    def findings(self) -> list[Finding]:
        return sorted(findings_of(*self), key=lambda finding: finding.margin)

    @property
    def violations(self) -> list[Finding]:
        return [finding for finding in self.findings if finding.margin < -TOLERANCE]


def solve_conditions(conditions: Sequence[Condition], solver: Solver = PRIMARY) -> list[Solved]:
    """Simulate each condition of one network with EPANET, keeping every step."""
    runs: list[Solved] = []
    for network, group in groupby(conditions, key=lambda condition: condition.network):
        own = list(group)  # the later days may need a network of their own, with repeated controls
        scenarios = [condition.scenario for condition in own]
        with Evaluator(network, scenarios, solver=solver) as evaluator:
            for number, condition in enumerate(own):
                start = runs[0].trace.state if condition.follows_first else None
                runs.append(Solved(condition, *record(evaluator, number, start=start)))
    return runs


def check_network(
    requirements: Requirements,
    network: Network,
    *,
    quickly: bool = False,
    score: Callable[[], Score] | None = None,
) -> DesignCheck:
    """Check a network in EPANET 2.2 at the file's accuracy, converged tightly, and in EPANET 2.3.

    The first run is what the user will see. It alone goes on for the later days, and through every
    fire and outage. The tight run is ignored if it does not converge, as happens in some real
    models. `quickly`, for previews, makes only the first run, and tests no hydrants.

    `score` supplies the network's outages on EPANET, for a caller that needs their levels too.
    """
    if requirements.outages and not (quickly or score):
        score = submit(scored, requirements, network).result
    reasons = {} if quickly else dict(requirements.other_solvers)
    solvers = [PRIMARY, *(solver for solver, reason in reasons.items() if not reason)]
    is_shortened = network.times.duration_s > 0 and not requirements.whole_period
    deadline = time.perf_counter() + _WAIT_AFTER_STOP_S

    def solve(solver: Solver) -> list[Solved]:
        conditions = requirements.conditions(network, solver)
        if is_shortened and not requirements.peak_only:
            conditions += (requirements.period_condition(network, solver),)
        if score:  # it has the outage from every hour, the peak's included
            conditions = tuple(one for one in conditions if not len(one.scenario.closed_links))
        if solver is PRIMARY:
            return solve_conditions(conditions)
        try:
            with interruptible(lambda: stop_requested() and time.perf_counter() > deadline):
                return solve_conditions(conditions, solver)
        except Interrupted:
            reasons[solver] = "the run was stopped"
        except (InputError, OSError):
            reasons[solver] = "it cannot open the file"
        return []

    runs = dict(zip(solvers, in_parallel(solve, solvers, len(solvers)), strict=True))
    primary, tight, newer = (runs.get(s, []) for s in (PRIMARY, Solver.TIGHT, Solver.NEWER))
    if not all(run.trace.solved for run in tight):
        tight = []
    if not (requirements.has_today or all(run.trace.solved for run in newer)):
        newer, reasons[Solver.NEWER] = [], "it cannot balance the network"
    findings = _findings(primary, tight, newer)
    is_running = all(run.trace.solved for run in primary if not is_event(run.condition))
    fires: list[Finding] = []
    run_outs: list[str] = []
    if is_running and not quickly:
        fires, run_outs = _test_fires(requirements, primary)
    if score and is_running:
        findings += outage_findings(requirements, score())
    findings = sorted([*findings, *fires], key=lambda finding: finding.margin)
    violations = tuple(finding for finding in findings if finding.margin < -TOLERANCE)
    unsolved = [*_unsolved(primary, "")] or [*_unsolved([] if violations else newer, " in 2.3")]
    # Report each fault once, even if it recurs at another time.
    faults = {text.split(" (")[0]: text for run in primary for text in tolerated_faults(*run)}
    warnings = unsolved or [*faults.values(), *run_outs]
    if requirements.peak_only and not (quickly or unsolved or violations):
        warnings += _at_other_times(requirements, network)
    if reasons.get(Solver.NEWER) and not (unsolved or violations):
        warnings.append(f"EPANET 2.3 gave no second opinion: {reasons[Solver.NEWER]}.")
    return DesignCheck(
        solved=not unsolved,
        violations=violations,
        tightest=_tightest(findings),
        simulation=(tight if tight and not (violations or unsolved) else primary)[0].simulation,
        warnings=tuple(dict.fromkeys(warnings)),
        pump_kwh=float(primary[0].trace[Measure.PUMP_ENERGY_KWH][0]),
        hydrants=len(fires),
        tightest_fire=next((fire for fire in fires if fire.margin >= 0), None),
        scope=requirements.scope,
        waived=() if quickly else requirements.waived_in_fires,
    )


def _tightest(findings: list[Finding]) -> Finding | None:
    """The first minimum pressure. One that only keeps a junction above zero comes last."""
    pressures = (finding for finding in findings if finding.limit is Limit.MIN_PRESSURE)
    return min(pressures, key=lambda one: one.margin >= 0 and one.bound <= TOLERANCE, default=None)


def _test_fires(requirements: Requirements, runs: list[Solved]) -> tuple[list[Finding], list[str]]:
    """A finding for each hydrant, and warnings of pumps that passing fires drive too far."""
    if not (fires := requirements.fires):
        return [], []
    first = runs[0]
    network = first.condition.network
    lows = runs[-1] if requirements.has_new_tanks and requirements.days else first
    start = requirements.fire_start(first.trace.state, lows.trace.layout, lows.trace.values)
    findings = fire_findings(network, fires, start, core_count())
    passing = [network.nodes.index[one.element] for one in findings if one.margin >= 0]
    run_outs = pump_run_outs(network, fires.only(np.isin(fires.hydrants, passing)), start)
    return findings, [run_out.describe(network.units) for run_out in run_outs]


def scored(requirements: Requirements, network: Network) -> Score:
    """The network's days and outages in EPANET."""
    with closing(Scorer(requirements, network, PRIMARY, 1)) as scorer:
        return scorer.run()


def outage_findings(requirements: Requirements, score: Score) -> Iterator[Finding]:
    """Each junction that falls short in its worst outage, and the one with least to spare."""
    if not requirements.outages:
        return
    network = requirements.today
    gravity = network.options.specific_gravity
    margins_m = score.events.outage_m[0]
    least_m = margins_m.min(axis=0)
    for column in sorted({least_m.argmin(), *np.flatnonzero(least_m < -_LOOSE_TOLERANCE)}):
        node = requirements.outage_junctions[column]
        height_m = requirements.outage_heads_m[column] - network.nodes.elevation_m[node]
        bound = float(height_m) * gravity
        margin = float(least_m[column]) * gravity
        value = math.nan if least_m[column] <= -WORST_M else bound + margin
        if margin >= -_LOOSE_TOLERANCE:
            margin = max(margin, 0.0)
        worst = margins_m[:, column].argmin()
        start_s = requirements.outages.starts_s[worst]
        when = f"in an outage from {format_clock(network.times.start_clock_s + start_s)}"
        if not score.events.outage_solved[0, worst]:
            when += ", which EPANET cannot balance"
        yield Finding(
            Limit.MIN_PRESSURE, network.nodes.ids[node], value, bound, margin, when, in_event=True
        )


def _findings(primary: list[Solved], tight: list[Solved], newer: list[Solved]) -> list[Finding]:
    """The worst finding for each element, limit and loading case, the worst first."""
    worst: dict[tuple[object, ...], Finding] = {}

    def note(run: Solved, finding: Finding) -> None:
        # The whole period repeats the findings of its peak and lowest instants.
        event = run.condition.name if is_event(run.condition) else ""
        key = event, finding.limit, finding.element
        if key not in worst or finding.margin < worst[key].margin - TOLERANCE:
            worst[key] = finding

    for run in tight:
        for finding in run.findings:
            note(run, finding)
    converged = {run.condition.name for run in tight}
    for run in primary:
        for finding in run.findings:
            if not tight or finding.margin < -_LOOSE_TOLERANCE:
                note(run, finding)
            elif run.condition.name not in converged:
                note(run, replace(finding, margin=max(finding.margin, 0.0)))
    if all(finding.margin >= -TOLERANCE for finding in worst.values()):
        for run in newer:
            for finding in run.violations:
                when = ", ".join(filter(None, (finding.when, "in EPANET 2.3")))
                note(run, replace(finding, when=when))
    return sorted(worst.values(), key=lambda finding: finding.margin)


def _unsolved(runs: list[Solved], where: str) -> Iterator[str]:
    for condition, run, trace in runs:
        if not trace.solved:
            when = when_in(condition, run.times_s[-1])
            if trace[Measure.STEPS][0] > condition.scenario.most_steps:
                yield f"Its tanks or controls switch within seconds, over and over{where}."
            else:
                is_singular = np.isnan(run.head_m[-1]).all()
                fault = "Its equations have no solution" if is_singular else "It does not settle"
                yield f"{fault}{where}" + f" ({when})" * bool(when) + "."
                yield from _pumps_off_their_curves(run)
            return


def _pumps_off_their_curves(run: Simulation) -> Iterator[str]:
    """Name pumps that run below the start of their curve, which EPANET opens and shuts in turn."""
    links = run.network.links
    for pump in run.network.pumps:
        is_piecewise = len(pump.curve) > 1 and pump.curve[0][0] > 0
        is_on = run.is_open[-1, pump.link] or not links.is_controlled[pump.link]
        if is_piecewise and is_on and run.flow_m3s[-1, pump.link] < pump.curve[0][0] * pump.speed:
            yield f"Pump {links.ids[pump.link]} is asked for less flow than its curve starts at."


def _at_other_times(requirements: Requirements, network: Network) -> Iterator[str]:
    (run,) = solve_conditions([requirements.period_condition(network)])
    only = "Limits are held at the peak alone. Over the whole period"
    if not run.trace.solved:
        yield f"{only}, EPANET cannot balance the design."
    elif broken := run.violations:
        worst = broken[0].describe(network.units)
        yield f"{only} it breaks {counted(len(broken), 'limit')}; worst: {worst}."
