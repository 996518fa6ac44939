"""The nodal solver against tightly converged EPANET, for each element and each kind of request."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from tests.random_towns import FEATURES, random_town
from tests.raw_epanet import network_of
from tests.sizing.towns import PUMPED, problem_of
from wdsopt.changes.tanks import TankDesign
from wdsopt.examples.registry import example_network
from wdsopt.hydraulics.evaluator import Evaluator, Solver
from wdsopt.hydraulics.measures import Measure
from wdsopt.hydraulics.scenarios import (
    ADDED_TANK,
    AS_IT_IS,
    NO_CHOICES,
    Scenario,
    Variants,
    whole_period,
)
from wdsopt.search.discrete import random_designs
from wdsopt.tanks.added import add_tank

HOUR = 3600
SOLVERS = Solver.NODAL, Solver.TIGHT


def both_runs(network):
    for solver in SOLVERS:
        scenario = replace(whole_period(network), most_steps=2000)
        with Evaluator(network, [scenario], solver=solver) as evaluator:
            yield evaluator.traces(AS_IT_IS, 0, 1, velocities=True)[0]


def is_clean(trace):
    return trace.solved and not trace[Measure.UNBALANCED_STEPS][0] and trace.head_m.min() > -1e3


def assert_same_run(own, epanet):
    assert is_clean(own)
    hours, mine, its = np.intersect1d(own.times_s, epanet.times_s, return_indices=True)
    mine, its = mine[hours % HOUR == 0], its[hours % HOUR == 0]
    assert len(mine) > 24
    assert own.head_m[mine] == pytest.approx(epanet.head_m[its], abs=0.02)
    assert own.flow_m3s[mine] == pytest.approx(epanet.flow_m3s[its], abs=2e-4, rel=0.01)
    for measure in (Measure.FINAL_HEAD, Measure.REFILLED_HEAD, Measure.DRAWDOWN):
        assert own[measure] == pytest.approx(epanet[measure], abs=0.02)
    for measure in (Measure.PUMP_ENERGY_KWH, Measure.RELEASED_VOLUME, Measure.HIGHEST_VELOCITY):
        assert own[measure] == pytest.approx(epanet[measure], rel=0.01, abs=0.01)
    for measure in (Measure.VALVE_LAW_MISS, Measure.VALVE_SETTING_MISS, Measure.PHANTOM_VOLUME):
        assert own[measure] == pytest.approx(epanet[measure], rel=0.01, abs=0.1)


def assert_towns_agree(texts, at_least):
    runs = [(own, its) for own, its in (both_runs(network_of(t)) for t in texts) if is_clean(its)]
    assert len(runs) >= at_least
    for own, epanet in runs:
        assert_same_run(own, epanet)


@pytest.mark.parametrize("feature", FEATURES)
def test_each_element_and_control(feature):
    assert_towns_agree((random_town(seed, {feature}) for seed in range(2)), at_least=1)


@pytest.mark.parametrize("first", range(0, 30, 10))
def test_mixtures_of_them(first):
    assert_towns_agree((random_town(seed) for seed in range(first, first + 10)), at_least=6)


@pytest.mark.parametrize("name", ["net1", "net3"])
def test_models_in_us_units(name):
    assert_same_run(*both_runs(example_network(name)))


def rule(premise, action="PIPE P5 STATUS IS CLOSED", otherwise="PIPE P5 STATUS IS OPEN"):
    return f"[RULES]\nRULE r\nIF {premise}\nTHEN {action}\nELSE {otherwise}"


@pytest.mark.parametrize(
    "more",
    [
        rule("SYSTEM DEMAND > 25"),
        rule("JUNCTION J1 DEMAND >= 2.5"),
        rule("TANK T DEMAND > 12"),
        rule("TANK T HEAD > 48"),
        rule("TANK T FILLTIME < 3"),
        rule("TANK T DRAINTIME < 900\nOR SYSTEM TIME > 20"),
        rule("PIPE main FLOW > 36"),
        rule("SYSTEM TIME = 5.25"),
        rule("SYSTEM CLOCKTIME <= 9 AM") + "\n[TIMES]\nStart Clocktime 5 AM",
        rule("VALVE V STATUS IS ACTIVE"),
        rule("VALVE V SETTING > 30") + "\n[CONTROLS]\nLINK V 25 AT TIME 7",
        rule("SYSTEM TIME > 8", "VALVE V SETTING IS 44", "VALVE V SETTING IS 35"),
        rule("SYSTEM TIME > 8", "PUMP feed SETTING IS 0.9", "PUMP feed STATUS IS OPEN"),
        rule("SYSTEM TIME > 8")
        + "\nRULE s\nIF SYSTEM TIME > 12\nTHEN PIPE P5 STATUS IS OPEN\nPRIORITY 3",
        "[CONTROLS]\nLINK V OPEN AT TIME 3\nLINK V 1 AT TIME 6\nLINK V CLOSED AT TIME 9\n"
        "LINK V 39 AT TIME 12",
        "[CONTROLS]\nLINK feed 0.93 IF NODE T ABOVE 4",
        "[STATUS]\nV OPEN\nfeed 1.1\nP5 CLOSED",
        "[ENERGY]\nPump feed Efficiency e\n[CURVES]\ne 10 40\ne 60 80\n[STATUS]\nfeed 0.95",
        "[EMITTERS]\nJ2 0.05\n[OPTIONS]\nEmitter Exponent 1.15\nSpecific Gravity 0.9",
        "[OPTIONS]\nDemand Model PDA\nRequired Pressure 48\nPressure Exponent 0.8",
        "[TIMES]\nPattern Start 4\nHydraulic Timestep 0:20",
    ],
)
def test_rules_controls_and_options(more):
    text, before = plain_town()
    own, epanet = both_runs(network_of(text.replace("[END]", more)))
    assert not np.allclose(own.values, before.values)
    assert_same_run(own, epanet)


@cache
def plain_town():
    text = random_town(1, {"tank", "PRV", "three points"})
    return text, next(both_runs(network_of(text)))


def both_outcomes(network, scenarios, variants=AS_IT_IS, choices=NO_CHOICES, **options):
    found = []
    for solver in SOLVERS:
        with Evaluator(network, scenarios, choices, solver=solver, **options) as evaluator:
            found.append(evaluator.evaluate(variants, range(len(scenarios))))
    assert found[0].solved.all() and found[1].solved.all()
    return lambda measure: [one.values[..., evaluator.layout[measure]] for one in found]


def test_designs_with_pipes_that_may_be_left_out():
    space = problem_of(PUMPED, duplicated=("P0", "P5"), sized=("P2", "P3", "P4")).space
    designs = random_designs(np.random.default_rng(1), space.option_counts, 40)
    scenarios = [whole_period(space.network)]
    found = both_outcomes(space.network, scenarios, Variants(designs), space.choices)
    for measure in (Measure.LOWEST_HEAD, Measure.HIGHEST_HEAD, Measure.FINAL_HEAD):
        np.testing.assert_allclose(*found(measure), atol=0.01)
    np.testing.assert_allclose(*(means[..., :4] for means in found(Measure.MEAN_HEAD)), atol=0.01)


def test_each_lane_has_its_own_fire_or_shutdown():
    network = network_of(random_town(3, {"tank", "three points", "levels", "check valve"}))
    noon = Scenario(12 * HOUR, 12 * HOUR, required_pressure_m=45)
    fires = [replace(noon, demand_factor=1.3, extra_demand_m3s={node: 0.02}) for node in range(8)]
    shut = [replace(noon, closed_links=np.array([link])) for link in range(1, len(network.links))]
    found = both_outcomes(network, [*fires, *shut, replace(noon, dry_junctions=np.array([6, 7]))])
    assert (found(Measure.SHORTFALL)[1] > 1e-4).sum() > 8
    np.testing.assert_allclose(*found(Measure.SHORTFALL), atol=1e-5)
    np.testing.assert_allclose(*(heads[..., :8] for heads in found(Measure.LOWEST_HEAD)), atol=0.01)


def test_each_lane_has_its_own_throttles():
    network = network_of(PUMPED)
    losses = np.random.default_rng(1).uniform(0, 300, (20, 2))
    variants = Variants(throttled=np.array([1, 4]), added_loss=losses)
    found = both_outcomes(network, [whole_period(network)], variants)
    np.testing.assert_allclose(*found(Measure.LOWEST_HEAD), atol=0.01)


def test_each_lane_has_its_own_tank_and_time_step():
    network, tank, riser = add_tank(network_of(PUMPED), TankDesign("A", 0, 5, 9))
    places = network.nodes.index[tank], network.links.index[riser]
    tanks = [
        (*places, site, step_s, 46, 2, 9, 15, 30, 0.1)
        for site in (1, 2, 3)
        for step_s in (900, 3600)
    ]
    variants = Variants(tanks=np.array(tanks, ADDED_TANK))
    found = both_outcomes(network, [whole_period(network)], variants, scored=np.array([1, 2, 3]))
    assert len(np.unique(found(Measure.FINAL_HEAD)[1][..., -1].round(3))) == len(tanks)
    for measure in (Measure.FINAL_HEAD, Measure.LOWEST_MEAN_SCORED_HEIGHT, Measure.STEPS):
        np.testing.assert_allclose(*found(measure), atol=0.005)


def test_an_answer_depends_on_neither_the_batch_nor_the_threads():
    space = problem_of(random_town(2, {"levels", "PRV", "power", "pressure-driven"})).space
    designs = random_designs(np.random.default_rng(1), space.option_counts, 70)
    arguments = space.network, [Scenario(0, 24 * HOUR, most_steps=500)], space.choices
    with (
        Evaluator(*arguments, solver=Solver.NODAL) as one,
        Evaluator(*arguments, solver=Solver.NODAL, threads=3) as three,
    ):
        forwards = one.evaluate(Variants(designs)).values
        assert np.array_equal(three.evaluate(Variants(designs[::-1])).values[::-1], forwards)
        assert np.array_equal(one.evaluate(Variants(designs[5:6])).values, forwards[5:6])


def test_a_lane_that_never_settles_is_unsolved_and_spoils_no_other():
    text = (
        "[JUNCTIONS]\nJ 0 15\n[RESERVOIRS]\nR 50\nHigh 70\n[PIPES]\nP R J 1500 200 120\n"
        "help High J 50 200 120 0 Closed\n[CONTROLS]\nLINK help OPEN IF NODE J BELOW 10\n"
        "LINK help CLOSED IF NODE J ABOVE 55\n[OPTIONS]\nUnits LPS\n"
    )
    space = problem_of(text, sized=("P",)).space
    with Evaluator(space.network, [Scenario()], space.choices, solver=Solver.NODAL) as evaluator:
        outcomes = evaluator.evaluate(Variants(np.arange(4)[:, None]))
    assert outcomes.solved[:, 0].tolist() == [False, False, True, True]
    assert outcomes.values[3, 0, 0] == pytest.approx(47.6, abs=0.1)
