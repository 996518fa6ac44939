"""The genetic algorithm of Fan (2020)."""

from collections.abc import Iterator

import numpy as np
import param

from wdsopt.errors import InputError
from wdsopt.search.discrete import GENE, Population, Scores, random_designs
from wdsopt.search.generations import BudgetedObjective, Generational, population_setting
from wdsopt.search.operators import reset_genes


class Fan(Generational):
    """The genetic algorithm of Fan (2020), with a small population.

    A generation holds the cheapest feasible designs as parents, one child for each, and random
    designs. Until a design is feasible, every pipe grows by one size in each generation.

    References
    ----------
    Fan (2020), Analysis and Optimisation of Water Distribution Systems using EPANET, University
    College London.
    """

    key = "fan"
    title = "Fan 2020"
    summary = (
        "The four cheapest feasible designs survive and breed in a ring; random designs fill the "
        "rest. Until one design is feasible, every pipe grows a size each generation."
    )
    citation = (
        "Fan (2020), Analysis and Optimisation of Water Distribution Systems using EPANET, "
        "University College London."
    )

    population = population_setting(16, doc="The thesis uses 12 to 16 designs.")
    parents = param.Integer(
        4,
        bounds=(2, 1000),
        label="Parents",
        doc="The cheapest designs, which survive unchanged and have one child each.",
    )
    pipes_reset = param.Integer(
        2,
        bounds=(0, 1000),
        label="Pipes reset",
        doc="Pipes of every design but the parents that get a random size.",
    )

    def evolve(self, judge: BudgetedObjective, rng: np.random.Generator) -> Iterator[Population]:
        """Yield one evaluated population after another.

        Raises
        ------
        InputError
            If `population` is less than twice `parents`.
        """
        if self.population < 2 * self.parents:
            raise InputError(
                f"fan's population of {self.population} cannot hold {self.parents} parents and "
                "their children. Raise the population or have fewer parents."
            )
        option_counts = judge.objective.option_counts.astype(np.int64)
        designs = random_designs(rng, option_counts, self.population)
        population = Population(designs, judge.scores(designs))
        while True:
            yield population
            cost, violation = population.scores
            best = np.argsort(np.where(violation > 0, np.inf, cost), kind="stable")[: self.parents]
            parents = population.designs[best]
            others = self._offspring(rng, parents, option_counts)
            if judge.archive.best.violation > 0:
                designs = np.concatenate([parents, others])
                designs = np.minimum(designs + 1, option_counts - 1).astype(GENE)
                population = Population(designs, judge.scores(designs))
            else:
                designs, scores = judge.with_children(
                    population.designs, population.scores, best, others, judge.objective.evaluate
                )
                population = Population(designs, Scores(*scores), len(parents))

    def _offspring(
        self, rng: np.random.Generator, parents: np.ndarray, option_counts: np.ndarray
    ) -> np.ndarray:
        cut = 1 + int(rng.random() * (len(option_counts) - 1))
        random_rows = random_designs(rng, option_counts, self.population - 2 * len(parents))
        others = np.concatenate([ring_children(parents, cut), random_rows])
        reset_genes(rng, others, option_counts, self.pipes_reset)
        return others


def ring_children(parents: np.ndarray, cut: int) -> np.ndarray:
    """Cross each parent with the next, and the last with the first, at gene `cut`."""
    children = np.concatenate([parents[1:], parents[:1]])
    children[:, :cut] = parents[:, :cut]
    return children
