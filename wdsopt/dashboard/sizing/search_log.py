"""Snapshots of a search, for the chart of its feasible share and for replaying it."""

from typing import NamedTuple

import numpy as np

from wdsopt.plots.population import diversity
from wdsopt.search.discrete import Candidate, SearchState
from wdsopt.search.progress import Progress

_STEP_RATIO = 1.08  # between successive snapshots, which keeps about 150 of a million steps


class Snapshot(NamedTuple):
    """A search at one step. Feasible share and diversity are NaN without a population."""

    step: int
    evaluations: int
    best: Candidate
    feasible_share: float  # the mean since the last snapshot
    diversity: float


class SearchLog:
    """Collects snapshots in the search's thread, since the page sees only a few of the steps."""

    def __init__(self) -> None:
        self.snapshots: tuple[Snapshot, ...] = ()
        self._step, self._next_step, self._feasible_count, self._design_count = 0, 1.0, 0, 0

    def record(self, progress: Progress) -> None:
        """Count a step's feasible designs, and take a snapshot if one is due."""
        state = progress.detail
        if not isinstance(state, SearchState) or progress.step == self._step:
            return
        self._step, population = progress.step, state.population
        if population:
            self._design_count += len(population.designs)
            self._feasible_count += int(np.count_nonzero(population.scores.violation == 0))
        if progress.step >= self._next_step:
            share = self._feasible_count / self._design_count if self._design_count else np.nan
            varied = diversity(population.designs) if population else np.nan
            self.snapshots += (
                Snapshot(self._step, progress.evaluations, state.best, share, varied),
            )
            self._next_step, self._feasible_count, self._design_count = (
                _STEP_RATIO * progress.step,
                0,
                0,
            )
