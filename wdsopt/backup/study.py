"""Make the traditional and the backup design of a network."""

import threading
import time
from contextlib import closing
from dataclasses import dataclass, replace

import numpy as np

from wdsopt.backup.assessment import Criticality, rank_segments
from wdsopt.backup.budgets import backup_budget, traditional_budget
from wdsopt.backup.local_search import LocalSearch
from wdsopt.backup.objective import BackupObjective
from wdsopt.backup.problem import BackupProblem
from wdsopt.backup.result import AssessedDesign, BackupResult
from wdsopt.backup.shortfalls import Shortfalls
from wdsopt.backup.traditional import choose_approach, design_traditionally
from wdsopt.hydraulics.scenarios import Solver
from wdsopt.needs.check import CHECKS_PER_RUN
from wdsopt.needs.solver_choice import require_known
from wdsopt.search.budget import Budget, thread_count
from wdsopt.search.discrete import DiscreteMethod, SearchState
from wdsopt.search.genetic import GeneticAlgorithm
from wdsopt.search.parts import draw_seed
from wdsopt.search.progress import OnProgress, Progress
from wdsopt.search.run import Run
from wdsopt.sizing.checking.confirm import confirm
from wdsopt.sizing.methods.engines import open_engine
from wdsopt.sizing.methods.objective import SizingObjective
from wdsopt.sizing.result import CheckedDesign

#: By their names on the command line.
METHODS: dict[str, type[DiscreteMethod]] = {m.key: m for m in (LocalSearch, GeneticAlgorithm)}
_TRADITIONAL_PART = 0.25  # of the progress bar
_RANKINGS_PER_RUN = 6  # the largest design's, two to start the search, and three to report


@dataclass(frozen=True, eq=False)
class BackupState:
    """The `detail` of progress: the best designs so far, once there are any."""

    traditional: np.ndarray | None = None
    backup: np.ndarray | None = None


def design_backup(
    problem: BackupProblem,
    *,
    method: DiscreteMethod | None = None,
    engine: str = "auto",
    budget: Budget | None = None,
    seed: int | None = None,
    threads: int | None = None,
    on_progress: OnProgress | None = None,
    stop: threading.Event | None = None,
) -> BackupResult:
    """Find the cheapest design for the intact network, then the best one for its shutdowns too.

    Parameters
    ----------
    problem
        The network, its isolation valves, the required pressure and the catalogue.
    method
        A `GeneticAlgorithm` for both searches. None takes the default, which sizes pipes to the
        shutdowns' flows, resizes them in blocks and then anneals.
    engine
        The solver for the searches: "nodal", "epanet", or "auto", which takes a faster solver than
        EPANET where one suits the network.
    budget
        Each of the two searches may spend its evaluations. The first gets a quarter of its seconds.
        With None they end by themselves, and a seed gives the same result every time.
    seed
        Seed of the random numbers. None draws one, which the result records.
    threads
        The number of threads. None uses one per core.
    on_progress
        Called with a `Progress`, whose `detail` has the best `traditional` and `backup` so far.
    stop
        Setting this event ends the searches with the best designs so far.

    Returns
    -------
    BackupResult
        Both designs, feasible or not, checked with EPANET intact and in every shutdown.

    Raises
    ------
    InputError
        If the engine is unknown or cannot solve the network, or the method is for pipe sizing only.

    References
    ----------
    Wéber, Tuyakbayev, Abhijith, Salomons, Hős and Ostfeld (2024), Engineering Proceedings 69, 104.
    """
    method, budget, threads = method or LocalSearch(), budget or Budget(), thread_count(threads)
    require_known(engine)
    forwarder = _ProgressForwarder(on_progress)
    run = Run(budget, seed, forwarder.backup if on_progress else None, stop)
    with run.off_the_clock("Simulating today's network"):
        checks_s = (CHECKS_PER_RUN + 1) * problem.sizing.loadings.check_seconds
    with run.off_the_clock("Shutting each segment with the largest pipes"):
        started = time.perf_counter()
        problem.floors  # noqa: B018 (ranking each design's shutdowns takes as long again)
        run.leave_time(checks_s + _RANKINGS_PER_RUN * (time.perf_counter() - started))
    with run.off_the_clock("Compiling the solver"):
        intact = SizingObjective(
            problem.sizing, open_engine(problem.sizing, engine, threads)[0], threads
        )
        solver, note = problem.choose_solver(engine)
    budget, run.budget = run.budget, backup_budget(problem, run.budget, solver is Solver.NODAL)
    with closing(intact.engine):
        with run.off_the_clock("Sizing for the intact network"):
            allowed = traditional_budget(problem, budget, choose_approach(intact, method))
            report = forwarder.traditional if on_progress else None
            first = Run(allowed, draw_seed(run), report, run.stop)
            traditional = design_traditionally(problem, intact, method, first)
            first_seconds, forwarder.state = first.seconds, BackupState(traditional.design)
        backup = _design_for_shutdowns(problem, intact, traditional, method, run, solver)
    with run.off_the_clock("Checking both designs with EPANET"):
        if backup.cost < traditional.cost:  # it serves the intact network too
            traditional = backup
        outcome = run.outcome(method, backup.feasible)
        outcome["evaluations"] += first.evaluations
        outcome["seconds"] += first_seconds
        today = () if problem.network.is_unsized else (problem.network,)
        networks = {traditional.network, backup.network, *today}
        ranked = {network: rank_segments(problem, network) for network in networks}
        return BackupResult(
            **outcome,
            problem=problem,
            traditional=_assessed(traditional, ranked[traditional.network]),
            backup=_assessed(backup, ranked[backup.network]),
            original=ranked.get(problem.network),
            engine_note=note,
        )


def _design_for_shutdowns(
    problem: BackupProblem,
    intact: SizingObjective,
    traditional: CheckedDesign,
    method: DiscreteMethod,
    run: Run,
    solver: Solver,
) -> CheckedDesign:
    """Search for the backup design. Fall back on the traditional one if stopped or infeasible."""
    if run.is_stopped or not traditional.feasible:
        return traditional
    shutdowns, choices = problem.shutdowns, intact.space.choices
    with Shortfalls(
        problem.network, problem.instant, shutdowns, choices, intact.threads, solver
    ) as shortfalls:
        floors = problem.floors
        if solver is Solver.NODAL:  # its own, or the solvers' rounding would count as shortfall
            floors = shortfalls.solve(intact.space.largest_design[None])[0]
        objective = BackupObjective(problem, intact, shortfalls, floors, traditional.design)
        archive = method.search(objective, run)
    with run.off_the_clock("Checking both designs with EPANET"):
        found = confirm(intact, archive, run)
    return found if found.feasible else traditional


def _assessed(checked: CheckedDesign, criticality: Criticality) -> AssessedDesign:
    return AssessedDesign(
        design=checked.design,
        cost=checked.cost,
        network=checked.network,
        check=checked.check,
        criticality=criticality,
    )


class _ProgressForwarder:
    """Reports the progress of two searches as one. `best` and `history` are the backup search's."""

    def __init__(self, on_progress: OnProgress | None) -> None:
        self._report = on_progress or (lambda _: None)
        self.state = BackupState()
        self._first = Progress(0.0, 0, 0, 0.0, None)

    def traditional(self, progress: Progress) -> None:
        if isinstance(progress.detail, SearchState):
            self.state = BackupState(progress.detail.best.design)
        self._first = replace(
            progress,
            fraction=_TRADITIONAL_PART * progress.fraction,
            best=None,
            history=(),
            status=f"Traditional design: {progress.status}".removesuffix(": "),
            detail=self.state,
        )
        self._report(self._first)

    def backup(self, progress: Progress) -> None:
        first, status = self._first, progress.status
        if isinstance(progress.detail, SearchState):
            self.state = replace(self.state, backup=progress.detail.best.design)
            status = f"Backup design: {status}".removesuffix(": ")
        self._report(
            replace(
                progress,
                fraction=first.fraction + (1 - first.fraction) * progress.fraction,
                step=first.step + progress.step,
                evaluations=first.evaluations + progress.evaluations,
                seconds=first.seconds + progress.seconds,
                status=status,
                detail=self.state,
            )
        )
