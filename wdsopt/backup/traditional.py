"""The traditional design: the cheapest that serves the intact network."""

from enum import Enum, auto

import numpy as np

from wdsopt.backup.local_search import LocalSearch
from wdsopt.backup.objective import BackupObjective
from wdsopt.backup.problem import BackupProblem
from wdsopt.backup.shortfalls import Shortfalls
from wdsopt.backup.shutdowns import nothing_shut
from wdsopt.hydraulics.loopflow.engine import LoopFlowEngine
from wdsopt.hydraulics.scenarios import Solver
from wdsopt.needs.engines import NodalEngine
from wdsopt.search.discrete import Archive, DiscreteMethod
from wdsopt.search.run import Run
from wdsopt.sizing.checking.confirm import confirm, no_worse_than_unchanged
from wdsopt.sizing.diagnosis.obstacles import is_hopeless
from wdsopt.sizing.methods.auto.method import Auto
from wdsopt.sizing.methods.objective import SizingObjective
from wdsopt.sizing.result import CheckedDesign, checked_design

_MOST_PIPES_FOR_LOCAL_SEARCH = 40  # beyond, a guided step gains more than the solves it costs


class TraditionalMethod(Enum):
    """How the traditional design is searched for."""

    LOOP_FLOW = auto()  # any method, on the fast solver
    SMALL = auto()  # the backup design's own method
    GUIDED = auto()  # the search guided by sensitivities, which needs few solves


def choose_approach(intact: SizingObjective, method: DiscreteMethod) -> TraditionalMethod:
    if isinstance(intact.engine, LoopFlowEngine):
        return TraditionalMethod.LOOP_FLOW
    is_large = len(intact.option_counts) > _MOST_PIPES_FOR_LOCAL_SEARCH
    return (
        TraditionalMethod.GUIDED
        if is_large and isinstance(method, LocalSearch)
        else TraditionalMethod.SMALL
    )


def design_traditionally(
    problem: BackupProblem,
    intact: SizingObjective,
    method: DiscreteMethod,
    run: Run,
) -> CheckedDesign:
    with run.off_the_clock("Compiling the solver"):
        if is_hopeless(problem.sizing):
            return checked_design(problem.sizing, intact.space.largest_design)
    archive = _search(problem, intact, method, run)
    with run.off_the_clock("Checking the design with EPANET"):
        if (present := intact.space.present_design) is not None:  # a short search may not match it
            archive.offer(present[None], intact.evaluate(present[None]))
        return no_worse_than_unchanged(confirm(intact, archive, run))


def _search(
    problem: BackupProblem,
    intact: SizingObjective,
    method: DiscreteMethod,
    run: Run,
) -> Archive:
    if not isinstance(method, LocalSearch):
        return method.search(intact, run)
    if choose_approach(intact, method) is not TraditionalMethod.SMALL:
        return Auto().search(intact, run)
    # One instant rules most designs out before their whole period has to be solved.
    space, whole = intact.space, (nothing_shut(problem.network, problem.instant),)
    solver = Solver.NODAL if isinstance(intact.engine, NodalEngine) else None
    with Shortfalls(
        problem.network, problem.instant, whole, space.choices, intact.threads, solver
    ) as shortfalls:
        floors = shortfalls.solve(space.largest_design[None])[0]
        objective = BackupObjective(problem, intact, shortfalls, floors, space.largest_design)
        found = np.array([one.design for one in method.search(objective, run).candidates])
    archive = Archive()
    archive.offer(found, intact.evaluate(found))  # by cost, in place of that objective's score
    return archive
