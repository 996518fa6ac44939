"""Searches over bounded real variables. Feasible points rank by cost, the rest by violation."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import cast

import numpy as np

from wdsopt.search.discrete import Archive, Candidate, Objective, Scores
from wdsopt.search.generations import BudgetedObjective, BudgetSpent
from wdsopt.search.run import Run
from wdsopt.search.settings import Settings

#: Scores rows of points that lie in the unit cube.
Evaluate = Callable[[np.ndarray], Scores]


@dataclass(frozen=True, eq=False)
class BoxObjective:
    evaluate: Callable[[np.ndarray], Scores]  # a row for each point
    lower: np.ndarray
    upper: np.ndarray
    starting_points: tuple[np.ndarray, ...] = ()  # tried before any random ones
    width: int = 1  # the number of points that can be evaluated in the time of one


@dataclass(frozen=True, eq=False)
class Optimum:
    """The best point seen. It is also the `detail` of a continuous search's progress."""

    point: np.ndarray
    cost: float
    violation: float
    #: [improvements, 2]: the evaluation count and the cost of each better feasible point.
    improvements: np.ndarray = field(repr=False)


def ranking(scores: Scores) -> np.ndarray:
    """Positions from best to worst, along the last axis."""
    return np.lexsort((scores.cost, scores.violation), axis=-1)


def is_better(one: Scores, other: Scores) -> np.ndarray:
    tied = one.violation == other.violation
    return (one.violation < other.violation) | (tied & (one.cost < other.cost))


class _BestPoint(Archive):
    def __init__(self) -> None:
        super().__init__(1)
        self._seen = 0
        self._improvements: list[tuple[int, float]] = []

    def offer(self, designs: np.ndarray, scores: Scores) -> None:
        pairs = zip(scores.violation.tolist(), scores.cost.tolist(), strict=True)
        record = (self.best.violation, self.best.cost) if self.candidates else None
        for row, (violation, cost) in enumerate(pairs):
            if record is None or (violation, cost) < record:
                record = violation, cost
                self.candidates = [Candidate(designs[row].copy(), cost, violation)]
                if violation == 0:
                    self._improvements.append((self._seen + row + 1, cost))
        self._seen += len(designs)

    def optimum(self) -> Optimum:
        return Optimum(*self.best, np.array(self._improvements, dtype=float).reshape(-1, 2))


class ContinuousMethod(Settings):
    """Base class for search methods over bounded real variables."""

    def evolve(
        self, evaluate: Evaluate, size: int, starts: np.ndarray, run: Run
    ) -> Iterator[tuple[float, Scores]]:
        """Search the unit cube, and yield the fraction done and the scores after each step.

        Parameters
        ----------
        evaluate
            Returns the cost and violation of each row of points.
        size
            The number of dimensions.
        starts
            Rows of points to try before random ones.
        run
            The budget and random numbers.
        """
        raise NotImplementedError

    def _evolve_in_batches(
        self, evaluate: Evaluate, size: int, starts: np.ndarray, run: Run, width: int
    ) -> Iterator[tuple[float, Scores]]:
        """Like `evolve`, when `width` points can be evaluated in the time of one."""
        return self.evolve(evaluate, size, starts, run)

    def search(self, objective: BoxObjective, run: Run) -> Optimum:
        """Search until the method ends or the run is over. At least one point is evaluated.

        Parameters
        ----------
        objective
            The function to minimise, its bounds and any starting points.
        run
            The budget, random numbers and progress reporting.

        Returns
        -------
        Optimum
            The best point found, with its cost and violation.
        """
        lower, span, best = objective.lower, objective.upper - objective.lower, _BestPoint()
        # The cast is safe, since only `evaluate` and `width` are used.
        budgeted = BudgetedObjective(cast(Objective, objective), run, best)

        def evaluate(points: np.ndarray) -> Scores:
            return budgeted.scores(lower + span * points)

        def report(fraction: float, mean: float | None) -> None:
            found = best.optimum()
            cost = found.cost if found.violation == 0 else None
            run.report(cost, mean, detail=found, fraction=fraction)

        starts = (np.reshape(objective.starting_points, (-1, len(span))) - lower) / span
        try:
            for fraction, scores in self._evolve_in_batches(
                evaluate, len(span), starts, run, objective.width
            ):
                report(fraction, float(scores.cost.mean()))
        except BudgetSpent:
            report(1.0, None)
        return best.optimum()
