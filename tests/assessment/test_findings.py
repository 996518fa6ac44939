"""Findings that a look at the file's one day would miss or get wrong, against plain EPANET."""

import json
import re

import numpy as np
import pytest

import wdsopt
from tests.assessment.test_assess import assessed
from tests.plain_check import plain_run
from tests.plain_fire import epanet_report, plain_hydrants
from tests.raw_epanet import network_of, run_raw
from wdsopt import AssessmentProblem, FireRequirement, Limits, assess_network
from wdsopt.units import DAY_S, format_clock

LINE = """[JUNCTIONS]
A 5 9 use
B 15 6 use
[PIPES]
AB A B 900 200 120
[OPTIONS]
Units LPS
[TIMES]
Duration 24
Quality Timestep 0:05
Pattern Timestep 6
[PATTERNS]
use 0.4 1.6 1.2 0.8
"""
GRAVITY = LINE + "[RESERVOIRS]\nR 50\n[PIPES]\nRA R A 1200 200 120\n"
TANK = "[TANKS]\nT 40 4 0.5 5 14 0\n[PIPES]\nTA T A 400 200 120\n"
DRAINING = f"{LINE}[RESERVOIRS]\nW 0\n{TANK}[PUMPS]\nU W A HEAD lift\n[CURVES]\nlift 12 42\n"


def findings(found):
    return {one.concern.value: one.text for one in found.deficiencies()}


def reported_ages_h(text, node, days):
    settings = f"[TIMES]\nDuration {24 * days}\nReport Start {12 * days}\n"
    report = epanet_report(f"{text}{settings}[OPTIONS]\nQuality Age\n[REPORT]\nNodes {node}\n")
    return [float(age) for age in re.findall(rf"(?m)^  {node} +\S+ +\S+ +\S+ +(\S+)", report)]


def test_a_tank_that_empties_on_a_later_day_is_found_with_its_time(tmp_path):
    plain = run_raw(f"{DRAINING}[TIMES]\nDuration 336\n".encode())
    empty_s = plain.times_s[plain.heads[:, plain.ids.index(b"T")] < 40.501][0]
    low_s = plain.times_s[plain.heads[:, 1] < 15 + 20][0]
    assert min(empty_s, low_s) > DAY_S
    found = assessed(DRAINING)
    assert findings(found)["empty tank"] == f"Tank T runs empty at {format_clock(empty_s)}."
    assert f"first at {format_clock(low_s)}" in findings(found)["low pressure"]
    assert found.lowest_pressure_m[1] == pytest.approx(plain.heads[:, 1].min() - 15, abs=0.001)
    assert 0 < found.hours_below_minimum[1] < 24

    wdsopt.save_project(
        wdsopt.SavedProject(found.network, results={"assess": found}), tmp_path / "p.wdsopt"
    )
    assert wdsopt.open_project(tmp_path / "p.wdsopt").results["assess"].verdict() == found.verdict()


def test_hours_that_the_user_gave_are_all_that_is_judged():
    one_day = wdsopt.with_demand(network_of(DRAINING), duration_s=DAY_S)
    found = assess_network(AssessmentProblem(one_day))
    assert found.judged_s == DAY_S
    assert not {"empty tank", "low pressure"} & set(findings(found))


def test_an_inflow_behind_a_full_tank_cuts_no_one_off():
    found = findings(assessed(f"{LINE}[JUNCTIONS]\nIn 5 -17\n{TANK}InA In A 50 200 120\n"))
    assert "low pressure" not in found
    assert "an inflow has nowhere to go" in found["model"]


def test_a_pump_of_constant_power_against_a_full_tank_is_named():
    text = DRAINING.replace("HEAD lift", "POWER 20")
    assert plain_run(text.encode(), days=14).highest > 250
    assert "Give pump U a head curve" in assessed(text).verdict()


@pytest.mark.parametrize(
    "more", ["", "Minimum Pressure 10\nPressure Exponent 0.8\n[EMITTERS]\nB 0.5\n"]
)
def test_demand_that_is_not_delivered_is_given_with_its_time(more):
    text = f"{GRAVITY}[OPTIONS]\nDemand Model PDA\nRequired Pressure 36\nAccuracy 1e-6\n{more}"
    lacking_lps = 1000 * plain_run(text.encode()).undelivered
    words = f"Of a demand of 24.00 L/s at 6:00, {lacking_lps:.2f} L/s is not delivered: junction B "
    assert findings(assessed(text))["undelivered demand"].startswith(words)
    assert wdsopt.simulate(network_of(text)).warnings[0].startswith(words)
    assert not wdsopt.simulate(network_of(text.replace("Pressure 36", "Pressure 20"))).warnings


def test_water_that_flows_through_a_tank_turns_it_over():
    text = f"{LINE}[RESERVOIRS]\nR 46\n{TANK}fill R T 2000 200 120\n"
    plain = run_raw(f"{text}[TIMES]\nDuration 96\n".encode())
    held_m3 = np.pi * 7**2 * (plain.heads[plain.times_s > DAY_S, plain.ids.index(b"T")].mean() - 40)
    turnover = assessed(text).operation.turnover_per_day
    assert turnover == pytest.approx([0.015 * DAY_S / held_m3], rel=0.03)


@pytest.mark.parametrize(("quality", "given_h"), [("Age", 400), ("Chlorine", 0)])
def test_a_source_keeps_its_age_in_a_model_of_age(quality, given_h):
    operation = assessed(f"{GRAVITY}[QUALITY]\nR 400\n[OPTIONS]\nQuality {quality}\n").operation
    expected_h = max(reported_ages_h(f"{GRAVITY}[QUALITY]\nR {given_h}\n", "B", 4))
    assert operation.age_h[1] == pytest.approx(expected_h, abs=0.02)
    assert not operation.is_lower_bound[1]


def test_age_is_the_highest_of_a_weekly_pattern():
    week = " ".join(["1"] * 20 + ["0.01"] * 8)
    text = GRAVITY.replace("6 use", "6 week") + f"[PATTERNS]\nweek {week}\n"
    operation = assessed(text).operation
    assert operation.age_h[1] == pytest.approx(max(reported_ages_h(text, "B", 28)), abs=0.1)
    assert operation.age_h[1] > 48 and not operation.is_lower_bound[1]


def test_water_that_nothing_renews_has_no_age(tmp_path, run_wdsopt):
    (net := tmp_path / "net.inp").write_text(DRAINING + "[STATUS]\nU Closed\n[TIMES]\nDuration 0\n")
    code, output, _ = run_wdsopt("assess", net, "--out", tmp_path / "out")
    record = json.loads((tmp_path / "out" / "result.json").read_text())
    assert code == 0 and "No water age can be given at junctions A, B" in " ".join(output.split())
    assert [one["water_age_h"] for one in record["junctions"] + record["tanks"]] == [None] * 3
    assert not {"water age", "tank turnover"} & {one["concern"] for one in record["findings"]}


def test_a_high_junction_that_limits_most_hydrants_is_named_with_the_remedies():
    street = "".join(f"[JUNCTIONS]\nS{n} 5 0.1\n" for n in range(6))
    pipes = "".join(f"toS{n} A S{n} 100 200 120\n" for n in range(6))
    text = f"{street}{GRAVITY}{pipes}[TIMES]\nDuration 0\n".replace("B 15", "B 34")
    with plain_hydrants(text.encode()) as plain:
        short = sum(plain.available_m3s(name) < 0.025 for name in plain.watched)

    def fire_finding(model=text, **options):
        fire = FireRequirement(0.025, **options)
        return findings(assessed(model, Limits(10), fire)).get("fire flow", "")

    assert f"One high junction limits {short} of them: B has only" in fire_finding()
    assert "--fire-leave-out" in fire_finding() and "--hydrant-only" in fire_finding()
    assert fire_finding(left_out=["B"]) == ""
    assert fire_finding(hydrant_only=True).startswith("1 of 8 hydrants")
    narrow = fire_finding(text.replace("B 34", "B 6").replace("1200 200", "1200 110"))
    assert narrow.startswith("8 of 8") and "high junction" not in narrow


def test_high_junctions_on_two_branches_are_named_together():
    text = "[RESERVOIRS]\nR 50\n[OPTIONS]\nUnits LPS\n"
    pipes = "[PIPES]\n"
    for side in "EW":
        text += f"[JUNCTIONS]\n{side} 34 1\n" + "".join(f"{side}{n} 5 1\n" for n in range(5))
        pipes += f"to{side} R {side} 1200 200 120\n"
        pipes += "".join(f"to{side}{n} {side} {side}{n} 100 200 120\n" for n in range(5))
    assert "High junctions limit 12 of them: " in assessed(text + pipes).verdict()


def test_a_longer_fire_drains_the_tank_further_and_so_gets_less():
    def available_m3s(hours):
        fire = FireRequirement(hydrants=["B"])
        found = assessed(DRAINING, fire_flow=fire, fire_duration_s=hours * 3600)
        return found.hydrants[0].available_m3s

    assert available_m3s(6) < 0.8 * available_m3s(1)
