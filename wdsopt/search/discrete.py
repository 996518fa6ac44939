"""Searches over designs that choose one of a few ordered options for each decision."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from wdsopt.search.run import Run
from wdsopt.search.settings import Settings

GENE = np.int16
_PAST_BEST_RATIO = 0.998  # a past best is recorded only below this share of the last cost


class Scores(NamedTuple):
    cost: np.ndarray
    violation: np.ndarray  # 0 where feasible, infinite where it could not be evaluated


class Objective(Protocol):
    """What a discrete search minimises.

    A design is a row of option numbers. Neighbouring options are similar.
    """

    @property
    def option_counts(self) -> np.ndarray: ...

    @property
    def starting_designs(self) -> np.ndarray:
        """Designs to try before random ones. There may be none."""

    @property
    def width(self) -> int:
        """The number of designs that can be evaluated in the time of one."""

    def evaluate(self, designs: np.ndarray) -> Scores: ...


class Candidate(NamedTuple):
    design: np.ndarray
    cost: float
    violation: float


@dataclass(frozen=True, eq=False)
class Population:
    designs: np.ndarray
    scores: Scores
    elites: int = 0  # the first rows, carried over unchanged


@dataclass(frozen=True, eq=False)
class SearchState:
    """The `detail` of a discrete search's progress. Its arrays are never changed afterwards."""

    best: Candidate
    population: Population | None = None


class Archive:
    """The best distinct designs seen: feasible ones by cost, then the rest by violation."""

    def __init__(self, size: int = 10) -> None:
        self.size = size
        self.candidates: list[Candidate] = []
        #: Feasible designs that once were the best, each a little cheaper than the last.
        self.past_bests: list[Candidate] = []

    @property
    def best(self) -> Candidate:
        return self.candidates[0]

    def offer(self, designs: np.ndarray, scores: Scores) -> None:
        rows = np.arange(len(designs))
        if len(self.candidates) == self.size:
            _, cost, violation = self.candidates[-1]
            tied = (scores.violation == violation) & (scores.cost < cost)
            rows = rows[(scores.violation < violation) | tied]
        if not len(rows):
            return
        known = {candidate.design.tobytes() for candidate in self.candidates}
        for row in rows[np.lexsort((scores.cost[rows], scores.violation[rows]))].tolist():
            design = designs[row].astype(GENE)
            if design.tobytes() not in known:
                known.add(design.tobytes())
                cost, violation = float(scores.cost[row]), float(scores.violation[row])
                self.candidates.append(Candidate(design, cost, violation))
                if len(known) >= 2 * self.size:
                    break
        self.candidates.sort(key=lambda candidate: (candidate.violation, candidate.cost))
        del self.candidates[self.size :]
        is_new = not self.past_bests or self.best.cost < _PAST_BEST_RATIO * self.past_bests[-1].cost
        self.past_bests += [self.best] * (is_new and self.best.violation == 0)

    def report(
        self, run: Run, population: Population | None = None, status: str = "", fraction: float = 0
    ) -> None:
        """End a step of `run` with the best so far and the population's mean cost."""
        best = self.best
        run.report(
            best.cost if best.violation == 0 else None,
            population.scores.cost.sum() / len(population.designs) if population else None,
            detail=SearchState(best, population),
            status=status,
            fraction=fraction,
        )


class DiscreteMethod(Settings):
    """Base class for search methods over discrete designs."""

    def search(self, objective: Objective, run: Run) -> Archive:
        """Search until `run` is over, and return the best distinct designs found.

        At least one design is evaluated, even if the run is over from the start.
        """
        raise NotImplementedError


def random_designs(rng: np.random.Generator, option_counts: np.ndarray, count: int) -> np.ndarray:
    return (rng.random((count, len(option_counts))) * option_counts).astype(GENE)
