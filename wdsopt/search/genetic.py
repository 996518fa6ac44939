"""The general genetic algorithm."""

from collections.abc import Iterator
from functools import partial
from typing import Protocol, runtime_checkable

import numpy as np
import param

from wdsopt.errors import InputError
from wdsopt.search import operators
from wdsopt.search.discrete import GENE, Objective, Population, Scores, random_designs
from wdsopt.search.generations import (
    BudgetedObjective,
    Generational,
    Measure,
    crossover_setting,
    mutation_setting,
    population_setting,
    require_room,
    tournament_setting,
)

_GENERATIONS_TO_FULL_BOOST = 50
_MIN_PATIENCE = 20
_PENALTY_STEP = 1.05  # per generation
_STREAK_PER_EXTRA_STEP = 10  # the penalty moves faster the longer it has been wrong
_MAX_EXTRA_STEPS = 10
_PENALTY_RANGE = 1e9


@runtime_checkable
class WeightedObjective(Protocol):
    def evaluate_weighted(self, designs: np.ndarray, factor: float) -> tuple[np.ndarray, ...]:
        """Cost, violation, and the cost with each decision penalised for violations it causes."""


class GeneticAlgorithm(Generational):
    """A generational genetic algorithm with elitism and a choice of each operator.

    Give the settings as keywords, as in ``GeneticAlgorithm(population=50)``. When progress stalls,
    it raises the mutation rate and later restarts from a random population.

    Raises
    ------
    InputError
        If a setting is unknown or out of range. The search raises it if `elites` is not below
        `population`.

    References
    ----------
    Deb (2000), for the "feasible-first" ranking.

    van Dijk et al. (2008), for the "weighted-penalty" ranking.
    """

    key = "ga"
    title = "Genetic algorithm"
    summary = "Breeds a population of designs by selection, crossover and mutation."

    population = population_setting(100, doc="Designs in each generation.")
    mutation_rate = mutation_setting(
        None, doc="The chance that each pipe of a child changes. Empty: one pipe a child."
    )
    crossover_rate = crossover_setting(0.9, doc="The chance that two parents swap genes.")
    elites = param.Integer(
        4, bounds=(0, 1000), label="Elites", doc="The best designs, which survive unchanged."
    )
    selection = param.Selector(
        objects=list(operators.SELECTIONS),
        label="Selection",
        doc="Parents win tournaments, or are drawn in inverse proportion to their cost.",
        precedence=1,
    )
    tournament_size = tournament_setting(2, doc="More entrants converge sooner and explore less.")
    crossover = param.Selector(
        default="uniform",
        objects=list(operators.CROSSOVERS),
        label="Crossover",
        doc="Where the parents' genes are cut.",
        precedence=1,
    )
    mutation = param.Selector(
        default="neighbour",
        objects=list(operators.MUTATIONS),
        label="Mutation",
        doc="To a random size, a neighbouring size, or the smallest or largest.",
        precedence=1,
    )
    constraints = param.Selector(
        objects=["adaptive-penalty", "feasible-first", "static-penalty", "weighted-penalty"],
        label="Constraint handling",
        doc="How designs that break a limit rank. The adaptive penalty rises while the best design "
        "is infeasible and falls while it is feasible.",
        precedence=1,
    )
    penalty = param.Number(
        0.02,
        bounds=(0, None),
        inclusive_bounds=(False, True),
        step=0.01,
        label="Penalty",
        doc="The share of the first generation's mean cost added for each metre of violation. "
        "The adaptive penalty starts from it.",
        precedence=1,
    )
    penalty_factor = param.Number(
        2.0,
        bounds=(0.1, 20),
        step=0.5,
        label="Weighted penalty factor",
        doc="PF of van Dijk et al. (2008): how hard a pipe that feeds a low node is penalised.",
        precedence=1,
    )
    mutation_boost = param.Number(
        1.5,
        bounds=(1, 20),
        step=0.5,
        label="Mutation boost",
        doc="The mutation rate rises to this multiple over 50 generations without progress.",
        precedence=1,
    )
    restart_after = param.Integer(
        None,
        bounds=(0, None),
        label="Restart after",
        doc="Generations without progress before a fresh population. Empty: 20, and one more for "
        "each pipe. 0: never.",
        precedence=1,
    )
    stop_after = param.Integer(
        None,
        bounds=(1, None),
        label="Stop after",
        doc="Generations without a better design before the run ends. Empty: never.",
        precedence=1,
    )

    def evolve(self, judge: BudgetedObjective, rng: np.random.Generator) -> Iterator[Population]:
        require_room(self.elites, self.population)
        best, unimproved, stop_after = None, 0, self.stop_after
        starts = judge.objective.starting_designs[: self.population].astype(GENE)
        ranking = _Ranking(self.constraints, self.penalty)
        while True:
            for population in self._evolve_until_stagnant(judge, rng, starts, ranking):
                yield population
                unimproved = unimproved + 1 if judge.archive.best is best else 0
                best = judge.archive.best
                if unimproved == stop_after:
                    return
            starts = starts[:0]  # they would lead a fresh population to the same place

    def _evolve_until_stagnant(
        self,
        judge: BudgetedObjective,
        rng: np.random.Generator,
        starts: np.ndarray,
        ranking: "_Ranking",
    ) -> Iterator[Population]:
        # Settings are read once: each access takes as long as solving two small designs.
        elites, patience = self.elites, self.restart_after
        option_counts = judge.objective.option_counts.astype(np.int64)
        if patience is None:
            patience = _MIN_PATIENCE + len(option_counts)
        measure, how = self._measure(judge.objective), self._breeding()
        rates = self._mutation_rates(len(option_counts))

        fresh = random_designs(rng, option_counts, self.population - len(starts))
        designs = np.concatenate([starts, fresh])
        measures = judge.measures(designs, measure)
        record, stagnant, carried = (np.inf, np.inf), 0, 0
        while not patience or stagnant < patience:
            cost, violation = measures[:2]
            yield Population(designs, Scores(cost, violation), carried)
            best = operators.best_row(cost, violation)
            leader = violation[best], cost[best]
            record, stagnant = (leader, 0) if leader < record else (record, stagnant + 1)

            fitness = ranking.fitness(measures)
            kept, carried = fitness.argsort(kind="stable")[:elites], elites
            rate = rates[min(stagnant, len(rates) - 1)]
            children = operators.breed(rng, designs, fitness, option_counts, how, rate)
            designs, measures = judge.with_children(designs, measures, kept, children, measure)

    def _measure(self, objective: Objective) -> Measure:
        if self.constraints != "weighted-penalty":
            return objective.evaluate
        if not isinstance(objective, WeightedObjective):
            raise InputError("The weighted penalty is for pipe sizing alone.")
        return partial(objective.evaluate_weighted, factor=self.penalty_factor)

    def _breeding(self) -> operators.Breeding:
        return operators.Breeding(
            children=self.population - self.elites,
            selection=operators.SELECTIONS.index(self.selection),
            tournament_size=self.tournament_size,
            crossover=operators.CROSSOVERS.index(self.crossover),
            crossover_rate=float(self.crossover_rate),
            mutation=operators.MUTATIONS.index(self.mutation),
        )

    def _mutation_rates(self, genes: int) -> list[float]:
        """The mutation rate for each number of generations without progress."""
        rate = self.mutation_rate
        if rate is None:
            rate = min(0.25, 1 / genes)
        return np.linspace(rate, rate * self.mutation_boost, _GENERATIONS_TO_FULL_BOOST).tolist()


class _Ranking:
    """Computes the penalised costs of successive generations. Lower is better."""

    def __init__(self, constraints: str, penalty: float) -> None:
        self._constraints, self._penalty = constraints, penalty
        self._reference_cost = 0.0
        self._streak = 0  # generations in a row whose best is infeasible; negative if feasible

    def fitness(self, measures: tuple[np.ndarray, ...]) -> np.ndarray:
        cost, violation = measures[:2]
        if self._constraints == "weighted-penalty":
            return measures[2]
        if self._constraints == "feasible-first":
            # Deb (2000): any feasible design beats any other, and the others rank by violation.
            return np.where(violation > 0, (cost.max() + 1) * (1 + violation), cost)
        self._reference_cost = self._reference_cost or float(cost.mean()) or 1.0
        fitness = cost + self._penalty * self._reference_cost * violation
        if self._constraints == "adaptive-penalty":
            self._adapt(1 if violation[fitness.argmin()] > 0 else -1)
        return fitness

    def _adapt(self, direction: int) -> None:
        """Adjust the penalty to keep the population near the limits, where the optimum lies."""
        self._streak = direction + (self._streak if self._streak * direction > 0 else 0)
        extra_steps = min(abs(self._streak) / _STREAK_PER_EXTRA_STEP, _MAX_EXTRA_STEPS)
        penalty = self._penalty * _PENALTY_STEP ** (direction * (1 + extra_steps))
        self._penalty = min(max(penalty, 1 / _PENALTY_RANGE), _PENALTY_RANGE)
