"""The loop-flow engine's time and memory, and the default search's cost, on growing grids.

Each size runs in a process of its own, so that its peak memory is its own.
"""

import multiprocessing
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import closing

import numpy as np

from benchmarks.markdown import flagged, print_head, print_row
from benchmarks.street_grids import street_grid_problem
from wdsopt.hydraulics.loopflow.engine import LoopFlowEngine
from wdsopt.search.budget import Budget
from wdsopt.search.discrete import random_designs
from wdsopt.sizing.methods.objective import SizingObjective
from wdsopt.sizing.problem.definition import SizingProblem
from wdsopt.sizing.study import size_pipes

#: Pipes, and the seconds that the search is given.
RUNS = ((500, 5), (5000, 60), (20_000, 30))


def open_solver(problem: SizingProblem) -> closing[LoopFlowEngine]:
    return closing(LoopFlowEngine(problem.space.choices, problem.conditions))


def measure(pipes: int, seconds: float) -> tuple[tuple, tuple]:
    tiny = street_grid_problem(20)
    size_pipes(tiny, budget=Budget(evaluations=100))  # loads the compiled code
    problem = street_grid_problem(pipes)
    counts = problem.space.option_counts
    designs = random_designs(np.random.default_rng(0), counts, 64)
    started = time.perf_counter()
    with open_solver(problem) as engine:
        ready = time.perf_counter()
        solved = np.isfinite(engine.violations(designs)[:, 0]).sum()
        each_s = (time.perf_counter() - ready) / len(designs)
        columns = np.diff(engine.model.loops.pattern.column_start).astype(int)
        uniform = np.outer(range(counts.max()), np.ones(len(counts), dtype=int))
        cost, violation = SizingObjective(problem, engine).evaluate(uniform)
    operations, plain = (columns * (columns - 1) // 2).sum(), cost[violation == 0].min()
    result = size_pipes(problem, budget=Budget(seconds=seconds), seed=0, threads=2)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    peak_mb = peak / (1e6 if sys.platform == "darwin" else 1e3)
    growth = (
        *(f"{count:,}" for count in (pipes, len(columns), operations)),
        f"{ready - started:.2f}",
        f"{each_s * 1e3:.3f}",
        f"{each_s * 1e9 / (operations + pipes):.1f}",
        f"{solved} of {len(designs)}",
        f"{peak_mb:,.0f}",
    )
    costs = f"{plain:,.0f}", flagged(f"{result.cost:,.0f}", result.feasible)
    return growth, (f"{pipes:,}", seconds, *costs, f"{1 - result.cost / plain:.0%}")


def main() -> None:
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, context, max_tasks_per_child=1) as pool:
        growth, designs = zip(*pool.map(measure, *zip(*RUNS, strict=True)), strict=True)
    print_head(
        "Pipes | Loops | Operations per factorisation | Set-up, s | Random candidate, ms "
        "| ns per operation or pipe | Converged | Peak memory, MB"
    )
    for row in growth:
        print_row(*row)
    print_head("Pipes | Seconds | Cheapest feasible with one size | auto | Saving")
    for row in designs:
        print_row(*row)


if __name__ == "__main__":
    main()
