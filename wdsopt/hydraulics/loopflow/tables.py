"""The arrays that the solver's kernels read and write.

Links are renumbered as slots: those in loops first, series by series, then the branches. A series
is the links that lie in just the same loops. Each slot points the way that its series does.
"""

from typing import NamedTuple

import numpy as np

from wdsopt.hydraulics.ldl import Pattern


class Signed(NamedTuple):
    """A sparse matrix of ±1, in compressed rows."""

    start: np.ndarray
    position: np.ndarray
    sign: np.ndarray


class Laws(NamedTuple):
    """The data for each slot's head-loss law, besides its pipe's coefficients."""

    is_darcy: bool
    special_slots: np.ndarray  # pumps, and pipes that have a minor loss or may be closed
    minor_factor: np.ndarray  # [slots]
    direction: np.ndarray  # [slots]: −1 where it points against its link
    piece_start: np.ndarray  # [slots + 1]: only pumps have pieces
    pieces: np.ndarray


class Loops(NamedTuple):
    """The loop equations: their structure, and each condition's constant terms."""

    series_start: np.ndarray  # [series + 1]: slots
    series_loops: Signed
    series_entries: Signed  # of the Jacobian
    pattern: Pattern
    tree_flow: np.ndarray  # [conditions, slots]
    head: np.ndarray  # [conditions, loops]: the net head loss around each
    flow_scale: float  # m³/s: a tenth of the total demand


class Bounds(NamedTuple):
    """The order in which heads are computed down the tree, and the limits to check."""

    tree: np.ndarray  # [junctions, 3]: node, parent and slot, each after its parent
    tree_sign: np.ndarray
    head: np.ndarray  # [conditions, junctions, 2]: lowest and highest
    velocity: np.ndarray  # [conditions, slots, 2]
    limited_slots: np.ndarray  # those with a velocity limit
    pump_slots: np.ndarray


class OptionTables(NamedTuple):
    """What each decision's options do: each change puts a value into a row of `LoopArrays.pipe`."""

    start: np.ndarray  # [decisions + 1]: changes
    row: np.ndarray  # [changes]
    value: np.ndarray  # [changes, options]


class LoopArrays(NamedTuple):
    """One thread's lane arrays. Each is flattened over the axes that are listed here."""

    pipe: np.ndarray  # [FIELDS, slots], and then the rows of `loss`
    correction: np.ndarray  # [conditions, loops]
    loss: np.ndarray  # [conditions, slots]
    flow: np.ndarray  # [conditions, slots]
    head: np.ndarray  # [conditions, nodes]
    gradient: np.ndarray  # [slots]
    guessed_gradient: np.ndarray  # [series]
    step: np.ndarray  # [loops]
    scratch: np.ndarray  # [loops]
    jacobian: np.ndarray  # [entries]
    outcome: np.ndarray  # [4]: the rows below, infinite in a lane that is unsolved


#: Metres and m/s outside the limits: in all, and at the worst junction or pipe.
HEAD_EXCESS, VELOCITY_EXCESS, WORST_HEAD, WORST_VELOCITY = range(4)
