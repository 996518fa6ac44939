import threading
from contextlib import closing

import numpy as np
import pytest

from tests.raw_epanet import LOOP
from tests.sizing.towns import PUMPED, VALVED, all_designs, problem_of, raw_heads
from wdsopt.changes.catalogue import Catalogue, PipeSize
from wdsopt.examples.sizing import sizing_example
from wdsopt.needs.engines import EpanetEngine
from wdsopt.needs.limits import Limits, LoadingCase
from wdsopt.search.budget import Budget
from wdsopt.search.run import Run
from wdsopt.sizing.methods.guided.forecast import Forecaster
from wdsopt.sizing.methods.guided.linear import Topology
from wdsopt.sizing.methods.guided.search import guided_search
from wdsopt.sizing.methods.objective import SizingObjective
from wdsopt.sizing.problem.mains import Mains
from wdsopt.sizing.result import checked_design

FIRE = LoadingCase("fire", fire_flows_m3s={"C": 0.02}, min_pressure_m=25)
DARCY = LOOP.replace("LPS", "LPS\n Headloss D-W").replace("  120", "  0.1")
PROBLEMS = {
    "velocities": lambda: problem_of(limits=Limits(30, None, 0.3, 1.0)),
    "maximum pressure": lambda: problem_of(DARCY, Limits(30, node_max_pressure_m={"C": 45})),
    "rehabilitation": lambda: problem_of(
        limits=46.9, sized=(), duplicated="all", replaceable=("P2", "P4")
    ),
    "group and fire": lambda: problem_of(groups=[("P2", "P3")], loading_cases=[FIRE]),
    "valve": lambda: problem_of(VALVED),
    "pump and tank": lambda: problem_of(PUMPED),
}


def objective_for(problem, threads=1):
    engine = EpanetEngine(problem.loadings, problem.space.network, problem.space.choices, threads)
    return SizingObjective(problem, engine, threads)


def search(problem, evaluations, threads=1, **watch):
    run, objective = (
        Run(Budget(evaluations=evaluations), 1, **watch),
        objective_for(problem, threads),
    )
    with closing(objective.engine):
        return guided_search(objective, run).best, run


@pytest.mark.parametrize("text", [LOOP, VALVED, PUMPED], ids=["loop", "valve", "tank"])
def test_forecasts_agree_with_epanet_for_small_moves(text):
    fine = Catalogue(tuple(PipeSize(mm / 1000, mm) for mm in (119, 120, 121)))
    problem = problem_of(text, Limits(20, max_velocity_ms=3), fine)
    engine, mains = objective_for(problem).engine, Mains(problem.space)
    forecaster = Forecaster(Topology(mains), problem.conditions[0], solves_are_quick=False)
    middle = np.ones(len(problem.space.members), int)
    moves = mains.moves(middle, np.array([middle - 1, middle + 1]))

    def forecasts(design):
        rng = np.random.default_rng(0)
        return list(
            forecaster.forecasts(design, engine.traces(design[None])[0][1][0], moves, 0.0, rng)
        )

    before = forecasts(middle)[-1]  # the tank's levels, where there is one
    effects = before.effects(np.arange(len(before.margins)))
    for decision, step in enumerate(np.eye(len(middle), dtype=int)):
        change = forecasts(middle - step)[-1].margins - before.margins
        assert effects[:, 0, decision] == pytest.approx(change, rel=0.2, abs=3e-3)
        foreseen = before.after(np.array([step, 0 * step])) - before.margins
        assert foreseen == pytest.approx(effects[:, 0, decision], abs=1e-6)


@pytest.mark.parametrize("name", PROBLEMS)
def test_it_finds_the_optimum_of_an_exhaustive_search(name):
    problem = PROBLEMS[name]()
    cost, violation = objective_for(problem).evaluate(all_designs(problem))
    best, _ = search(problem, 40)
    assert 0 < cost[violation == 0].min() == best.cost
    assert checked_design(problem, best.design).feasible


def test_hanoi_comes_within_five_percent_of_the_best_known_in_a_hundred_solves():
    best, _ = search(sizing_example("hanoi"), 100)
    assert best.violation == 0 and best.cost < 1.05 * 6_081_128


def test_ky4_is_halved_in_twenty_solves_and_holds_in_plain_epanet():
    problem = sizing_example("ky4")
    best, _ = search(problem, 20)
    heads, nodes = raw_heads(problem.space.apply(best.design)), problem.network.nodes
    drawing = np.flatnonzero(problem.network.has_demand)
    lowest_ft = min(heads[nodes.ids[n]][0] - nodes.elevation_m[n] / 0.3048 for n in drawing)
    assert best.cost < 0.5 * problem.space.present_cost and lowest_ft * 0.4333 > 34.999


def test_a_seed_gives_one_result_on_any_number_of_threads():
    one, three = (search(sizing_example("hanoi"), 21, threads) for threads in (1, 3))
    assert np.array_equal(one[0].design, three[0].design)
    assert one[1].evaluations == three[1].evaluations == 21


def test_stop_ends_it_at_the_next_step_with_the_best_so_far():
    stop = threading.Event()
    best, run = search(
        problem_of(), 10_000, on_progress=lambda p: p.step == 3 and stop.set(), stop=stop
    )
    assert run.step == 3 and best.violation == 0


def test_it_ends_at_once_if_nothing_could_be_cheaper():
    best, run = search(problem_of(replaceable="all"), 10_000)
    assert (best.cost, run.evaluations) == (0, 1)


def test_a_network_that_never_balances_still_ends():
    best, run = search(problem_of(VALVED.replace("LPS", "LPS\n Trials 1")), 8)
    assert best.violation == np.inf and run.evaluations == 8
