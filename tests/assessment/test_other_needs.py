"""The assessment of an outage, of velocities and of pumps in a fire, against plain EPANET."""

import pytest

from tests.raw_epanet import LOOP, network_of, run_raw
from wdsopt import AssessmentProblem, FireRequirement, Limits, assess_network

SMALL_FIRE = FireRequirement(0.001)
SHORT_CURVE = """[JUNCTIONS]
D 0 0
A 5 4
[RESERVOIRS]
R 10
[PIPES]
P D A 200 200 120
[PUMPS]
lift R D HEAD curve
[CURVES]
curve 0 50
curve 5 49
curve 10 47
curve 15 44
[OPTIONS]
Units LPS
[END]
"""


def concerns(text, limits, fire=SMALL_FIRE, **needs):
    found = assess_network(AssessmentProblem(network_of(text), limits, fire, **needs))
    return found, {one.concern: one for one in found.deficiencies()}


def test_an_outage_names_who_falls_short():
    shut = run_raw(LOOP.replace("150  120  0  Open", "150  120  0  Closed").encode())
    pressure_m = shut.heads[0, 1] - 12
    assert not concerns(LOOP, Limits(pressure_m - 0.1), outage=["P2"])[1]
    found, by_concern = concerns(LOOP, Limits(pressure_m + 0.1), outage=["P2"])
    assert by_concern["outage or loading case"].nodes == ("B",) and not found.feasible
    assert found.violations[0].value == pytest.approx(pressure_m, abs=0.01)


def test_a_velocity_limit_is_assessed():
    found, by_concern = concerns(LOOP, Limits(20, max_velocity_ms=0.505))
    assert "pipe P1" in by_concern["velocity"].text or "pipe P2" in by_concern["velocity"].text
    in_main = next(one for one in found.violations if one.element == "P1")
    assert in_main.value == pytest.approx(0.016 / (3.14159 * 0.01), rel=1e-3)


def test_a_pump_beyond_its_curve_in_a_fire_is_named():
    assert not concerns(SHORT_CURVE, Limits(20), FireRequirement(0.01))[1]
    _, by_concern = concerns(SHORT_CURVE, Limits(20), FireRequirement(0.02))
    text = by_concern["pump beyond its curve"].text
    assert "Pump lift runs beyond its curve in a fire at A: 24.00 L/s" in text
