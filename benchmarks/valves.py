"""Pressure regulation: the four-node example, SCE-UA on test functions, and other networks."""

import statistics
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from benchmarks.markdown import flagged, print_head, print_row
from wdsopt.examples.registry import example_network
from wdsopt.examples.valves import valve_example
from wdsopt.needs.limits import Limits
from wdsopt.search.binary_genetic import BinaryGeneticAlgorithm
from wdsopt.search.continuous import BoxObjective
from wdsopt.search.discrete import Scores
from wdsopt.search.run import Run
from wdsopt.search.shuffled_complexes import ShuffledComplexEvolution
from wdsopt.valves.problem import ValveProblem, open_pipes
from wdsopt.valves.result import ValveResult
from wdsopt.valves.study import regulate_pressure, suggest_valves

SEEDS = range(1, 11)
CLOSE_ENOUGH_M = 0.02
#: By demand factor: the RMS error (m) and leakage saved, from differential evolution.
REFERENCE = {
    0.41: (0.001, 0.109),
    0.61: (0.001, 0.103),
    0.81: (0.400, 0.094),
    0.92: (0.788, 0.089),
    1.03: (1.253, 0.082),
    1.13: (1.733, 0.076),
    1.23: (2.262, 0.070),
}
#: The plain GA lacks what this project added to the paper's settings.
COMPARED = {
    "SCE-UA": ShuffledComplexEvolution(),
    "GA": BinaryGeneticAlgorithm(),
    "GA, plain binary and one elite": BinaryGeneticAlgorithm(gray_code=False, elites=1),
}
Days = dict[str, list[ValveResult]]


class Function(NamedTuple):
    """A standard test function for global optimisation."""

    formula: Callable[..., np.ndarray]  # of one array for each variable
    bounds: list[tuple[float, float]]
    minimum: float


def _goldstein_price(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    first = 19 - 14 * x + 3 * x**2 - 14 * y + 6 * x * y + 3 * y**2
    second = 18 - 32 * x + 12 * x**2 + 48 * y - 36 * x * y + 27 * y**2
    return (1 + (x + y + 1) ** 2 * first) * (30 + (2 * x - 3 * y) ** 2 * second)


def _griewank(*x: np.ndarray) -> np.ndarray:
    waves = np.prod([np.cos(one / np.sqrt(n)) for n, one in enumerate(x, 1)], axis=0)
    return np.square(x).sum(axis=0) / 4000 - waves + 1


TEST_FUNCTIONS = {
    "Goldstein-Price": Function(_goldstein_price, [(-2, 2)] * 2, 3.0),
    "Rosenbrock": Function(lambda x, y: 100 * (y - x**2) ** 2 + (1 - x) ** 2, [(-5, 5)] * 2, 0.0),
    "Six-hump camel": Function(
        lambda x, y: (4 - 2.1 * x**2 + x**4 / 3) * x**2 + x * y + 4 * (y**2 - 1) * y**2,
        [(-5, 5)] * 2,
        -1.0316285,
    ),
    "Rastrigin": Function(
        lambda x, y: x**2 + y**2 - np.cos(18 * x) - np.cos(18 * y), [(-1, 1)] * 2, -2.0
    ),
    "Griewank": Function(_griewank, [(-600, 600)] * 10, 0.0),
}


def box_objective(name: str) -> BoxObjective:
    formula, bounds, _ = TEST_FUNCTIONS[name]
    lower, upper = np.array(bounds, dtype=float).T
    return BoxObjective(lambda rows: Scores(formula(*rows.T), np.zeros(len(rows))), lower, upper)


def _table(title: str, *headings: str) -> None:
    print_head("|".join(headings), title)


def _median_evaluations(counts: list[int | None]) -> str:
    """A seed that never got there counts as the slowest."""
    median = statistics.median(count or np.inf for count in counts)
    return f"{median:,.0f}" if np.isfinite(median) else "not reached"


def four_node() -> None:
    problem = valve_example("four-node")
    days = {
        name: [regulate_pressure(problem, method=method, seed=seed, threads=1) for seed in SEEDS]
        for name, method in COMPARED.items()
    }
    hours = {factor: problem.network.patterns["day"].index(factor) for factor in REFERENCE}
    _errors_by_level(days, hours)
    _evaluations_by_level(days, hours)
    _effort(days)


def _errors_by_level(days: Days, hours: dict[float, int]) -> None:
    _table(
        f"Four-node: the worst RMS error of {len(SEEDS)} seeds, m",
        *("Demand factor", "Reference", *days),
        *("Reference saving", "SCE-UA, median saving"),
    )
    for factor, (error_m, saving) in REFERENCE.items():
        hour = hours[factor]
        worst = (
            flagged(
                f"{max(day.after.rms_error_m[hour] for day in runs):.3f}",
                all(day.feasible for day in runs),
            )
            for runs in days.values()
        )
        saved = statistics.median(day.leakage_reductions[hour] for day in days["SCE-UA"])
        print_row(factor, f"{error_m:.3f}", *worst, f"{saving:.1%}", f"{saved:.1%}")


def _evaluations_by_level(days: Days, hours: dict[float, int]) -> None:
    def needed(runs: list[ValveResult], factors: Iterable[float]) -> str:
        return _median_evaluations(
            [
                day.searches[hours[f]].evaluations_to_reach(REFERENCE[f][0] + CLOSE_ENOUGH_M)
                for day in runs
                for f in factors
            ]
        )

    _table(
        f"Four-node: median evaluations to come within {CLOSE_ENOUGH_M} m of the reference",
        *("Demand factor", *days),
    )
    for label, factors in (*((f, [f]) for f in REFERENCE), ("All", REFERENCE)):
        print_row(label, *(needed(runs, factors) for runs in days.values()))


def _effort(days: Days) -> None:
    def medians(measure: Callable[..., float], style: str) -> list[str]:
        return [format(statistics.median(map(measure, runs)), style) for runs in days.values()]

    _table("Four-node: median effort", "Measure", *days)
    spent = medians(lambda day: day.evaluations / len(REFERENCE), ",.0f")
    print_row("Evaluations per demand level", *spent)
    print_row("Seconds for a day", *medians(lambda day: day.seconds, ".1f"))


def standard_functions() -> None:
    _table(
        f"SCE-UA on test functions, {len(SEEDS)} seeds",
        *("Function", "Variables", "Minimum", "Seeds within 0.001", "Median evaluations"),
    )
    for name, (_, bounds, minimum) in TEST_FUNCTIONS.items():
        counts = []
        for seed in SEEDS:
            found = ShuffledComplexEvolution().search(box_objective(name), Run(seed=seed))
            reached = found.improvements[found.improvements[:, 1] <= minimum + 1e-3]
            counts.append(int(reached[0, 0]) if len(reached) else None)
        hits = sum(count is not None for count in counts)
        print_row(name, len(bounds), f"{minimum:g}", hits, _median_evaluations(counts))


def other_networks() -> None:
    _table(
        "Two suggested valves on other networks, seed 1",
        *("Network", "Desired pressure, m", "Pipes", "RMS error open, m", "Regulated"),
        *("Leakage saved", "Gap from exported file, m", "Seconds"),
    )
    for name, target_m, factor in (("net1", 50, None), ("net3", 35, None), ("balerma", 25, 0.5)):
        network = example_network(name)
        problem = ValveProblem(network, open_pipes(network), target_m, Limits(20))
        result = suggest_valves(replace(problem, demand_factor=factor), 2, seed=1)
        print_row(
            name if factor is None else f"{name} at {factor} × demand",
            *(target_m, ", ".join(result.problem.pipes)),
            *(f"{result.before.overall_rms_error_m:.2f}", f"{result.rms_error_m:.2f}"),
            flagged(f"{result.leakage_reduction:.1%}", result.feasible),
            *(f"{result.reproduction_gap_m:.0e}", f"{result.seconds:.1f}"),
        )


if __name__ == "__main__":
    four_node()
    standard_functions()
    other_networks()
