"""Which decisions' pipes meet, for the annealers' moves that change nearby pipes together."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from wdsopt.compiled import inline_kernel
from wdsopt.sizing.problem.space import DesignSpace


class RaggedArray(NamedTuple):
    """Rows of unequal length, for kernels. Row `i` is `items[starts[i] : starts[i + 1]]`."""

    starts: np.ndarray
    items: np.ndarray

    @classmethod
    def from_pairs(cls, count: int, rows: np.ndarray, items: np.ndarray) -> "RaggedArray":
        """Group the distinct items, sorted, into `count` rows. Later rows are left out."""
        pairs = np.unique(np.stack([rows, items], axis=1).astype(np.int64), axis=0)
        return cls(pairs[:, 0].searchsorted(np.arange(count + 1)), pairs[:, 1].copy())


@inline_kernel
def random_item(ragged: RaggedArray, row: int, draw: float) -> int:
    """Pick an item of a row that is not empty, given a uniform `draw` from [0, 1)."""
    first = ragged.starts[row]
    return ragged.items[first + int(draw * (ragged.starts[row + 1] - first))]


def decision_incidence(space: DesignSpace) -> csr_array:
    """[decisions, nodes]: non-zero where a pipe of the decision ends at the node."""
    choices, links = space.choices, space.network.links
    ends = np.concatenate([links.start[choices.links], links.end[choices.links]])
    return csr_array((np.ones(len(ends)), (np.tile(choices.decision, 2), ends)))


def decision_adjacency(space: DesignSpace) -> csr_array:
    """[decisions, decisions]: non-zero where pipes share a node, the diagonal included."""
    incidence = decision_incidence(space)
    return incidence @ incidence.T
