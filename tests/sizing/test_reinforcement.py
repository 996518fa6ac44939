"""Fire flow at every hydrant, the rules of design and the cost of pumping, by exhaustive search."""

import json
import re
from dataclasses import replace

import numpy as np
import pytest

import wdsopt
from tests.plain_check import plain_run
from tests.plain_fire import epanet_report, plain_hydrants, with_sections
from tests.raw_epanet import LOOP, loop_with
from tests.sizing.towns import PUMPED, SIZES, TAGGED, all_designs, problem_of
from wdsopt import Budget, EnergyPrice, FireRequirement, InputError, Limits
from wdsopt.hydraulics.library import package_folder
from wdsopt.sizing.methods.auto import method

WEAK = loop_with("[JUNCTIONS]\nD 14 1\n[PIPES]\nP5 B D 350 80 120")
FIRE = FireRequirement(0.035)
PUMPING_MAIN = """[JUNCTIONS]\nOut 0 0\nTown 20 20\n[RESERVOIRS]\nR 0\n[TANKS]\nT 40 3 0 6 12 0
[PIPES]\nMain Out T 3000 200 120\nDown T Town 200 300 120\n[PUMPS]\nPump R Out HEAD C
[CURVES]\nC 45 60\n[CONTROLS]\nLINK Pump CLOSED IF NODE T ABOVE 4\nLINK Pump OPEN IF NODE T BELOW 2
[TIMES]\nDuration 96\n[OPTIONS]\nUnits LPS\n"""


@pytest.fixture
def guided(monkeypatch):
    """So small a problem would otherwise be enumerated."""
    monkeypatch.setattr(method, "is_enumerable", lambda *_: False)


def search(problem, evaluations=60, **options):
    return wdsopt.size_pipes(problem, budget=Budget(evaluations=evaluations), seed=1, **options)


def cheapest(problem, passes):
    designs = all_designs(problem)
    designs = designs[problem.space.cost(designs).argsort()]
    return next(problem.space.cost(one) for one in designs if passes(problem.space.apply(one)))


def bears_every_fire(network):
    with plain_hydrants(network.to_bytes()) as plain:
        return len(plain.watched) == 4 and not plain.failing(FIRE.flow_m3s)


@pytest.mark.parametrize("role", ["replaceable", "duplicated"])
def test_a_reinforcement_is_that_of_exhaustive_search(role, guided):
    problem = problem_of(WEAK, 20, fire_flow=FIRE, fixed=["P1"], **{role: "all"})
    expected = cheapest(problem, bears_every_fire)
    for engine in ("nodal", "epanet"):
        result = search(problem, engine=engine)
        assert result.feasible and result.cost == expected > 0
    assert result.purposes["P5"] == ("hydrant", "D")
    assert "All 4 hydrants give their flow" in result.verdict()


def test_every_method_keeps_the_fire_flow_when_it_sizes_all_pipes(guided):
    problem = problem_of(WEAK, 20, fire_flow=FIRE, fixed=["P1", "P3"])
    expected = cheapest(problem, bears_every_fire)
    assert search(problem, 150).cost == expected
    assert search(problem, 400, method=wdsopt.GeneticAlgorithm(population=20)).cost == expected


def test_a_genetic_search_passes_no_design_for_the_binding_hydrants_alone():
    problem = replace(wdsopt.sizing_example("hanoi"), fire_flow=FireRequirement(0.25, 25))
    result = search(problem, 1500, method=wdsopt.GeneticAlgorithm(population=30))
    with plain_hydrants(result.network.to_bytes(), 25) as plain:
        assert result.feasible and not plain.failing(0.25)


def test_fires_start_from_the_designs_own_day(guided):
    problem = problem_of(PUMPED, 20, replaceable="all", fire_flow=FireRequirement(0.09))
    result = search(problem, 30)
    assert result.feasible and result.cost > 0 and problem.loadings.whole_period
    again = wdsopt.assess_network(
        wdsopt.AssessmentProblem(result.network, fire_flow=problem.fire_flow)
    )
    assert not again.failing_hydrants


def test_a_pipe_that_is_laid_for_pressure_says_so():
    result = search(problem_of(WEAK.replace("D 14 1", "D 14 6"), 36, replaceable="all"), 500)
    assert set(result.purposes.values()) == {("junction", "D")}


def test_what_no_pipe_can_help_is_named_and_the_rest_is_cured(guided):
    valve = "[JUNCTIONS]\nE 20 0.2\nHill 47 0.1\n[VALVES]\nV A E 50 TCV 20\n"
    valve += "[PIPES]\nP6 A Hill 9 99 99\n"
    text = WEAK.replace("[END]", f"{valve}[END]")
    result = search(problem_of(text, 20, replaceable="all", fire_flow=FireRequirement(0.02)))
    assert not result.feasible and result.meets_the_rest
    assert {one.element for one in result.check.violations} == {"E", "Hill"}
    assert "Hydrant E: no pipe can help, since the fire is held back by valve V" in result.verdict()
    with plain_hydrants(text.encode()) as old, plain_hydrants(result.network.to_bytes()) as new:
        assert "D" in old.failing(0.02) and new.failing(0.02) == ["E"]
        assert new.available_m3s("E") > 0.99 * old.available_m3s("E")


def test_no_worse_than_today_eases_each_hydrant_to_what_it_gives():
    eased = wdsopt.no_worse_than_today(problem_of(WEAK, 20, fire_flow=FIRE))
    with plain_hydrants(WEAK.encode()) as plain:
        today = {name: plain.available_m3s(name) for name in plain.failing(FIRE.flow_m3s)}
    assert eased.fire_flow.hydrant_flows_m3s == pytest.approx(today, rel=0.01)
    assert wdsopt.check_design(eased, {}).feasible


def test_a_fire_that_no_source_can_feed_is_refused():
    with pytest.raises(InputError, match="No source can feed a fire"):
        search(problem_of(LOOP.replace("R  60", "R  21"), 5, fire_flow=FIRE))


def test_ky7_is_reinforced_for_less_than_by_hand(shared, tmp_path, run_wdsopt):
    net = package_folder("epyt") / "networks/asce-tf-wdst/ky7.inp"
    flags = "--replace=all", "--min-pressure=20psi", "--fire-flow=500gpm", "--evaluations=12"
    mains = shared / "real-models/mains.csv"
    code, *_ = run_wdsopt("size", net, *flags, "--catalogue", mains, "--seed=1", "--out", tmp_path)
    record = json.loads((tmp_path / "result.json").read_text())
    assert code == 0 and record["cost"] < 770_891
    assert record["side_effects"]["fire_flow"]["failing_after"] == 0


def steepest(network):
    """In m/km, from EPANET's report."""
    report = epanet_report(with_sections(network, "[REPORT]\nLinks All\nHeadloss Precision 5"))
    return max(map(float, re.findall(r"(?m)^  P\d\S* +\S+ +\S+ +(\S+)", report)))


@pytest.mark.parametrize("formula", ["H-W", "D-W"])
def test_a_greatest_gradient_is_that_of_exhaustive_search(formula, guided):
    text = (
        LOOP
        if formula == "H-W"
        else LOOP.replace("  120", "  0.5").replace("LPS", "LPS\nHeadloss D-W")
    )
    problem = problem_of(text, Limits(20, max_gradient=0.003), fixed=["P1"])
    expected = cheapest(problem, lambda network: steepest(network) <= 3)
    assert (
        search(problem, 300).cost
        == expected
        > search(replace(problem, limits=Limits(20)), 300).cost
    )
    narrow = wdsopt.check_design(problem, {"P2": 0.08, "P4": 0.08})
    worst = max(one.value for one in narrow.check.violations)
    assert 1000 * worst == pytest.approx(steepest(narrow.network), rel=1e-3)
    assert "against a maximum gradient of 3.00 m/km" in narrow.check.verdict()


def test_a_gradient_that_is_broken_today_can_be_eased():
    problem = problem_of(LOOP, Limits(20, max_gradient=0.001))
    assert not wdsopt.check_design(problem, {}).feasible
    eased = wdsopt.no_worse_than_today(problem)
    assert wdsopt.check_design(eased, {}).feasible and not eased.limits.pipe_max_velocity_ms
    assert not wdsopt.check_design(eased, {"P1": 0.15}).feasible


def test_no_new_pipe_is_below_the_least_diameter():
    assert min(search(problem_of(LOOP, 20, min_diameter_m=0.1016), 500).diameters_m.values()) == 0.1
    with pytest.raises(InputError, match="catalogue's widest, 200 mm"):
        problem_of(LOOP, min_diameter_m=0.3)


def test_a_price_factor_moves_the_work_to_another_pipe(tmp_path, run_wdsopt):
    (net := tmp_path / "net.inp").write_text(TAGGED)
    rows = "".join(f"{size.diameter_m * 1000},{size.cost_per_m}\n" for size in SIZES.sizes)
    (prices := tmp_path / "prices.csv").write_text(f"Diameter (mm),Cost per m\n{rows}")

    def laid(*flags):
        need = "--replace=all", "--fire-flow=40", "--hydrants=C", "--catalogue", prices
        assert run_wdsopt("size", net, *need, *flags, "--out", tmp_path / "out")[0] == 0
        record = json.loads((tmp_path / "out/result.json").read_text())
        return record["diameters_m"], record["cost"]

    assert laid() == ({"P3": 0.15}, 300 * 50)
    assert laid("--price-factor=tag:Old=1.5") == ({"P3": 0.15}, 300 * 75)
    assert laid("--price-factor=tag:Old=3") == ({"P4": 0.15}, 600 * 50)


@pytest.mark.parametrize("is_guided", [False, True])
def test_the_economic_diameter_is_that_of_exhaustive_search(is_guided, request):
    if is_guided:
        request.getfixturevalue("guided")
    sizes = tuple(wdsopt.PipeSize(mm / 1000, mm**1.5 / 100) for mm in range(150, 501, 25))
    energy = EnergyPrice(0.2, years=30, interest_rate=0.04)
    problem = problem_of(PUMPING_MAIN, 10, wdsopt.Catalogue(sizes), sized=["Main"], energy=energy)
    a_kwh_a_day = sum(0.2 * 365 / 1.04**year for year in range(1, 31))
    totals = []
    for design in all_designs(problem):
        network = problem.space.apply(design)
        totals.append(
            problem.space.cost(design) + plain_run(network.to_bytes()).kwh / 4 * a_kwh_a_day
        )
    result = search(problem, 200)
    assert 0 < result.design[0] == np.argmin(totals) < len(sizes) - 1
    assert result.cost == pytest.approx(min(totals)) and result.pipe_cost == pytest.approx(
        problem.space.cost(result.design)
    )
    assert search(replace(problem, energy=None), 200).design[0] < result.design[0]


@pytest.mark.parametrize(
    ("text", "words"), [(LOOP, "has no pumps"), (PUMPING_MAIN.replace("96", "0"), "over a period")]
)
def test_an_energy_price_needs_pumps_and_a_period(text, words):
    with pytest.raises(InputError, match=words):
        problem_of(text, energy=EnergyPrice(0.1))
