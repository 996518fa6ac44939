import pytest

from tests.raw_epanet import LOOP, network_of
from wdsopt.errors import InputError
from wdsopt.network.decoding import UserFile
from wdsopt.sizing.problem.limits_file import read_limits


def limits_of(text):
    return read_limits(UserFile("limits.csv", text.encode()), network_of(LOOP))


@pytest.mark.parametrize(
    "text",
    [
        "node,min_pressure_m,max_pressure_m\nA,20,50\nB,30,",
        "Junction ID;Pressure max (bar);Pressure min (kPa)\nA;4,903325;196,133\nB;;294,1995",
        "ID,Pmin,Pmax,Target pressure\nA,20,50,35\nB,30,-,35",
        "Node,Minimum pressure head (m),Maximum pressure head (m)\nA,20,50\nB,30,\nR,0,0",
        "Node,Min head (m),Max head (m)\nA,30,60\nB,42,",
        "Junction,Lowest pressure (m),Minimum allowed (m),Max (m)\nA,41,20,50\nB,39,30,",
        "A,20,50\nB,30",
    ],
)
def test_same_limits_however_they_were_written(text):
    limits = limits_of(text)
    assert limits.node_min_pressure_m == pytest.approx({"A": 20, "B": 30})
    assert limits.node_max_pressure_m == pytest.approx({"A": 50})
    assert "junction C has no minimum" in limits.notes[-1]


def test_star_stands_for_the_rest():
    limits = limits_of("Node,Min pressure (m)\n*,25\nB,30")
    assert limits.pressures_m(network_of(LOOP))[0].tolist() == [25, 30, 25]
    assert limits.notes == ()


def test_plain_pressure_is_the_minimum_and_that_is_said():
    limits = limits_of("Node,Pressure (m)\n*,25")
    assert limits.min_pressure_m == 25
    assert "taken as the minimum" in limits.notes[0]


def test_velocities_by_pipe():
    limits = limits_of("Pipe,Min velocity (m/s),Max velocity (ft/s)\nP1,0.3,10\nall,,5")
    assert limits.pipe_min_velocity_ms == {"P1": 0.3}
    assert limits.pipe_max_velocity_ms == pytest.approx({"P1": 3.048})
    assert limits.max_velocity_ms == pytest.approx(1.524)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Node,Min pressure\nZ,20", "line 2: the network has no junction called Z"),
        ("Node,Min pressure\nA,20\nA,25", "line 3: A already has another limit"),
        ("Node,Min pressure,Max pressure\nA,50,20", "line 2: the minimum is above"),
        ("Node,Min pressure\n,20", "line 2: the limit names no junction"),
        ("Node,Elevation\nA,20", "gives no limits"),
        ("Node,Min pressure\nA,", "gives no limits"),
    ],
)
def test_bad_limits_are_refused_with_their_line(text, message):
    with pytest.raises(InputError, match=message):
        limits_of(text)
