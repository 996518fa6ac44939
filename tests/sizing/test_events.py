"""Sizing under events: a rule that trips a booster, a long outage, and a peak beside a well."""

import pytest

import wdsopt
from tests.raw_epanet import LOOP, network_of, run_raw
from tests.sizing.towns import PUMPED, SIZES
from wdsopt import Budget, FireRequirement, Limits, LoadingCase, SizingProblem
from wdsopt.exports.dispatch import report_data_of

TRIP = "[RULES]\nRULE 1\nIF JUNCTION S PRESSURE BELOW 20\nTHEN PUMP lift STATUS IS CLOSED"
BOOSTED = """[JUNCTIONS]
M 15 0
S 15 0
D 15 0
A 35 2
B 36 {at_b}
C 37 2
[RESERVOIRS]
R 55
[PIPES]
in1 R M 400 {first_mm} 120
in2 M S 600 {second_mm} 120
out1 D A 200 200 120
out2 A B 200 200 120
out3 B C 200 200 120
out4 C A 200 200 120
[PUMPS]
lift S D HEAD curve
[CURVES]
curve 50 45
{rules}
[OPTIONS]
Units LPS
[END]
"""


def suction_m(first_mm, second_mm):
    """In a fire of 30 L/s, by plain EPANET."""
    text = BOOSTED.format(at_b=32, first_mm=first_mm, second_mm=second_mm, rules="")
    return run_raw(text.encode()).heads[0, 1] - 15


def test_the_suction_main_is_widened_so_that_the_booster_does_not_trip():
    text = BOOSTED.format(at_b=2, first_mm=150, second_mm=150, rules=TRIP)
    fire = FireRequirement(0.03, hydrants=["B"])
    problem = SizingProblem(
        network_of(text), SIZES, Limits(20), sized=(), replaceable="all", fire_flow=fire
    )
    result = wdsopt.size_pipes(problem, budget=Budget(evaluations=12), seed=1, threads=1)
    assert 0 < suction_m(150, 150) < 20 < suction_m(150, 200) and suction_m(200, 150) < 20
    assert result.feasible and result.diameters_m == {"in2": 0.2}


def test_an_outage_that_empties_the_tank_is_not_blamed_on_a_short_search():
    network = wdsopt.with_demand(network_of(PUMPED), duration_s=86_400)
    problem = SizingProblem(network, SIZES, Limits(20), outage=["Pump"], outage_duration_s=172_800)
    (obstacle,) = wdsopt.diagnose(problem)
    assert set(obstacle.elements) == {"A", "B", "C"} and obstacle.reason != "not found in time"


def test_a_raised_peak_does_not_raise_a_well():
    with_well = LOOP.replace("C  8  3", "C  8  -3")
    peak = LoadingCase("peak", 2, min_pressure_m=99)
    problem = SizingProblem(network_of(with_well), SIZES, Limits(20), loading_cases=[peak])
    at_b = next(f for f in wdsopt.check_design(problem, {}).check.violations if f.element == "B")
    doubled = with_well.replace("A  10  5", "A  10  10").replace("B  12  8", "B  12  16")
    assert at_b.value == pytest.approx(run_raw(doubled.encode()).heads[0, 1] - 12, abs=0.01)


def test_a_junction_that_is_too_low_for_fires_is_not_met_in_the_headline():
    hill = network_of(LOOP.replace("C  8  3", "C  50  3"))
    problem = SizingProblem(hill, SIZES, Limits(5), fire_flow=FireRequirement(0.01))
    result = wdsopt.size_pipes(problem, budget=Budget(evaluations=300), seed=1)
    assert result.feasible and result.check.waived == ("C",)
    assert report_data_of(result).headline.startswith("Not met at 1 junction in a fire. Cost")
