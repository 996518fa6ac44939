"""Valve schedules under a fire, an outage and a gradient limit, against plain EPANET."""

import pytest

import wdsopt
from tests.raw_epanet import network_of, run_raw
from wdsopt import FireRequirement, Limits, ValveProblem

TWO_MAINS = """[JUNCTIONS]
J 0 {demand}
[RESERVOIRS]
R 70
[PIPES]
wide R J 1000 200 120 {loss}
narrow R J 1000 {narrow_mm} 120 0 {status}
[OPTIONS]
Units LPS
[END]
"""


def text_of(demand=20, loss=0, narrow_mm=80, status="Open"):
    return TWO_MAINS.format(demand=demand, loss=loss, narrow_mm=narrow_mm, status=status)


def regulated(limits=None, **needs):
    problem = ValveProblem(network_of(text_of()), ("wide",), 25, limits or Limits(24), **needs)
    result = wdsopt.regulate_pressure(problem, seed=1, threads=1)
    assert result.feasible
    (valve,) = result.network.source.rows("VALVES")
    return float(valve.tokens[5])


def pressure_m(**changes):
    return run_raw(text_of(**changes).encode()).heads[0, 0]


def test_without_further_needs_the_valve_holds_the_target():
    assert pressure_m(loss=regulated()) == pytest.approx(25, abs=0.05)


def test_the_valve_leaves_room_for_a_fire():
    loss = regulated(fire_flow=FireRequirement(0.03, 14))
    assert pressure_m(demand=50, loss=loss) == pytest.approx(14, abs=0.1)


def test_the_valve_leaves_room_for_an_outage():
    loss = regulated(outage=["narrow"])
    assert pressure_m(loss=loss, status="Closed") == pytest.approx(24, abs=0.1)


def test_the_valve_does_not_overload_the_other_main():
    loss = regulated(Limits(24, max_gradient=0.02))
    assert (70 - pressure_m(loss=loss)) / 1000 == pytest.approx(0.02, rel=0.01)
