import csv
import itertools
import json
import threading
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

from wdsopt.changes.catalogue import Catalogue, PipeSize
from wdsopt.errors import InputError
from wdsopt.examples.sizing import sizing_example
from wdsopt.hydraulics.reading import read_network
from wdsopt.hydraulics.simulation import simulate
from wdsopt.needs.engines import EpanetEngine
from wdsopt.needs.limits import Limits
from wdsopt.network.decoding import UserFile
from wdsopt.search.budget import Budget
from wdsopt.search.progress import Ending
from wdsopt.sizing.front.pareto import Front
from wdsopt.sizing.front.resilience import measure, resilience_tables
from wdsopt.sizing.front.study import trace_front
from wdsopt.sizing.problem.definition import SizingProblem
from wdsopt.sizing.result import checked_design

PUMPED_LOOP = """[JUNCTIONS]
A 0 0
B 5 20
C 8 15
D 2 25
[RESERVOIRS]
R 10
[PUMPS]
P R A HEAD curve
[CURVES]
curve 70 45
[PIPES]
1 A B 400 200 120
2 B C 700 150 120
3 A D 900 150 120
4 D C 500 100 120
[OPTIONS]
Units LPS
"""
SIZES = Catalogue((PipeSize(0.1, 11), PipeSize(0.15, 23), PipeSize(0.2, 37), PipeSize(0.3, 71)))


def pumped(**roles):
    network = read_network(UserFile("loop.inp", PUMPED_LOOP.encode()))
    return SizingProblem(network, SIZES, Limits(30), **roles)


def traced(problem, evaluations=3000, **arguments):
    arguments = {"seed": 1, "threads": 1, **arguments}
    return trace_front(problem, budget=Budget(evaluations=evaluations), **arguments)


def resilience_by_definition(network, min_pressure_m):
    """From a simulation of the exported file, with none of the search's tables."""
    run, nodes, links = simulate(network), network.nodes, network.links
    head, demand, count = run.head_m[0], run.demand_m3s[0], nodes.junction_count
    required = nodes.elevation_m[:count] + min_pressure_m
    surplus = 0.0
    for node in range(count):
        meeting = links.diameter_m[links.is_pipe & ((links.start == node) | (links.end == node))]
        surplus += meeting.mean() / meeting.max() * demand[node] * (head[node] - required[node])
    lifts = (head[links.end] - head[links.start]) * run.flow_m3s[0]
    supplied = -demand[count:] @ head[count:] + sum(lifts[pump.link] for pump in network.pumps)
    return surplus / (supplied - demand[:count] @ required)


def epanet_solutions(problem, designs, tight=True):
    arguments = problem.loadings, problem.space.network, problem.space.choices
    with closing(EpanetEngine(*arguments, every_solver=not tight)) as engine:
        return engine.solve(designs)


def front_of(costs, resilience):
    designs = np.arange(len(costs))[:, None]
    return Front.empty(1).merged(np.array(costs, float), np.array(resilience, float), designs)


def test_the_two_loop_optimum_has_its_published_resilience():
    problem, design = sizing_example("two-loop"), np.array([[10, 6, 9, 3, 9, 6, 6, 0]], np.int16)
    # The published figure is at EPANET's usual accuracy; fully converged, it is 0.153462.
    solutions = epanet_solutions(problem, design, tight=False)
    measures = measure(resilience_tables(problem), design, solutions)
    assert problem.space.cost(design) == 419_000
    assert measures.resilience == pytest.approx(0.153468, abs=1e-6)


@pytest.mark.parametrize(
    "roles",
    [{}, {"duplicated": ("1", "3"), "fixed": ("2",)}, {"groups": (("1", "3"),)}],
    ids=["sized", "duplicated", "grouped"],
)
def test_a_small_pumped_front_is_that_of_exhaustive_search(roles):
    problem = pumped(**roles)
    space, points = problem.space, []
    designs = np.array(list(itertools.product(*map(range, space.option_counts))), np.int16)
    for design in designs[~epanet_solutions(problem, designs).violations.any(axis=1)]:
        points.append((space.cost(design), resilience_by_definition(space.apply(design), 30)))
    best = sorted(
        (cost, resilience)
        for cost, resilience in points
        if not any(c <= cost and r > resilience for c, r in points)
    )
    assert len(best) > 4
    for engine in ("loop-flow", "epanet"):
        front = traced(problem, 4000, engine=engine).front
        found = np.column_stack([front.costs, front.resilience])
        assert found == pytest.approx(np.array(best), abs=1e-5)


def test_points_hold_as_exported_files():
    result = traced(sizing_example("two-loop"))
    for point in range(0, len(result.front), 5):
        cost, resilience = result.front.costs[point], result.front.resilience[point]
        chosen = result.choose(point).chosen
        assert chosen.feasible
        assert chosen.cost == pytest.approx(cost)
        assert resilience_by_definition(chosen.network, 30) == pytest.approx(resilience, abs=1e-5)


def test_what_the_fast_solver_wrongly_passes_is_not_reported(monkeypatch):
    def lenient_engine(problem, _, threads):
        lenient = replace(problem, limits=Limits(20))
        engine = EpanetEngine(
            lenient.loadings, lenient.space.network, lenient.space.choices, threads
        )
        engine.name = "lenient"
        return engine, ""

    monkeypatch.setattr("wdsopt.sizing.front.study.open_engine", lenient_engine)
    problem, costs = pumped(), []
    front = traced(problem, on_progress=lambda progress: costs.append(progress.best)).front
    assert min(filter(None, costs)) < front.costs[0]
    assert all(checked_design(problem, design).feasible for design in front.designs)


def test_limits_hold_over_the_whole_period_with_a_tank():
    result = traced(sizing_example("net1"), 150)
    assert result.engine == "nodal"
    assert result.choose(0).feasible
    assert 0 < result.front.resilience[-1] < 1


def test_a_seed_gives_one_front_on_any_number_of_threads():
    one, two = (traced(sizing_example("hanoi"), 9001, threads=threads) for threads in (1, 2))
    assert one.evaluations == two.evaluations <= 9001
    assert np.array_equal(one.front.designs, two.front.designs)


def test_stop_keeps_the_front_that_was_shown():
    stop, shown = threading.Event(), []

    def watch(progress):
        if progress.detail and not stop.is_set():
            shown.append(progress)
            stop.set()

    result = traced(pumped(), 10**9, on_progress=watch, stop=stop)
    assert result.ending is Ending.STOPPED
    assert result.evaluations == shown[0].evaluations
    assert result.front.costs.tolist() == shown[0].detail.costs.tolist()


def test_limits_that_nothing_meets_give_an_empty_front_and_the_cause():
    result = traced(replace(pumped(), limits=Limits(node_min_pressure_m={"C": 90})), 1000)
    assert (result.ending, len(result.front), result.point) == (Ending.INFEASIBLE, 0, None)
    assert result.chosen.check.violations[0].element == "C"
    with pytest.raises(InputError, match="no point 0"):
        result.choose(0)


def test_merging_keeps_only_what_nothing_beats():
    front = front_of([3, 1, 2, 2, 2, 4, 0], [0.6, 0.1, 0.4, 0.5, 0.5, 0.6, np.nan])
    assert front.designs.ravel().tolist() == [1, 3, 0]


def test_thinning_keeps_the_ends_and_the_knee():
    front = front_of([0, 0.9, 1, 1.1, 9, 10], [0, 0.01, 0.9, 0.901, 0.902, 1])
    assert front.costs[front.knee] == 1
    assert front.thinned(3).costs.tolist() == [0, 1, 10]


def test_the_command_exports_the_best_design_within_a_cost(run_wdsopt, tmp_path):
    flags = "--evaluations", 3000, "--seed", 1, "--max-cost", 900_000, "--out", tmp_path
    assert run_wdsopt("front", "two-loop", *flags)[0] == 0
    record = json.loads((tmp_path / "result.json").read_text())
    best = max(point["resilience"] for point in record["front"] if point["cost"] <= 900_000)
    network = read_network(tmp_path / "network.inp")
    assert resilience_by_definition(network, 30) == pytest.approx(best, abs=1e-5)
    _, *rows = csv.reader((tmp_path / "designs.csv").read_text().splitlines())
    listed_mm = list(map(float, rows[record["chosen"]["index"]][2:]))
    assert listed_mm == pytest.approx(1000 * network.links.diameter_m)


@pytest.mark.parametrize("flag", ["--min-pressure", "--max-cost"])
def test_the_command_exits_with_1_if_there_is_no_answer(run_wdsopt, tmp_path, flag):
    flags = flag, 500, "--evaluations", 600, "--out", tmp_path
    code, output, _ = run_wdsopt("front", "two-loop", *flags)
    assert code == 1
    assert ("No design was found within" if flag == "--max-cost" else "Not met at 6") in output
