import numpy as np
import pytest

from benchmarks.street_grids import street_grid
from tests.hydraulics.loopflow.random_networks import random_network
from wdsopt.examples.registry import example_network
from wdsopt.hydraulics.loopflow.basis import loop_basis


@pytest.mark.parametrize("seed", range(5))
def test_any_corrections_keep_continuity_and_the_loops_are_a_basis(seed):
    network, rng = random_network(seed, sources=3), np.random.default_rng(seed)
    basis, links, junctions = loop_basis(network), network.links, network.nodes.junction_count
    demands = rng.random(junctions)
    flows = basis.tree_flows(demands) + rng.normal(size=len(basis.chords)) @ basis.loops
    nodes = len(network.nodes)
    arriving = np.bincount(links.end, flows, nodes) - np.bincount(links.start, flows, nodes)
    assert arriving[:junctions] == pytest.approx(demands)
    assert np.linalg.matrix_rank(basis.loops.toarray()) == links.is_open.sum() - junctions


def test_fossolo_has_loops_as_short_as_those_of_ivetic():
    loops = loop_basis(example_network("fossolo")).loops
    assert loops.shape[0] == 22
    assert loops.nnz <= 101


def test_the_loops_of_a_street_grid_are_about_its_blocks():
    loops = loop_basis(street_grid(500)).loops
    assert loops.nnz / loops.shape[0] < 5.5  # a tenth of the streets are missing
