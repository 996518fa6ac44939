"""The budgets of the traditional and the backup search.

By default they are counted in evaluations, so that a seed repeats, and scaled so that any network
takes at most about a minute of one core.
"""

import numpy as np

from wdsopt.backup.problem import BackupProblem
from wdsopt.backup.traditional import TraditionalMethod
from wdsopt.search.budget import Budget
from wdsopt.units import DAY_S

_TRADITIONAL_SHARE_OF_TIME = 0.25
# Work is counted in links solved: a network of 30 links solved 10 times is 300.
_BACKUP_WORK, _BACKUP_PER_PIPE, _BACKUP_LEAST = 1.5e7, 1000, 60
_NODAL_WORK_FACTOR = 3  # the nodal solver affords this many times the work
_LATER_SHARE = 0.25  # of the designs, which pass the first period and go on to the later days
_TRADITIONAL = {  # work, most evaluations per pipe, fewest evaluations
    TraditionalMethod.LOOP_FLOW: (1.5e8, 30_000, 10_000),
    TraditionalMethod.SMALL: (1.5e7, 800, 500),
    TraditionalMethod.GUIDED: (2e5, 3, 100),
}


def traditional_budget(
    problem: BackupProblem, given: Budget, approach: TraditionalMethod
) -> Budget:
    if not given.is_unlimited:
        return _share(given, _TRADITIONAL_SHARE_OF_TIME)
    work, per_pipe, least = _TRADITIONAL[approach]
    return _evaluation_budget(problem, work / _intact_solves(problem), per_pipe, least)


def backup_budget(problem: BackupProblem, given: Budget, is_nodal: bool) -> Budget:
    if not given.is_unlimited:
        return _share(given, 1 - _TRADITIONAL_SHARE_OF_TIME)
    shutdowns = sum(shutdown.serves_anyone for shutdown in problem.shutdowns)
    solves = shutdowns / 3 + _intact_solves(problem) / 2  # most designs are dropped part-way
    work = _BACKUP_WORK * (_NODAL_WORK_FACTOR if is_nodal else 1)
    return _evaluation_budget(problem, work / solves, _BACKUP_PER_PIPE, _BACKUP_LEAST)


def _share(budget: Budget, share: float) -> Budget:
    return Budget(budget.seconds and budget.seconds * share, budget.evaluations)


def _evaluation_budget(problem: BackupProblem, work: float, per_pipe: int, least: int) -> Budget:
    pipes = len(problem.sizing.space.members)
    return Budget(
        evaluations=int(np.clip(work / len(problem.network.links), least, per_pipe * pipes))
    )


def _intact_solves(problem: BackupProblem) -> float:
    times = problem.network.times
    loadings = problem.sizing.loadings
    if not loadings.whole_period:
        return 1
    later_s = _LATER_SHARE * loadings.days * DAY_S
    return 1 + (times.duration_s + later_s) / times.hydraulic_step_s
