"""An island: sixteen annealing chains for one thread, with their own arrays and random numbers."""

from typing import Any, cast

import numpy as np
from numba import typeof
from scipy.sparse import csr_array, diags_array

from wdsopt.hydraulics.lanes import WIDTH
from wdsopt.hydraulics.loopflow.model import LoopModel
from wdsopt.search.discrete import Scores
from wdsopt.sizing.methods.auto.annealing import Cooling, anneal, restart
from wdsopt.sizing.methods.auto.moves import MoveTables, new_chains
from wdsopt.sizing.methods.neighbours import RaggedArray, decision_adjacency
from wdsopt.sizing.problem.space import DesignSpace

_INITIAL_PENALTY_WEIGHT = 10.0  # step costs per metre


def moves_of(space: DesignSpace) -> MoveTables:
    adjacency = decision_adjacency(space)
    # A decision that meets no other is its own neighbour, so that every walk has somewhere to go.
    adjacency = csr_array(
        adjacency - diags_array(adjacency.diagonal() * (np.diff(adjacency.indptr) > 1))
    )
    adjacency.eliminate_zeros()
    neighbours = RaggedArray(adjacency.indptr.astype(np.int64), adjacency.indices.astype(np.int64))
    return MoveTables(space.option_counts, space.option_cost, neighbours)


class Island:
    def __init__(self, model: LoopModel, moves: MoveTables, rng: np.random.Generator) -> None:
        self.model, self.moves, self.rng = model, moves, rng
        self.work = model.workspace()
        self.chains = new_chains(len(moves.option_counts), self.work, int(rng.integers(2**63)))
        self.evaluations = 0
        tables = model.laws, model.loops, model.bounds, model.options
        self._arguments = *tables, self.work, moves, self.chains

    @property
    def best(self) -> tuple[np.ndarray, Scores]:
        """The best design and its scores, as a batch of one."""
        violation, cost = self.chains.best_score[:, None].copy()
        return self.chains.best_design[None].copy(), Scores(cost, violation)

    def compile(self) -> None:
        """Compile the kernels without solving anything."""
        cast(Any, restart).compile(tuple(map(typeof, self._arguments)))
        self.anneal(0, 0.0, 0.0, 0.0)

    def restart(self, designs: np.ndarray) -> None:
        """Solve one design for all the chains, or one for each, and continue from there."""
        self.chains.design[:] = designs
        restart(*self._arguments)
        self.evaluations += WIDTH

    def reheat(self) -> None:
        """Begin a cooling: forget the best design and reset the penalty's weight."""
        self.chains.best_score[:] = np.inf
        self.chains.weight[0] = _INITIAL_PENALTY_WEIGHT * self.step_cost()

    def anneal(self, steps: int, heat: float, adaptation: float, replacement: float) -> None:
        """Take steps at a temperature of `heat` step costs. The rest is as in `Cooling`."""
        anneal(*self._arguments, steps, Cooling(heat * self.step_cost(), adaptation, replacement))
        self.evaluations += WIDTH * steps

    def step_cost(self) -> float:
        """The mean cost of changing a pipe by one size: the unit of temperature."""
        moves, design = self.moves, self.chains.design[0]
        lower = np.minimum(design, moves.option_counts - 2).clip(0)
        upper = np.minimum(lower + 1, moves.option_counts - 1)
        rows = np.arange(len(design))
        steps = moves.option_cost[rows, upper] - moves.option_cost[rows, lower]
        return float(abs(steps).mean()) or 1.0
