"""Assess a network as it is today."""

import math
import threading
from contextlib import suppress
from dataclasses import replace

import numpy as np

from wdsopt.assessment.extremes import Extremes, extremes_of
from wdsopt.assessment.problem import AssessmentProblem
from wdsopt.assessment.result import Assessment, Hydrant
from wdsopt.hydraulics.evaluator import Evaluator
from wdsopt.hydraulics.measures import Trace
from wdsopt.hydraulics.operation import Effort, operate
from wdsopt.hydraulics.repeating import lengthened
from wdsopt.hydraulics.scenarios import whole_period
from wdsopt.hydraulics.simulation import Simulation, record, without_floods
from wdsopt.hydraulics.threads import submit
from wdsopt.monitoring import Interrupted, reporting
from wdsopt.needs.available_flow import available_flows
from wdsopt.needs.check import check_network
from wdsopt.needs.days import judged_days
from wdsopt.needs.findings import Finding, Limit
from wdsopt.needs.fire_flow import Fires, fires_on
from wdsopt.needs.pump_curves import pump_run_outs
from wdsopt.needs.requirements import Requirements
from wdsopt.network.model import Network
from wdsopt.search.budget import thread_count
from wdsopt.search.progress import OnProgress
from wdsopt.search.run import Run
from wdsopt.search.settings import Settings
from wdsopt.units import DAY_S

_AGE_EFFORT = Effort(work=15_000_000, seconds=8)
_WORK_PER_REPORT = 1_500_000  # hydrants × links


class FireSurvey(Settings):
    """The settings that an assessment records. It has no parameters."""

    key = "survey"
    title = "Assessment"
    summary = "Pressure, available fire flow at each hydrant, pumping and water age."


def assess_network(
    problem: AssessmentProblem,
    *,
    threads: int | None = None,
    on_progress: OnProgress | None = None,
    stop: threading.Event | None = None,
) -> Assessment:
    """Find each junction's pressures, each hydrant's available flow, the pumping and water ages.

    A network with tanks is judged over 14 days, unless it is a steady state or was given a duration
    by `with_demand`.

    Parameters
    ----------
    problem
        The network, pressure limits and fire requirement.
    threads
        The number of threads for the fire tests. None uses one for each core.
    on_progress
        Called with a `Progress` as the work advances.
    stop
        Setting it ends the run early, with the hydrants tested so far and with water ages that
        are lower bounds.

    Returns
    -------
    Assessment
        The figures, and the deficiencies that they show.

    Raises
    ------
    InputError
        If EPANET cannot run the network as far as its peak demand, or `threads` is below 1.
    """
    network, threads = problem.network, thread_count(threads)
    run = Run(on_progress=on_progress, stop=stop)
    with reporting(lambda _: None, run.stop):  # so that the water age run sees `stop`
        ageing = submit(operate, network, _AGE_EFFORT)
    if threads == 1:
        ageing.result()
    with run.off_the_clock("Simulating today's network"):
        simulation, extremes = _simulate(problem, run)
        fires = fires_on(
            network,
            problem.fire_flow,
            problem.fire_duration_s,
            may_be_unbalanced=not simulation.balanced,
        )
        violations = () if run.is_stopped else _other_violations(problem)
    hydrants = _survey(network, fires, run, threads)
    passing = [] if run.is_stopped else [not hydrant.fails for hydrant in hydrants]
    run_outs = tuple(pump_run_outs(network, fires.only(np.flatnonzero(passing)), None))
    run.report(status="Following the water's age", fraction=0.9)
    operation = ageing.result()
    outcome = run.outcome(FireSurvey(), feasible=True)
    outcome.update(seed=None, history=())  # nothing is random, and nothing converges
    return Assessment(
        **outcome,
        problem=problem,
        simulation=simulation,
        hydrants=hydrants,
        not_judged=tuple(network.nodes.ids[node] for node in fires.too_low),
        fire_time_s=fires.peak.start_s,
        operation=operation,
        extremes=extremes,
        run_outs=run_outs,
        violations=violations,
    )


def _simulate(problem: AssessmentProblem, run: Run) -> tuple[Simulation, Extremes]:
    """The file's own period, and the extremes of all the time that is judged."""
    network = problem.network
    simulation, trace = _record(network, run)
    judged = without_floods(simulation, trace)
    if not run.is_stopped and (days := judged_days(network)):
        long_run = without_floods(*_record(lengthened(network, days * DAY_S), run))
        judged = judged if run.is_stopped else long_run
    return simulation, extremes_of(judged, problem.limits, network.times.duration_s)


def _other_violations(problem: AssessmentProblem) -> tuple[Finding, ...]:
    """What the check finds of velocities, gradients, the outage and the loading cases, if any."""
    network = problem.network
    limits_pipes = np.isfinite(problem.limits.velocities_ms(network)).any()
    limits_pipes |= problem.limits.gradient_limit(network) is not None
    if not (limits_pipes or problem.outage or problem.loading_cases):
        return ()
    requirements = Requirements(network, replace(problem.needs, fire_flow=None))
    return tuple(
        finding
        for finding in check_network(requirements, network).violations
        if finding.limit.noun == "pipe"
        or (finding.in_event and finding.limit is Limit.MIN_PRESSURE)
    )


def _record(network: Network, run: Run) -> tuple[Simulation, Trace]:
    with Evaluator(network, [whole_period(network)]) as evaluator:
        return record(evaluator, stop=run.stop)


def _survey(network: Network, fires: Fires, run: Run, threads: int) -> tuple[Hydrant, ...]:
    ids, found = network.nodes.ids, list[Hydrant]()
    parts = math.ceil(len(fires) * len(network.links) / _WORK_PER_REPORT)
    for part in np.array_split(np.arange(len(fires)), parts) if parts else ():
        status = f"Testing hydrants: {len(found):,} of {len(fires):,}"
        run.report(status=status, fraction=0.9 * len(found) / len(fires))
        with suppress(Interrupted), run.until_over():
            own = fires.only(part)
            flow_m3s, limited_by, solves = available_flows(network, own, threads)
            run.spend(solves)
            names = ([ids[node] for node in nodes] for nodes in (own.hydrants, limited_by))
            found += map(
                Hydrant, next(names), own.flow_m3s.tolist(), flow_m3s.tolist(), next(names)
            )
        if run.is_stopped:
            break
    return tuple(found)
