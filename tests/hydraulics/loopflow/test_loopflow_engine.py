from contextlib import closing

import numpy as np
import pytest

from benchmarks.problems import NAMES, benchmark_problem
from tests.hydraulics.loopflow.random_networks import random_network
from tests.raw_epanet import LOOP, loop_with, network_of
from wdsopt.changes.catalogue import Catalogue, PipeSize
from wdsopt.errors import InputError
from wdsopt.hydraulics.loopflow.engine import LoopFlowEngine
from wdsopt.needs.engines import EpanetEngine
from wdsopt.needs.limits import Limits, LoadingCase
from wdsopt.search.discrete import random_designs
from wdsopt.sizing.methods.engines import open_engine
from wdsopt.sizing.problem.definition import SizingProblem

CATALOGUE = Catalogue(tuple(PipeSize(mm / 1000, mm) for mm in range(60, 420, 20)))
LIMITS = Limits(42, 55, 0.05, 0.6)


def problem_of(network, **roles):
    network = network_of(network) if isinstance(network, str) else network
    return SizingProblem(network, CATALOGUE, LIMITS, **roles)


def designs_for(problem, count=20):
    return random_designs(np.random.default_rng(0), problem.space.option_counts, count)


def solutions(engine, problem, designs, threads=1):
    space = problem.space
    arguments = space.choices, problem.conditions
    if engine is EpanetEngine:
        arguments = problem.loadings, space.network, space.choices
    with closing(engine(*arguments, threads)) as solver:
        return solver.solve(designs)


def assert_agrees_with_epanet(problem, designs=None):
    designs = designs_for(problem) if designs is None else designs
    ours, theirs = (solutions(e, problem, designs) for e in (LoopFlowEngine, EpanetEngine))
    assert np.isfinite(ours.head_m).all()
    # Where hundreds of metres are lost, EPANET's rounding and its leaky closed links show.
    np.testing.assert_allclose(60 - ours.head_m, 60 - theirs.head_m, rtol=4e-5, atol=0.0005)
    np.testing.assert_allclose(ours.flow_m3s, theirs.flow_m3s, rtol=1e-3, atol=2e-5)
    np.testing.assert_allclose(ours.violations, theirs.violations, rtol=1e-4, atol=0.005)
    return ours


@pytest.mark.parametrize("formula", ["H-W", "D-W"])
@pytest.mark.parametrize(("loops", "sources"), [(0, 1), (0, 3), (2, 1), (9, 1), (9, 3)])
def test_random_networks_agree_with_epanet(formula, loops, sources):
    for seed, units in enumerate(["LPS", "GPM", "CMH", "IMGD"]):
        network = random_network(seed, loops=loops, sources=sources, formula=formula, units=units)
        assert_agrees_with_epanet(problem_of(network))


@pytest.mark.parametrize("reynolds", [500, 1999, 2300, 3000, 3900, 4100])
def test_slow_flow_loses_what_epanet_says_to_five_digits(reynolds):
    flow_ls = reynolds * np.pi / 4 * 0.06 * 1.022e-6 * 1000
    text = f"[JUNCTIONS]\nA 0 {flow_ls}\n[RESERVOIRS]\nR 0\n[PIPES]\nP R A 1e5 60 0.1\n"
    problem = problem_of(text + "[OPTIONS]\nUnits LPS\nHeadloss D-W\n")
    ours, theirs = (solutions(e, problem, [[0]]).head_m for e in (LoopFlowEngine, EpanetEngine))
    assert ours == pytest.approx(theirs, rel=1e-5)


@pytest.mark.parametrize("flow_m3s", [0.0, 1e-4, 5e-4])
def test_still_and_laminar_loops_agree_with_epanet(flow_m3s):
    for formula in ("H-W", "D-W"):
        network = random_network(1, sources=2, formula=formula, flow_m3s=flow_m3s)
        assert_agrees_with_epanet(problem_of(network))


def test_duplicates_replacements_groups_and_loading_cases_agree_with_epanet():
    problem = problem_of(
        random_network(3, sources=2),
        duplicated=("P0", "P1", "P11", "P13"),
        replaceable=("P1", "P2"),
        fixed=("P3",),
        groups=(("P4", "P5"),),
        loading_cases=(LoadingCase("peak", 1.5), LoadingCase("fire", 1.0, {"J7": 0.02}, 14.0)),
    )
    designs = designs_for(problem)
    designs[:5, :3] = 0  # with twins left out
    assert assert_agrees_with_epanet(problem, designs).head_m.shape[1] == 3


def test_a_shut_off_part_without_demand_takes_the_mean_head_beyond_its_closed_pipes():
    part = "[JUNCTIONS]\nX 0 0\nY 0 0\n[PIPES]\nXY X Y 90 100 100\nAX A X 90 100 100 0 Closed\n"
    problem = problem_of(loop_with(part + "CY C Y 90 100 100 0 Closed"))
    ours, theirs = (
        solutions(e, problem, designs_for(problem)) for e in (LoopFlowEngine, EpanetEngine)
    )
    np.testing.assert_allclose(ours.head_m[..., :3], theirs.head_m[..., :3], atol=0.005)
    a, _, c, x, y, _ = ours.head_m.T
    assert x == pytest.approx((a + c) / 2)
    assert y == pytest.approx(x)


def pumped(pump, curve="", sump_m=30):
    points = "".join(f"\nK {point}" for point in curve.split(",") if point)
    return loop_with(f"[RESERVOIRS]\nS {sump_m}\n[PUMPS]\nU S C {pump}\n[CURVES]{points}")


@pytest.mark.parametrize(
    ("pump", "curve"),
    [
        ("HEAD K", "10 35"),
        ("HEAD K SPEED 1.2", "0 50,10 40,20 15"),
        ("HEAD K SPEED 0.9", "0 60,4 55,9 42,14 25,30 1"),
        ("HEAD K", "1 60,40 5"),
        ("POWER 3", ""),
        ("POWER 0.5 SPEED 1.1", ""),
        ("HEAD K SPEED 0", "10 35"),
    ],
)
def test_pumps_agree_with_epanet(pump, curve):
    assert_agrees_with_epanet(problem_of(pumped(pump, curve)))


def test_a_design_that_would_stop_a_pump_is_unsolved_and_the_others_are_right():
    problem = problem_of(pumped("HEAD K", "10 15", sump_m=35))
    designs = designs_for(problem, 100) // 3
    ours, theirs = (solutions(e, problem, designs) for e in (LoopFlowEngine, EpanetEngine))
    stopped = theirs.flow_m3s[:, 0, problem.network.links.index["U"]] == 0
    assert 0 < stopped.sum() < len(designs)
    assert np.isinf(ours.violations[stopped]).all()
    assert np.isnan(ours.head_m[stopped]).all()
    np.testing.assert_allclose(ours.head_m[~stopped], theirs.head_m[~stopped], atol=0.001)


@pytest.mark.usefixtures("shared")
@pytest.mark.parametrize("name", NAMES)
def test_the_benchmarks_agree_with_epanet(name):
    problem = benchmark_problem(name)
    designs = np.maximum(designs_for(problem), 2)
    ours, theirs = (solutions(e, problem, designs) for e in (LoopFlowEngine, EpanetEngine))
    np.testing.assert_allclose(ours.head_m, theirs.head_m, rtol=0, atol=0.005)


def test_an_answer_depends_on_neither_the_batch_nor_the_threads():
    problem = problem_of(random_network(0, loops=9, sources=2))
    designs = designs_for(problem, 3000)
    together = solutions(LoopFlowEngine, problem, designs, threads=3).head_m
    assert np.array_equal(together, solutions(LoopFlowEngine, problem, designs[::-1]).head_m[::-1])
    assert np.array_equal(together[7:8], solutions(LoopFlowEngine, problem, designs[7:8]).head_m)


@pytest.mark.parametrize("design", [[0, 0, 0], [0, 0, 0, -1], [0, 0, 0, len(CATALOGUE)]])
def test_a_malformed_design_is_refused(design):
    with pytest.raises(ValueError, match="4 option numbers"):
        solutions(LoopFlowEngine, problem_of(LOOP), [design])


def test_auto_takes_the_loop_flow_solver_where_it_can():
    engine, note = open_engine(problem_of(LOOP), "auto", 1)
    with closing(engine):
        assert engine.name == "loop-flow"
        assert "loop-flow solver" in note


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        (loop_with("[VALVES]\nV A C 100 TCV 5"), "valves"),
        (loop_with("[PIPES]\nP5 A C 50 100 100 0 CV"), "check valves"),
        (loop_with("[EMITTERS]\nB 0.2"), "emitters"),
        (loop_with("[CONTROLS]\nLINK P3 CLOSED AT TIME 0"), "controls"),
        (loop_with("[OPTIONS]\nDemand Model PDA\nRequired Pressure 20"), "pressure-driven"),
        (loop_with("[OPTIONS]\nHeadloss C-M"), "Manning"),
        (loop_with("[TANKS]\nT 40 5 0 5 9 0\n[PIPES]\nP5 T C 50 100 100"), "full or empty tanks"),
        (
            loop_with("[TANKS]\nT 40 2 0 5 9 0\n[PIPES]\nP5 T C 50 100 100\n[TIMES]\nDuration 2"),
            "a whole period",
        ),
        (pumped("HEAD K", "10 15"), "pumps that shut off"),
    ],
    ids=lambda value: value[:20],
)
def test_what_is_not_modelled_goes_to_the_nodal_solver_or_is_refused(text, reason):
    problem = problem_of(text)
    engine, note = open_engine(problem, "auto", 1)
    engine.close()
    assert engine.name == "nodal" and "agrees with EPANET" in note
    with pytest.raises(InputError, match=reason):
        open_engine(problem, "loop-flow", 1)
