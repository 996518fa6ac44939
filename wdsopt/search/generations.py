"""The generation loop and budgeted evaluation that the genetic algorithms share."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import nullcontext
from functools import partial

import numpy as np
import param

from wdsopt.errors import InputError
from wdsopt.monitoring import Interrupted
from wdsopt.search.discrete import Archive, DiscreteMethod, Objective, Population, Scores
from wdsopt.search.operators import compile_operators
from wdsopt.search.run import Run

_LONGEST_BATCH_S = 0.1

Measure = Callable[[np.ndarray], tuple[np.ndarray, ...]]

# The settings that several algorithms have. Each gives its own default and `doc`.
population_setting = partial(param.Integer, bounds=(4, 10_000), label="Population")
tournament_setting = partial(param.Integer, bounds=(2, 100), label="Tournament size", precedence=1)
crossover_setting = partial(param.Number, bounds=(0, 1), step=0.05, label="Crossover rate")
mutation_setting = partial(param.Number, bounds=(0, 1), step=0.01, label="Mutation rate")


class BudgetSpent(Exception):
    """Raised when the run ends in the middle of a generation."""


class BudgetedObjective:
    """Evaluates designs, counts them against the run's budget and archives the best.

    A slow generation is evaluated in batches, so that Stop does not wait for all of it.
    """

    def __init__(self, objective: Objective, run: Run, archive: Archive) -> None:
        self.objective, self.run, self.archive = objective, run, archive
        self._width = objective.width
        self._batch_size = 2  # so the starting designs enter the archive's past bests

    def scores(self, designs: np.ndarray) -> Scores:
        return Scores(*self.measures(designs, self.objective.evaluate))

    def measures(self, designs: np.ndarray, measure: Measure) -> tuple[np.ndarray, ...]:
        """Like `scores`, for a `measure` that returns further arrays after cost and violation."""
        parts, done = [], 0
        while done < len(designs):
            if self.run.is_over and self.archive.candidates:
                raise BudgetSpent
            batch = designs[done : done + int(min(self._batch_size, self.run.evaluations_left))]
            started = time.perf_counter()
            try:
                with self.run.until_over() if self.archive.candidates else nullcontext():
                    parts.append(measure(batch))
            except Interrupted:
                raise BudgetSpent from None
            rate = len(batch) / max(time.perf_counter() - started, 1e-9)
            self._batch_size = max(
                2, self._width * math.ceil(rate * _LONGEST_BATCH_S / self._width)
            )
            self.run.spend(len(batch))
            self.archive.offer(batch, Scores(*parts[-1][:2]))
            done += len(batch)
        if len(parts) == 1:
            return tuple(parts[0])
        return tuple(np.concatenate(column) for column in zip(*parts, strict=True))

    def with_children(
        self,
        designs: np.ndarray,
        measures: tuple[np.ndarray, ...],
        kept: np.ndarray,
        children: np.ndarray,
        measure: Measure,
    ) -> tuple[np.ndarray, tuple[np.ndarray, ...]]:
        """The next generation and its measures: the `kept` rows as they were, then `children`."""
        pairs = zip(measures, self.measures(children, measure), strict=True)
        joined = tuple(np.concatenate([old[kept], new]) for old, new in pairs)
        return np.concatenate([designs[kept], children]), joined


def require_room(elites: int, population: int) -> None:
    """Raise an `InputError` if the elites would leave no room for children."""
    if elites >= population:
        raise InputError(
            f"There must be fewer elites ({elites}) than designs in the population ({population})."
        )


class Generational(DiscreteMethod):
    """Base class for methods that produce one population after another."""

    generations = param.Integer(
        None,
        bounds=(1, None),
        label="Generations",
        doc="End after this many. Empty: run until the budget is spent.",
        precedence=1,
    )

    def evolve(self, judge: BudgetedObjective, rng: np.random.Generator) -> Iterator[Population]:
        """Yield the population of each generation. `search` calls this.

        Parameters
        ----------
        judge
            Evaluates designs within the budget, and archives the best.
        rng
            The run's random number generator.
        """
        raise NotImplementedError

    def search(self, objective: Objective, run: Run) -> Archive:
        """Evolve until the method ends, `generations` is reached or the run is over.

        Parameters
        ----------
        objective
            Gives the options of each decision, and the cost and violation of designs.
        run
            The budget, random numbers and progress reporting.

        Returns
        -------
        Archive
            The best distinct designs found.
        """
        with run.off_the_clock("Compiling the genetic operators"):
            compile_operators()
        archive, generations = Archive(), self.generations
        try:
            populations = self.evolve(BudgetedObjective(objective, run, archive), run.rng)
            for generation, population in enumerate(populations, 1):
                fraction = generation / generations if generations else 0.0
                archive.report(run, population, f"Generation {generation:,}", fraction)
                if fraction >= 1 or run.is_over:
                    break
        except BudgetSpent:
            archive.report(run)
        return archive
