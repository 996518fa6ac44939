"""Combine the best parts of two designs, since one cooling seldom gets every district right."""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import depth_first_order

from wdsopt.hydraulics.lanes import WIDTH
from wdsopt.sizing.methods.auto.island import Island
from wdsopt.sizing.methods.auto.moves import MoveTables

_MOST_BATCHES = 60


def cross_over(island: Island, base: np.ndarray) -> Iterator[bool]:
    """Cross `base` with the island's best design, yielding after each batch."""
    donor, rng = island.chains.best_design.copy(), island.rng
    order = _depth_first_decisions(island.moves, int(rng.integers(len(base))))
    island.restart(base)
    yield True
    for batch in range(_MOST_BATCHES):
        best = island.chains.best_design
        other = np.where(best == base, donor, base)
        differing = order[(best != other)[order]]
        count = len(differing)
        if batch * WIDTH >= 2 * count * (count - 1):
            return
        first, length = rng.integers(count, size=(WIDTH, 1)), count ** rng.random((WIDTH, 1))
        taken = (np.arange(count) - first) % count < length.round()
        designs = np.tile(best, (WIDTH, 1))
        designs[:, differing] = np.where(taken, other[differing], best[differing])
        island.restart(designs)
        yield True


def _depth_first_decisions(moves: MoveTables, start: int) -> np.ndarray:
    """Order the decisions depth first, so that each branch of the network is contiguous."""
    count, (starts, neighbours) = len(moves.option_counts), moves.neighbours
    entries = np.ones(len(neighbours)), neighbours, starts
    reached = depth_first_order(
        csr_array(entries, (count, count)), start, return_predecessors=False
    )
    return np.concatenate([reached, np.setdiff1d(np.arange(count), reached)])
