"""Every "met" and every "not met" holds in plain EPANET, through fires, outages and later days.

WDSOPT_SEEDS=300 takes that many towns for each test, in place of its own few.
"""

import os
from functools import cache, partial

import numpy as np
import pytest

import wdsopt
from tests.needs.plain_verdicts import fire_margin_m, resting_m, untruths
from tests.plain_events import HOUR_S, by_the_clock, plain_town
from tests.random_towns import eventful_town
from tests.raw_epanet import network_of
from tests.sizing.towns import SIZES
from wdsopt import Budget, FireRequirement, Limits, LoadingCase
from wdsopt.needs.definition import Needs

SIZED = ("P1", "P3", "spur")
KINDS = ("fire", "outage", "chosen fire")


def seeds(*own):
    count = int(os.environ.get("WDSOPT_SEEDS", 0))
    return pytest.mark.parametrize("seed", range(count) if count else own)


def random_needs(seed):
    """The seed's remainder by three picks one of the `KINDS`."""
    rng = np.random.default_rng([seed, 4])
    limits = Limits(float(rng.integers(15, 30)), demand_nodes_only=True)
    match KINDS[seed % 3]:
        case "fire":
            fire_flow = FireRequirement(rng.integers(8, 40) / 1000, 14)
            span_s = int(rng.choice([0.5, 2, 4]) * HOUR_S)
            return Needs(limits, fire_flow=fire_flow, fire_duration_s=span_s)
        case "outage":
            link = str(rng.choice(["feed", "feed", "P0", "P5", "cross", "V"]))
            span_s = int(rng.choice([1, 2.5, 6]) * HOUR_S)
            return Needs(limits, outage=(link,), outage_duration_s=span_s)
    flows_m3s = {f"J{rng.integers(8)}": rng.integers(10, 50) / 1000}
    return Needs(limits, loading_cases=(LoadingCase("blaze", 1, flows_m3s, 14),))


def sizing_problem(seed):
    network = network_of(eventful_town(seed))
    return wdsopt.SizingProblem(network, SIZES, sized=SIZED, **random_needs(seed).arguments())


def search(seed, evaluations):
    return {"budget": Budget(evaluations=evaluations), "seed": seed, "threads": 1}


def assert_is_true(answer, today, needs, excused=()):
    assert not untruths(answer.check, answer.network, today, needs, excused)


@cache
def given_design(seed):
    rng = np.random.default_rng([seed, 5])
    diameters_m = {pipe: float(rng.choice([0.1, 0.15, 0.2, 0.2])) for pipe in SIZED}
    return wdsopt.check_design(sizing_problem(seed), diameters_m)


#: Fires, outages and chosen fires. Among them are ridges, timers, long steps and tanks that empty.
GIVEN = (0, 6, 12, 15, 24, 27, 30, 45, 51, 60, 7, 10, 28, 94, 286, 298, 2, 5, 8, 11, 14, 20)


@seeds(*GIVEN)
def test_the_verdict_on_a_given_design_is_true(seed):
    problem = sizing_problem(seed)
    assert_is_true(given_design(seed), problem.network, problem.needs)


def test_the_given_designs_both_pass_and_fail_in_each_kind_of_event():
    outcomes = []
    for seed in GIVEN:
        check = given_design(seed).check
        fails = any(one.in_event or one.limit == "fire flow" for one in check.violations)
        if fails or check.feasible:
            outcomes.append((KINDS[seed % 3], fails))
    assert all(outcomes.count((kind, fails)) >= 2 for kind in KINDS for fails in (False, True))


@seeds(0, 12, 27, 51)
def test_a_hydrant_gives_its_available_flow_and_no_more(seed):
    network = network_of(eventful_town(seed))
    needs = random_needs(3 * seed)
    problem = wdsopt.AssessmentProblem(network, **needs.arguments())
    before_m = resting_m(network, needs)
    with plain_town(by_the_clock(network.source.text)) as town:
        for hydrant in wdsopt.assess_network(problem, threads=1).hydrants:
            margin_m = partial(fire_margin_m, town, needs, before_m, hydrant.node)
            most_m3s = hydrant.available_m3s
            assert not (most_m3s > 0 and margin_m(0.98 * most_m3s) < -0.01), hydrant
            # A still larger fire may pass again, since it starts a pump.
            assert not all(margin_m(more * most_m3s + 1e-5) > 0.01 for more in (1.003, 1.02))
            assert not margin_m(hydrant.required_m3s) * (1 if hydrant.fails else -1) > 0.01


@seeds(3, 8, 10)
def test_the_verdict_on_sized_pipes_is_true(seed):
    problem = sizing_problem(seed)
    assert_is_true(wdsopt.size_pipes(problem, **search(seed, 12)), problem.network, problem.needs)


@seeds(24)
def test_the_points_of_a_front_are_true(seed):
    problem = sizing_problem(seed)
    result = wdsopt.trace_front(problem, **search(seed, 24))
    assert_is_true(result.chosen, problem.network, problem.needs)
    for point in range(0, len(result.front), 1 + len(result.front) // 2):
        chosen = result.choose(point).chosen
        assert chosen.check.feasible
        assert_is_true(chosen, problem.network, problem.needs)


@seeds(0, 3)
def test_the_verdict_on_new_tanks_is_true(seed):
    network = network_of(eventful_town(seed))
    problem = wdsopt.StorageProblem(network, sites=("J7",), **random_needs(seed).arguments())
    result = wdsopt.plan_storage(problem, threads=1)
    if result.tanks and not (problem.outage or result.check.feasible):
        return  # its fires start with the new tank at its lowest, which no continuous run shows
    assert_is_true(result, problem.everyday, problem.needs, excused=result.too_high)


@seeds(2, 3, 10)
def test_the_verdict_on_valves_is_true(seed):
    network = network_of(eventful_town(seed))
    needs = random_needs(seed).arguments()
    problem = wdsopt.ValveProblem(network, ("main", "inlet"), 30, interval_s=6 * HOUR_S, **needs)
    assert_is_true(wdsopt.regulate_pressure(problem, **search(seed, 200)), network, problem.needs)


@seeds(0, 8)
def test_the_verdicts_on_both_backup_designs_are_true(seed):
    network = network_of(eventful_town(seed))
    needs = random_needs(seed)
    valves = wdsopt.valves_by_rule(network, "crossings")
    problem = wdsopt.BackupProblem(
        network, valves, needs.limits.min_pressure_m, SIZES, fixed=("main",), **needs.arguments()
    )
    result = wdsopt.design_backup(problem, **search(seed, 40))
    for design in (result.traditional, result.backup):
        assert_is_true(design, network, needs)
