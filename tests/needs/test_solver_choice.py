"""Which solver a study searches on, and that EPANET has the last word."""

import json

import numpy as np
import pytest

import wdsopt
from tests.plain_check import faults
from tests.random_towns import random_town
from tests.raw_epanet import network_of
from tests.sizing.towns import PUMPED, problem_of
from wdsopt import Budget
from wdsopt.hydraulics.nodal import worker
from wdsopt.hydraulics.pipe_laws import RESISTANCE
from wdsopt.needs import solver_choice

TOWN = random_town(1, {"levels", "three points"})


@pytest.fixture
def flatter_pipes(monkeypatch):
    """Make the nodal solver wrong: it sees only this share of every pipe's loss."""
    fields = worker.pipe_fields

    def by(share):
        def flattered(*arguments):
            found = fields(*arguments)
            found[..., RESISTANCE] *= share
            return found

        monkeypatch.setattr(worker, "pipe_fields", flattered)

    return by


def test_a_solver_that_disagrees_on_todays_network_is_not_used(flatter_pipes):
    flatter_pipes(0.2)
    problem = problem_of(TOWN, 20)
    result = wdsopt.size_pipes(problem, budget=Budget(evaluations=20), seed=1)
    assert result.engine == "epanet" and "differs from EPANET by" in result.engine_note
    with pytest.raises(wdsopt.InputError, match="differs from EPANET by"):
        wdsopt.size_pipes(problem, engine="nodal")


@pytest.mark.parametrize("method", [wdsopt.Auto(), wdsopt.GeneticAlgorithm()])
def test_a_search_misled_by_its_solver_still_ends_with_a_true_answer(
    flatter_pipes, monkeypatch, method
):
    flatter_pipes(0.8)
    monkeypatch.setattr(solver_choice, "_AGREEMENT_M", np.inf)
    problem = problem_of(TOWN, 25)
    result = wdsopt.size_pipes(problem, method=method, budget=Budget(evaluations=1200), seed=1)
    assert result.engine == "nodal" and result.feasible
    if method.key == "auto":  # it repairs its design; a GA can only fall back on earlier ones
        assert result.cost < 0.9 * problem.space.present_cost
    assert not faults(result.network, problem.network, 25)


def test_a_seed_gives_one_design_on_any_number_of_threads():
    problem, budget = problem_of(PUMPED, 25), Budget(evaluations=200)
    one, three = (wdsopt.size_pipes(problem, budget=budget, seed=2, threads=n) for n in (1, 3))
    assert one.diameters_m == three.diameters_m and one.evaluations == three.evaluations <= 216


def test_both_engines_rank_tank_sites_alike():
    problem = wdsopt.TankProblem(network_of(TOWN))
    own, epanet = (wdsopt.place_tanks(problem, engine=name).ranking for name in ("nodal", "epanet"))
    own, epanet = (sorted(sites, key=lambda site: site.node) for sites in (own, epanet))
    assert [site.score_m for site in own] == pytest.approx(
        [site.score_m for site in epanet], abs=0.01
    )
    assert [site.is_recommendable for site in own] == [site.is_recommendable for site in epanet]


@pytest.mark.parametrize(("engine", "words"), [("auto", "nodal solver"), ("epanet", "as asked")])
@pytest.mark.parametrize(
    "command",
    [
        "size --min-pressure 20 --evaluations 60",
        "front --min-pressure 20 --evaluations 60",
        "tanks --sites A,C",
        "valves --valves P4 --evaluations 300",
        "backup --valve-rule both-ends --min-pressure 20 --evaluations 60",
    ],
)
def test_every_study_offers_epanet_and_says_what_it_used(
    run_wdsopt, tmp_path, command, engine, words
):
    (path := tmp_path / "town.inp").write_text(PUMPED)
    name, *flags = command.split()
    _, said, _ = run_wdsopt(name, path, *flags, "--engine", engine, "--out", tmp_path / "out")
    assert words in said and words in json.dumps(
        json.loads((tmp_path / "out/result.json").read_text())
    )


def test_an_unknown_engine_is_refused():
    with pytest.raises(wdsopt.InputError, match="no engine 'quick'"):
        wdsopt.place_tanks(wdsopt.TankProblem(network_of(PUMPED)), engine="quick")
