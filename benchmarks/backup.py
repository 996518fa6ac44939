"""Backup design: shortfalls, costs and times on Net1, Hanoi and Net3, and the two methods."""

import time
from dataclasses import replace

import numpy as np

from benchmarks.markdown import print_head, print_row
from wdsopt.backup.problem import BackupProblem
from wdsopt.backup.result import BackupResult, format_share
from wdsopt.backup.study import design_backup
from wdsopt.backup.valve_rules import valves_by_rule
from wdsopt.examples.backup import backup_example
from wdsopt.search.budget import Budget
from wdsopt.search.genetic import GeneticAlgorithm

SEEDS = (1, 2, 3)
Timed = tuple[BackupResult, float]


def timed(problem: BackupProblem, seed: int = 1) -> Timed:
    started = time.perf_counter()
    result = design_backup(problem, seed=seed)
    return result, time.perf_counter() - started


def table(title: str, headings: str, rows: list[tuple]) -> None:
    print_head(headings, title)
    for row in rows:
        print_row(*row)


def net1_designs(runs: list[Timed]) -> None:
    first, rows = runs[0][0], []
    for name, network, criticality in (
        ("As given", first.problem.network, first.original),
        ("Traditional", first.traditional.network, first.traditional.criticality),
        ("Backup", first.backup.network, first.backup.criticality),
    ):
        diameters_m = network.links.diameter_m[network.links.is_pipe]
        shortfalls = criticality.mean_shortfall, criticality.shortfall.max()
        variation = f"{diameters_m.std() / diameters_m.mean():.2f}"
        rows.append((name, *map(format_share, shortfalls), variation))
    table(
        "Net1, seed 1",
        "Design | Mean shortfall | Worst shortfall | Diameters' coefficient of variation",
        rows,
    )
    print(f"\nThe slowest of {len(runs)} seeds takes {max(seconds for _, seconds in runs):.1f} s.")


def networks(runs: dict[str, Timed]) -> None:
    rows = [
        (
            name,
            len(result.problem.segments),
            f"{result.original_cost:,.0f}",
            *(f"{one.cost:,.0f}" for one in (result.traditional, result.backup)),
            *(
                format_share(d.criticality.mean_curable)
                for d in (result.traditional, result.backup)
            ),
            f"{seconds:.0f}",
        )
        for name, (result, seconds) in runs.items()
    ]
    table(
        "Other networks, seed 1",
        "Network | Segments | As given | Traditional | Backup | Curable shortfall, traditional "
        "| The same, backup | Seconds",
        rows,
    )


def methods(problems: dict[str, BackupProblem], evaluations: int = 2000) -> None:
    def median_score(problem: BackupProblem, method: GeneticAlgorithm | None) -> str:
        budget = Budget(evaluations=evaluations)
        results = [design_backup(problem, method=method, budget=budget, seed=s) for s in SEEDS]
        return f"{np.median([result.history[-1].best for result in results]):.4f}"

    table(
        f"Cost factor plus weighted shortfall after {evaluations:,} designs, median of 3 seeds",
        "Network | auto | ga",
        [
            (name, median_score(problem, None), median_score(problem, GeneticAlgorithm()))
            for name, problem in problems.items()
        ],
    )


def main() -> None:
    net1, hanoi, net3 = map(backup_example, ("net1", "hanoi", "net3"))
    for problem in (net1, hanoi):  # compile
        design_backup(problem, budget=Budget(evaluations=50), seed=0)
    net1_designs([timed(net1, seed) for seed in SEEDS])
    by_formula = replace(hanoi, catalogue=None)
    networks(
        {
            "Hanoi, both ends": timed(hanoi),
            "Hanoi, both ends, cost formula": timed(by_formula),
            "Net3, crossings": timed(
                replace(net3, valves=valves_by_rule(net3.network, "crossings"))
            ),
        }
    )
    methods({"Net1": net1, "Hanoi, cost formula": by_formula})


if __name__ == "__main__":
    main()
