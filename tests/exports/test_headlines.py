"""A headline gives no price for a design that fails, and no record for another problem."""

import re
from dataclasses import replace

import pytest

import wdsopt
from wdsopt.examples.sizing import published_cost_of
from wdsopt.exports.dispatch import report_data_of

TWO_LOOP = wdsopt.sizing_example("two-loop")
SEARCH = {"budget": wdsopt.Budget(evaluations=200), "seed": 1, "threads": 1}
# The source is at 210 m, so junctions 3, 6 and 7, at 160 m and above, can never have 52 m.
TOO_HIGH = wdsopt.Limits(52)


def headline_of(result):
    return report_data_of(result).headline


@pytest.mark.parametrize("study", [wdsopt.size_pipes, wdsopt.trace_front])
def test_a_design_that_fails_has_no_price(study):
    problem = replace(TWO_LOOP, limits=wdsopt.Limits(30, max_velocity_ms=0.5))
    assert re.fullmatch(r"Not met at \d pipes?", headline_of(study(problem, **SEARCH)))


def test_a_waived_need_is_not_met_though_the_rest_has_a_price():
    limits = wdsopt.Limits(32, node_min_pressure_m={"6": 50})
    result = wdsopt.size_pipes(replace(TWO_LOOP, limits=limits, duplicated="all"), **SEARCH)
    assert result.meets_the_rest
    assert headline_of(result) == (
        f"Not met at 1 junction. The rest is met at a cost of {result.cost:,.0f}"
    )


def test_failing_backup_designs_and_valves_count_their_junctions():
    valves = wdsopt.valves_by_rule(TWO_LOOP.network, "n-1")
    backup = wdsopt.BackupProblem(TWO_LOOP.network, valves, TOO_HIGH.min_pressure_m)
    assert headline_of(wdsopt.design_backup(backup, **SEARCH)).startswith("Not met at 3 junctions")
    regulated = wdsopt.ValveProblem(TWO_LOOP.network, ("4",), 55, TOO_HIGH)
    headline = headline_of(wdsopt.regulate_pressure(regulated, **SEARCH))
    assert re.fullmatch(r"Not met at \d junctions", headline)


def test_check_puts_the_price_of_a_failing_design_last(run_wdsopt):
    code, output, _ = run_wdsopt("check", "two-loop", "--min-pressure", 52)
    first, *_, last = output.splitlines()
    assert code == 1
    assert re.fullmatch(r"Not met at \d junctions", first)
    assert last.startswith("The design would cost ")


def test_a_cost_at_another_demand_says_so_and_claims_no_record():
    hanoi = wdsopt.sizing_example("hanoi")  # whose file's sizes are made up, so no saving either
    network = wdsopt.with_demand(hanoi.network, demand_factor=0.8)
    result = wdsopt.size_pipes(replace(hanoi, network=network), **SEARCH)
    assert headline_of(result) == f"Cost {result.cost:,.0f} at 0.8 times the demand"


def test_pipes_that_may_be_duplicated_are_not_said_to_be():
    result = wdsopt.size_pipes(replace(TWO_LOOP, duplicated="all"), **SEARCH)
    assert ("Pipes", "8 pipes may be duplicated") in report_data_of(result).inputs


@pytest.mark.parametrize(
    "change",
    [
        {"network": wdsopt.with_demand(TWO_LOOP.network, demand_factor=0.8)},
        {"network": wdsopt.with_demand(TWO_LOOP.network, "diurnal")},
        {"limits": wdsopt.Limits(29)},
        {"limits": wdsopt.Limits(30, max_gradient=0.02)},
        {"catalogue": wdsopt.Catalogue(TWO_LOOP.catalogue.sizes[1:])},
        {"fire_flow": wdsopt.FireRequirement()},
        {"loading_cases": (wdsopt.LoadingCase("peak", 1.1),)},
        {"outage": ("4",)},
        {"price_factors": {"1": 0.5}},
        {"min_diameter_m": 0.1},
        {"groups": (("1", "2"),)},
        {"fixed": ("1",)},
        {"omega": 10.5088},
    ],
    ids=lambda change: next(iter(change)),
)
def test_only_the_published_problem_has_a_published_cost(change):
    assert published_cost_of(replace(TWO_LOOP)) == 419_000
    assert published_cost_of(replace(TWO_LOOP, **change)) is None
