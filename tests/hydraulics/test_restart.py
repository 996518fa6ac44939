"""A file that is rewritten to start at an event goes on as the whole run does, in plain EPANET."""

import numpy as np
import pytest

from tests import raw_epanet
from tests.hydraulics.test_repeating import OTHERWISE, controls, hourly_heads, rule, town
from wdsopt.hydraulics.demands import with_extra_demand
from wdsopt.hydraulics.evaluator import Evaluator
from wdsopt.hydraulics.library import library, newer_library
from wdsopt.hydraulics.restart import started_at
from wdsopt.hydraulics.scenarios import whole_period
from wdsopt.units import HOUR_S

START_H = 10


def restarted(network):
    start_s = START_H * HOUR_S
    with Evaluator(network, [whole_period(network, start_s)]) as evaluator:
        state = evaluator.evaluate().state
    return started_at(network, start_s, state, network.times.duration_s - start_s)


@pytest.mark.parametrize(
    "schedule",
    [
        rule("SYSTEM TIME < 14", OTHERWISE),
        rule("SYSTEM TIME >= 3\nAND SYSTEM TIME < 900 MIN", OTHERWISE),
        rule("SYSTEM TIME <= 2\nOR SYSTEM TIME > 20", OTHERWISE),
        rule("SYSTEM TIME = 2") + controls("U OPEN AT TIME 5"),
        rule("SYSTEM TIME = 16"),
        controls("U 0.9 AT TIME 2", "U CLOSED AT TIME 12", "V 0 AT TIME 3"),
    ],
)
def test_the_schedule_goes_on_from_the_start_of_the_event(schedule):
    network = town(schedule)
    expected = hourly_heads(network)[START_H:]
    assert hourly_heads(restarted(network)) == pytest.approx(expected, abs=0.002)


@pytest.mark.parametrize("engine", [library, newer_library], ids=["2.2", "2.3"])
@pytest.mark.parametrize(
    "starter",
    [
        controls("U OPEN IF NODE A BELOW 5"),
        controls("U OPEN AT CLOCKTIME 11 AM"),
        rule("JUNCTION A PRESSURE < 5", "PUMP U STATUS IS OPEN"),
        rule("JUNCTION A PRESSURE < 5", "PUMP U SETTING IS 1"),
    ],
)
def test_a_stopped_pump_can_start_in_the_exported_fire(starter, engine, monkeypatch):
    def fire_head_m(network):
        return hourly_heads(with_extra_demand(restarted(network), {"A": 0.02}))[2, 1]

    stopped = controls("U CLOSED AT TIME 1")
    networks = town(), town(stopped + starter), town(stopped)
    monkeypatch.setattr(raw_epanet, "library", engine)
    running_m, started_m, idle_m = map(fire_head_m, networks)
    assert np.isclose(started_m, running_m, atol=0.002)
    assert idle_m < running_m - 20
