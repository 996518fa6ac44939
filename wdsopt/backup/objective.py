"""The objective of the backup search."""

import numpy as np

from wdsopt.backup.problem import BackupProblem
from wdsopt.backup.shortfalls import Shortfalls
from wdsopt.hydraulics.scenarios import DESIGN_DTYPE
from wdsopt.search.discrete import Scores
from wdsopt.sizing.methods.objective import SizingObjective

_FLOW_EXPONENT = 0.42  # the economic diameter grows about as flow to this power
_VELOCITIES_MS = (0.3, 0.5, 0.8, 1.2, 1.8, 2.7)  # at the mean flow
_REORDER_EVERY = 25


class BackupObjective:
    """Scores designs by cost factor + shortfall weight × mean curable shortfall.

    That score is the search's "cost". The violation is the intact network's.
    """

    width = 1  # each design's shutdowns fill the solver's batch

    def __init__(
        self,
        problem: BackupProblem,
        intact: SizingObjective,
        shortfalls: Shortfalls,
        floors: np.ndarray,
        traditional: np.ndarray,
    ) -> None:
        """`floors` has the shortfall with the largest pipes for each of the shutdowns."""
        self.space = problem.sizing.space
        self._intact, self._shortfalls = intact, shortfalls
        self._traditional = traditional
        self._cost_scale = problem.original_cost or float(self.space.cost(traditional)) or 1.0
        self._weight = problem.shortfall_weight / len(floors)
        shortfalls.floors = np.nan_to_num(floors, nan=1.0)
        self._priority, self._batches = np.zeros(len(floors)), 0

    @property
    def option_counts(self) -> np.ndarray:
        return self.space.option_counts

    @property
    def starting_designs(self) -> np.ndarray:
        designs = [self._traditional, self.space.largest_design]
        if (present := self.space.present_design) is not None:
            designs += [present, np.maximum(present, self._traditional)]
        return np.array(designs, DESIGN_DTYPE)

    def cost_factors(self, designs: np.ndarray) -> np.ndarray:
        """Each design's cost over today's (the paper's CF): a lower bound on its score."""
        return self.space.cost(designs) / self._cost_scale

    def evaluate(self, designs: np.ndarray) -> Scores:
        curable = self._curable(self._shortfalls.solve(designs))
        score = self.cost_factors(designs) + self._weight * curable.sum(axis=1)
        return Scores(score, np.where(np.isinf(score), np.inf, self._intact.evaluate(designs)[1]))

    def evaluate_below(self, designs: np.ndarray, ceiling: float) -> Scores:
        """Like `evaluate`, but stop early, with infinite scores, on designs above `ceiling`."""
        factors = self.cost_factors(designs)
        solved = self._shortfalls.solve(designs, (ceiling - factors) / self._weight)
        curable = self._curable(solved)
        self._reorder_shutdowns(curable)
        score = factors + self._weight * curable.sum(axis=1)
        violation, below = np.full(len(designs), np.inf), score < ceiling
        if below.any():
            violation[below] = self._intact.evaluate(designs[below]).violation
        return Scores(np.where(below, score, np.inf), violation)

    def peak_flows_m3s(self, design: np.ndarray) -> np.ndarray:
        """Each pipe's largest flow in any shutdown."""
        return self._shortfalls.peak_flows_m3s(design)[self.space.choices.links]

    def head_per_cost(self, design: np.ndarray, step: int, flow_m3s: np.ndarray) -> np.ndarray:
        """For each pipe, the head that one size up (1) or down (-1) changes, over its price."""
        catalogue = self.space.catalogue
        sizes = np.array([design, np.clip(design + step, 0, len(catalogue) - 1)])
        gradient = flow_m3s**2 * np.ptp(catalogue.diameters_m[sizes] ** -5.0, axis=0)
        return gradient / np.maximum(np.ptp(catalogue.costs_per_m[sizes], axis=0), 1e-9)

    def sized_to_flows(self, design: np.ndarray) -> np.ndarray:
        """Designs, from large to small, that suit each pipe's largest flow in any shutdown."""
        flow_m3s, diameters_m = self.peak_flows_m3s(design), self.space.catalogue.diameters_m
        mean_m3s = max(flow_m3s.mean(), 1e-9)
        at_mean_m = np.sqrt(4 * mean_m3s / np.pi / np.array(_VELOCITIES_MS))
        wanted_m = np.outer(at_mean_m, (flow_m3s / mean_m3s) ** _FLOW_EXPONENT)
        sizes = np.minimum(np.searchsorted(diameters_m, wanted_m), len(diameters_m) - 1)
        return sizes.astype(DESIGN_DTYPE)

    def _curable(self, shortfall: np.ndarray) -> np.ndarray:
        return np.maximum(
            np.where(np.isnan(shortfall), 1.0, shortfall) - self._shortfalls.floors, 0
        )

    def _reorder_shutdowns(self, curable: np.ndarray) -> None:
        """Solve first the shutdowns that have recently ruled designs out."""
        known = np.where(np.isinf(curable), 0.0, curable)
        np.add.at(self._priority, known.argmax(axis=1), known.any(axis=1))
        self._batches += 1
        if self._batches % _REORDER_EVERY == 0:
            self._shortfalls.prioritise(self._priority)
            self._priority *= 0.8
