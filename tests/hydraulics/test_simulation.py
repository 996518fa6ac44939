import re
import threading

import numpy as np
import pytest

from tests.plain_fire import epanet_report
from tests.raw_epanet import LOOP, loop_with, network_of
from wdsopt.errors import InputError
from wdsopt.hydraulics import project, scenarios, simulation
from wdsopt.hydraulics.device_warnings import is_pump_warning
from wdsopt.hydraulics.simulation import simulate

ONE_PIPE = "[JUNCTIONS]\nA 10 50\n[RESERVOIRS]\nR 60\n[PIPES]\nP R A 1000 200 100\n[OPTIONS]\n"
HALF_HOURS = loop_with("[TIMES]\nDuration 2\nHydraulic Timestep 0:30")


@pytest.mark.parametrize("options", ["Units LPS", "Units LPS\nPressure KPA"])
def test_one_pipe_follows_hazen_williams_in_metres(options):
    run = simulate(network_of(ONE_PIPE + options))
    loss_m = 10.667 * 1000 * 0.05**1.852 / (100**1.852 * 0.2**4.871)
    assert run.pressure_m[0, 0] == pytest.approx(50 - loss_m, abs=0.005)
    assert run.velocity_ms[0, 0] == pytest.approx(0.05 / (np.pi * 0.1**2))


def test_times_kept():
    network = network_of(HALF_HOURS)
    assert simulate(network).times_s.tolist() == [0, 3600, 7200]
    assert simulate(network, every_step=True).times_s.tolist() == [0, 1800, 3600, 5400, 7200]
    assert simulate(network, snapshot=True).times_s.tolist() == [0]


def test_cut_off_junction_has_no_pressure_and_is_named():
    run = simulate(network_of(loop_with("[STATUS]\nP3 Closed\nP4 Closed")))
    assert np.isnan(run.pressure_m[0]).tolist() == [False, False, True]
    assert "junction C" in run.warnings[0]


def test_unbalanced_run_says_so():
    run = simulate(network_of(LOOP.replace("LPS", "LPS\n Trials 1")))
    assert not run.balanced
    assert "could not balance" in run.warnings[0]


def test_stopped_run_keeps_its_first_step_and_does_not_pass_for_whole():
    stop = threading.Event()
    stop.set()
    run = simulate(network_of(HALF_HOURS), stop=stop)
    assert (run.times_s.tolist(), run.balanced) == ([0], False)
    assert "stopped" in run.warnings[-1]


@pytest.mark.parametrize(
    ("module", "limit"), [(scenarios, "MAX_TIME_STEPS"), (simulation, "MAX_STORED_VALUES")]
)
def test_run_past_a_limit_is_refused(module, limit, monkeypatch):
    network = network_of(HALF_HOURS)
    monkeypatch.setattr(module, limit, 3)
    monkeypatch.setattr(project, "MAX_TIME_STEPS", 3)  # for the message
    with pytest.raises(InputError, match="limit of 3"):
        simulate(network)


BOOSTED = """[JUNCTIONS]
A 0 10 use
B 0 5
[RESERVOIRS]
W 0
R 40 level
[PIPES]
main R A 1000 150 120
[PUMPS]
Duty W A HEAD lift
Spare W A HEAD lift
[VALVES]
V A B 100 TCV 0
[CURVES]
{curve}
[CONTROLS]
LINK Spare CLOSED AT TIME 0
{controls}
[PATTERNS]
use {use}
level {level}
[TIMES]
Duration 3
[OPTIONS]
Units LPS
[REPORT]
Messages Yes
"""
ONE_POINT, POINTS = "lift 10 40", "lift 0 55\nlift 8 50\nlift 14 40\nlift 18 30"


@pytest.mark.parametrize(
    ("curve", "controls", "use", "level", "hours"),
    [
        (ONE_POINT, "", "1", "1 1 2", {"head": 2}),
        (ONE_POINT, "LINK Duty 0.5 AT TIME 1", "1", "1", {"head": 1}),
        (ONE_POINT, "", "1 7 1 1", "1 1 1 2", {"flow": 1, "head": 3}),
        (POINTS, "", "1 2 4 1", "1", {"flow": 2}),
        (POINTS, "LINK Duty 1.5 AT TIME 1", "1", "1", {"flow": 1}),
    ],
)
def test_a_pump_warning_names_the_pump_as_epanets_report_does(curve, controls, use, level, hours):
    text = BOOSTED.format(curve=curve, controls=controls, use=use, level=level)
    words = {"head": "cannot deliver the head", "flow": "runs beyond the end of its curve"}
    reported = {}
    for pump, cause, hour in re.findall(r"Pump (\w+) .* (head|flow) at (\d)", epanet_report(text)):
        reported.setdefault((pump, cause), int(hour))
    assert reported == {("Duty", cause): hour for cause, hour in hours.items()}
    assert [one for one in simulate(network_of(text)).warnings if is_pump_warning(one)] == [
        f"Pump Duty {words[cause]}, first at {hour}:00." for cause, hour in hours.items()
    ]


def test_a_valve_warning_names_the_valve():
    valves = "[VALVES]\nAmple A C 100 FCV 0.1\nWanting A B 100 FCV 500\n[REPORT]\nMessages Yes"
    text = loop_with(valves)
    assert re.findall(r"FCV (\w+) open but cannot deliver", epanet_report(text)) == ["Wanting"]
    assert simulate(network_of(text)).warnings == ("Valve Wanting cannot deliver its flow.",)
