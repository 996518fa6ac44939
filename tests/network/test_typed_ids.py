"""Civil 3D writes ids with no-break spaces, and people type them with plain blanks."""

import pytest

from tests.raw_epanet import LOOP, network_of, run_raw
from wdsopt.cli.id_lists import read_junctions, read_pipes
from wdsopt.errors import InputError
from wdsopt.hydraulics.demands import with_extra_demand
from wdsopt.network.decoding import UserFile
from wdsopt.sizing.problem.limits_file import read_limits

PIPE, NODE = "Main\xa0-\xa0(2)", "Mill\xa0Lane"
TEXT = LOOP.replace("P2", PIPE).replace(" B ", f" {NODE} ")


@pytest.fixture(scope="module", params=["utf-8", "cp1252"])
def network(request):
    return network_of(TEXT, request.param)


@pytest.mark.parametrize("typed", ["id:Main - (2)", "Main - (2)", "Main - (2),Main - (2)", PIPE])
def test_flag_finds_the_pipe(network, typed):
    assert read_pipes([typed], network, "--fixed") == (PIPE,)


def test_flag_finds_the_junction(network):
    assert read_junctions(["A, Mill Lane"], network, "--sites") == ("A", NODE)


@pytest.mark.parametrize("typed", ["Mill Lane", NODE])
def test_table_finds_the_junction(network, typed):
    table = UserFile("limits.csv", f"Node,Max pressure (m)\n{typed},50".encode())
    limits = read_limits(table, network)
    assert (limits.node_max_pressure_m, limits.notes) == ({NODE: 50}, ())


def test_library_finds_them(network):
    assert network.links.find_pipes(["Main - (2)"], "Here").tolist() == [1]
    loaded = with_extra_demand(network, {"Mill Lane": 0.002})
    assert run_raw(loaded.to_bytes()).demands[0, 1] == pytest.approx(10)


def test_exact_id_wins_and_a_doubtful_one_is_refused():
    links = network_of(TEXT.replace("P3", '"Main - (2)"')).links
    assert links.find_pipes([PIPE, "Main - (2)"], "Here").tolist() == [1, 2]
    with pytest.raises(InputError, match="no pipe called"):
        links.find_pipes(["Main\xa0- (2)"], "Here")
