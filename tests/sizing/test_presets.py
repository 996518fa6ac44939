import numpy as np
import pytest

from wdsopt.changes.catalogue import Catalogue, PipeSize
from wdsopt.errors import InputError
from wdsopt.examples.sizing import sizing_example
from wdsopt.hydraulics.engine import Solutions
from wdsopt.hydraulics.reading import read_network
from wdsopt.needs.engines import EpanetEngine
from wdsopt.needs.limits import Limits
from wdsopt.network.decoding import UserFile
from wdsopt.search.budget import Budget
from wdsopt.search.genetic import GeneticAlgorithm
from wdsopt.sizing.methods.objective import SizingObjective
from wdsopt.sizing.methods.presets.fan import Fan, ring_children
from wdsopt.sizing.methods.presets.ganeo import Ganeo
from wdsopt.sizing.methods.presets.ivetic import Ivetic
from wdsopt.sizing.methods.weighted_penalty import WeightedPenalty
from wdsopt.sizing.problem.definition import SizingProblem
from wdsopt.sizing.study import size_pipes

# R feeds A and B, and A feeds B too. Pipe 3 is drawn from B to A, against its flow.
TRIANGLE = b"""[JUNCTIONS]
A 0 10
B 0 40
[RESERVOIRS]
R 50
[PIPES]
1 R A 100 200 130
2 R B 200 200 130
3 B A 300 200 130
[OPTIONS]
Units LPS
"""


def triangle(limits=None, costs=(4.0, 9.0), **roles):
    catalogue = Catalogue((PipeSize(0.1, costs[0]), PipeSize(0.2, costs[1])))
    network = read_network(UserFile("triangle.inp", TRIANGLE))
    return SizingProblem(network, catalogue, limits or Limits(30.0), **roles)


def surcharge(problem, design, pressure_b, flows=(0.02, 0.03, -0.01)):
    solutions = Solutions(
        np.array([[[45.0, pressure_b, 50.0]]]), np.array([[flows]]), np.zeros((1, 2))
    )
    return WeightedPenalty(problem).surcharge(np.array([design]), solutions, 2.0).item()


def populations(problem, method):
    seen = []
    size_pipes(problem, method=method, engine="epanet", seed=3, threads=1, on_progress=seen.append)
    return list({p.step: p.detail.population for p in seen if p.detail}.values())


def test_fans_parents_are_paired_in_a_ring_at_one_cut():
    parents = np.repeat([[1], [2], [3], [4]], 5, axis=1)
    assert ring_children(parents, 2).tolist() == [
        [1, 1, 2, 2, 2],
        [2, 2, 3, 3, 3],
        [3, 3, 4, 4, 4],
        [4, 4, 1, 1, 1],
    ]


def test_fans_pipes_all_grow_a_size_until_a_design_is_feasible():
    generations = populations(sizing_example("hanoi"), Fan(generations=9))
    first = next(n for n, one in enumerate(generations) if (one.scores.violation == 0).any())
    assert 2 <= first <= 5  # of six sizes
    for number in range(1, first + 1):
        before, after = generations[number - 1].designs, generations[number].designs
        assert after[:4].tolist() == np.minimum(before[:4] + 1, 5).tolist()
        assert after.min() >= 1
    assert generations[first + 1].designs.min() == 0


def test_fans_four_cheapest_survive_and_their_children_have_two_pipes_reset():
    *_, before, after = populations(sizing_example("new-york"), Fan(generations=12))
    cost = np.where(before.scores.violation > 0, np.inf, before.scores.cost)
    parents = before.designs[np.argsort(cost, kind="stable")[:4]]
    assert after.elites == 4
    assert after.designs[:4].tolist() == parents.tolist()
    changed = [(ring_children(parents, cut) != after.designs[4:8]).sum(1) for cut in range(1, 21)]
    assert min(counts.max() for counts in changed) == 2


def test_the_weighted_penalty_falls_on_the_feeding_pipes_by_their_share_of_the_inflow():
    # At B, PF (2 × 30 − 24) / 30 = 2.4. Pipe 2 brings three quarters of the inflow, pipe 3 one.
    by_hand = 200 * (9**2.8 - 9) + 300 * (4**1.6 - 4)
    assert surcharge(triangle(), [1, 1, 0], 24.0) == pytest.approx(by_hand)


def test_a_negative_pressure_has_an_exponent_of_five():
    by_hand = 200 * (9**6 - 9) + 300 * (4**6 - 4)
    assert surcharge(triangle(), [1, 1, 0], -1.0) == pytest.approx(by_hand)


def test_a_pipe_that_is_too_fast_is_penalised_likewise():
    problem = triangle(Limits(30.0, max_velocity_ms=1.0))
    velocity_ms = 0.01 / (np.pi * 0.05**2)  # 1.27 in pipe 3; the others are below 1
    by_hand = 300 * (4 ** (1 + 2 * velocity_ms) - 4)
    assert surcharge(problem, [1, 1, 0], 40.0) == pytest.approx(by_hand)


def test_an_absent_duplicate_is_penalised_as_the_cheapest_size():
    problem = triangle(duplicated="all")
    by_hand = 200 * (4**2.8 - 4) + 300 * (4**1.6 - 4)
    flows = (0.02, 0.03, -0.01, 0, 0, 0)
    assert surcharge(problem, [0, 0, 0], 24.0, flows) == pytest.approx(by_hand)


def test_a_unit_cost_below_one_is_penalised_and_not_rewarded():
    by_hand = 200 * (2**2.8 - 2) + 300 * (2**1.6 - 2)
    assert surcharge(triangle(costs=(0.4, 0.9)), [1, 1, 0], 24.0) == pytest.approx(by_hand)


@pytest.mark.parametrize(
    "limits", [Limits(45.0), Limits(0.0, max_pressure_m=49.0), Limits(0.0, min_velocity_ms=0.5)]
)
def test_exactly_the_infeasible_designs_are_penalised(limits):
    problem = triangle(limits)
    objective = SizingObjective(
        problem, EpanetEngine(problem.loadings, problem.space.network, problem.space.choices)
    )
    designs = np.array(list(np.ndindex(2, 2, 2)), np.int16)
    cost, violation, penalised = objective.evaluate_weighted(designs, 2.0)
    objective.engine.close()
    assert 0 < (violation > 0).sum() < 8
    assert np.sign(penalised - cost).tolist() == np.sign(violation).tolist()


def test_ganeo_never_breeds_from_the_worst_quarter():
    designs = np.repeat(np.arange(100, dtype=np.int16)[:, None], 6, axis=1)
    rng, penalised = np.random.default_rng(1), 1000.0 + np.arange(100)
    children = Ganeo(mutation_rate=0).breed(rng, designs, penalised, np.full(6, 100))
    assert 70 <= children.max() <= 74
    assert (np.diff(children) != 0).sum(axis=1).max() == 1


def test_ivetic_resets_one_gene_of_every_child():
    designs = np.full((50, 6), -1, np.int16)
    children = Ivetic().breed(np.random.default_rng(1), designs, np.ones(50), np.full(6, 4))
    assert ((children >= 0).sum(axis=1) == 1).all()


def test_ivetic_prices_metres_and_velocities():
    class TwoMetresAndATenth:
        def violations(self, designs):
            return np.array([[2.0, 0.1]])

    objective = SizingObjective(triangle(), TwoMetresAndATenth())
    _, _, penalised = Ivetic().measure(objective, np.array([[0, 0, 0]]))
    assert penalised.item() == pytest.approx(600 * 4 + 30_000_000 + 5_000_000)


@pytest.mark.parametrize(
    "method",
    [
        Fan(),
        Ganeo(),
        Ivetic(),
        GeneticAlgorithm(),
        GeneticAlgorithm(constraints="weighted-penalty"),
    ],
    ids=["fan", "ganeo", "ivetic", "ga", "ga-weighted"],
)
def test_each_ga_sizes_two_loop_alike_on_any_number_of_threads(method):
    problem, budget = sizing_example("two-loop"), Budget(evaluations=4000)
    one, two = (
        size_pipes(problem, method=method, engine="epanet", budget=budget, seed=1, threads=threads)
        for threads in (1, 2)
    )
    assert one.feasible
    assert 419_000 <= one.cost <= 600_000
    assert one.design.tolist() == two.design.tolist()


def test_fan_refuses_a_population_with_no_room_for_its_children():
    with pytest.raises(InputError, match="cannot hold 4 parents"):
        size_pipes(triangle(), method=Fan(population=6), engine="epanet")


def test_no_time_is_spent_on_limits_that_are_proved_out_of_reach():
    result = size_pipes(triangle(Limits(60.0)), method=Fan(), engine="epanet")
    assert (result.ending, result.evaluations) == ("infeasible", 1)


@pytest.mark.parametrize("preset", [Ganeo, Ivetic])
def test_a_preset_has_elites_only_when_asked(preset):
    problem = sizing_example("two-loop")
    assert populations(problem, preset(generations=2))[1].elites == 0
    *_, before, after = populations(problem, preset(generations=4, elites=2))
    assert (after.elites, len(after.designs)) == (2, 100)
    assert all(elite in before.designs.tolist() for elite in after.designs[:2].tolist())
