"""The baseline: pymoo's GA over in-memory EPANET, against the default search for the same time.

The GA is set up as pymoo's guide to integer variables has it. Both have two threads and seed 0.
Name problems to run only those.
"""

import sys
from contextlib import closing

import numpy as np
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.problem import Problem
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.mutation.pm import PM
from pymoo.operators.repair.rounding import RoundingRepair
from pymoo.operators.sampling.rnd import IntegerRandomSampling
from pymoo.optimize import minimize
from pymoo.termination.max_time import TimeBasedTermination

from benchmarks.costs import RUNS
from benchmarks.inputs import available
from benchmarks.markdown import print_head, print_row
from benchmarks.problems import NAMES, benchmark_problem, judged
from wdsopt.needs.engines import EpanetEngine
from wdsopt.search.budget import Budget
from wdsopt.sizing.methods.objective import SizingObjective
from wdsopt.sizing.problem.definition import SizingProblem
from wdsopt.sizing.study import size_pipes

_UNSOLVED = 1e12  # pymoo cannot rank infinite violations


class Sizing(Problem):
    """A sizing objective as a pymoo problem."""

    def __init__(self, objective: SizingObjective) -> None:
        counts = objective.option_counts
        super().__init__(n_var=len(counts), n_obj=1, n_ieq_constr=1, xl=0, xu=counts - 1, vtype=int)
        self.objective = objective

    def _evaluate(self, designs: np.ndarray, out: dict, *_: object, **__: object) -> None:
        cost, violation = self.objective.evaluate(designs.astype(np.int16))
        out["F"], out["G"] = cost, np.minimum(violation, _UNSOLVED)


def pymoo_design(problem: SizingProblem, seconds: float) -> tuple[np.ndarray | None, int]:
    """The cheapest feasible design, if any, and the evaluations made."""
    algorithm = GA(
        pop_size=100,
        sampling=IntegerRandomSampling(),
        crossover=SBX(prob=1.0, eta=3.0, vtype=float, repair=RoundingRepair()),
        mutation=PM(prob=1.0, eta=3.0, vtype=float, repair=RoundingRepair()),
        eliminate_duplicates=True,
    )
    with closing(
        EpanetEngine(problem.loadings, problem.space.network, problem.space.choices, threads=2)
    ) as engine:
        objective = SizingObjective(problem, engine)
        objective.evaluate(objective.starting_designs)  # compiles before the timing starts
        found = minimize(Sizing(objective), algorithm, TimeBasedTermination(seconds), seed=0)
    return None if found.X is None else found.X.astype(np.int16), found.algorithm.evaluator.n_eval


def main() -> None:
    print_head("Problem | Seconds | pymoo's GA | Its evaluations | auto | Its evaluations")
    for name in available(sys.argv[1:] or NAMES):
        problem = benchmark_problem(name)
        seconds, _ = RUNS[name][0]
        design, evaluations = pymoo_design(problem, seconds)
        theirs = "infeasible" if design is None else judged(name, problem.space.apply(design))
        ours = size_pipes(problem, budget=Budget(seconds=seconds), seed=0, threads=2)
        cost = judged(name, ours.network)
        print_row(name, seconds, theirs, f"{evaluations:,}", cost, f"{ours.evaluations:,}")


if __name__ == "__main__":
    main()
