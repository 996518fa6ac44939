from dataclasses import replace

import numpy as np
import pytest

from tests.sizing.towns import raw_heads
from wdsopt.changes.valves import loss_coefficient
from wdsopt.errors import InputError
from wdsopt.examples.valves import valve_example
from wdsopt.exports.project import SavedProject, open_project, save_project
from wdsopt.needs.limits import Limits
from wdsopt.search.budget import Budget
from wdsopt.valves.problem import ValveProblem
from wdsopt.valves.study import regulate_pressure

SHORT = Budget(evaluations=1000)
LINE = """[JUNCTIONS]
 low 0 20 use
 hill 25 0
[RESERVOIRS]
 R 60
[PIPES]
 inlet low R 100 150 130 2
 spur low hill 100 100 130
 spare R low 100 100 130 0 Closed
[PATTERNS]
 use 1 0.5 0.8 0.2 0.9
[TIMES]
 Duration {duration}
 Pattern Timestep 0:20
[OPTIONS]
 Units LPS
"""


def regulate_town(town, pipes=("feed", "back"), threads=1):
    problem = ValveProblem(town, pipes, 35, Limits(20))
    return regulate_pressure(problem, budget=SHORT, seed=1, threads=threads)


def test_one_valve_opens_as_the_head_loss_formula_says(network_of):
    problem = ValveProblem(network_of(LINE.format(duration=0)), "inlet", 30, demand_factor=1)
    result = regulate_pressure(problem, seed=1)
    friction_m = 10.667 * 100 * 0.02**1.852 / (130**1.852 * 0.15**4.871)
    velocity_head_m = (0.02 / (np.pi * 0.075**2)) ** 2 / (2 * 9.81)
    # The junctions are 25 m apart, so the least error has them 12.5 m either side of the target.
    expected = (60 - 42.5 - friction_m) / velocity_head_m - 2
    assert loss_coefficient(result.openings[0, 0]) == pytest.approx(expected, rel=0.005)


def test_a_junction_without_demand_still_has_to_meet_its_limit(network_of):
    network = network_of(LINE.format(duration=0))
    result = regulate_pressure(
        ValveProblem(network, "inlet", 30, Limits(24), demand_factor=1), seed=1
    )
    assert result.feasible
    assert result.check.simulation.pressure_m[0, 1] == pytest.approx(24, abs=0.01)


@pytest.mark.parametrize("interval_s", [1200, 3000, 3600])
def test_the_export_reproduces_any_interval(network_of, interval_s):
    network = network_of(LINE.format(duration="4:00"))
    problem = ValveProblem(network, "inlet", 30, Limits(24), interval_s=interval_s)
    result = regulate_pressure(problem, budget=SHORT, seed=1)
    assert result.feasible and result.reproduction_gap_m < 1e-4


@pytest.mark.parametrize("pipes", [("feed", "back"), ("main", "rise", "ring")])
def test_the_export_reproduces_the_search_with_tanks_controls_and_rules(town, pipes):
    result = regulate_town(town, pipes)
    assert result.feasible and result.reproduction_gap_m < 1e-3
    assert result.rms_error_m < result.before.overall_rms_error_m - 1


def test_wntr_finds_the_reported_errors_in_the_exported_file(town, tmp_path):
    import wntr

    result = regulate_town(town)
    (tmp_path / "out.inp").write_bytes(result.network.to_bytes())
    model = wntr.network.WaterNetworkModel(str(tmp_path / "out.inp"))
    run = wntr.sim.EpanetSimulator(model).run_sim(str(tmp_path / "run"))
    settings = run.link["setting"][["V_feed", "V_back"]].to_numpy()[:6]
    assert settings == pytest.approx(loss_coefficient(result.openings), rel=1e-3)
    pressure_m = run.node["pressure"][list("BCDE")].to_numpy()[:6]
    reported_m = result.check.simulation.pressure_m[result.after.steps, 1:5]
    assert pressure_m == pytest.approx(reported_m, abs=0.03)


def test_the_export_keeps_the_users_comments_and_controls(town):
    text = regulate_town(town).network.source.text
    assert ";the zone's inlet" in text and "LINK P OPEN IF NODE T BELOW 11" in text


def test_a_tank_is_not_drained_to_lower_the_pressure(town):
    def final_level_m(allowance):
        problem = ValveProblem(town, ("main", "rise"), 35, Limits(20, tank_allowance_m=allowance))
        run = regulate_pressure(problem, budget=Budget(evaluations=6000), seed=1).check.simulation
        tank = run.network.nodes.index["T"]
        return run.head_m[-1, tank] - run.network.nodes.elevation_m[tank]

    today_m = (raw_heads(town)["T"][-1] - 180) * 0.3048
    assert final_level_m(5) < today_m - 1 and final_level_m(0) > today_m - 0.011


def test_threads_do_not_change_the_result(town, monkeypatch):
    monkeypatch.setattr("wdsopt.hydraulics.evaluator._WORTH_A_THREAD", 1)
    assert (regulate_town(town).openings == regulate_town(town, threads=3).openings).all()


def test_a_steady_file_with_a_pattern_gets_a_day(network_of):
    problem = ValveProblem(network_of(LINE.format(duration=0)), "inlet", 30)
    assert len(problem.periods) == 24 and "cover one day" in problem.notes[-1]


def test_a_result_survives_a_project_file(town, tmp_path):
    result = regulate_town(town)
    path = save_project(SavedProject(town, results={"valves": result}), tmp_path / "a.wdsopt")
    reopened = open_project(path).results["valves"]
    assert reopened.leakage_reduction == result.leakage_reduction
    assert reopened.network.to_bytes() == result.network.to_bytes()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"pipes": ()}, "no valves"),
        ({"pipes": ("1-2", "9-9")}, "no pipe called 9-9"),
        ({"node_target_pressure_m": {"7": 30}}, "no junction called 7"),
        ({"node_target_pressure_m": {"2": 40}}, "at junction 2, 40.0 m, is above the maximum"),
        ({"target_pressure_m": 10}, "below the minimum of 21.0 m"),
        ({"target_pressure_m": float("nan")}, "must be a number"),
        ({"demand_factor": 0}, "above 0"),
        ({"interval_s": 0}, "steps of 1 min"),
        ({"duration_s": 10**9}, "limit of 2,000 periods"),
    ],
)
def test_a_wrong_problem_names_the_cause(changes, message):
    with pytest.raises(InputError, match=message):
        replace(valve_example("four-node"), **changes)


def test_a_valve_on_a_closed_pipe_is_refused(network_of):
    with pytest.raises(InputError, match="spare is always closed"):
        ValveProblem(network_of(LINE.format(duration=0)), "spare", 30)
