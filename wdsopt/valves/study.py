"""Regulate a network's pressure with valves."""

import math
import threading
from contextlib import closing
from dataclasses import replace

import numpy as np

from wdsopt.changes.valves import FULLY_OPEN
from wdsopt.errors import InputError
from wdsopt.hydraulics.scenarios import Solver
from wdsopt.hydraulics.simulation import simulate
from wdsopt.needs.check import CHECKS_PER_RUN, DesignCheck, check_network
from wdsopt.needs.solver_choice import require_known
from wdsopt.network.connectivity import require_demand
from wdsopt.search.budget import Budget, thread_count
from wdsopt.search.continuous import ContinuousMethod
from wdsopt.search.operators import compile_operators
from wdsopt.search.parts import SubRun, share_of
from wdsopt.search.progress import OnProgress, Progress
from wdsopt.search.run import Run
from wdsopt.valves.installation import install
from wdsopt.valves.methods import DEFAULT_METHOD, METHODS
from wdsopt.valves.objective import ValveObjective
from wdsopt.valves.periods import spans_to_solve
from wdsopt.valves.placement import Placer, sample_spans
from wdsopt.valves.problem import ValveProblem
from wdsopt.valves.result import WORTHWHILE_SAVING, ValvePlacement, ValveResult
from wdsopt.valves.schedule import Scheduler

MOST_VALVES = 50  # a shuffle of SCE-UA grows with the square of their number
# A schedule that fails the check is moved towards fully open by these shares, until one passes.
_REOPENING_SHARES = 0.001, 0.005, 0.02, 0.06, 0.15, 0.4, 0.7


def regulate_pressure(
    problem: ValveProblem,
    *,
    method: ContinuousMethod | None = None,
    engine: str = "auto",
    compare: bool = False,
    budget: Budget | None = None,
    seed: int | None = None,
    threads: int | None = None,
    on_progress: OnProgress | None = None,
    stop: threading.Event | None = None,
) -> ValveResult:
    """Find each period's valve openings, write them into the network, and check with EPANET.

    Parameters
    ----------
    problem
        The network, the pipes with valves (at most 50), the target and the limits.
    method
        `ShuffledComplexEvolution` or `BinaryGeneticAlgorithm`. None takes the first.
    engine
        The solver for the search: "nodal", "epanet", or "auto", which takes the faster nodal solver
        if it agrees with EPANET on this network.
    compare
        Whether the other method also searches each period, only to record its convergence.
    budget
        The time and evaluations, which the periods share. With None, each search runs to its own
        end, within a cap on its evaluations that is lower on larger networks.
    seed
        Seed of the random numbers. None draws one, which the result records.
    threads
        The number of threads. None uses one per core.
    on_progress
        Called with a `Progress` after each step of the search.
    stop
        Setting this event ends the search, and leaves the valves open in the remaining periods.

    Returns
    -------
    ValveResult
        The best schedule found, feasible or not.

    Raises
    ------
    InputError
        If there are more than 50 valves, the network has no demand or cannot be solved without
        valves, or the engine is unknown or cannot solve it.

    References
    ----------
    Awad, Kawamura, Jinno and Kuno (2003).
    """
    _require_few(len(problem.pipes))
    run, threads = Run(budget, seed, on_progress, stop), thread_count(threads)
    choice = _begin(problem, run, engine)
    return _regulate(problem, _methods(method, compare), run, threads, choice)


def suggest_valves(
    problem: ValveProblem,
    count: int,
    *,
    method: ContinuousMethod | None = None,
    engine: str = "auto",
    compare: bool = False,
    budget: Budget | None = None,
    seed: int | None = None,
    threads: int | None = None,
    on_progress: OnProgress | None = None,
    stop: threading.Event | None = None,
) -> ValveResult:
    """Choose the best pipes for a number of valves, and regulate the pressure with those.

    Parameters
    ----------
    problem
        The network, the target and the limits. Its `pipes` are those to choose from.
    count
        The number of valves, from 1 to 50.
    method
        The search method for the schedule, as in `regulate_pressure`.
    engine
        The solver for the search, as in `regulate_pressure`.
    compare
        Whether the other method also searches each period, only to record its convergence.
    budget
        The time and evaluations, of which choosing the pipes takes up to half. None sets a limit by
        the network's size.
    seed
        Seed of the random numbers. None draws one, which the result records.
    threads
        The number of threads. None uses one per core.
    on_progress
        Called with a `Progress` after each step of the search.
    stop
        Setting this event ends the search with the best found so far.

    Returns
    -------
    ValveResult
        Its `problem` has the chosen pipes. If they save under 0.5 % of the leakage, and do not make
        an infeasible network feasible, its own `pipes` is empty and no valve is fitted.

    Raises
    ------
    InputError
        If `count` is out of range or above the number of pipes, the network has no demand or cannot
        be solved without valves, or the engine is unknown or cannot solve it.
    """
    if not 1 <= count <= len(problem.pipes):
        raise InputError(
            f"The number of valves to suggest is {count}; use 1 to {len(problem.pipes):,}, "
            "the number of pipes to choose from."
        )
    _require_few(count)
    run, threads = Run(budget, seed, on_progress, stop), thread_count(threads)

    def relay(progress: Progress) -> None:
        run.report(status=progress.status, fraction=progress.fraction / 2)

    choice = _begin(problem, run, engine)
    with run.off_the_clock("Simulating today's network"):
        today = check_network(problem.requirements, problem.loaded_network, quickly=True)
        objective = ValveObjective(
            problem, sample_spans(problem, today.simulation), threads, choice[0]
        )
    with closing(objective):
        part = SubRun(run, share_of(run, 0.5), relay)
        placements = Placer(problem, objective, today.simulation, part).place(count)
    chosen = replace(problem, pipes=placements[-1].pipes)
    vars(chosen)["_prepared"] = vars(problem)["_prepared"]  # reuses its cached runs
    result = _regulate(chosen, _methods(method, compare), run, threads, choice, placements)
    if result.leakage_reduction >= WORTHWHILE_SAVING or (result.feasible and not today.feasible):
        return result
    with run.off_the_clock("Checking the network without valves"):
        today = check_network(problem.requirements, problem.loaded_network)
    return replace(
        result,
        **run.outcome(_methods(method, compare)[0], today.feasible),
        openings=result.openings[:, :0],
        closing_openings=result.closing_openings[:0],
        searches=tuple(replace(search, rms_error_m=math.nan) for search in result.searches),
        check=today,
        uncontrolled=today.simulation,
    )


def _methods(method: ContinuousMethod | None, compare: bool) -> list[ContinuousMethod]:
    method = method or METHODS[DEFAULT_METHOD]()
    return [method, *(other() for key, other in METHODS.items() if compare and key != method.key)]


def _require_few(count: int) -> None:
    if count > MOST_VALVES:
        raise InputError(
            f"{count:,} valves are more than the limit of {MOST_VALVES}. Have a few suggested."
        )


def _begin(problem: ValveProblem, run: Run, engine: str) -> tuple[Solver, str]:
    """Check that the network can be solved, and return the solver to search with, and why."""
    require_known(engine)
    network = problem.loaded_network
    require_demand(network)
    with run.off_the_clock("Simulating today's network"):
        run.leave_time((CHECKS_PER_RUN + 1) * problem.requirements.check_seconds)
        if not problem.requirements.has_today:
            warnings = " ".join(simulate(network).warnings)
            raise InputError(f"{network.name} cannot be solved even without valves. {warnings}")
    with run.off_the_clock("Compiling the search"):
        compile_operators()
        return problem.requirements.choose_solver(engine)


def _regulate(
    problem: ValveProblem,
    methods: list[ContinuousMethod],
    run: Run,
    threads: int,
    choice: tuple[Solver, str],
    placements: tuple[ValvePlacement, ...] = (),
) -> ValveResult:
    loaded = problem.loaded_network

    def checked(openings: np.ndarray) -> DesignCheck:
        network = install(problem, openings)
        check = check_network(problem.requirements, network)
        # EPANET 2.2 solves a part fed by a PSV alone only if its nodes fall in a lucky order.
        if not check.solved and (openings == openings[0]).all():
            network = install(problem, openings, as_minor_loss=True)
            check = check_network(problem.requirements, network)
        return check

    with run.off_the_clock("Solving the network with all valves open"):
        all_open = np.full((len(problem.spans), len(problem.pipes)), FULLY_OPEN)
        uncontrolled = checked(all_open)
        objective = ValveObjective(
            problem, spans_to_solve(loaded, problem.spans), threads, choice[0]
        )
    with closing(objective):
        scheduler = Scheduler(problem, objective, uncontrolled.simulation, run)
        scheduler.search(methods, fraction_done=0.5 if placements else 0.0)
    with run.off_the_clock("Checking the schedule with EPANET"):
        openings, check = scheduler.openings, checked(scheduler.openings)
        reopened = 0.0
        for share in _REOPENING_SHARES if uncontrolled.feasible else ():
            if not check.feasible and run.has_time_for(2 * problem.requirements.check_seconds):
                openings = scheduler.openings + share * (all_open - scheduler.openings)
                check = checked(openings)
                reopened = share
        if uncontrolled.feasible and not check.feasible:
            openings, check = all_open, uncontrolled
            reopened = 1.0
        periods = len(problem.periods)
        return ValveResult(
            **run.outcome(methods[0], check.feasible),
            problem=problem,
            openings=openings[:periods],
            closing_openings=openings[-1],
            searches=tuple(scheduler.searches[:periods]),
            check=check,
            uncontrolled=uncontrolled.simulation,
            placements=placements,
            engine_note=choice[1],
            reopened_share=reopened,
        )
