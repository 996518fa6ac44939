import pytest

from wdsopt.examples.registry import example_network
from wdsopt.hydraulics.reading import read_network
from wdsopt.network.decoding import UserFile
from wdsopt.tanks.ranking.problem import TankProblem
from wdsopt.tanks.ranking.study import EverySite, place_tanks


@pytest.fixture(scope="session")
def two_loop():
    return example_network("two-loop")


@pytest.fixture
def edited(two_loop):
    """The two-loop network, with pieces of its text replaced."""

    def edit(*replacements):
        text = two_loop.source.text
        for old, new in replacements:
            assert old in text
            text = text.replace(old, new)
        return read_network(UserFile("edited.inp", text.encode()))

    return edit


@pytest.fixture
def place(two_loop):
    def run(network=two_loop, *, tanks=1, refine=0, **problem):
        method = EverySite(tanks=tanks, refine=refine)
        return place_tanks(TankProblem(network, **problem), method=method, threads=1)

    return run
