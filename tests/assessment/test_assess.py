"""The assessment, against plain EPANET."""

import json
import re
import threading

import numpy as np
import pytest

import wdsopt
from tests.plain_check import plain_run
from tests.plain_fire import epanet_report, plain_hydrants, with_sections
from tests.raw_epanet import LOOP, loop_with, network_of
from tests.sizing.towns import DAY, PUMPED, VALVED
from wdsopt import AssessmentProblem, FireRequirement, InputError, Limits, assess_network
from wdsopt.hydraulics.library import package_folder
from wdsopt.needs.available_flow import available_flows
from wdsopt.needs.fire_flow import fires_on
from wdsopt.network.decoding import UserFile

STEADY_PUMPED = PUMPED.replace(DAY, "")
CHECKED = loop_with("[RESERVOIRS]\nR2 45\n[PIPES]\nP5 R2 C 200 150 120 0 CV")


def assessed(text, *arguments, **options):
    return assess_network(AssessmentProblem(network_of(text), *arguments, **options))


def kentucky(name):
    return wdsopt.read_network(package_folder("epyt") / f"networks/asce-tf-wdst/{name}.inp")


@pytest.mark.parametrize(
    "text", [LOOP, VALVED, STEADY_PUMPED, CHECKED], ids=["loop", "valve", "pump", "check valve"]
)
def test_available_flows_are_those_of_bisection(text):
    with plain_hydrants(text.encode()) as plain:
        expected = {name: plain.available_m3s(name) for name in plain.watched}
    found = {hydrant.node: hydrant.available_m3s for hydrant in assessed(text).hydrants}
    assert found == pytest.approx(expected, rel=0.005)


@pytest.mark.parametrize(("name", "short", "count"), [("ky4", 178, 934), ("ky7", 59, 463)])
def test_a_towns_survey(name, short, count):
    network = kentucky(name)
    fires = fires_on(network, FireRequirement())
    flows_m3s = available_flows(network, fires, threads=2).flow_m3s
    assert ((flows_m3s < fires.flow_m3s).sum(), len(fires)) == (short, count)
    with plain_hydrants(network.to_bytes()) as plain:
        for at in range(7, count, 150):
            expected = plain.available_m3s(network.nodes.ids[fires.hydrants[at]])
            assert flows_m3s[at] == pytest.approx(expected, rel=0.01)


def test_a_higher_junction_limits_and_one_too_high_is_not_judged():
    text = loop_with("[JUNCTIONS]\nHill 40 0.1\nTop 50 0.1\n[PIPES]\nP5 A Hill 50 200 120")
    text = text.replace("[END]", "P6 Hill Top 50 200 120\n[END]")
    found = assessed(text)
    assert found.not_judged == ("Top",)
    assert {one.node: one.limited_by for one in found.hydrants}["A"] == "Hill"
    assert found.low_junctions == ("Top", "Hill")


def test_fires_burn_at_the_peak_and_tanks_may_be_put_at_their_lowest():
    def at_b(**options):
        fire = FireRequirement(hydrants=["B"], **options)
        return assessed(PUMPED, fire_flow=fire)

    usual, low = at_b(), at_b(low_tanks=True)
    assert usual.fire_time_s == 12 * 3600
    run = usual.simulation
    tank, peak = run.network.nodes.index["T"], run.times_s.tolist().index(12 * 3600)
    for found, head_m in ((usual, run.head_m[peak, tank]), (low, run.head_m[:, tank].min())):
        # The fire draws for two hours from noon, and the tank falls meanwhile.
        fire_lps = 1000 * found.hydrants[0].available_m3s
        fire = f"[PATTERNS]\nfire 1\n[DEMANDS]\nB 8\nB {fire_lps} fire\n"
        fire += "[TIMES]\nDuration 2\nPattern Start 12\n[END]"
        burning = PUMPED.replace("45  4", f"45  {head_m - 45}").replace("[END]", fire)
        assert min(plain_run(burning.encode()).lowest.values()) == pytest.approx(14.07, abs=0.1)
    assert low.hydrants[0].available_m3s < 0.99 * usual.hydrants[0].available_m3s


def test_hours_below_the_minimum():
    found = assessed(loop_with(DAY), Limits(44.5))
    pressures_m = found.simulation.pressure_m[:24, 1]  # hourly, at B
    assert 0 < found.hours_below_minimum[1] == (pressures_m < 44.5).sum() < 24


@pytest.mark.parametrize("hours", [24, 0, 36])
def test_energy_and_its_cost_are_those_of_epanets_report(hours):
    prices = "[ENERGY]\nGlobal Price 0.1\nPump 9 Pattern 1\n[REPORT]\nEnergy Yes"
    text = with_sections(wdsopt.example_network("net1"), f"{prices}\n[TIMES]\nDuration {hours}")
    row = re.search(r"(?s)Energy Usage.*?\n  9 +([^\n]*)", epanet_report(text))[1]
    usage, _, _, average_kw, _, cost = map(float, row.split())
    found = assessed(text)
    assert found.pump_kwh_per_day == pytest.approx(usage / 100 * average_kw * 24, rel=1e-3)
    assert found.pump_cost_per_day == pytest.approx(cost, abs=0.01)
    assert assessed(text, price_per_kwh=0.2).pump_cost_per_day == 0.2 * found.pump_kwh_per_day


def test_water_age_is_that_of_epanets_report():
    text = PUMPED.replace("[END]", "[TIMES]\nQuality Timestep 0:05\n[END]").replace(
        "12  14", "12  7"
    )
    found = assessed(text)
    days, nodes = found.operation.days, found.network.nodes
    settings = f"[TIMES]\nDuration {24 * days - 1}\nReport Start {24 * days - 24}\n"
    settings += "[OPTIONS]\nQuality Age\n[REPORT]\nNodes All"
    report = epanet_report(with_sections(found.network, settings))
    for name in "ABCT":
        ages = re.findall(rf"(?m)^  {name} +\S+ +\S+ +\S+ +(\S+)", report)
        assert len(ages) == 24
        assert found.operation.age_h[nodes.index[name]] == pytest.approx(
            max(map(float, ages)), abs=0.02
        )
    assert not found.operation.is_lower_bound[nodes.index["T"]]


def test_water_that_never_moves_has_only_a_lower_bound():
    found = assessed(loop_with("[TANKS]\nT 40 5 0 5 10 0\n[PIPES]\nP5 T A 50 100 120"))
    assert found.operation.is_lower_bound[found.network.nodes.index["T"]]
    assert "Tank T keeps its water over 5 days" in found.verdict()


def test_turnover_is_what_a_tank_releases_over_what_it_holds():
    """An inflow of the mean demand: the tank gives 5 L/s for half of each day."""
    text = """[JUNCTIONS]\nJ 0 10 day\nIn 0 -10 flat\n[TANKS]\nT 30 5 0 10 20 0
        [PIPES]\nP1 In J 10 300 120\nP2 J T 10 300 120\n[PATTERNS]\nday 0.5 1.5\nflat 1
        [TIMES]\nDuration 24\nPattern Timestep 12\n[OPTIONS]\nUnits LPS"""
    released_m3 = 0.005 * 12 * 3600
    held_m3 = np.pi * 100 * 5 + released_m3 / 2
    assert assessed(text).operation.turnover_per_day == pytest.approx([released_m3 / held_m3], 0.01)


def test_controls_at_a_time_act_again_each_day():
    def age_h(word):
        controls = f"[CONTROLS]\nLINK Pump CLOSED AT {word} 13\nLINK Pump OPEN AT {word} 15\n[END]"
        return assessed(PUMPED.replace("[END]", controls)).operation.age_h

    assert age_h("TIME") == pytest.approx(age_h("CLOCKTIME"))


def test_zones_end_at_pumps_and_regulating_valves():
    found = assessed(VALVED.replace(" U  10  0", " U  10  1"))
    assert dict(zip(found.network.nodes.ids, found.zones, strict=True)) == {
        "A": 1,
        "B": 1,
        "C": 1,
        "U": 2,
        "R": 2,
    }


def test_stop_keeps_what_is_done():
    stop = threading.Event()
    stop.set()
    found = assess_network(AssessmentProblem(network_of(PUMPED)), stop=stop)
    assert found.ending == "stopped" and not found.hydrants
    assert "No source" not in found.verdict()


@pytest.mark.parametrize(
    ("text", "hydrants", "words"),
    [
        (LOOP, ["Q"], "no junction called Q"),
        (loop_with("[JUNCTIONS]\nD 0 0\n[PIPES]\nP5 C D 9 99 99 0 Closed"), ["D"], "No source can"),
        (LOOP.replace("200  120", "0.0001  120"), [], "unsized"),
    ],
)
def test_what_cannot_be_assessed_is_named(text, hydrants, words):
    with pytest.raises(InputError, match=words):
        assessed(text, fire_flow=FireRequirement(hydrants=hydrants))


def test_a_source_too_low_for_any_fire_is_a_finding():
    assert "No source can feed a fire" in assessed(LOOP.replace("R  60", "R  21")).verdict()


@pytest.mark.parametrize(
    "table",
    [
        "Junction,Fire flow (L/s)\nA,20\nB,\n",
        "Hydrant;Node;Required flow (gpm)\nH1;A;317,006\nH2;B;\n",
        "Node,Available fire flow (L/s),Required fire flow (L/s)\nA,99,20\nB,99,\n",
    ],
)
def test_a_table_gives_hydrants_their_own_flows(table):
    read = wdsopt.read_hydrants(UserFile("h.csv", table.encode()), network_of(LOOP))
    assert read.hydrants == ("A", "B")
    assert read.hydrant_flows_m3s == {"A": pytest.approx(0.02, rel=1e-4)}


def test_the_command_exits_0_whatever_it_finds(tmp_path, run_wdsopt):
    (net := tmp_path / "net.inp").write_text(LOOP)
    (table := tmp_path / "h.csv").write_text("Hydrant\nB\nC\n")
    out = tmp_path / "out"
    code, output, _ = run_wdsopt("assess", net, "--fire-flow=40", "--hydrants", table, "--out", out)
    record = json.loads((out / "result.json").read_text())
    assert code == 0 and "1 of 2 hydrants cannot give 40.00 L/s" in output
    assert "no pumps" in output and record["pump_kwh_per_day"] == 0
    assert [(one["node"], one["limited_by"]) for one in record["hydrants"]] == [
        ("B", "B"),
        ("C", "C"),
    ]
    assert "Available fire flow (L/s)" in (out / "report.html").read_text()
    code, _, errors = run_wdsopt("assess", net, "--hydrants", "gone.csv", "--out", out)
    assert code == 2 and "no such file" in errors
