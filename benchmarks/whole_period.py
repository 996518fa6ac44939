"""The nodal solver against EPANET 2.2 held in memory: speed, agreement, searches and growth.

EPANET runs from compiled code at the file's own accuracy and reads nothing back, while the nodal
solver also takes every measure that sizing needs.
"""

import resource
import sys
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from timeit import repeat
from typing import Any

import numba
import numpy as np

import wdsopt
from benchmarks.inputs import available, network_path
from benchmarks.markdown import print_head, print_row
from benchmarks.shipped_models import MINIMUM_M, shipped_networks
from wdsopt.changes.catalogue import illustrative_catalogue
from wdsopt.hydraulics.compiled_calls import Toolkit, call, set_link
from wdsopt.hydraulics.evaluator import Evaluator, Solver
from wdsopt.hydraulics.library import RESET_FLOWS, AnalysisOption, LinkValue
from wdsopt.hydraulics.measures import UNUSUAL, Measure, Trace
from wdsopt.hydraulics.project import Project
from wdsopt.hydraulics.scenarios import AS_IT_IS, Variants, whole_period
from wdsopt.hydraulics.simulation import ABSURD_PRESSURE_M
from wdsopt.network.model import Network
from wdsopt.units import DAY_S, Quantity
from wdsopt.valves.problem import open_pipes
from wdsopt.warm_up import warm_up

_LINKS_PER_BATCH, _CLOSE_M = 160_000, 0.05


def model(name: str, duration_s: int | None = DAY_S) -> Network:
    return wdsopt.with_demand(wdsopt.read_network(network_path(name)), duration_s=duration_s)


def sizing(network: Network) -> wdsopt.SizingProblem:
    prices, limits = illustrative_catalogue(network.units), wdsopt.Limits(MINIMUM_M)
    return wdsopt.SizingProblem(network, prices, limits)


def timed(work: Callable[[], object], times: int = 3) -> float:
    return min(repeat(work, number=1, repeat=times))


@numba.njit
def bare_epanet(api: Toolkit, links: np.ndarray, diameters: np.ndarray) -> None:
    for row in diameters:
        for pipe in range(len(links)):
            set_link(api, links[pipe], LinkValue.DIAMETER.value, row[pipe])
        call(api.initH, (api.handle, RESET_FLOWS))
        api.seconds[0] = 1
        while api.seconds[0] > 0 and call(api.runH, (api.handle, api.seconds.ctypes.data)) < 100:
            call(api.nextH, (api.handle, api.seconds.ctypes.data))


def speed(names: list[str]) -> None:
    print_head(
        "Model | Links | Nodal, ms per day | EPANET | Ratio | "
        "Two-thread speed-up | ns per link and step | Peak memory, MB"
    )
    for name in available(names):
        space = sizing(model(name)).space
        network, choices = space.network, space.choices
        count = 32 * max(_LINKS_PER_BATCH // (32 * len(network.links)), 1)
        shape = count, len(space.option_counts)
        changes = np.random.default_rng(1).choice([-1, 0, 1], shape, p=[0.05, 0.9, 0.05])
        designs = (space.present_design + changes).clip(0, space.largest_design)
        scenario = replace(whole_period(network), most_steps=3000)
        opened = partial(
            Evaluator, network, [scenario], choices, solver=Solver.NODAL, unwanted=UNUSUAL
        )
        with opened(threads=1) as one, opened(threads=2) as two:
            steps = two.evaluate(Variants(designs)).values[..., two.layout[Measure.STEPS]]
            works = [partial(evaluator.evaluate, Variants(designs)) for evaluator in (one, two)]
            pairs = [[timed(work, 1) for work in works] for _ in range(4 if count < 99 else 9)]
        seconds = np.min(pairs, axis=0) / count
        some = designs[: max(count // 16, 2)]
        diameters = np.array([space.diameters_m(design)[choices.links] for design in some])
        diameters /= network.units[Quantity.DIAMETER].si
        with Project.of(network) as project:
            further = max(project.get_float("EN_getoption", AnalysisOption.UNBALANCED), 0.0)
            project.call(
                "EN_setoption", AnalysisOption.UNBALANCED, further
            )  # or it would stop early
            project.open_solver()
            epanet_s = timed(
                partial(bare_epanet, project.toolkit, choices.links, diameters), 2
            ) / len(some)
        print_row(
            name,
            f"{len(network.links):,}",
            *(f"{1e3 * one:.3g}" for one in (seconds[0], epanet_s)),
            f"{epanet_s / seconds[0]:.0f}",
            f"{seconds[0] / seconds[1]:.2f}",
            f"{1e9 * seconds[0] / steps.mean() / len(network.links):.0f}",
            f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:,.0f}",
        )


def _run(network: Network, solver: Solver) -> Trace:
    scenario = replace(whole_period(network), most_unbalanced_steps=0)
    with Evaluator(network, [scenario], solver=solver) as evaluator:
        return evaluator.traces(AS_IT_IS, 0, 30 if len(network.nodes) < 3000 else 300)[0]


def _gaps_m(network: Network, one: Trace, other: Trace) -> tuple[float, float]:
    """At reporting times: in the heads of consumers, and in those of tanks."""
    times_s, *rows = np.intersect1d(one.times_s, other.times_s, return_indices=True)
    rows = [own[times_s % network.times.report_step_s == 0] for own in rows]
    gaps_m, junctions = np.abs(one.head_m[rows[0]] - other.head_m[rows[1]]), len(network.has_demand)
    return gaps_m[:, :junctions][:, network.has_demand].max(initial=0), gaps_m[:, junctions:].max()


def agreement() -> None:
    gaps, far = [], []
    for network in shipped_networks([]):
        tight = _run(network, Solver.TIGHT)
        if not tight.solved or tight.head_m.min() < -ABSURD_PRESSURE_M / 100:
            continue
        own = _run(network, Solver.NODAL)
        gaps.append(_gaps_m(network, own, tight) if own.solved else (np.inf, np.inf))
        if max(gaps[-1]) > _CLOSE_M:
            loose_m = max(_gaps_m(network, _run(network, Solver.CONTINUING), tight))
            far.append((network.name, *(f"{m:.2f}" for m in (*gaps[-1], loose_m))))
    near = np.array([pair for pair in gaps if max(pair) <= _CLOSE_M])
    print_head("Network | Largest gap in head, m | In tank level | EPANET at the file's accuracy")
    print_row(f"{len(near)} of {len(gaps)} networks", *(f"{m:.3f}" for m in near.max(axis=0)), "")
    for row in dict.fromkeys(far):  # both packages have ky10
        print_row(*row)


def _on_both_engines(name: str, seconds: float, **options: Any) -> list[wdsopt.SizingResult]:
    problem = wdsopt.no_worse_than_today(sizing(model(name)))
    size = partial(wdsopt.size_pipes, problem, budget=wdsopt.Budget(seconds), **options)
    return [size(engine=engine) for engine in ("nodal", "epanet")]


def searches() -> None:
    print_head("`auto` for 30 s, over a day | Saving on the nodal solver, by seed | On EPANET")
    for name in available(("Net3", "c-town", "ky4")):
        runs = zip(*(_on_both_engines(name, 30, seed=seed) for seed in (1, 2, 3)), strict=True)
        savings = ([1 - one.cost / one.problem.space.present_cost for one in own] for own in runs)
        print_row(name, *(", ".join(f"{one:.2%}" for one in own) for own in savings))
    print_head("The GA for 10 s, over a day | Evaluations per second, nodal | On EPANET | Ratio")
    for name in available(("c-town", "L-TOWN")):
        runs = _on_both_engines(name, 10, seed=1, method=wdsopt.GeneticAlgorithm())
        own, epanet = (one.evaluations / one.seconds for one in runs)
        print_row(name, f"{own:,.0f}", f"{epanet:.1f}", f"{own / epanet:.0f}")


def studies() -> None:
    warm_up()
    print_head("Tank search | Ranking, s | Whole study, s")
    for name in available(("c-town", "richmond", "ky4")):
        problem, started = wdsopt.TankProblem(model(name, None)), time.perf_counter()
        ranking_s = wdsopt.place_tanks(problem).seconds
        print_row(name, f"{ranking_s:.1f}", f"{time.perf_counter() - started:.1f}")
    print_head("Study | Seconds")
    for name in available(["c-town"]):
        town = model(name, None)
        valves = wdsopt.ValveProblem(town, open_pipes(town), 30, wdsopt.Limits(2))
        seconds = timed(partial(wdsopt.suggest_valves, valves, 2, seed=1), 1)
        print_row(f"Two valves, {name}", f"{seconds:.0f}")
    ky4 = model("ky4", None)
    backup = wdsopt.BackupProblem(ky4, wdsopt.valves_by_rule(ky4, "crossings"), 4)
    print_row("Backup, ky4", f"{timed(partial(wdsopt.design_backup, backup, seed=1), 1):.0f}")


PARTS = {
    "speed": partial(
        speed, ["Net3", "c-town", "L-TOWN", "richmond", "ky4", "Net6", "BWSN_Network_2"]
    ),
    "agreement": agreement,
    "searches": searches,
    "studies": studies,
}

if __name__ == "__main__":
    for part in sys.argv[1:] or PARTS:
        PARTS[part]()
