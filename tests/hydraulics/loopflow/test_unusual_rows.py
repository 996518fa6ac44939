"""Tanks and pumps that EPANET reads in ways of its own."""

import numpy as np
import pytest

from tests.hydraulics.loopflow.test_loopflow_engine import assert_agrees_with_epanet, problem_of
from tests.raw_epanet import loop_with, network_of, run_raw
from wdsopt.hydraulics.loopflow.instant import fixed_heads_m
from wdsopt.hydraulics.scenarios import Scenario


@pytest.mark.parametrize("curve", ["", "0 shape\n[CURVES]\nshape 0 0\nshape 9 500"])
def test_tank_of_diameter_zero_stays_at_its_initial_level(curve):
    text = loop_with(
        f"[TANKS]\nT 50 7 0 9 0 {curve}\n[PIPES]\nP5 T C 90 100 120\n[TIMES]\nDuration 5"
    )
    network = network_of(text)
    np.testing.assert_allclose(run_raw(text.encode()).heads[:, -1], 57)
    assert fixed_heads_m(network, Scenario())[-1] == pytest.approx(57)
    assert "Tank T has a diameter of 0" in network.notes[0]
    assert_agrees_with_epanet(problem_of(network))


@pytest.mark.parametrize("units", ["LPS", "GPM"])
@pytest.mark.parametrize(
    "pump", ["3", "35 10", "50 38 10 20 18", "50 38 10 20 18 25", "POWER 3 HEAD lift"]
)
def test_pump_in_an_unusual_row_lifts_as_in_epanet(pump, units):
    rows = f"[RESERVOIRS]\nW 30\n[PUMPS]\nU W C {pump}\n[CURVES]\nlift 5 60"
    assert_agrees_with_epanet(problem_of(loop_with(rows).replace("LPS", units)))
