"""Join the best districts of two designs, which separate coolings seldom all get right at once."""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import depth_first_order

from wdsopt.hydraulics.lanes import WIDTH
from wdsopt.sizing.methods.auto.island import Island
from wdsopt.sizing.methods.auto.moves import MoveTables

_MOST_BATCHES = 60


def graft(island: Island, stock: np.ndarray) -> Iterator[bool]:
    """Try stretches of the island's best design on `stock`. One batch is solved for each yield."""
    donor, rng = island.chains.best_design.copy(), island.rng
    walk = _walk(island.moves, int(rng.integers(len(stock))))
    island.settle(stock)
    yield True
    for batch in range(_MOST_BATCHES):
        best = island.chains.best_design
        other = np.where(best == stock, donor, stock)
        differing = walk[(best != other)[walk]]
        count = len(differing)
        if batch * WIDTH >= 2 * count * (count - 1):
            return
        first, length = rng.integers(count, size=(WIDTH, 1)), count ** rng.random((WIDTH, 1))
        taken = (np.arange(count) - first) % count < length.round()
        designs = np.tile(best, (WIDTH, 1))
        designs[:, differing] = np.where(taken, other[differing], best[differing])
        island.settle(designs)
        yield True


def _walk(moves: MoveTables, start: int) -> np.ndarray:
    """The decisions depth first, so that each branch of the network is one stretch."""
    count, (starts, neighbours) = len(moves.option_counts), moves.neighbours
    entries = np.ones(len(neighbours)), neighbours, starts
    reached = depth_first_order(
        csr_array(entries, (count, count)), start, return_predecessors=False
    )
    return np.concatenate([reached, np.setdiff1d(np.arange(count), reached)])
