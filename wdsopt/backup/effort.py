"""How long each of the two searches runs. By default it is counted in evaluations, so that a
seed repeats, and scaled so that any network takes about a minute of one core at the most."""

import numpy as np

from wdsopt.backup.problem import BackupProblem
from wdsopt.backup.traditional import TraditionalMethod
from wdsopt.search.budget import Budget

_TRADITIONAL_SHARE_OF_TIME = 0.25
# Work is counted in links solved: a network of 30 links solved 10 times is 300.
_BACKUP_WORK, _BACKUP_A_PIPE, _BACKUP_LEAST = 1.5e7, 1000, 60
_MORE_IN_LANES = 3
_TRADITIONAL = {  # likewise: work, most evaluations a pipe, fewest in all
    TraditionalMethod.LOOP_FLOW: (1.5e8, 30_000, 10_000),
    TraditionalMethod.SMALL: (1.5e7, 800, 500),
    TraditionalMethod.GUIDED: (2e5, 3, 100),
}


def traditional_budget(problem: BackupProblem, given: Budget, way: TraditionalMethod) -> Budget:
    if not given.is_unlimited:
        return _share(given, _TRADITIONAL_SHARE_OF_TIME)
    work, a_pipe, least = _TRADITIONAL[way]
    return _counted(problem, work / _intact_solves(problem), a_pipe, least)


def backup_budget(problem: BackupProblem, given: Budget, in_lanes: bool) -> Budget:
    if not given.is_unlimited:
        return _share(given, 1 - _TRADITIONAL_SHARE_OF_TIME)
    shutdowns = sum(shutdown.serves_anyone for shutdown in problem.shutdowns)
    solves = shutdowns / 3 + _intact_solves(problem) / 2  # most designs are dropped part-way
    work = _BACKUP_WORK * (_MORE_IN_LANES if in_lanes else 1)
    return _counted(problem, work / solves, _BACKUP_A_PIPE, _BACKUP_LEAST)


def _share(budget: Budget, share: float) -> Budget:
    return Budget(budget.seconds and budget.seconds * share, budget.evaluations)


def _counted(problem: BackupProblem, work: float, a_pipe: int, least: int) -> Budget:
    pipes = len(problem.sizing.space.members)
    return Budget(
        evaluations=int(np.clip(work / len(problem.network.links), least, a_pipe * pipes))
    )


def _intact_solves(problem: BackupProblem) -> float:
    times = problem.network.times
    return 1 + problem.sizing.loadings.whole_period * times.duration_s / times.hydraulic_step_s
