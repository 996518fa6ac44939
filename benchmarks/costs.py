"""The default search on the published problems, on two threads, priced by the judge.

Name problems to run only those. --quick leaves out the 300 s row.
"""

import argparse
import math
import statistics
import sys

from benchmarks.inputs import available
from benchmarks.markdown import print_head, print_row
from benchmarks.problems import NAMES, benchmark_problem, judged, published_cost
from wdsopt.search.budget import Budget
from wdsopt.sizing.study import size_pipes

#: For each row of a problem: the seconds of a run, and the number of seeds.
RUNS = {
    "two-loop": [(1, 20)],
    "hanoi": [(2, 20)],
    "new-york": [(2, 20)],
    "goyang": [(5, 10)],
    "fossolo": [(20, 5)],
    "modena": [(40, 5)],
    "balerma": [(40, 5), (300, 1)],
}


def measure(name: str, seconds: float, seeds: int) -> None:
    problem, costs, rates = benchmark_problem(name), [], []
    for seed in range(seeds):
        result = size_pipes(problem, budget=Budget(seconds=seconds), seed=seed, threads=2)
        judgement = judged(name, result.network)
        if judgement.faults:
            print(f"{name}, seed {seed}: {judgement}", file=sys.stderr)
        costs.append(math.inf if judgement.faults else judgement.cost)
        rates.append(result.evaluations / result.seconds)
    spread = min(costs), statistics.median(costs), max(costs)
    print_row(
        name,
        seconds,
        seeds,
        f"{published_cost(name):,}",
        *(f"{cost:,.0f}" if cost < math.inf else "infeasible" for cost in spread),
        f"{statistics.median(rates):,.0f}",
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="name", help=", ".join(NAMES))
    parser.add_argument("--quick", action="store_true")
    options = parser.parse_args()
    if unknown := set(options.names) - set(NAMES):
        parser.error(f"there is no problem {min(unknown)}")
    print_head(
        "Problem | Seconds | Seeds | Published | Best | Median | Worst | Evaluations per second"
    )
    for name in available(options.names or NAMES):
        for seconds, seeds in RUNS[name][: 1 if options.quick else None]:
            measure(name, seconds, seeds)


if __name__ == "__main__":
    main()
