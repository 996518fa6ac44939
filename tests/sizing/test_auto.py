import itertools
import threading
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.street_grids import street_grid_problem
from tests.raw_epanet import LOOP, loop_with, network_of
from wdsopt.changes.catalogue import Catalogue, PipeSize
from wdsopt.examples.sizing import published_cost, sizing_example
from wdsopt.hydraulics.loopflow.engine import LoopFlowEngine
from wdsopt.needs.engines import EpanetEngine
from wdsopt.needs.limits import Limits, LoadingCase
from wdsopt.search.budget import Budget
from wdsopt.search.progress import Ending
from wdsopt.sizing.methods.auto.exchange import Exchange
from wdsopt.sizing.methods.auto.island import Island, moves_of
from wdsopt.sizing.methods.objective import SizingObjective
from wdsopt.sizing.problem.definition import SizingProblem
from wdsopt.sizing.study import size_pipes

CATALOGUE = Catalogue(tuple(PipeSize(mm / 1000, mm**1.5) for mm in (50, 80, 100, 150, 200, 300)))


def sized(problem, evaluations, seed=0, threads=1, **more):
    budget = Budget(evaluations=evaluations)
    return size_pipes(problem, budget=budget, seed=seed, threads=threads, **more)


def loop_problem(limits=None, text=LOOP, **more):
    return SizingProblem(network_of(text), CATALOGUE, limits or Limits(40), **more)


@pytest.mark.parametrize("name", ["two-loop", "hanoi", "new-york"])
def test_it_reaches_the_best_known_cost(name):
    result = sized(sizing_example(name), 400_000)
    assert (result.method, result.engine, result.feasible) == ("auto", "loop-flow", True)
    assert result.cost == pytest.approx(published_cost(name), rel=2e-4)


@pytest.mark.parametrize(
    "problem",
    [
        {},
        {"limits": Limits(30, max_velocity_ms=0.5)},
        {"limits": Limits(20, 44, min_velocity_ms=0.4)},
        {"groups": (("P2", "P4"),)},
        {"limits": Limits(46.5), "duplicated": ("P1", "P2"), "replaceable": ("P2", "P4")},
        {"loading_cases": (LoadingCase("fire", 1.0, {"C": 0.03}, 20.0),)},
        {"sized": ("P1",)},
        {"text": LOOP.replace(" P3 ", ";P3 ")},
        {"text": loop_with("[RESERVOIRS]\nS 30\n[PUMPS]\nU S C POWER 2")},
        {"limits": Limits(70)},
        {"limits": Limits(20, 30, min_velocity_ms=2.5)},
    ],
)
@pytest.mark.parametrize("evaluations", [4000, 40_000])
def test_it_matches_an_exhaustive_search_on_epanet(problem, evaluations):
    problem = loop_problem(**problem)
    designs = np.array(list(itertools.product(*map(range, problem.space.option_counts))))
    with closing(
        EpanetEngine(problem.loadings, problem.space.network, problem.space.choices)
    ) as engine:
        cost, violation = SizingObjective(problem, engine).evaluate(designs)
    result = sized(problem, evaluations)
    if violation.min() == 0:
        assert result.feasible
        assert result.cost == pytest.approx(cost[violation == 0].min())
    else:
        assert result.ending is Ending.INFEASIBLE
        found = violation[(designs == result.design).all(axis=1)]
        assert found == pytest.approx(violation.min(), abs=1e-3)


def test_a_nearly_branched_network_gets_close_to_its_best_known_cost_quickly():
    result = sized(sizing_example("balerma"), 100_000)
    assert result.feasible
    assert result.cost < 1.01 * published_cost("balerma")


def test_a_few_evaluations_beat_every_uniform_design_of_a_grid():
    problem = street_grid_problem(300)
    uniform = np.outer(range(len(problem.catalogue)), np.ones(len(problem.space.members), int))
    with closing(
        EpanetEngine(problem.loadings, problem.space.network, problem.space.choices)
    ) as engine:
        cost, violation = SizingObjective(problem, engine).evaluate(uniform)
    result = sized(problem, 1500)
    assert result.feasible
    assert result.cost < 0.6 * cost[violation == 0].min()


def test_threads_do_not_change_the_result_of_a_budget_of_evaluations():
    one, three = (sized(sizing_example("hanoi"), 350_000, threads=count) for count in (1, 3))
    assert one.evaluations == three.evaluations
    assert [(c.design.tolist(), c.cost) for c in one.alternatives] == [
        (c.design.tolist(), c.cost) for c in three.alternatives
    ]


def test_the_files_own_diameters_steer_no_search_but_no_result_is_dearer():
    problem = sizing_example("hanoi")
    optimised = replace(problem, network=sized(problem, 50_000).network)
    usual, again = sized(problem, 300), sized(optimised, 300)
    assert np.array_equal(usual.design, again.alternatives[0].design)
    assert again.cost == pytest.approx(optimised.space.present_cost) and again.cost < usual.cost


@pytest.mark.parametrize("evaluations", [1, 15, 16, 40, 1000])
def test_any_budget_gives_a_design_and_is_kept_to(evaluations):
    result = sized(loop_problem(), evaluations)
    assert result.feasible
    assert evaluations - 16 < result.evaluations <= evaluations


def test_stop_keeps_the_best_so_far_and_progress_shows_the_chains():
    stop, seen = threading.Event(), []

    def watch(progress):
        if progress.detail:
            seen.append(progress)
        if len(seen) == 3:
            stop.set()

    result = size_pipes(
        sizing_example("hanoi"), budget=Budget(seconds=600), threads=2, on_progress=watch, stop=stop
    )
    assert result.ending is Ending.STOPPED
    assert result.feasible
    assert result.cost <= seen[2].best
    chains = seen[2].detail.population
    assert chains.scores.cost == pytest.approx(result.problem.space.cost(chains.designs))


def test_a_model_with_valves_is_searched_on_the_nodal_solver():
    result = sized(loop_problem(text=loop_with("[VALVES]\nV A C 50 TCV 50")), 100)
    assert (result.method, result.engine, result.feasible) == ("auto", "nodal", True)


def test_an_exchange_finds_the_cheapest_design_within_a_size_on_a_branched_network():
    problem, start = loop_problem(text=LOOP.replace(" P3 ", ";P3 ")), np.array([3, 2, 1])
    with closing(LoopFlowEngine(problem.space.choices, problem.conditions)) as engine:
        designs = start + np.array(list(itertools.product((-1, 0, 1), repeat=3)))
        cost, violation = SizingObjective(problem, engine).evaluate(designs)
        island = Island(engine.model, moves_of(problem.space), np.random.default_rng(0))
    exchange = Exchange(island, start)
    assert all(exchange.measuring)
    assert violation[cost.argmin()] > 0
    assert problem.space.cost(exchange.solve(lambda: False)) == cost[violation == 0].min()
