import csv
import itertools
import json
import threading
from dataclasses import replace

import numpy as np
import pytest

from tests.backup.small_networks import ring
from wdsopt.backup.problem import BackupProblem
from wdsopt.backup.study import design_backup
from wdsopt.backup.valve_file import read_isolation_valves
from wdsopt.backup.valve_rules import valves_by_rule
from wdsopt.changes.catalogue import Catalogue, PipeSize, formula_cost_per_m
from wdsopt.examples.backup import backup_example
from wdsopt.exports.project import SavedProject, open_project, save_project
from wdsopt.hydraulics.reading import read_network
from wdsopt.hydraulics.simulation import simulate
from wdsopt.search.budget import Budget
from wdsopt.search.genetic import GeneticAlgorithm
from wdsopt.search.progress import Ending

SIZES_M = (0.1, 0.15, 0.2, 0.25, 0.3)
CATALOGUE = Catalogue(tuple(PipeSize(size, formula_cost_per_m(size)) for size in SIZES_M))
LENGTHS_M = np.array([800, 600, 700, 900])
DEMANDS, GROUND_M = np.array([0.02, 0.03, 0.025]), np.array([5, 10, 0])
SHORT = Budget(evaluations=300)


def ring_problem(diameter=300, **options):
    network = ring(diameter)
    return BackupProblem(network, valves_by_rule(network, "both-ends"), 25, CATALOGUE, **options)


def bisect(is_too_high, low, high):
    for _ in range(50):
        middle = (low + high) / 2
        too_high = is_too_high(middle)
        low, high = np.where(too_high, low, middle), np.where(too_high, middle, high)
    return middle


def lacking(resistance, pipes, nodes):
    """What a line of consumers lacks in each design, by shooting from its far end."""

    def walk(head_m):
        flow = 0
        for pipe, node in reversed(list(zip(pipes, nodes, strict=True))):
            flow = flow + DEMANDS[node] * np.clip((head_m - GROUND_M[node]) / 25, 0, 1) ** 0.5
            head_m = head_m + resistance[pipe] * flow**1.852
        return head_m, flow

    return DEMANDS[nodes].sum() - walk(bisect(lambda head: walk(head)[0] > 55, -10.0, 55.0))[1]


def exhaustive(weight):
    """Every design of the ring, solved without EPANET: costs, who is served, and scores."""
    diameters = np.array(list(itertools.product(SIZES_M, repeat=4)))
    cost = formula_cost_per_m(diameters) @ LENGTHS_M
    resistance = (10.667 * LENGTHS_M / 120**1.852 / diameters**4.871).T

    def heads_m(first_flow):
        flows = first_flow - np.cumsum([0, *DEMANDS])[:, None]
        return 55 - np.cumsum(resistance * np.sign(flows) * np.abs(flows) ** 1.852, axis=0)

    heads = heads_m(bisect(lambda flow: heads_m(flow)[-1] < 55, 0.0, DEMANDS.sum()))
    served = (heads[:3].T >= GROUND_M + 25).all(axis=1)
    # A shut pipe or consumer leaves a line on each side. The shut reservoir leaves nobody.
    reaches = [(n, 3 - n) for n in range(4)] + [(n, 2 - n) for n in range(3)]
    short = sum(
        lacking(resistance, [0, 1, 2][:left], [0, 1, 2][:left])
        + lacking(resistance, [3, 2, 1][:right], [2, 1, 0][:right])
        for left, right in reaches
    )
    score = cost / cost[-1] + weight * short / DEMANDS.sum() / 8
    return cost[served].min(), cost[np.where(served, score, np.inf).argmin()]


@pytest.mark.parametrize("method", [None, GeneticAlgorithm(population=30)])
@pytest.mark.parametrize("weight", [1000, 3])
def test_a_small_case_matches_exhaustive_search(method, weight):
    problem = ring_problem(shortfall_weight=weight)
    result = design_backup(
        problem, method=method, budget=Budget(evaluations=900), seed=1, threads=1
    )
    assert (result.traditional.cost, result.backup.cost) == pytest.approx(exhaustive(weight))
    assert (result.backup.mean_shortfall == 0) == (weight == 1000)


@pytest.fixture(scope="module")
def net1_result():
    return design_backup(backup_example("net1"), budget=SHORT, seed=1, threads=1)


def test_net1s_backup_design_pays_more_to_cure_what_the_traditional_one_lacks(net1_result):
    usual, backup = net1_result.traditional, net1_result.backup
    assert usual.cost < backup.cost < net1_result.original_cost
    assert usual.criticality.mean_curable > 0.001
    assert backup.mean_shortfall == 0
    assert net1_result.ending is Ending.FINISHED


def test_a_seed_repeats_on_any_number_of_threads(net1_result):
    again = design_backup(backup_example("net1"), budget=SHORT, seed=1, threads=3)
    assert again.traditional.design.tolist() == net1_result.traditional.design.tolist()
    assert again.backup.design.tolist() == net1_result.backup.design.tolist()
    assert [step.best for step in again.history] == [step.best for step in net1_result.history]


def test_a_result_survives_a_project_file(net1_result, tmp_path):
    project = SavedProject(net1_result.problem.network, results={"backup": net1_result})
    reopened = open_project(save_project(project, tmp_path / "net1.wdsopt")).results["backup"]
    units = net1_result.problem.network.units
    assert reopened.verdict(units) == net1_result.verdict(units)
    assert reopened.problem.valves == net1_result.problem.valves


def test_an_unsized_network_is_designed_and_has_no_original_cost():
    result = design_backup(ring_problem(0.0001), budget=SHORT, seed=1, threads=1)
    assert (result.original_cost, result.original) == (None, None)
    assert result.backup.cost == pytest.approx(exhaustive(1000)[1])


def test_fixed_pipes_keep_their_diameter_and_cost_nothing():
    result = design_backup(ring_problem(275, fixed=("P2",)), budget=SHORT, seed=1, threads=1)
    diameters_m = result.backup.network.links.diameter_m
    assert diameters_m[1] == pytest.approx(0.275)
    assert result.backup.cost == pytest.approx(formula_cost_per_m(diameters_m) @ [800, 0, 700, 900])


@pytest.mark.parametrize("stage", ["Traditional design", "Backup design"])
def test_stop_keeps_the_best_so_far(stage):
    stop, fractions = threading.Event(), []

    def watch(progress):
        fractions.append(progress.fraction)
        if progress.status.startswith(stage) and progress.evaluations:
            stop.set()

    result = design_backup(ring_problem(), seed=1, threads=1, on_progress=watch, stop=stop)
    assert result.ending is Ending.STOPPED
    assert result.feasible
    assert fractions == sorted(fractions)
    assert fractions[-1] < 1


def test_a_pressure_that_nothing_meets_is_explained():
    problem = replace(ring_problem(), required_pressure_m=48)
    result = design_backup(problem, budget=SHORT, seed=1, threads=1)
    assert result.ending is Ending.INFEASIBLE
    assert "node B" in result.verdict(problem.network.units)


def test_the_command_writes_both_designs_and_they_serve_net1_all_day(run_wdsopt, tmp_path):
    code, said, _ = run_wdsopt(
        "backup", "net1", "--seed", 1, "--evaluations", 200, "--out", tmp_path
    )
    record = json.loads((tmp_path / "result.json").read_text())
    assert (code, record["segments"], round(record["original_cost"])) == (0, 5, 2_455_270)
    assert "checked with EPANET" in said
    for key, stem in (("backup", "network"), ("traditional", "traditional")):
        network = read_network(tmp_path / f"{stem}.inp")
        cost = formula_cost_per_m(network.links.diameter_m) @ network.links.length_m
        assert record[key]["cost"] == pytest.approx(cost)
        assert simulate(network).pressure_m[:, 1:].min() >= record["required_pressure_m"] - 1e-3
        shortfalls = [shutdown[f"{key}_shortfall"] for shutdown in record["shutdowns"]]
        assert record[key]["mean_shortfall"] == pytest.approx(np.mean(shortfalls))
    with (tmp_path / "segments.csv").open() as table:
        assert [row["Segment"] for row in csv.DictReader(table)][:3] == ["3", "2", "4"]
    valves = read_isolation_valves(tmp_path / "isolation_valves.csv", network)
    assert valves.valves == backup_example("net1").valves.valves


def test_the_command_takes_a_users_files_and_exits_with_1_if_nothing_serves(run_wdsopt, tmp_path):
    (tmp_path / "ring.inp").write_bytes(ring().to_bytes())
    (tmp_path / "valves.csv").write_text("link,node\nP1,A\nP4,C\n")
    flags = (
        "--isolation-valves",
        tmp_path / "valves.csv",
        "--evaluations",
        50,
        "--out",
        tmp_path / "out",
    )
    assert run_wdsopt("backup", tmp_path / "ring.inp", *flags, "--min-pressure", "3bar")[0] == 0
    code, said, _ = run_wdsopt("backup", tmp_path / "ring.inp", *flags, "--min-pressure", 60)
    assert code == 1
    assert "node B" in said


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (["hanoi"], "has no isolation valves. Give --isolation-valves FILE"),
        (["net1", "--valve-rule", "some"], "no valve rule 'some'"),
        (["net1", "--isolation-valves", "absent.csv"], "Cannot read absent.csv"),
        (["net1", "--at-hour", "nan"], "--at-hour"),
    ],
)
def test_the_command_names_the_cause_of_bad_input(run_wdsopt, tmp_path, arguments, complaint):
    code, _, error = run_wdsopt("backup", *arguments, "--out", tmp_path)
    assert code == 2
    assert complaint in error
