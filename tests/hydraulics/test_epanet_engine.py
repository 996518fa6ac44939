from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

from tests.raw_epanet import LOOP
from tests.sizing.towns import PUMPED, VALVED, all_designs, problem_of, raw_heads
from wdsopt import with_demand
from wdsopt.hydraulics.measures import Measure
from wdsopt.needs.engines import EpanetEngine
from wdsopt.needs.limits import Limits, LoadingCase
from wdsopt.sizing.result import checked_design

MINOR_LOSSES = LOOP.replace("120  0  Open", "120  25  Open")
PROBLEMS = {
    "velocities": lambda: problem_of(MINOR_LOSSES, Limits(40, None, 0.15, 1.0)),
    "twins": lambda: problem_of(limits=46.8, sized=(), duplicated="all", replaceable=("P2",)),
    "tank": lambda: for_one_day(PUMPED),
    "valve and peak": lambda: problem_of(VALVED, 25, loading_cases=[LoadingCase("peak", 1.5)]),
}


def for_one_day(text):
    problem = problem_of(text)
    return replace(problem, network=with_demand(problem.network, duration_s=86_400))


def engine_for(problem, threads=1):
    return closing(
        EpanetEngine(problem.loadings, problem.space.network, problem.space.choices, threads)
    )


def some_designs(problem, count):
    return np.random.default_rng(1).permutation(all_designs(problem))[:count]


@pytest.mark.parametrize("name", PROBLEMS)
def test_violations_are_those_of_the_exported_file(name):
    problem = PROBLEMS[name]()
    designs = some_designs(problem, 10)
    with engine_for(problem) as engine:
        totals = engine.violations(designs).sum(axis=1)
    checks = [checked_design(problem, design).check for design in designs]
    expected = [-sum(finding.margin for finding in check.violations) for check in checks]
    assert any(expected) and totals == pytest.approx(expected, rel=1e-3, abs=5e-3)


@pytest.mark.parametrize("name", PROBLEMS)
def test_an_answer_depends_on_neither_order_nor_threads(name):
    problem = PROBLEMS[name]()
    designs = some_designs(problem, 25)
    with engine_for(problem) as one, engine_for(problem, 3) as three:
        forwards, backwards = one.solve(designs), three.solve(designs[::-1])
        assert np.array_equal(one.violations(designs), forwards.violations)
    assert np.array_equal(forwards.head_m, backwards.head_m[::-1])
    assert np.array_equal(forwards.violations, backwards.violations[::-1])


def test_a_trace_follows_the_whole_period():
    problem, design = for_one_day(PUMPED), np.array([3, 2, 1, 1, 2])
    with engine_for(problem) as engine:
        (trace,) = engine.traces(design[None])[0].traces
    heads = raw_heads(problem.space.apply(design))
    assert trace.head_m[:, -1] == pytest.approx(heads["T"], abs=1e-3)
    extremes_m = [trace[Measure.LOWEST_HEAD][2], trace[Measure.HIGHEST_HEAD][2]]
    assert extremes_m == pytest.approx([min(heads["B"]), max(heads["B"])], abs=1e-3)


def test_a_long_trace_is_thinned_but_keeps_its_end():
    problem = for_one_day(PUMPED.replace("Duration 24", "Duration 24\n Hydraulic Timestep 0:01"))
    with engine_for(problem) as engine:
        (trace,) = engine.traces(problem.space.present_design[None])[0].traces
    assert len(trace.times_s) <= 200 and trace.times_s[-1] == 86_400


def test_a_design_that_does_not_balance_is_infeasible():
    problem = problem_of(VALVED.replace("LPS", "LPS\n Trials 1"))
    with engine_for(problem) as engine:
        solutions = engine.solve(problem.space.largest_design[None])
    assert np.isinf(solutions.violations).all() and np.isnan(solutions.head_m).all()
