"""A declared option needs no edit of the command line."""

from dataclasses import dataclass
from typing import Annotated

import pytest
from typer.testing import CliRunner

from tests.cli.typed import app_of, read_flags
from tests.raw_epanet import LOOP, network_of
from wdsopt import InputError, SizingProblem, example_network, sizing_example
from wdsopt.cli.declared import Given
from wdsopt.cli.need_flags import own_options
from wdsopt.exports.inputs import input_lines
from wdsopt.options import PERCENT, SWITCH, Choice, Ids, Number, option
from wdsopt.units import Quantity


@dataclass(frozen=True, eq=False, kw_only=True)
class Buried(SizingProblem):
    cover_m: float = option(
        Number(Quantity.LENGTH, least=0.3048), "--cover", "Cover", "Soil on top.", default=1.0
    )
    rock: float = option(Number(PERCENT, least=0), "--rock", "Rock", "Its share.", default=0.0)
    lined: bool = option(SWITCH, "--lined", "Lined", "With mortar.", default=False)
    soil: str = option(
        Choice({"clay": "Clay", "sand": "Sand"}), "--soil", "Soil", "Its kind.", default="clay"
    )
    bored: tuple = option(Ids("pipe"), "--bored", "Bored", "No trench.", default=(), empty="none")


FLAGS = Annotated[Given, own_options(Buried, "Trenches")]


def test_a_new_option_is_in_the_help_with_its_default():
    def command(flags: FLAGS):
        """A study."""

    text = " ".join(CliRunner().invoke(app_of(command), ["--help"]).output.split())
    assert "Trenches" in text
    assert "--cover LENGTH Soil on top. Default: 1 m." in text
    assert "--soil clay|sand Its kind. Default: clay." in text
    assert "--outage" not in text


def test_its_flag_is_read_in_the_networks_units_and_reaches_the_report():
    example = sizing_example("net1")
    network = example.network
    typed = "--cover 4 --rock 7 --lined --soil sand --bored 10,11 --bored 12".split()
    values = read_flags(FLAGS, *typed).read(network)
    assert values == {
        "cover_m": pytest.approx(1.2192),
        "rock": 0.07,
        "lined": True,
        "soil": "sand",
        "bored": ("10", "11", "12"),
    }
    problem = Buried(network, example.catalogue, example.limits, **values)
    lines = dict(input_lines(problem, network, network.units))
    shown = [lines[label] for label in ("Cover", "Rock", "Lined", "Soil", "Bored")]
    assert shown == ["4 ft", "7 %", "yes", "Sand", "10, 11, 12"]


def test_a_flag_that_is_not_given_leaves_the_default():
    assert read_flags(FLAGS).read(network_of(LOOP)) == {}


@pytest.mark.parametrize(
    ("typed", "message"),
    [
        ("--cover 0.5", "--cover must be a number of at least 1 ft, not 0.5 ft."),
        ("--cover deep", "--cover: 'deep' is not a length"),
        ("--rock nan", "--rock must be a number of at least 0 %, not nan."),
        ("--soil peat", "--soil must be clay or sand, not 'peat'."),
        ("--bored 77", "--bored: the network has no pipe called 77"),
    ],
)
def test_a_bad_value_is_refused_by_its_flag_in_the_networks_units(typed, message):
    with pytest.raises(InputError) as refusal:
        read_flags(FLAGS, *typed.split()).read(example_network("net1"))
    assert message in str(refusal.value)
