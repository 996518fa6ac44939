from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

from wdsopt.changes.catalogue import Catalogue, PipeSize
from wdsopt.errors import InputError
from wdsopt.examples.registry import example_network
from wdsopt.examples.sizing import sizing_example
from wdsopt.hydraulics.reading import read_network
from wdsopt.needs.engines import EpanetEngine
from wdsopt.needs.limits import Limits
from wdsopt.network.decoding import UserFile
from wdsopt.search.budget import Budget
from wdsopt.search.discrete import DiscreteMethod, random_designs
from wdsopt.sizing.methods.presets.ivetic import Ivetic
from wdsopt.sizing.methods.variants.engine import MULTIPLES, VariantEngine
from wdsopt.sizing.methods.variants.kinds import VARIANTS
from wdsopt.sizing.methods.variants.loops import loops_of
from wdsopt.sizing.problem.definition import SizingProblem
from wdsopt.sizing.study import size_pipes

TWO_SOURCES = b"""[JUNCTIONS]
A 0 20
B 0 30
C 0 10
[RESERVOIRS]
R 60
S 58
[PIPES]
1 R A 500 200 130 4
2 A B 400 150 120
3 B S 600 200 130
4 A C 300 100 130 2
5 C B 300 100 130
[OPTIONS]
Units LPS
"""
AS_TODAY = len(MULTIPLES) // 2


def two_sources():
    catalogue = Catalogue(tuple(PipeSize(d, 100 * d) for d in (0.1, 0.15, 0.2)))
    network = read_network(UserFile("two-sources.inp", TWO_SOURCES))
    return SizingProblem(network, catalogue, Limits(55.0, max_velocity_ms=1.2))


def on_epanet(problem, designs):
    with closing(
        EpanetEngine(problem.loadings, problem.space.network, problem.space.choices)
    ) as engine:
        return engine.solve(designs)


def on_variant(problem, key, designs):
    return VariantEngine(problem, VARIANTS[key]).solve(designs)


def generous_designs(problem):
    counts = problem.space.option_counts
    return counts - 1 - random_designs(np.random.default_rng(1), counts // 2 + 1, 20)


@pytest.mark.parametrize("name", ["two-loop", "hanoi", "new-york", "fossolo", "two sources"])
def test_variant_a_agrees_with_epanet(name):
    problem = two_sources() if name == "two sources" else sizing_example(name)
    designs = generous_designs(problem)
    ours, epanet = on_variant(problem, "dq-a", designs), on_epanet(problem, designs)
    assert ours.head_m == pytest.approx(epanet.head_m, abs=0.002, rel=1e-4)
    assert ours.violations == pytest.approx(epanet.violations, abs=0.01, rel=1e-3)
    assert ours.flow_m3s == pytest.approx(epanet.flow_m3s, abs=0.02 * epanet.flow_m3s.max())


def test_variant_b_is_exact_for_todays_pipes_and_keeps_their_flows_for_others():
    problem = sizing_example("two-loop")
    designs = np.array([problem.space.present_design, problem.space.largest_design])
    ours, epanet = on_variant(problem, "dq-b", designs), on_epanet(problem, designs)
    assert ours.head_m[0] == pytest.approx(epanet.head_m[0], abs=0.002)
    assert ours.flow_m3s[1] == pytest.approx(epanet.flow_m3s[0], abs=1e-5)
    assert np.abs(ours.head_m[1] - epanet.head_m[1]).max() > 0.01


def test_variant_cs_genes_scale_todays_corrections():
    problem = sizing_example("two-loop")
    design = problem.space.present_design.tolist()
    designs = np.array([[*design, gene, gene] for gene in (AS_TODAY, 0, len(MULTIPLES) - 1)])
    cuts = [loop.cut for loop in loops_of(problem.network)]
    today, least, most = on_variant(problem, "dq-c", designs).flow_m3s[:, 0, cuts]
    assert today == pytest.approx(on_epanet(problem, [design]).flow_m3s[0, 0, cuts], abs=1e-5)
    assert least == pytest.approx(0.75 * today)
    assert most == pytest.approx(1.25 * today)


def test_variant_c_counts_a_rise_across_a_loops_cut_as_a_deficit():
    problem = replace(sizing_example("two-loop"), limits=Limits(-1e12))
    links, cuts = problem.network.links, [loop.cut for loop in loops_of(problem.network)]
    designs = generous_designs(problem)
    ours = on_variant(problem, "dq-c", np.hstack([designs, np.full((20, 2), AS_TODAY)]))
    rise_m = ours.head_m[:, 0, links.end[cuts]] - ours.head_m[:, 0, links.start[cuts]]
    uphill_m = np.maximum(np.sign(ours.flow_m3s[:, 0, cuts]) * rise_m, 0).sum(axis=1)
    assert uphill_m.any()
    assert ours.violations[:, 0] == pytest.approx(uphill_m)
    assert not on_variant(problem, "dq-b", designs).violations.any()


def test_variant_d_stops_short_of_where_a_arrives():
    problem = sizing_example("fossolo")
    designs = generous_designs(problem)
    exact_m = on_epanet(problem, designs).head_m
    a, d = (
        np.abs(on_variant(problem, key, designs).head_m - exact_m).max() for key in ("dq-a", "dq-d")
    )
    assert a < d


@pytest.mark.parametrize("key", ["dq-b", "dq-c"])
def test_b_and_c_decline_a_network_without_existing_pipes(key):
    network = read_network(UserFile("unsized.inp", TWO_SOURCES.replace(b"400 150", b"400 0.0001")))
    with pytest.raises(InputError, match=r"from the existing pipes.*pipe 2 has a placeholder"):
        size_pipes(replace(two_sources(), network=network), engine=key)


def test_what_the_paper_does_not_model_is_declined_by_name():
    with pytest.raises(InputError, match="does not model pumps"):
        size_pipes(sizing_example("net1"), engine="dq-a")


def test_variant_c_needs_a_genetic_algorithm():
    with pytest.raises(InputError, match="needs a genetic algorithm"):
        size_pipes(sizing_example("two-loop"), method=DiscreteMethod(), engine="dq-c")


def test_a_viewer_of_variant_c_sees_pipes_alone():
    seen, problem = [], sizing_example("new-york")
    result = size_pipes(
        problem, method=Ivetic(generations=3), engine="dq-c", seed=1, on_progress=seen.append
    )
    assert seen[-1].detail.population.designs.shape == (100, 21)
    assert seen[-1].detail.best.design.tolist() == result.design.tolist()


def test_an_answer_that_epanet_rejects_is_reported_with_its_gap():
    problem = sizing_example("two-loop")
    problem = replace(problem, catalogue=Catalogue(problem.catalogue.sizes[3:]))  # 4 in and up
    result = size_pipes(problem, engine="dq-b", budget=Budget(evaluations=5000), seed=1)
    claimed_m = result.check.simulation.pressure_m[0] + result.pressure_gap_m
    assert claimed_m.min() >= 30
    assert not result.feasible
    assert result.ending == "infeasible"
    assert "EPANET rejects it" in result.engine_note


def test_fossolo_has_22_loops_of_at_most_105_pipes_in_all():
    loops = loops_of(example_network("fossolo"))
    assert len(loops) == 22
    assert sum(len(loop.links) for loop in loops) <= 105


def test_loops_are_walks_that_close_or_join_two_sources():
    network = two_sources().network
    ends = {}
    for loop in loops_of(network):
        steps = [
            (network.links.start[link], network.links.end[link])[::direction]
            for link, direction in zip(loop.links, loop.directions, strict=True)
        ]
        assert [step[1] for step in steps[:-1]] == [step[0] for step in steps[1:]]
        ends[loop.is_pseudo] = {network.nodes.ids[steps[0][0]], network.nodes.ids[steps[-1][1]]}
    assert ends[True] == {"R", "S"}
    assert len(ends[False]) == 1
