"""GANEO, the genetic algorithm of van Dijk, van Vuuren and van Zyl (2008)."""

import numpy as np
import param

from wdsopt.search import operators
from wdsopt.search.generations import crossover_setting, mutation_setting
from wdsopt.sizing.methods.objective import SizingObjective
from wdsopt.sizing.methods.presets.penalty_ga import PenaltyGeneticAlgorithm


class Ganeo(PenaltyGeneticAlgorithm):
    """GANEO, a genetic algorithm with a weighted penalty, for pipe sizing only.

    It penalises the pipes that feed a junction outside its pressure limits, each by its share of
    the inflow, and those outside their velocity limits. The defaults are the paper's for Hanoi.

    References
    ----------
    van Dijk, van Vuuren and van Zyl (2008), Optimising water distribution systems using a weighted
    penalty in a genetic algorithm, Water SA 34(5).
    """

    key = "ganeo"
    title = "GANEO 2008"
    summary = (
        "Penalises only the pipes that feed a node short of pressure, each by its share of the "
        "inflow. The best 75 % breed by roulette, one-point crossover and mutation."
    )
    citation = (
        "van Dijk, van Vuuren and van Zyl (2008), Optimising water distribution systems using a "
        "weighted penalty in a genetic algorithm, Water SA 34(5)."
    )

    penalty_factor = param.Number(
        2.0,
        bounds=(0.1, 20),
        step=0.5,
        label="Penalty factor",
        doc="PF: how hard a pipe that feeds a low node is penalised. The paper tries 0.5 to 10.",
    )
    mutation_rate = mutation_setting(
        0.03, doc="The chance that each pipe of a child gets a random size."
    )
    kept_share = param.Number(
        0.75,
        bounds=(0.01, 1),
        step=0.05,
        label="Share kept",
        doc="The best part of a generation, from which the next is drawn.",
        precedence=1,
    )
    crossover_rate = crossover_setting(
        1.0, doc="The chance that two parents swap genes at one cut.", precedence=1
    )

    def measure(self, objective: SizingObjective, designs: np.ndarray) -> tuple[np.ndarray, ...]:
        """Return each design's cost, violation, and cost with the weighted penalty."""
        return objective.evaluate_weighted(designs, self.penalty_factor)

    def breed(
        self,
        rng: np.random.Generator,
        designs: np.ndarray,
        penalised: np.ndarray,
        option_counts: np.ndarray,
    ) -> np.ndarray:
        """Return children by roulette among the best, one-point crossover and mutation."""
        kept = np.argsort(penalised, kind="stable")[: max(1, round(self.kept_share * len(designs)))]
        children = designs[kept[operators.roulette(rng, penalised[kept], len(designs))]]
        one_point = operators.CROSSOVERS.index("one-point")
        operators.cross(rng, children, one_point, float(self.crossover_rate))
        random = operators.MUTATIONS.index("random")
        operators.mutate(rng, children, option_counts, random, float(self.mutation_rate))
        return children
