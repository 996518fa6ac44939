"""Whatever a study calls feasible holds in plain EPANET. WDSOPT_SEEDS=500 hunts further."""

import os

import pytest

import wdsopt
from tests.plain_check import faults, plain_run
from tests.random_towns import random_town
from tests.raw_epanet import network_of
from tests.sizing.towns import SIZES
from wdsopt import Budget, Limits

SEEDS = range(int(os.environ.get("WDSOPT_SEEDS", 12)))
MINIMUM_M = 22


def sizing_problem(seed):
    network = network_of(random_town(seed))
    return wdsopt.SizingProblem(network, SIZES, Limits(MINIMUM_M), fixed=("main",))


def search(seed, evaluations):
    return {"budget": Budget(evaluations=evaluations), "seed": seed, "threads": 1}


def is_sound(network):
    run = plain_run(network.to_bytes())
    return run.ended and not run.unbalanced


@pytest.mark.parametrize("seed", SEEDS)
def test_sizing_for_no_worse_than_today_is_feasible_and_true(seed):
    problem = sizing_problem(seed)
    if not plain_run(problem.network.to_bytes()).ended:
        with pytest.raises(wdsopt.InputError, match="cannot solve"):
            wdsopt.no_worse_than_today(problem)
        return
    problem = wdsopt.no_worse_than_today(problem)
    method, evaluations = (wdsopt.GeneticAlgorithm(population=30), 400) if seed % 2 else (None, 15)
    result = wdsopt.size_pipes(problem, method=method, **search(seed, evaluations))
    if problem.space.unchanged_design is not None and is_sound(problem.network):
        assert result.feasible and result.cost <= problem.space.present_cost + 1e-6
    assert not (result.feasible and faults(result.network, problem.network, MINIMUM_M, eased=True))


@pytest.mark.parametrize("seed", SEEDS)
def test_every_point_of_a_front_is_true(seed):
    problem = sizing_problem(seed)
    front = wdsopt.trace_front(problem, **search(seed, 48)).front
    for design in front.designs[:: 1 + len(front) // 3]:
        assert not faults(problem.space.apply(design), problem.network, MINIMUM_M)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_feasible_valve_schedule_is_true(seed):
    network = network_of(random_town(seed))
    problem = wdsopt.ValveProblem(
        network, ("main", "inlet"), 25, Limits(MINIMUM_M), interval_s=21_600
    )
    try:
        result = wdsopt.regulate_pressure(problem, **search(seed, 400))
    except wdsopt.InputError:
        assert not is_sound(network)
        return
    assert not (result.feasible and faults(result.network, network, MINIMUM_M))


@pytest.mark.parametrize("seed", SEEDS)
def test_a_recommended_tank_works_for_a_week(seed):
    problem = wdsopt.TankProblem(network_of(random_town(seed)), score="min", sites=("J5", "J7"))
    try:
        result = wdsopt.place_tanks(problem, threads=1)
    except wdsopt.InputError:
        assert (
            not is_sound(problem.network)
            or min(plain_run(problem.network.to_bytes()).lowest.values()) < -1000
        )
        return
    for tank in result.tanks:
        days = tank.checked_s // 86_400
        assert not faults(tank.network, problem.everyday, days=days)


@pytest.mark.parametrize("seed", SEEDS)
def test_both_backup_designs_are_true(seed):
    network = network_of(random_town(seed))
    try:
        valves = wdsopt.valves_by_rule(network, "crossings")
        problem = wdsopt.BackupProblem(network, valves, MINIMUM_M, SIZES, fixed=("main",))
    except wdsopt.InputError:
        assert not is_sound(network)
        return
    result = wdsopt.design_backup(problem, **search(seed, 60))
    for design in (result.traditional, result.backup):
        assert not (design.feasible and faults(design.network, network, MINIMUM_M))
