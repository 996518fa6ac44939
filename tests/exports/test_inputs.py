"""No report can leave an input out."""

import json
from dataclasses import dataclass, fields, is_dataclass, replace

import pytest

import wdsopt
from tests.raw_epanet import LOOP, network_of
from wdsopt.exports.dispatch import report_data_of
from wdsopt.exports.folder import result_files
from wdsopt.exports.inputs import input_lines, input_record
from wdsopt.exports.report.page import report_html
from wdsopt.options import Choice, Ids, Number, option, options_of
from wdsopt.units import Quantity, Units

TWO_LOOP = wdsopt.sizing_example("two-loop")
SEARCH = {"budget": wdsopt.Budget(evaluations=50), "seed": 1, "threads": 1}
FIRE = wdsopt.FireRequirement()


def lines_of(problem, units=None):
    return dict(input_lines(problem, problem.network, units or Units()))


def every_problem():
    network = TWO_LOOP.network
    pumped = wdsopt.sizing_example("net1")
    return {
        "size": replace(pumped, fire_flow=FIRE, energy=wdsopt.EnergyPrice(0.1)),
        "assess": wdsopt.AssessmentProblem(network),
        "valves": replace(wdsopt.valve_example(), fire_flow=FIRE),
        "backup": wdsopt.BackupProblem(network, wdsopt.valves_by_rule(network, "n-1")),
        "storage": wdsopt.StorageProblem(network, 30, fire_flow=FIRE),
        "tanks": wdsopt.TankProblem(network, fire=wdsopt.FireFlow("3", 0.01)),
    }


def another_value(declared, value):
    if isinstance(declared.kind, Ids):
        return ("an-id",)
    if isinstance(declared.kind, Choice):
        return next(other for other in declared.kind.labels if other != value)
    return next(one for one in (1800, 11, 3, 0.5) if declared.kind.allows(one) and one != value)


@pytest.mark.parametrize(("study", "problem"), every_problem().items())
def test_a_change_of_any_declared_option_shows_in_the_report_and_the_record(study, problem):
    parts = filter(is_dataclass, (getattr(problem, one.name) for one in fields(problem)))
    changed = 0
    for owner in (problem, *parts):
        for name, declared in options_of(type(owner)).items():
            value = getattr(owner, name)
            before = lines_of(problem), input_record(problem, problem.network)
            other = another_value(declared, value)
            object.__setattr__(owner, name, other)  # unchecked, since only its display is tested
            try:
                assert lines_of(problem)[declared.label].startswith(declared.show(other, Units()))
                assert lines_of(problem) != before[0], name
                assert input_record(problem, problem.network) != before[1], name
            finally:
                object.__setattr__(owner, name, value)
            changed += 1
    assert changed >= 6


def test_options_that_do_not_apply_are_left_out():
    assert not {"Fire flow", "Fire duration", "Outage duration"} & lines_of(TWO_LOOP).keys()
    lines = lines_of(replace(TWO_LOOP, fire_flow=FIRE, outage=("4",)), Units("GPM"))
    assert lines["Fire flow"] == "500 gpm"
    assert lines["Fire duration"] == "2 h"
    assert (lines["Out of service"], lines["Outage duration"]) == ("4", "6 h")


def test_a_tank_allowance_of_zero_is_told_from_none():
    problem = wdsopt.sizing_example("net1")
    none_lower = replace(problem, limits=replace(problem.limits, tank_allowance_m=0.0))
    assert lines_of(problem)["Tanks may end lower by"] == "they must refill"
    assert lines_of(none_lower)["Tanks may end lower by"] == "0 m"
    allowances = [
        input_record(one, one.network)["needs"]["limits"]["tank_allowance_m"]
        for one in (problem, none_lower)
    ]
    assert allowances == [None, 0]


def test_a_new_option_needs_no_edit_of_the_reports(two_loop_result):
    @dataclass(frozen=True, eq=False, kw_only=True)
    class Buried(wdsopt.SizingProblem):
        cover_m: float = option(Number(Quantity.LENGTH), "--cover", "Cover", "Depth.", default=1.0)

    problem = Buried(TWO_LOOP.network, TWO_LOOP.catalogue, TWO_LOOP.limits, cover_m=0.9144)
    report_data = report_data_of(replace(two_loop_result, problem=problem), Units("GPM"))
    assert ("Cover", "3 ft") in report_data.inputs
    assert b"3 ft" in report_html(report_data)
    assert report_data.record["options"]["cover_m"] == 0.9144


def test_the_report_and_the_record_state_the_demands():
    network = network_of(LOOP.replace("[OPTIONS]", "[OPTIONS]\nDemand Multiplier 0.45"))
    network = wdsopt.with_demand(network, "diurnal", demand_factor=0.8)
    problem = wdsopt.SizingProblem(network, TWO_LOOP.catalogue, wdsopt.Limits(10))
    report_data = report_data_of(wdsopt.size_pipes(problem, **SEARCH))
    lines = dict(report_data.inputs)
    assert lines["Demand pattern"] == "diurnal"
    assert lines["Demand multiplier"] == "0.8, on top of the file's own 0.45"
    assert lines["Duration"] == "24 h"
    demands = json.loads(result_files(report_data)["result.json"]())["demands"]
    assert demands.pop("pattern")["name"] == "diurnal"
    assert demands == {"factor": 0.8, "file_multiplier": 0.45, "duration_s": 86400}


def test_demands_that_a_study_applies_itself_are_stated():
    level = replace(wdsopt.valve_example(), demand_factor=1.2)
    lines = dict(report_data_of(wdsopt.regulate_pressure(level, **SEARCH)).inputs)
    assert (lines["Demand multiplier"], lines["Duration"]) == ("1.2", "one instant")
    trial = wdsopt.TankProblem(TWO_LOOP.network, sites=("3",))
    lines = dict(report_data_of(wdsopt.place_tanks(trial, threads=1)).inputs)
    assert (lines["Demand pattern"], lines["Duration"]) == ("diurnal", "24 h")
