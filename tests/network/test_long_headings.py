"""A heading of many words is one heading."""

import pytest

from tests.raw_epanet import LOOP, network_of
from wdsopt.network.decoding import UserFile
from wdsopt.sizing.problem.limits_file import read_limits


@pytest.mark.parametrize("separator", [",", ", ", ";", "\t", "   "])
@pytest.mark.parametrize("node", ["B", "Old Mill Lane 4"])
@pytest.mark.parametrize(
    ("heading", "side"),
    [
        ("Greatest pressure in service (Pmax) (m)", "max"),
        ("Highest pressure permitted [m]", "max"),
        ("Lowest pressure allowed (Pmin)", "min"),
    ],
)
def test_limits_are_read_under_long_headings(heading, side, node, separator):
    network = network_of(LOOP.replace(" B ", f' "{node}" '))
    text = f"Node label (NL)|{heading}\nA|41.5\n{node}|40".replace("|", separator)
    limits = read_limits(UserFile("limits.csv", text.encode()), network)
    found = {"min": limits.node_min_pressure_m, "max": limits.node_max_pressure_m}
    assert found == {"min": {}, "max": {}, side: {"A": 41.5, node: 40}}
