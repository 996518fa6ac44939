"""The loop-flow engine against three ways of driving EPANET 2.2, on the same candidates.

EPANET has every advantage that it can be given: the file's own accuracy, a start from the last
candidate's flows, and only changed pipes set. The loop-flow engine starts each candidate
afresh, as the GAs use it. Neighbours are also solved from their parent's flows, as `auto` does.
"""

import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import closing
from functools import partial
from pathlib import Path
from timeit import timeit

import numba
import numpy as np
import wntr

from benchmarks.inputs import available
from benchmarks.markdown import print_head, print_row
from benchmarks.problems import benchmark_problem
from wdsopt.hydraulics.compiled_calls import Toolkit, call, read_nodes, set_link
from wdsopt.hydraulics.lanes import WIDTH, load, store
from wdsopt.hydraulics.library import RESET_FLOWS, LinkValue, NodeValue
from wdsopt.hydraulics.loopflow.engine import LoopFlowEngine
from wdsopt.hydraulics.loopflow.model import LoopModel
from wdsopt.hydraulics.loopflow.newton import choose, solve_designs, solve_lanes
from wdsopt.hydraulics.loopflow.tables import LoopArrays
from wdsopt.hydraulics.project import Project
from wdsopt.hydraulics.wntr_models import to_wntr
from wdsopt.needs.engines import EpanetEngine
from wdsopt.search.budget import Budget
from wdsopt.search.discrete import random_designs
from wdsopt.sizing.problem.definition import SizingProblem
from wdsopt.sizing.study import size_pipes
from wdsopt.units import Quantity

NAMES = ("hanoi", "fossolo", "modena", "balerma")
_CANDIDATES, _REPEATS, _PAIRS = 1024, 5, 9
_KEEP_FLOWS = 0
_WARM_TOLERANCE = 0.02  # keeps heads within 5 mm of EPANET's


def neighbours(problem: SizingProblem, good: np.ndarray) -> np.ndarray:
    """Copies of a design, each with two pipes one size up or down."""
    rng = np.random.default_rng(0)
    near = np.tile(good, (_CANDIDATES, 1))
    for _ in range(2):
        changed = np.arange(_CANDIDATES), rng.integers(len(good), size=_CANDIDATES)
        near[changed] += rng.choice([-1, 1], _CANDIDATES).astype(near.dtype)
    return near.clip(0, problem.space.largest_design)


def seconds_each(solve: Callable[[np.ndarray], object], designs: np.ndarray) -> float:
    """Seconds per design in the fastest of a few runs, which has the least noise."""
    times = []
    for _ in range(_REPEATS):
        started = time.perf_counter()
        solve(designs)
        times.append(time.perf_counter() - started)
    return min(times) / len(designs)


@numba.njit
def compiled_loop(
    api: Toolkit, links: np.ndarray, diameters: np.ndarray, heads: np.ndarray
) -> None:
    for row in range(len(diameters)):
        for pipe in range(len(links)):
            if row == 0 or diameters[row, pipe] != diameters[row - 1, pipe]:
                diameter = diameters[row, pipe]
                set_link(api, links[pipe], LinkValue.DIAMETER.value, diameter)
        call(api.initH, (api.handle, _KEEP_FLOWS))
        call(api.runH, (api.handle, api.seconds.ctypes.data))
        read_nodes(api, NodeValue.HEAD.value, 1.0, heads)


def ctypes_loop(project: Project, links: np.ndarray, diameters: np.ndarray) -> None:
    for last, row in zip(np.roll(diameters, 1, axis=0), diameters, strict=True):
        for pipe in np.flatnonzero(row != last).tolist():
            project.set_link(int(links[pipe]), LinkValue.DIAMETER, row[pipe])
        project.call("EN_initH", RESET_FLOWS)
        project.get_int("EN_runH")
        project.node_values(NodeValue.HEAD)


def epanet_seconds(problem: SizingProblem, designs: np.ndarray) -> tuple[float, float, float]:
    """Seconds per design from compiled code, through ctypes, and through wntr's run_sim."""
    network, links = problem.space.apply(designs[0]), problem.space.choices.links
    diameters_m = np.array([problem.space.diameters_m(design)[links] for design in designs])
    diameters = diameters_m / network.units[Quantity.DIAMETER].si
    with Project.of(network) as project:
        project.open_solver()
        heads = np.zeros(len(network.nodes))
        compiled = seconds_each(
            lambda d: compiled_loop(project.toolkit, links, d, heads), diameters
        )
        plain = seconds_each(lambda rows: ctypes_loop(project, links, rows), diameters[:64])
    model = to_wntr(network)
    with tempfile.TemporaryDirectory() as folder:

        def run_sim(rows: np.ndarray) -> None:
            for row in rows:
                for link, diameter_m in zip(links, row, strict=True):
                    model.get_link(network.links.ids[link]).diameter = diameter_m
                wntr.sim.EpanetSimulator(model).run_sim(str(Path(folder, "run")))

        return compiled, plain, seconds_each(run_sim, diameters_m[:2])


@numba.njit
def warm_loop(
    tables: tuple, work: LoopArrays, parent: np.ndarray, designs: np.ndarray
) -> np.ndarray:
    laws, loops, bounds, options = tables
    start, heads = work.correction.copy(), np.empty((len(designs) // WIDTH, *work.head.shape))
    changed = np.empty((WIDTH * len(parent), 2), np.int64)
    for batch in range(len(heads)):
        count = 0
        for lane in range(WIDTH):
            design = designs[batch * WIDTH + lane]
            for decision in range(len(parent)):
                if design[decision] != parent[decision]:
                    choose(options, work, lane, decision, design[decision])
                    changed[count, 0], changed[count, 1] = lane, decision
                    count += 1
        solve_lanes(laws, loops, bounds, work, np.bool_(False), _WARM_TOLERANCE)
        for node in range(len(work.head)):
            store(heads[batch], node, load(work.head, node))
        for change in range(count):
            lane, decision = changed[change, 0], changed[change, 1]
            choose(options, work, lane, decision, parent[decision])
        for loop in range(len(start)):
            store(work.correction, loop, load(start, loop))
    return heads


def warm_solver(model: LoopModel, parent: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
    """A solver that starts from the parent's flows, and gives heads by batch, node and lane."""
    tables, work = (model.laws, model.loops, model.bounds, model.options), model.workspace()
    solve_designs(*tables, work, parent[None], np.empty((1, 2)), np.empty((0, 0)), np.empty((0, 0)))
    return lambda designs: warm_loop(tables, work, parent, designs)


def thread_scaling(one: LoopFlowEngine, two: LoopFlowEngine, designs: np.ndarray) -> float:
    """The median of pairs timed back to back, since a shared machine's speed drifts."""
    # Enough for the system to have time to give each thread a core.
    many = np.tile(designs, (int(0.3 / one.model.seconds_a_design / len(designs)) + 1, 1))
    ratios = []
    for _ in range(_PAIRS):
        alone, together = (timeit(partial(e.violations, many), number=1) for e in (one, two))
        ratios.append(alone / together)
    return float(np.median(ratios))


def rows(problem: SizingProblem, designs: np.ndarray, parent: np.ndarray | None) -> Iterator[str]:
    arguments = problem.space.choices, problem.conditions
    compiled, plain, run_sim = epanet_seconds(problem, designs)
    with (
        closing(LoopFlowEngine(*arguments)) as one,
        closing(LoopFlowEngine(*arguments, threads=2)) as two,
        closing(
            EpanetEngine(problem.loadings, problem.space.network, problem.space.choices)
        ) as epanet,
    ):
        exact_m = epanet.solve(designs).head_m[:, 0]

        def cells(seconds: float, heads_m: np.ndarray) -> str:
            return (
                f"{seconds * 1e6:.2f} | {compiled * 1e6:.0f} | {compiled / seconds:.0f} "
                f"| {plain / seconds:,.0f} | {run_sim / seconds:,.0f} "
                f"| {abs(heads_m - exact_m).max():.1e}"
            )

        scaling = thread_scaling(one, two, designs)
        fresh = cells(seconds_each(one.violations, designs), one.solve(designs).head_m[:, 0])
        yield f"afresh | {fresh} | {scaling:.2f}"
        if parent is not None:
            solve = warm_solver(one.model, parent)
            heads_m = solve(designs).swapaxes(1, 2).reshape(exact_m.shape)
            yield f"parent's flows | {cells(seconds_each(solve, designs), heads_m)} | "


def main() -> None:
    print_head(
        "Problem | Candidates | Start | Loop-flow, µs | EPANET from compiled code, µs "
        "| Ratio | Ratio to ctypes | Ratio to run_sim | Largest head gap, m | Two-thread speed-up"
    )
    for name in available(NAMES):
        problem = benchmark_problem(name)
        good = size_pipes(problem, budget=Budget(evaluations=50_000), seed=0).design
        unrelated = random_designs(
            np.random.default_rng(0), problem.space.option_counts, _CANDIDATES
        )
        for kind, designs, parent in (
            ("unrelated", unrelated, None),
            ("neighbours", neighbours(problem, good), good),
        ):
            for row in rows(problem, designs, parent):
                print_row(name, kind, row)


if __name__ == "__main__":
    main()
