"""The general GA with its default settings, on EPANET, checked by the judge.

Each run gets 30 s, and ends as soon as it has reached the stopping cost.
"""

import statistics
import threading

from benchmarks.markdown import print_head, print_row
from benchmarks.problems import benchmark_problem, judged
from wdsopt.search.budget import Budget
from wdsopt.search.genetic import GeneticAlgorithm
from wdsopt.search.progress import Progress
from wdsopt.sizing.result import SizingResult
from wdsopt.sizing.study import size_pipes

STOPPING_COSTS = {"two-loop": 420_000, "hanoi": 6_300_000, "new-york": 39_500_000}
SEEDS = range(1, 6)


def run_to_stopping_cost(name: str, seed: int) -> SizingResult:
    stop = threading.Event()

    def watch(progress: Progress) -> None:
        if progress.best is not None and progress.best <= STOPPING_COSTS[name]:
            stop.set()

    return size_pipes(
        benchmark_problem(name),
        method=GeneticAlgorithm(),
        engine="epanet",
        budget=Budget(seconds=30),
        seed=seed,
        on_progress=watch,
        stop=stop,
    )


def main() -> None:
    print_head(
        "Problem | Stopping cost | Seeds that reach it | Median evaluations | Most | Most seconds"
    )
    for name, cost in STOPPING_COSTS.items():
        results = [run_to_stopping_cost(name, seed) for seed in SEEDS]
        judgements = [judged(name, result.network) for result in results]
        reached = sum(not one.faults and one.cost <= cost for one in judgements)
        spent = [result.evaluations for result in results]
        print_row(
            name,
            f"{cost:,}",
            f"{reached} of {len(SEEDS)}",
            f"{statistics.median(spent):,.0f}",
            f"{max(spent):,}",
            f"{max(result.seconds for result in results):.1f}",
        )


if __name__ == "__main__":
    main()
