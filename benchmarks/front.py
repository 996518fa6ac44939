"""Cost against resilience: hypervolume as a share of the best-known fronts' (Wang et al. 2015).

Both fronts are scaled by the best-known one's extremes, and the reference point is 1.1. Name
problems on the command line to run only those.
"""

import sys

import numpy as np
from pymoo.indicators.hv import HV

from benchmarks.inputs import available, best_known_front
from benchmarks.markdown import flagged, print_head, print_row
from benchmarks.problems import benchmark_problem, judged
from wdsopt.search.budget import Budget
from wdsopt.sizing.front.pareto import Front
from wdsopt.sizing.front.study import trace_front

SECONDS = {"two-loop": 20, "hanoi": 20, "fossolo": 120, "modena": 120, "balerma": 120}


def hypervolume_ratio(front: Front, known: np.ndarray) -> float:
    ours, known = np.column_stack([front.costs, -front.resilience]), known * (1, -1)
    low, span = known.min(axis=0), np.ptp(known, axis=0)
    hypervolume = HV(ref_point=np.array([1.1, 1.1]))
    return hypervolume((ours - low) / span) / hypervolume((known - low) / span)


def share_matched(front: Front, known: np.ndarray) -> float:
    """Of the best-known points, those that one of ours equals or beats, to their printed digits."""
    within_cost = front.costs.searchsorted(known[:, 0] + 1, "right")
    return np.mean(np.append(-np.inf, front.resilience)[within_cost] >= known[:, 1] - 1e-5)


def main(names: list[str]) -> None:
    print_head(
        "Problem | Seconds | Evaluations | Hypervolume ratio | Points "
        "| Known points matched | Cheapest | Known cheapest"
    )
    for name in available(available(names), best_known_front):
        seconds = SECONDS[name]
        result = trace_front(benchmark_problem(name), budget=Budget(seconds=seconds), seed=1)
        front, known = result.front, best_known_front(name)
        designs = (result.choose(point).chosen for point in (0, front.knee, -1))
        feasible = not any(judged(name, design.network).faults for design in designs)
        print_row(
            name,
            seconds,
            f"{result.evaluations:,}",
            flagged(f"{hypervolume_ratio(front, known):.4f}", feasible),
            f"{len(front):,}",
            f"{share_matched(front, known):.0%}",
            f"{front.costs[0]:,.0f}",
            f"{known[0, 0]:,.0f}",
        )


if __name__ == "__main__":
    main(sys.argv[1:] or list(SECONDS))
