"""Resize about a dozen pipes at once, by an integer programme over each one's measured effect.

The last hundredths of a percent need combined changes that annealing is unlikely to find.
Effects add up exactly on branches and nearly so in loops, so an answer may miss by millimetres.
"""

from collections.abc import Callable, Iterator

import highspy
import numpy as np
from scipy.sparse import csc_array

from wdsopt.hydraulics.lanes import WIDTH
from wdsopt.hydraulics.loopflow.tables import VELOCITY_EXCESS
from wdsopt.sizing.methods.auto.island import Island
from wdsopt.sizing.methods.highs import quiet_highs, set_model

_MOST_MOVES, _MOST_NODES = 140, 2500  # the size of a programme, and of its branch-and-bound tree
_NEGLIGIBLE_M = 1e-5
_LOOP_SURCHARGE = 0.004  # the mean random surcharge on a move in a loop, in step costs


class Exchange:
    """One exchange from a design. It needs a single condition, and one pipe per decision."""

    def __init__(self, island: Island, design: np.ndarray) -> None:
        self._island, self.design = island, design.copy()
        decision = np.repeat(np.arange(len(design)), 2)
        option = design[decision] + np.tile([-1, 1], len(design))
        exists = (option >= 0) & (option < island.moves.option_counts[decision])
        self._decision, self._option = decision[exists], option[exists]
        self._margins_m: list[np.ndarray] = []  # of the design itself, and then after each move
        self._velocity_excess: list[float] = []
        self.measuring = self._measure()

    def _measure(self) -> Iterator[bool]:
        """Measure every one-size change, yielding after each batch."""
        island, lowest_m = self._island, self._island.model.bounds.head[0, :, 0]
        limited = np.flatnonzero(np.isfinite(lowest_m))
        for first in range(-1, len(self._option), WIDTH):
            moves = np.arange(first, min(first + WIDTH, len(self._option)))
            lanes, designs = np.flatnonzero(moves >= 0), np.tile(self.design, (WIDTH, 1))
            designs[lanes, self._decision[moves[lanes]]] = self._option[moves[lanes]]
            island.restart(designs)
            self._margins_m += list(island.work.head[limited, : len(moves)].T - lowest_m[limited])
            self._velocity_excess += island.work.outcome[VELOCITY_EXCESS, : len(moves)].tolist()
            yield True

    def solve(self, is_over: Callable[[], bool]) -> np.ndarray:
        """Return the best design found. Call it after `measuring` ends; it takes seconds."""
        island, margins_m = self._island, np.array(self._margins_m)
        usable = np.array(self._velocity_excess[1:]) <= self._velocity_excess[0] + _NEGLIGIBLE_M
        decision, option = self._decision[usable], self._option[usable]
        effects_m = (margins_m[1:][usable] - margins_m[0]).T
        if not effects_m.size or not np.isfinite(effects_m).all():
            return self.design
        effects_m[abs(effects_m) < _NEGLIGIBLE_M] = 0.0
        costs, choices = island.moves.option_cost, island.model.choices
        prices = costs[decision, option] - costs[decision, self.design[decision]]
        looped = choices.decision[island.model.slot_of[choices.links] < island.model.looped_slots]
        surcharge = _LOOP_SURCHARGE * island.step_cost() * island.rng.exponential(size=len(prices))
        prices += surcharge * np.isin(decision, looped)

        # Branch only on the moves with the lowest reduced costs in the relaxation.
        relaxed = _programme(prices, effects_m, -margins_m[0], is_integer=False)
        relaxed.run()
        kept = np.argsort(relaxed.getSolution().col_dual)[:_MOST_MOVES]
        decision, option, effects_m = decision[kept], option[kept], effects_m[:, kept]
        one_each = -1.0 * (decision == np.unique(decision)[:, None])
        least = np.concatenate([-margins_m[0], np.full(len(one_each), -1.0)])
        highs = _programme(prices[kept], np.vstack([effects_m, one_each]), least, is_integer=True)
        highs.cbMipInterrupt += lambda event: event.interrupt() if is_over() else None
        highs.run()
        design, solution = self.design.copy(), highs.getSolution()
        if solution.value_valid:
            made = np.array(solution.col_value) > 0.5
            design[decision[made]] = option[made]
        return design


def _programme(
    prices: np.ndarray, effects: np.ndarray, least: np.ndarray, is_integer: bool
) -> highspy.Highs:
    """Minimise ``prices @ x`` with ``effects @ x >= least``, and x between 0 and 1."""
    at_risk = np.minimum(effects, 0).sum(axis=1) < least
    highs = quiet_highs(mip_max_nodes=_MOST_NODES)
    columns = np.zeros(len(prices)), np.ones(len(prices))
    rows = least[at_risk], np.full(at_risk.sum(), np.inf)
    set_model(highs, prices, csc_array(effects[at_risk]), columns, rows, is_integer)
    return highs
