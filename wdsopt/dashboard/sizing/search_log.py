"""A search's course, kept for the chart of its feasible share and for replaying it."""

from typing import NamedTuple

import numpy as np

from wdsopt.plots.population import diversity
from wdsopt.search.discrete import Candidate, SearchState
from wdsopt.search.progress import Progress

_SPACING = 1.08  # between the steps that are kept: about 150 of a million


class Snapshot(NamedTuple):
    """The shares are NaN for a method without a population."""

    step: int
    evaluations: int
    best: Candidate
    feasible_share: float  # the mean since the last snapshot
    diversity: float


class SearchLog:
    """The searching thread notes every step, since the page sees only a few of them."""

    def __init__(self) -> None:
        self.snapshots: tuple[Snapshot, ...] = ()
        self._step, self._due, self._feasible, self._seen = 0, 1.0, 0, 0

    def note(self, progress: Progress) -> None:
        state = progress.detail
        if not isinstance(state, SearchState) or progress.step == self._step:
            return
        self._step, population = progress.step, state.population
        if population:
            self._seen += len(population.designs)
            self._feasible += int(np.count_nonzero(population.scores.violation == 0))
        if progress.step >= self._due:
            share = self._feasible / self._seen if self._seen else np.nan
            varied = diversity(population.designs) if population else np.nan
            self.snapshots += (
                Snapshot(self._step, progress.evaluations, state.best, share, varied),
            )
            self._due, self._feasible, self._seen = _SPACING * progress.step, 0, 0
