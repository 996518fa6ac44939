"""The base class of the presets that rank by a penalised cost."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import param

from wdsopt.errors import InputError
from wdsopt.search.discrete import Population, Scores, random_designs
from wdsopt.search.generations import (
    BudgetedObjective,
    Generational,
    population_setting,
    require_room,
)
from wdsopt.sizing.methods.objective import SizingObjective


class PenaltyGeneticAlgorithm(Generational):
    """Starts from random designs, and replaces all but the elites in each generation."""

    population = population_setting(100, doc="Designs in each generation.")

    elites = param.Integer(
        0,
        bounds=(0, 1000),
        label="Elites",
        doc="The best designs, which survive unchanged. The paper describes none: try a few.",
        precedence=1,
    )

    def measure(self, objective: SizingObjective, designs: np.ndarray) -> tuple[np.ndarray, ...]:
        """Return each design's cost, violation and penalised cost."""
        raise NotImplementedError

    def breed(
        self,
        rng: np.random.Generator,
        designs: np.ndarray,
        penalised: np.ndarray,
        option_counts: np.ndarray,
    ) -> np.ndarray:
        """Return as many children as `designs`, given their `penalised` costs."""
        raise NotImplementedError

    def evolve(self, judge: BudgetedObjective, rng: np.random.Generator) -> Iterator[Population]:
        """Yield one evaluated population after another.

        Raises
        ------
        InputError
            If the study is not pipe sizing, or `elites` is not less than `population`.
        """
        objective = judge.objective
        if not isinstance(objective, SizingObjective):
            raise InputError(f"{self.key} penalises pressures, so it is for pipe sizing alone.")
        require_room(self.elites, self.population)
        option_counts, measure = objective.option_counts, partial(self.measure, objective)
        designs = random_designs(rng, option_counts, self.population)
        measures, elites = judge.measures(designs, measure), self.elites
        yield Population(designs, Scores(*measures[:2]))
        while True:
            kept = measures[2].argsort(kind="stable")[:elites]
            children = self.breed(rng, designs, measures[2], option_counts)[elites:]
            designs, measures = judge.with_children(designs, measures, kept, children, measure)
            yield Population(designs, Scores(*measures[:2]), elites)
