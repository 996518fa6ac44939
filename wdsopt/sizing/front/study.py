"""Trace the Pareto front of cost against resilience."""

import math
import threading
from contextlib import ExitStack, closing, suppress

import numpy as np

from wdsopt.errors import InputError
from wdsopt.needs.check import CHECKS_PER_RUN
from wdsopt.needs.engines import EpanetEngine, NodalEngine, switches
from wdsopt.needs.findings import TOLERANCE
from wdsopt.search.budget import Budget, thread_count
from wdsopt.search.generations import BudgetSpent
from wdsopt.search.parts import SubRun
from wdsopt.search.progress import OnProgress, Progress
from wdsopt.search.run import Run
from wdsopt.search.settings import Settings
from wdsopt.sizing.diagnosis.obstacles import is_hopeless
from wdsopt.sizing.front.annealing import FrontSearch
from wdsopt.sizing.front.pareto import Front
from wdsopt.sizing.front.resilience import measure, resilience_tables
from wdsopt.sizing.front.result import FrontResult
from wdsopt.sizing.methods.engines import open_engine
from wdsopt.sizing.methods.objective import SizingObjective
from wdsopt.sizing.methods.registry import DEFAULT_METHOD, METHODS
from wdsopt.sizing.problem.definition import SizingProblem
from wdsopt.sizing.result import CheckedDesign, checked_design
from wdsopt.sizing.study import DEFAULT_BUDGET, begin

# Shares of the budget: a rough front to look at, then the cheapest design, then the rest.
_ROUGH_FRONT_SHARE, _CHEAPEST_SHARE = 0.1, 0.25
_REPORT_INTERVAL_S = 0.05
_LINK_STEPS_TO_CONFIRM, _FEWEST_POINTS = 1_500_000, 6
_CONFIRMING_S, _CONFIRMING_SHARE = 3.0, 0.15  # of the budget, for a front from the nodal solver
_CHECKS_PER_POINT = 0.5  # in a batch, nothing is opened or recorded
_LINKS_TO_CONFIRM = 500_000  # points × links; EPANET solves that many in under a second


class ParetoAnnealing(Settings):
    key = "pareto-annealing"
    title = "Pareto annealing"
    summary = "Annealing chains, each with its own price for resilience, feed one front."


def trace_front(
    problem: SizingProblem,
    *,
    engine: str = "auto",
    budget: Budget | None = None,
    seed: int | None = None,
    threads: int | None = None,
    on_progress: OnProgress | None = None,
    stop: threading.Event | None = None,
) -> FrontResult:
    """Search for the most resilient design at every cost, and confirm each with EPANET.

    Parameters
    ----------
    problem
        The network, catalogue and limits. It must have no energy price.
    engine
        The solver for the search: "loop-flow", "nodal", "epanet", or "auto", which takes the first
        of these that models the problem.
    budget
        The time and evaluations. None, or a budget without limits, gives ten seconds.
    seed
        Seed of the random numbers. None draws one, which the result records.
    threads
        The number of threads. None uses one per core.
    on_progress
        Called with a `Progress`, whose `detail` is the front so far and `best` its lowest cost.
    stop
        Setting this event ends the search with the front so far, thinned for a quicker check.

    Returns
    -------
    FrontResult
        Up to 1,000 designs, with the knee chosen. The front is empty if none is feasible.

    Raises
    ------
    InputError
        If the problem has an energy price, the network has no demand, or the engine is unknown or
        cannot solve it.

    References
    ----------
    Prasad and Park (2004), for the resilience index.
    """
    if problem.energy:
        raise InputError("The front trades the cost of pipes alone. Leave the energy price out.")
    budget = DEFAULT_BUDGET if budget is None or budget.is_unlimited else budget
    run, threads = Run(budget, seed, on_progress, stop), thread_count(threads)
    most_points = int(np.clip(_LINKS_TO_CONFIRM // len(problem.space.network.links), 50, 1000))
    begin(problem, run)
    with ExitStack() as cleanup:
        with run.off_the_clock("Compiling the solver"):
            solver, engine_note = open_engine(problem, engine, threads)
            cleanup.callback(solver.close)
            objective = SizingObjective(problem, solver, threads)
            search = FrontSearch(objective, run, most_points)
            if isinstance(solver, NodalEngine):
                most_points = _affordable_points(problem, most_points)
                point_s = _CHECKS_PER_POINT * problem.loadings.check_seconds + 1e-3
                if budget.seconds:
                    fitting = max(_CONFIRMING_S, _CONFIRMING_SHARE * budget.seconds) / point_s
                    most_points = int(np.clip(fitting, _FEWEST_POINTS, most_points))
                run.leave_time((CHECKS_PER_RUN / _CHECKS_PER_POINT + most_points) * point_s)
            has_no_answer = is_hopeless(problem)
        _anneal(search, run, until=0.0 if has_no_answer else _ROUGH_FRONT_SHARE)
        if not run.is_over and not has_no_answer:
            share = _run_for_cheapest(run, search)
            search.offer(METHODS[DEFAULT_METHOD]().search(objective, share).best.design)
            _anneal(search, run, until=1.0)
    with run.off_the_clock("Checking the front with EPANET"):
        # Whoever pressed Stop is waiting, so then EPANET has less to do.
        front = search.front.thinned(max(most_points // (4 if run.is_stopped else 1), 3))
        if not (solver.name == EpanetEngine.name and switches(problem.conditions)):
            front = _confirmed(problem, front, threads)
        front, chosen = _choose_knee(problem, front)
        chosen = chosen or checked_design(problem, search.archive.best.design)
        return FrontResult(
            **run.outcome(ParetoAnnealing(), chosen.feasible),
            front=front,
            point=front.knee if len(front) else None,
            chosen=chosen,
            engine=solver.name,
            engine_note=engine_note,
        )


def _affordable_points(problem: SizingProblem, most: int) -> int:
    """The number of points that EPANET can confirm, each over the whole period."""
    spans_s = (one.scenario.end_s - one.scenario.start_s for one in problem.conditions)
    steps = 1 + sum(spans_s) // problem.network.times.hydraulic_step_s
    return int(
        np.clip(
            _LINK_STEPS_TO_CONFIRM // (steps * len(problem.network.links)), _FEWEST_POINTS, most
        )
    )


def _anneal(search: FrontSearch, run: Run, until: float) -> None:
    """Take at least one step, and go on until that share of the budget is spent."""
    is_done = False
    while not is_done:
        report_at_s = run.seconds + _REPORT_INTERVAL_S
        while not is_done and run.seconds < report_at_s:
            with suppress(BudgetSpent):
                search.step()
            is_done = run.is_over or run.fraction >= until
        _report(run, search.front, f"{len(search.front):,} designs on the front")


def _report(run: Run, front: Front, status: str, cheapest: float | None = None) -> None:
    costs = [*front.costs[:1].tolist(), *([] if cheapest is None else [cheapest])]
    run.report(min(costs, default=None), detail=front, status=status)


def _run_for_cheapest(run: Run, search: FrontSearch) -> SubRun:
    """The part of the run that searches for the cheapest design."""
    seconds, evaluations = run.budget.seconds, run.budget.evaluations
    budget = Budget(
        seconds and _CHEAPEST_SHARE * seconds,
        evaluations and math.ceil(min(_CHEAPEST_SHARE * evaluations, run.evaluations_left)),
    )
    forwarded_step = 0

    def forward(progress: Progress) -> None:
        nonlocal forwarded_step
        if progress.step > forwarded_step:
            forwarded_step = progress.step
            _report(run, search.front, "Seeking the cheapest design", progress.best)

    return SubRun(run, budget, forward, run.seed)


def _confirmed(problem: SizingProblem, front: Front, threads: int) -> Front:
    """Keep the points that pass in every EPANET solver, as a search requires if links switch."""
    if not len(front):
        return front
    space = problem.space
    engine = EpanetEngine(
        problem.loadings, space.network, space.choices, threads, every_solver=True
    )
    with closing(engine) as epanet:
        solutions = epanet.solve(front.designs)
    resilience = measure(resilience_tables(problem), front.designs, solutions).resilience
    resilience[solutions.violations.max(axis=1) > TOLERANCE] = np.nan
    return Front.empty(front.designs.shape[1]).merged(front.costs, resilience, front.designs)


def _choose_knee(problem: SizingProblem, front: Front) -> tuple[Front, CheckedDesign | None]:
    """Check the knee as an exported file too. One that fails is dropped from the front."""
    while len(front):
        chosen = checked_design(problem, front.designs[front.knee])
        if chosen.feasible:
            return front, chosen
        front = front.only(np.arange(len(front)) != front.knee)
    return front, None
