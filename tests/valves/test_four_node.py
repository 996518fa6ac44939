import threading
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

from benchmarks.valves import REFERENCE
from wdsopt.changes.valves import loss_coefficient
from wdsopt.examples.valves import valve_example
from wdsopt.exports.dispatch import report_data_of
from wdsopt.monitoring import checkpoint
from wdsopt.needs.limits import Limits
from wdsopt.search.budget import Budget
from wdsopt.search.progress import Ending
from wdsopt.valves.methods import METHODS
from wdsopt.valves.objective import ValveObjective
from wdsopt.valves.study import regulate_pressure, suggest_valves

SHORT = Budget(evaluations=700)


def level(factor=0.81, **changes):
    return replace(valve_example("four-node"), demand_factor=factor, **changes)


@pytest.fixture(scope="module", params=METHODS)
def day(request):
    return regulate_pressure(valve_example("four-node"), method=METHODS[request.param](), seed=1)


@pytest.mark.parametrize("factor", REFERENCE)
def test_each_level_matches_an_independent_solve(day, factor):
    hour, (error_m, saving) = day.problem.network.patterns["day"].index(factor), REFERENCE[factor]
    assert day.after.rms_error_m[hour] <= error_m + 0.02
    assert day.leakage_reductions[hour] == pytest.approx(saving, abs=0.002)


def test_the_day_saves_what_the_paper_found(day):
    assert day.feasible and day.openings.shape == (24, 5)
    assert 0.07 <= day.leakage_reduction <= 0.11


def test_hours_at_one_level_of_demand_are_searched_once(day):
    assert (day.openings[0] == day.openings[23]).all()
    assert day.evaluations == sum(day.searches[h].evaluations for h in (0, 2, 6, 8, 10, 12, 16))


def test_the_loss_follows_the_three_branches_of_the_law():
    expected = [165226, 165226 * 10**-1.8, 3696 * 10**-0.78, 221 * 10**-1.2, 0.221]
    assert loss_coefficient(np.array([0, 10, 13, 40, 100])) == pytest.approx(expected)


def test_a_junction_is_held_to_its_own_target_and_limit():
    limits = Limits(21, 35, node_min_pressure_m={"2": 31})
    problem = level(0.41, limits=limits, node_target_pressure_m={"4": 33})
    pressure_m = regulate_pressure(problem, seed=1).check.simulation.pressure_m
    assert pressure_m[0, :3] == pytest.approx([31, 30, 33], abs=0.05)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"limits": Limits(29.9, 32)}, "too low even with all valves open"),
        ({"pipes": ("2-3",)}, "Put valves on all pipes that feed it"),
    ],
)
def test_limits_that_nothing_meets_are_explained(changes, cause):
    result = regulate_pressure(
        level(1.5 if "limits" in changes else 0.41, **changes), budget=SHORT, seed=1
    )
    assert result.ending is Ending.INFEASIBLE and result.after.failure_index_m4s[0] > 0
    assert cause in result.verdict(result.network.units)


def test_stop_keeps_what_was_searched_and_leaves_the_rest_open():
    stop = threading.Event()

    def stop_in_the_second_level(progress):
        if progress.detail and progress.detail.period == 2:
            stop.set()

    problem = replace(valve_example("four-node"), limits=Limits(21))
    result = regulate_pressure(problem, seed=1, on_progress=stop_in_the_second_level, stop=stop)
    assert result.ending is Ending.STOPPED and result.after.rms_error_m[0] < 0.02
    assert (result.openings[8] == 100).all() and result.searches[8].evaluations == 0


def test_a_slow_first_population_shows_progress_and_changes_no_opening(monkeypatch):
    usual = regulate_pressure(level(), budget=SHORT, seed=1)
    score = ValveObjective.score

    def score_slowly(*arguments):
        checkpoint(0.5)  # as a large network's solves do
        return score(*arguments)

    monkeypatch.setattr(ValveObjective, "score", score_slowly)
    monkeypatch.setattr("wdsopt.search.run._HEARTBEAT_S", -1)
    reports = []
    result = regulate_pressure(level(), budget=SHORT, seed=1, on_progress=reports.append)
    assert any(one.status == "SCE-UA" and one.detail is None for one in reports)
    assert np.array_equal(result.openings, usual.openings)


@pytest.mark.parametrize("count", [1, 2])
def test_suggested_pipes_match_trying_every_choice(count):
    problem = level(limits=Limits(21))
    best_m = min(
        regulate_pressure(replace(problem, pipes=pipes), budget=SHORT, seed=1).rms_error_m
        for pipes in combinations(problem.pipes, count)
    )
    result = suggest_valves(problem, count, seed=1)
    assert len(result.problem.pipes) == len(result.placements) == count
    assert result.rms_error_m <= best_m + 0.005


@pytest.mark.parametrize("evaluations", [1, 40, 900])
def test_suggesting_keeps_to_the_budget(evaluations):
    result = suggest_valves(level(), 2, budget=Budget(evaluations=evaluations), seed=1)
    assert result.evaluations <= evaluations and len(set(result.problem.pipes)) == 2


def test_comparing_adds_the_other_methods_convergence_and_keeps_the_answer():
    alone = regulate_pressure(level(), budget=SHORT, seed=1)
    raced = regulate_pressure(level(), compare=True, budget=Budget(evaluations=1400), seed=1)
    assert (raced.openings == alone.openings).all()
    assert {key: curve[-1, 0] for key, curve in raced.searches[0].convergence.items()} == {
        "sce": 700,
        "ga": 700,
    }


def test_the_reports_convergence_never_rises():
    budget = Budget(evaluations=8000)
    result = regulate_pressure(valve_example(), compare=True, budget=budget, seed=1, threads=1)
    report_data = report_data_of(result)
    (chart,) = (chart for chart in report_data.charts if chart.title.startswith("Convergence"))
    assert len(chart.lines) == 2 and not report_data.objective
    for line in chart.lines:
        errors_m = line.values[np.isfinite(line.values)]
        assert (np.diff(errors_m) <= 0).all() and errors_m[-1] < errors_m[0]
