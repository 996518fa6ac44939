import itertools
import threading

import numpy as np
import pytest

from wdsopt.errors import InputError
from wdsopt.search import operators
from wdsopt.search.budget import Budget
from wdsopt.search.discrete import Archive, Scores
from wdsopt.search.genetic import GeneticAlgorithm
from wdsopt.search.run import Run


class Knapsack:
    """Buy at least 20 units of capacity, at least cost, in five lots of up to five."""

    option_counts = np.array([6, 6, 6, 6, 6])
    width = 1
    starting_designs = np.zeros((0, 5), np.int16)

    def __init__(self):
        self.evaluated = 0

    def evaluate(self, designs):
        self.evaluated += len(designs)
        cost = designs**1.5 @ np.array([7.0, 3.0, 5.0, 11.0, 2.0])
        return Scores(cost, np.maximum(20 - designs @ np.array([2.0, 1.0, 1.5, 3.0, 0.5]), 0))


def search(method, evaluations=3000, seed=1, **watch):
    run = Run(Budget(evaluations=evaluations), seed, **watch)
    return method.search(Knapsack(), run), run


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"constraints": "feasible-first"},
        {"constraints": "static-penalty", "penalty": 0.5},
        {"selection": "roulette"},
        {"crossover": "one-point", "mutation": "random"},
        {"crossover": "two-point"},
    ],
    ids=str,
)
def test_it_finds_what_exhaustive_search_finds(settings):
    cost, violation = Knapsack().evaluate(np.array(list(itertools.product(range(6), repeat=5))))
    archive, _ = search(GeneticAlgorithm(population=40, **settings), 10_000)
    assert archive.best.violation == 0
    assert archive.best.cost == pytest.approx(cost[violation == 0].min())


def test_it_spends_exactly_its_evaluations():
    objective, run = Knapsack(), Run(Budget(evaluations=1234), 1)
    GeneticAlgorithm().search(objective, run)
    assert objective.evaluated == run.evaluations == 1234


def test_it_ends_on_generations_or_stagnation():
    assert search(GeneticAlgorithm(generations=7), 10**6)[1].step == 7
    assert search(GeneticAlgorithm(stop_after=5), 10**6)[1].step < 100


def test_stop_keeps_the_best_so_far():
    stop, seen = threading.Event(), []

    def stop_at_the_third(progress):
        seen.append(progress.best)
        if progress.step == 3:
            stop.set()

    archive, run = search(GeneticAlgorithm(), on_progress=stop_at_the_third, stop=stop)
    assert run.step == 3
    assert archive.best.cost == seen[-1]


def test_elites_are_the_best_of_the_generation_before():
    seen = []
    method = GeneticAlgorithm(elites=3, constraints="feasible-first", generations=2)
    search(method, on_progress=lambda progress: seen.append(progress.detail))
    first, second = (state.population for state in seen if state)
    best = np.lexsort((first.scores.cost, first.scores.violation))[:3]
    assert second.elites == 3
    assert second.designs[:3].tolist() == first.designs[best].tolist()


def test_the_adaptive_penalty_recovers_from_a_start_that_is_far_too_low():
    def feasible_share(constraints):
        seen = []
        method = GeneticAlgorithm(
            population=20, constraints=constraints, penalty=1e-4, restart_after=0
        )
        search(method, 8000, on_progress=lambda progress: seen.append(progress.detail))
        return np.mean([state.population.scores.violation == 0 for state in seen[-50:-1]])

    assert feasible_share("static-penalty") == 0
    assert feasible_share("adaptive-penalty") > 0.1


@pytest.mark.parametrize(
    ("settings", "words"),
    [({"population": 4, "elites": 4}, "elites"), ({"constraints": "weighted-penalty"}, "sizing")],
)
def test_settings_that_cannot_work_are_refused(settings, words):
    with pytest.raises(InputError, match=words):
        search(GeneticAlgorithm(**settings))


def test_the_archive_keeps_distinct_designs_feasible_first():
    archive = Archive(size=3)
    designs = np.array([[0], [1], [1], [2], [3]])
    archive.offer(designs, Scores(np.array([1.0, 9, 9, 5, 2]), np.array([4.0, 0, 0, 0, 3])))
    assert [candidate.design.item() for candidate in archive.candidates] == [2, 1, 3]


@pytest.mark.parametrize(("kind", "most_cuts"), [("one-point", 1), ("two-point", 2)])
def test_crossover_swaps_genes_at_its_cuts(kind, most_cuts):
    designs = np.tile(np.array([[0], [1]], np.int16), (200, 10))
    operators.cross(np.random.default_rng(1), designs, operators.CROSSOVERS.index(kind), 1.0)
    assert (designs[0::2] + designs[1::2] == 1).all()
    assert np.abs(np.diff(designs)).sum(axis=1).max() == most_cuts


@pytest.mark.parametrize(
    ("kind", "reached"),
    [("random", {0, 1, 2, 3, 4}), ("neighbour", {1, 2, 3}), ("extreme", {0, 2, 4})],
)
def test_each_mutation_reaches_its_own_options_at_its_rate(kind, reached):
    designs = np.full((1000, 10), 2, np.int16)
    rng = np.random.default_rng(1)
    operators.mutate(rng, designs, np.full(10, 5), operators.MUTATIONS.index(kind), 0.2)
    assert set(designs.ravel()) == reached
    assert (designs != 2).mean() == pytest.approx(0.16 if kind == "random" else 0.2, abs=0.015)


def test_the_roulette_draws_in_inverse_proportion_to_cost():
    drawn = operators.roulette(np.random.default_rng(1), np.array([1.0, 3.0, np.inf]), 4000)
    assert np.bincount(drawn, minlength=3) / 4000 == pytest.approx([0.75, 0.25, 0], abs=0.02)


def test_a_slow_generation_is_sliced_by_whole_widths(monkeypatch):
    monkeypatch.setattr("wdsopt.search.generations._LONGEST_BATCH_S", 1e-12)
    objective, sizes = Knapsack(), []
    objective.width = 16
    objective.evaluate = lambda designs: sizes.append(len(designs)) or Knapsack().evaluate(designs)
    GeneticAlgorithm(population=40, generations=1).search(objective, Run(seed=1))
    assert sizes == [2, 16, 16, 6]
