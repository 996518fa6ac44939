import numpy as np
import pytest

from tests.backup.small_networks import network_of
from wdsopt.backup.assessment import rank_segments
from wdsopt.backup.problem import BackupProblem
from wdsopt.backup.segments import IsolationValve, ValveLayout, colour_numbers, find_segments
from wdsopt.backup.valve_file import read_isolation_valves
from wdsopt.backup.valve_rules import valves_by_rule
from wdsopt.errors import InputError
from wdsopt.examples.backup import backup_example
from wdsopt.examples.registry import example_network
from wdsopt.network.decoding import UserFile

NET1 = example_network("net1")


def partition(labels):
    groups = {}
    for element, label in labels.items():
        groups.setdefault(label, set()).add(element)
    return {frozenset(group) for group in groups.values()}


def read(text):
    return read_isolation_valves(UserFile("valves.csv", text.encode()), NET1)


@pytest.mark.parametrize(
    ("name", "placement", "count"),
    [
        ("net1", "random", 6),
        ("net1", "strategic", 0),
        ("net3", "random", 60),
        ("net3", "strategic", 1),
    ],
)
def test_segments_agree_with_wntr(name, placement, count, tmp_path):
    import wntr

    network = example_network(name)
    (tmp_path / "network.inp").write_bytes(network.to_bytes())
    model = wntr.network.WaterNetworkModel(str(tmp_path / "network.inp"))
    layer = wntr.network.generate_valve_layer(model, placement, count, seed=3)
    layer.to_csv(tmp_path / "layer.csv")
    valves = read_isolation_valves(tmp_path / "layer.csv", network)
    assert valves.valves == ValveLayout(layer).valves

    ours = find_segments(network, valves)
    of_node, of_link, sizes = wntr.metrics.valve_segments(model.to_graph(), layer)
    theirs = {("node", k): v for k, v in of_node.items()} | {
        ("link", k): v for k, v in of_link.items()
    }
    labels = {("node", k): v for k, v in zip(network.nodes.ids, ours.of_node, strict=True)}
    labels |= {("link", k): v for k, v in zip(network.links.ids, ours.of_link, strict=True)}
    assert partition(labels) == partition(theirs)
    assert len(ours) == len(sizes)


def test_net1_has_the_papers_cost_six_valves_and_five_segments():
    problem = backup_example("net1")
    assert (len(problem.valves), len(problem.segments)) == (6, 5)
    assert round(problem.original_cost) == 2_455_270


def test_a_segments_boundary_leaves_out_a_valve_with_the_segment_on_both_sides():
    segments = find_segments(NET1, ValveLayout([("10", "11"), ("21", "22")]))
    assert segments.boundary(0) == segments.boundary(1) == [("10", "11")]


@pytest.mark.parametrize(("rule", "valves"), [("both-ends", 68), ("n-1", 36), ("crossings", 13)])
def test_rules_place_as_many_valves_as_the_nodes_degrees_give(rule, valves):
    hanoi = example_network("hanoi")
    degrees = np.bincount([*hanoi.links.start, *hanoi.links.end])
    expected = {"both-ends": degrees, "n-1": degrees - 1, "crossings": degrees[degrees > 2] - 1}
    assert len(valves_by_rule(hanoi, rule)) == expected[rule].sum() == valves


def test_neighbouring_segments_differ_in_colour():
    network = example_network("net3")
    segments = find_segments(network, valves := valves_by_rule(network, "n-1"))
    colours = colour_numbers(segments, 7)
    for link, node in valves:
        sides = (
            segments.of_link[network.links.index[link]],
            segments.of_node[network.nodes.index[node]],
        )
        assert sides[0] == sides[1] or colours[sides[0]] != colours[sides[1]]


@pytest.mark.parametrize(
    "text",
    [
        "link,node\n10,11\n110,12\n",
        "\ufeffNode;Pipe\r\n11;10\r\n12;110\r\n",
        "Id,Link ID,Node ID\nV1,10,11\nV2,110,12\nV3,10,11\n",
        "10,11\n110,12\n",
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(text):
    assert read(text).valves == (IsolationValve("10", "11"), IsolationValve("110", "12"))


@pytest.mark.parametrize(
    ("rows", "complaint"),
    [
        ("10,11\nP9,12\n", "line 3: the network has no pipe or other link called P9"),
        ("10,J7\n", "line 2: the network has no node called J7"),
        ("10,32\n", "line 2: node 32 is not at an end of link 10. Link 10 joins nodes 10 and 11"),
        ("10,\n", "line 2: the empty cell under 'node'"),
        ("", "no rows"),
    ],
)
def test_a_bad_table_is_refused_with_the_place_and_the_cause(rows, complaint):
    with pytest.raises(InputError, match=complaint):
        read("link,node\n" + rows)


@pytest.mark.parametrize(
    ("valves", "options", "complaint"),
    [
        ([], {}, "no isolation valves"),
        ([("21", "22")], {}, "in one piece"),
        ([("P9", "22")], {}, "valve 1: net1.inp has no pipe or other link called P9"),
        ([("10", "11")], {"required_pressure_m": 0}, "Min pressure"),
        ([("10", "11")], {"shortfall_weight": float("nan")}, "weight"),
        ([("10", "11")], {"time_s": 25 * 3600}, "between hour 0 and hour 24"),
        ([("10", "11")], {"fixed": ("9",)}, "no pipe called 9"),
    ],
)
def test_a_problem_is_checked_when_made(valves, options, complaint):
    with pytest.raises(InputError, match=complaint):
        BackupProblem(NET1, valves, **options)


def test_the_models_own_gate_valves_cut_it_into_segments():
    network = network_of(
        "[JUNCTIONS]\nA 0 1\nB 0 0\nC 0 1\nD 0 0\nE 0 1\n[RESERVOIRS]\nR 50\n"
        "[PIPES]\nP R A 9 99 99\nQ B C 9 99 99\nS D E 9 99 99\n"
        "[VALVES]\nG A B 99 TCV 0\nM C D 99 TCV 0\n[STATUS]\nG Open\n"
        "[CONTROLS]\nLINK M 5 AT TIME 1\n[OPTIONS]\nUnits LPS\n"
    )
    valves = valves_by_rule(network, "from-model")
    assert list(valves) == [("G", "A")]
    assert rank_segments(BackupProblem(network, valves)).lost == pytest.approx([1, 2 / 3])
