"""Every study's results for fixed seeds and numbers of evaluations, to compare two versions.

    python -m benchmarks.fixed_seeds OUT.json [WORD ...]
    python -m benchmarks.fixed_seeds --compare BEFORE.json AFTER.json

With words, only the cases that have one in their name are run. No case depends on the clock, so a
version repeats its record on one machine. This file imports only wdsopt's public names, so a copy
of it also runs against an earlier release.
"""

import argparse
import hashlib
import json
import math
import os
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

import wdsopt

SHARED = Path(os.environ.get("WDSOPT_SHARED", Path(__file__).parents[2] / "shared"))
HOUR_S = 3600
#: The minimum pressure in m for each need-*.inp file under `SHARED`.
STORAGE_NEEDS_M = {"two-loop": 35, "net2": 20, "modena": 20.5, "ca1": 35}
#: Enough for a storage search to end by itself. Without a budget it would watch the clock.
STORAGE_BUDGET = wdsopt.Budget(evaluations=1_000_000)
FIRE = wdsopt.FireRequirement(0.016, 12.0)
MAINS = wdsopt.Catalogue(
    tuple(
        wdsopt.PipeSize(millimetres / 1000, price)
        for millimetres, price in ((80, 40), (100, 55), (150, 90), (200, 140), (250, 200))
    )
)
PUMPED_TOWN = """[JUNCTIONS]
A 10 0
B 12 4 day
C 15 5 day
D 14 4 day
E 20 3 day
F 24 3 day
[RESERVOIRS]
Well 10
[TANKS]
T 50 3 0.5 6 12 0
[PIPES]
AB A B 400 200 120
BC B C 500 150 120
BD B D 500 150 110
CE C E 500 100 110
DE D E 600 100 100
EF E F 500 80 100
DF D F 900 80 100
CT C T 200 150 120
[PUMPS]
Lift Well A HEAD lift
[CURVES]
lift 32 48
[PATTERNS]
day 0.5 0.6 1.4 1.2 1.0 1.2 1.4 0.7
[CONTROLS]
LINK Lift CLOSED IF NODE T ABOVE 5.5
LINK Lift OPEN IF NODE T BELOW 2.5
[TIMES]
Duration 24
Pattern Timestep 3
[OPTIONS]
Units LPS
"""

Figures = dict[str, Any]


@cache
def pumped_town() -> wdsopt.Network:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "town.inp")
        path.write_text(PUMPED_TOWN)
        return wdsopt.read_network(path)


def search(evaluations: int) -> dict[str, Any]:
    return {"budget": wdsopt.Budget(evaluations=evaluations), "seed": 1, "threads": 1}


def figures(result: Any, *names: str) -> Figures:
    """The figures that every result has, and these further attributes."""
    return {
        "feasible": result.feasible,
        "evaluations": result.evaluations,
        **{name: getattr(result, name) for name in names},
        "network_sha256": hashlib.sha256(result.network.to_bytes()).hexdigest()[:12],
    }


def size(problem: wdsopt.SizingProblem, evaluations: int, **options: Any) -> Figures:
    result = wdsopt.size_pipes(problem, **search(evaluations), **options)
    return figures(result, "cost", "energy_cost", "design", "engine")


def size_example(name: str, evaluations: int, **options: Any) -> Figures:
    return size(wdsopt.sizing_example(name), evaluations, **options)


def size_town(evaluations: int, **options: Any) -> Figures:
    problem = wdsopt.SizingProblem(pumped_town(), MAINS, wdsopt.Limits(22), **options)
    return size(problem, evaluations)


def reinforce_two_loop() -> Figures:
    fire_flow = wdsopt.FireRequirement(0.3)
    problem = replace(wdsopt.sizing_example("two-loop"), duplicated="all", fire_flow=fire_flow)
    return size(problem, 500)


def front(name: str, evaluations: int) -> Figures:
    result = wdsopt.trace_front(wdsopt.sizing_example(name), **search(evaluations))
    points = {"costs": result.front.costs, "resilience": result.front.resilience}
    return figures(result, "point") | points


def compare_methods() -> Figures:
    problem = wdsopt.sizing_example("two-loop")
    result = wdsopt.compare_methods(problem, ["ga", "fan"], seeds=2, **search(2000))
    return figures(result) | {"costs": [trial.cost for trial in result.trials]}


def rank_tanks(name: str, pattern: str | None, refine: int, **options: Any) -> Figures:
    problem = wdsopt.TankProblem(wdsopt.example_network(name), pattern, **options)
    result = wdsopt.place_tanks(problem, method=wdsopt.EverySite(refine=refine), threads=1)
    return figures(result, "cost", "baseline_score_m") | {
        "ranking": [site.node for site in result.ranking],
        "scores_m": [site.score_m for site in result.ranking],
        "sites": [tank.site.node for tank in result.tanks],
    }


def storage(network: wdsopt.Network, min_pressure_m: float, **options: Any) -> Figures:
    problem = wdsopt.StorageProblem(network, min_pressure_m, **options)
    result = wdsopt.plan_storage(problem, budget=STORAGE_BUDGET, threads=1)
    return figures(result, "cost", "short_today", "short", "too_high") | {
        "sites": [tank.site.name for tank in result.tanks],
        "volumes_m3": [tank.volume_m3 for tank in result.tanks],
        "towers_m": [tank.tower_height_m for tank in result.tanks],
    }


def storage_for_file(name: str) -> Figures:
    network = wdsopt.read_network(SHARED / "real-models" / f"need-{name}.inp")
    return storage(network, STORAGE_NEEDS_M[name])


def valve_figures(result: wdsopt.ValveResult) -> Figures:
    return figures(result, "pipes", "openings", "rms_error_m", "leakage_reduction")


def regulate_four_node(method: Any) -> Figures:
    problem = wdsopt.valve_example("four-node")
    return valve_figures(wdsopt.regulate_pressure(problem, method=method, **search(6000)))


def suggest_town_valve() -> Figures:
    problem = wdsopt.ValveProblem(
        pumped_town(), ("BD", "CE", "DE"), 25, wdsopt.Limits(15), interval_s=6 * HOUR_S
    )
    return valve_figures(wdsopt.suggest_valves(problem, 1, **search(1000)))


def backup(problem: wdsopt.BackupProblem, evaluations: int) -> Figures:
    result = wdsopt.design_backup(problem, **search(evaluations))
    designs = result.traditional, result.backup
    return figures(result, "original_cost") | {
        "costs": [design.cost for design in designs],
        "mean_shortfalls": [design.mean_shortfall for design in designs],
    }


def backup_town() -> Figures:
    valves = wdsopt.valves_by_rule(pumped_town(), "n-1")
    return backup(wdsopt.BackupProblem(pumped_town(), valves, 18, MAINS), 1000)


def assess(name: str) -> Figures:
    problem = wdsopt.AssessmentProblem(wdsopt.example_network(name), wdsopt.Limits(28))
    result = wdsopt.assess_network(problem, threads=1)
    return figures(result, "pump_kwh_per_day") | {
        "lowest_pressure_m": np.nanmin(result.lowest_pressure_m),
        "low_junctions": len(result.low_junctions),
        "hydrants": len(result.hydrants),
        "failing_hydrants": len(result.failing_hydrants),
        "total_available_m3s": sum(hydrant.available_m3s for hydrant in result.hydrants),
    }


def cases() -> dict[str, Callable[[], Figures]]:
    ga = wdsopt.GeneticAlgorithm()
    summer = wdsopt.LoadingCase("summer", 1.3, min_pressure_m=18)
    thesis_fire = wdsopt.FireFlow("5", 0.05)
    return {
        "size two-loop auto": partial(size_example, "two-loop", 5000),
        "size hanoi auto": partial(size_example, "hanoi", 50_000),
        "size new-york auto": partial(size_example, "new-york", 20_000),
        "size fossolo auto": partial(size_example, "fossolo", 20_000),
        "size hanoi ga": partial(size_example, "hanoi", 20_000, method=ga),
        "size hanoi ga epanet": partial(size_example, "hanoi", 10_000, method=ga, engine="epanet"),
        "size hanoi fan": partial(size_example, "hanoi", 10_000, method=wdsopt.Fan()),
        "size new-york ganeo": partial(size_example, "new-york", 10_000, method=wdsopt.Ganeo()),
        "size new-york ivetic": partial(size_example, "new-york", 10_000, method=wdsopt.Ivetic()),
        "size net1": partial(size_example, "net1", 1000),
        "size town energy": partial(size_town, 600, energy=wdsopt.EnergyPrice(0.18)),
        "size town loading case": partial(size_town, 600, loading_cases=(summer,)),
        "reinforce town fire": partial(
            size_town, 400, duplicated="all", replaceable="all", fire_flow=FIRE
        ),
        "reinforce two-loop fire": reinforce_two_loop,
        "front two-loop": partial(front, "two-loop", 3000),
        "compare two-loop": compare_methods,
        "rank two-loop": partial(rank_tanks, "two-loop", "diurnal", 0),
        "rank two-loop fire": partial(
            rank_tanks, "two-loop", "diurnal", 3, score="min", fire=thesis_fire
        ),
        "rank net1": partial(rank_tanks, "net1", None, 2),
        **{f"storage {name}": partial(storage_for_file, name) for name in STORAGE_NEEDS_M},
        "storage town fire": lambda: storage(pumped_town(), 20, fire_flow=FIRE),
        "storage town outage": lambda: storage(
            pumped_town(), 20, outage=("Lift",), outage_duration_s=8 * HOUR_S
        ),
        "valves four-node sce": partial(regulate_four_node, wdsopt.ShuffledComplexEvolution()),
        "valves four-node ga": partial(regulate_four_node, wdsopt.BinaryGeneticAlgorithm()),
        "valves town suggested": suggest_town_valve,
        "backup two-loop": lambda: backup(wdsopt.backup_example("two-loop"), 3000),
        "backup town": backup_town,
        "assess net3": partial(assess, "net3"),
        "assess ky4": partial(assess, "ky4"),
    }


def record(path: Path, words: list[str]) -> None:
    """Run the cases, and write one line of JSON for each. A refused one is left out."""
    lines = []
    for name, run in cases().items():
        if words and not any(word in name for word in words):
            continue
        started = time.process_time()
        try:
            found = run()
        except wdsopt.InputError as error:
            print(f"Skipping {name}. {error}", file=sys.stderr)
            continue
        print(f"{name}: {time.process_time() - started:.1f} s of CPU", flush=True)
        lines.append(f'"{name}": {json.dumps(found, default=lambda array: array.tolist())}')
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n")


def is_same(before: Any, after: Any) -> bool:
    if isinstance(before, list) and isinstance(after, list):
        return len(before) == len(after) and all(map(is_same, before, after))
    if isinstance(before, float) and isinstance(after, float):
        return math.isclose(before, after) or (math.isnan(before) and math.isnan(after))
    return before == after


def differences(before: dict[str, Figures], after: dict[str, Figures]) -> Iterator[str]:
    if lone := sorted(before.keys() ^ after.keys()):
        yield f"In only one record: {', '.join(lone)}"
    for case in (case for case in before if case in after):
        for name, old in before[case].items():
            new = after[case].get(name)
            if not is_same(old, new):
                yield f"{case}: {name} was {old!s:.200}, and is {new!s:.200}"


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    action = parser.add_mutually_exclusive_group(required=True)
    action.add_argument("out", nargs="?", type=Path, help="the record to write")
    action.add_argument("--compare", nargs=2, type=Path, metavar=("BEFORE", "AFTER"))
    parser.add_argument("words", nargs="*", help="run only cases with one of these in their name")
    options = parser.parse_args(arguments)
    if options.out:
        record(options.out, options.words)
        return 0
    before, after = (json.loads(path.read_text()) for path in options.compare)
    found = list(differences(before, after))
    print("\n".join(found) or f"All {len(before)} cases are the same.")
    return 1 if found else 0


if __name__ == "__main__":
    sys.exit(main())
