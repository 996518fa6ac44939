"""The genetic algorithm of Ivetić, Vasilić, Stanić and Prodanović (2016)."""

import numpy as np
import param

from wdsopt.search import operators
from wdsopt.search.generations import crossover_setting, tournament_setting
from wdsopt.sizing.methods.objective import SizingObjective
from wdsopt.sizing.methods.presets.penalty_ga import PenaltyGeneticAlgorithm


class Ivetic(PenaltyGeneticAlgorithm):
    """The plain genetic algorithm on which Ivetić et al. test their ΔQ variants.

    It adds a fixed penalty for each metre and each m/s outside the limits. For pipe sizing only.

    References
    ----------
    Ivetić, Vasilić, Stanić and Prodanović (2016), Journal of Hydroinformatics 18(1).
    """

    key = "ivetic"
    title = "Ivetić 2016"
    summary = (
        "Tournaments of two, two-point crossover and one pipe reset in each child, with no "
        "elites. Each metre of missing pressure adds a fixed, heavy penalty."
    )
    citation = "Ivetić, Vasilić, Stanić and Prodanović (2016), Journal of Hydroinformatics 18(1)."

    crossover_rate = crossover_setting(
        0.8, doc="The chance that two parents swap the genes between two cuts."
    )
    pipes_reset = param.Integer(
        1, bounds=(0, 1000), label="Pipes reset", doc="Pipes of each child that get a random size."
    )
    tournament_size = tournament_setting(2, doc="More entrants converge sooner and explore less.")
    pressure_penalty = param.Number(
        15e6,
        bounds=(0, None),
        step=1e6,
        label="Pressure penalty",
        doc="The cost added for each metre outside the pressure limits.",
        precedence=1,
    )
    velocity_penalty = param.Number(
        50e6,
        bounds=(0, None),
        step=1e6,
        label="Velocity penalty",
        doc="The cost added for each m/s outside the velocity limits.",
        precedence=1,
    )

    def measure(self, objective: SizingObjective, designs: np.ndarray) -> tuple[np.ndarray, ...]:
        """Return each design's cost, violation, and cost with the linear penalties."""
        return objective.evaluate_linear(designs, self.pressure_penalty, self.velocity_penalty)

    def breed(
        self,
        rng: np.random.Generator,
        designs: np.ndarray,
        penalised: np.ndarray,
        option_counts: np.ndarray,
    ) -> np.ndarray:
        """Return children by tournament, two-point crossover and resetting random pipes."""
        children = designs[operators.tournament(rng, penalised, len(designs), self.tournament_size)]
        two_point = operators.CROSSOVERS.index("two-point")
        operators.cross(rng, children, two_point, float(self.crossover_rate))
        operators.reset_genes(rng, children, option_counts, self.pipes_reset)
        return children
