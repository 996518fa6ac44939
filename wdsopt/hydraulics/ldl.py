"""Sparse LDLᵀ factorisation of many matrices with one pattern, a matrix in each lane."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array, csr_array, diags_array, tril
from scipy.sparse.csgraph import depth_first_order
from scipy.sparse.linalg import splu

from wdsopt.compiled import inline_kernel
from wdsopt.hydraulics.lanes import load, store

INDEX = np.uint32  # unsigned, so that kernels need not allow for negative indices


class Pattern(NamedTuple):
    """The sparsity pattern of L with its fill-in, by column, each starting with its diagonal."""

    column_start: np.ndarray
    row: np.ndarray
    # The entries left of the diagonal, row by row, and where the column of each starts and ends.
    row_start: np.ndarray
    row_entry: np.ndarray
    row_column: np.ndarray


def elimination_order(matrix: csr_array) -> np.ndarray:
    """A minimum-degree order for a symmetric matrix with no negative entries."""
    if matrix.shape[0] < 2:
        return np.arange(matrix.shape[0])
    dominant = csc_array(matrix + diags_array(matrix.sum(axis=0) + 1.0))
    return np.argsort(splu(dominant, "MMD_AT_PLUS_A", options={"SymmetricMode": True}).perm_c)


def postordered(matrix: csr_array, order: np.ndarray) -> np.ndarray:
    """Postorder the elimination tree: the same fill-in, with better memory locality (Liu 1990)."""
    pattern, size = factor_pattern(matrix[order][:, order]), len(order)
    starts = pattern.column_start.astype(int)
    parent = np.where(np.diff(starts) > 1, np.append(pattern.row, 0)[starts[:-1] + 1], size)
    tree = csr_array((np.ones(size), (parent, np.arange(size))), (size + 1, size + 1))
    return order[depth_first_order(tree, size, return_predecessors=False)[:0:-1]]


def factor_pattern(matrix: csr_array) -> Pattern:
    """The symbolic factorisation of a symmetric matrix."""
    size, lower = matrix.shape[0], csc_array(tril(matrix, -1))
    below = [
        set(lower.indices[lower.indptr[j] : lower.indptr[j + 1]].tolist()) for j in range(size)
    ]
    rows, starts = [], [0]
    for j in range(size):
        column = sorted(below[j])
        below[j].clear()
        if column:  # a column's fill lands in its parent's, in the elimination tree
            below[column[0]].update(column[1:])
        rows += [j, *column]
        starts.append(len(rows))
    row, column_of = np.array(rows, dtype=int), np.repeat(np.arange(size), np.diff(starts))
    left = np.flatnonzero(row != column_of)
    left = left[np.argsort(row[left], kind="stable")]
    row_start = np.searchsorted(row[left], np.arange(size + 1))
    return Pattern(*(np.array(a, INDEX) for a in (starts, row, row_start, left, column_of[left])))


def entry_positions(pattern: Pattern, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """The storage positions of entries on or below the diagonal."""
    size = len(pattern.column_start) - 1
    keys = np.repeat(np.arange(size), np.diff(pattern.column_start)) * size + pattern.row
    return np.searchsorted(keys, columns.astype(np.int64) * size + rows)


@inline_kernel
def factorise(pattern: Pattern, matrix: np.ndarray, scratch: np.ndarray) -> None:
    """Factorise in place, column by column, leaving 1/D on the diagonal and L D below it."""
    starts, row = pattern.column_start, pattern.row
    for column in range(len(starts) - 1):
        for entry in range(starts[column], starts[column + 1]):
            store(scratch, row[entry], load(matrix, entry))
        for left in range(pattern.row_start[column], pattern.row_start[column + 1]):
            first, earlier = pattern.row_entry[left], pattern.row_column[left]
            factor = load(matrix, first) * load(matrix, starts[earlier])
            for entry in range(first, starts[earlier + 1]):
                store(scratch, row[entry], load(scratch, row[entry]) - factor * load(matrix, entry))
        store(scratch, column, 1.0 / load(scratch, column))
        for entry in range(starts[column], starts[column + 1]):
            store(matrix, entry, load(scratch, row[entry]))


@inline_kernel
def substitute(pattern: Pattern, matrix: np.ndarray, values: np.ndarray) -> None:
    """Solve by forward and back substitution, overwriting the right-hand sides in `values`."""
    starts, row = pattern.column_start, pattern.row
    size = len(starts) - 1
    for column in range(size):
        value = load(values, column)
        for left in range(pattern.row_start[column], pattern.row_start[column + 1]):
            value -= load(matrix, pattern.row_entry[left]) * load(values, pattern.row_column[left])
        store(values, column, value * load(matrix, starts[column]))
    for column in range(size - 1, -1, -1):
        value, inverse = load(values, column), load(matrix, starts[column])
        for entry in range(starts[column] + 1, starts[column + 1]):
            value -= inverse * load(matrix, entry) * load(values, row[entry])
        store(values, column, value)
