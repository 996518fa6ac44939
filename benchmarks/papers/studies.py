"""Fan (2020) on tanks, Awad et al. (2003) on valves and Wéber et al. (2024) on backup design."""

import statistics
from collections.abc import Iterator

import numpy as np

from benchmarks.inputs import available
from benchmarks.markdown import paragraph, table
from benchmarks.papers.sizing import money
from benchmarks.valves import CLOSE_ENOUGH_M, REFERENCE
from wdsopt.backup.study import design_backup
from wdsopt.examples.backup import backup_example
from wdsopt.examples.registry import example_network
from wdsopt.examples.valves import valve_example
from wdsopt.search.binary_genetic import BinaryGeneticAlgorithm
from wdsopt.search.genetic import GeneticAlgorithm
from wdsopt.search.shuffled_complexes import ShuffledComplexEvolution
from wdsopt.tanks.ranking.explorer import TankExplorer
from wdsopt.tanks.ranking.problem import TankProblem
from wdsopt.tanks.ranking.study import place_tanks
from wdsopt.valves.study import regulate_pressure

SEEDS = range(1, 6)
#: The thesis' score without a tank, and its sites with their rank, score and floor, in metres.
RANKINGS = {
    "two-loop": (
        39.592,
        {
            "6": (1, 46.472, 205.27),
            "4": (2, 46.260, 206.26),
            "7": (3, 45.561, 203.67),
            "5": (4, 45.426, 203.67),
            "2": (5, 44.323, 207.77),
            "3": (6, 42.406, 206.18),
        },
    ),
    "modena": (
        25.13,
        {
            "101": (1, 27.904, 67.86),
            "221": (2, 27.898, 67.88),
            "139": (3, 27.879, 67.95),
            "92": (4, 27.841, 67.89),
            "219": (5, 27.752, 68.12),
            "201": (61, 26.71, ""),
        },
    ),
}


def tanks() -> Iterator[str]:
    yield "## Fan (2020): tank placement"
    yield "Each cell gives the thesis' figure and then ours. Nothing here is random."
    names = list(available(RANKINGS))
    yield table(("Network", "Tank at", "Rank", "Score, m", "Floor, m"), _rankings(names))
    yield table(("Two-loop", "Reported best score, m", "Ours", "Our audit"), _tank_shapes())
    bands = "20 to 23 m", "23 to 27", "27 to 31", "31 to 35", "above 35"
    if "modena" in names:
        yield table(("Modena's junctions at the peak, %", *bands), _pressure_bands())
    yield paragraph("""
        The rankings are the same, and their scores lie within 0.05 m. Our demand pattern and
        two-loop diameters were reconstructed from the thesis' pressure table, so the two-loop score
        without a tank agrees by construction. The shares of junctions were read off its plots. The
        last two tanks of the second table score well and cannot work, as our audit says.
    """)


def _rankings(names: list[str]) -> Iterator[tuple[object, ...]]:
    for name in names:
        baseline_m, sites = RANKINGS[name]
        result = place_tanks(TankProblem(example_network(name), "diurnal"))
        yield name, "none", "", f"{baseline_m} / {result.baseline_score_m:.3f}", ""
        ours = {site.node: (rank, site) for rank, site in enumerate(result.ranking, 1)}
        for node, (rank, score_m, floor_m) in sites.items():
            our_rank, site = ours[node]
            scores = f"{score_m:.3f} / {site.score_m:.3f}"
            floors = floor_m and f"{floor_m} / {site.elevation_m:.2f}"
            yield name, node, f"{rank} / {our_rank}", scores, floors


def _tank_shapes() -> Iterator[tuple[object, ...]]:
    series = {0: 30.03, 0.25: 32.93, 0.5: 36.52, 0.75: 40.43, 1: 46.47, 1.1: 50.4}
    cases = [(f"F = {factor}", {"elevation_factor": factor}, m) for factor, m in series.items()]
    for title, shape, reported_m in (*cases, ("1 m wide", {"diameter_m": 1.0}, 46.35)):
        best = place_tanks(TankProblem(example_network("two-loop"), "diurnal", **shape)).ranking[0]
        flaws = ", ".join(finding.flaw for finding in best.findings)
        yield title, reported_m, f"{best.score_m:.2f}", flaws or "passes"


def _pressure_bands() -> Iterator[tuple[object, ...]]:
    explorer = TankExplorer(TankProblem(example_network("modena"), "diurnal"))
    for title, run, reported in (
        ("No tank", explorer.baseline.simulation, (42.5, 32, 13, 7.5, 5)),
        ("Tank at 101", explorer.day(explorer.site("101")).simulation, (4, 50, 21, 19, 6)),
    ):
        pressures_m = run.pressure_m[run.peak_step]
        shares = 100 * np.histogram(pressures_m, [20, 23, 27, 31, 35, np.inf])[0] / len(pressures_m)
        yield title, *(f"{one} / {ours:.1f}" for one, ours in zip(reported, shares, strict=True))


def valves() -> Iterator[str]:
    yield "## Awad, Kawamura, Jinno and Kuno (2003): pressure regulation"
    problem = valve_example("four-node")
    hours = {factor: problem.network.patterns["day"].index(factor) for factor in REFERENCE}
    columns = []
    for method in (
        ShuffledComplexEvolution(complexes=10, tolerance=0),
        BinaryGeneticAlgorithm(gray_code=False, elites=1),
    ):
        days = [regulate_pressure(problem, method=method, seed=seed, threads=1) for seed in SEEDS]
        savings = (
            [day.leakage_reduction for day in days],
            *([day.leakage_reductions[hours[pick(hours)]] for day in days] for pick in (min, max)),
        )
        reached = [
            day.after.rms_error_m[hour] <= REFERENCE[factor][0] + CLOSE_ENOUGH_M
            for day in days
            for factor, hour in hours.items()
        ]
        columns.append(
            (
                *(f"{statistics.median(saved):.1%}" for saved in savings),
                f"{statistics.median(day.evaluations for day in days) / len(hours):,.0f}",
                f"{sum(reached)} of {len(reached)}",
            )
        )
    reported = {
        "Leakage saved over the day": "8%",
        "At night": "12%",
        "At the peak": "6%",
        "Evaluations for a demand level": "SCE-UA about 10,000; GA 30,000",
        f"Levels within {CLOSE_ENOUGH_M} m of an independent optimum": "the two methods agree",
    }
    yield table(
        (f"Four-node, median of {len(SEEDS)} seeds", "Reported", "Our SCE-UA", "Our GA"),
        zip(reported, reported.values(), *columns, strict=True),
    )
    yield paragraph("""
        SCE-UA has 10 complexes and 50 shuffles. The GA has 60 plain binary strings for 500
        generations, and one elite, which is our choice. As in the paper, both save the same, and
        SCE-UA spends a third of the evaluations. Our savings differ from the paper's by about a
        point. The likely cause is its daily curve, which it gives only as a figure and which we
        approximate. The independent optimum is from differential evolution.
    """)


def backup() -> Iterator[str]:
    yield "## Wéber, Tuyakbayev, Abhijith, Salomons, Hős and Ostfeld (2024): backup design"
    problem = backup_example("net1")

    def span(costs: list[float]) -> str:
        return " to ".join(dict.fromkeys(map(money, (min(costs), max(costs)))))

    columns = []
    for method in (GeneticAlgorithm(), None):
        results = [
            design_backup(problem, method=method, seed=seed, threads=1) for seed in SEEDS[:3]
        ]
        shortfalls = [(r.traditional.mean_shortfall, r.backup.mean_shortfall) for r in results]
        columns.append(
            (
                len(problem.segments),
                money(problem.original_cost),
                span([result.traditional.cost for result in results]),
                span([result.backup.cost for result in results]),
                *(f"{share:.2%}" for share in np.median(shortfalls, axis=0)),
                f"{sum(result.feasible for result in results)} of {len(results)}",
            )
        )
    reported = {
        "Segments": 5,
        "Original cost": "2.46 M",
        "Traditional design": "1.11 M",
        "Backup design": "1.49 M",
        "Mean shortfall in shutdowns, traditional": "",
        "Mean shortfall in shutdowns, backup": "",
        "Seeds with both designs feasible": "",
    }
    yield table(
        ("Net1", "Reported", "Our GA", "Our default search"),
        zip(reported, reported.values(), *columns, strict=True),
    )
    yield paragraph("""
        The cost as given matches, and so does the finding: a design that serves every shutdown
        costs more than the traditional one and far less than the original. The paper does not give
        its valve locations, pipe sizes or required pressure, so ours is a different problem. Our
        traditional design costs more than the paper's, since [the check](checking.md) has the tank
        refill and the pump's outlet stay within 10 m of today's pressure. We require 40 psi;
        [backup design](studies/backup.md) has the valves. Ranges are over three seeds.
    """)
