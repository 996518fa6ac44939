"""A genetic algorithm that codes each real number as a string of bits."""

from collections.abc import Iterator

import numpy as np
import param

from wdsopt.search import operators
from wdsopt.search.continuous import ContinuousMethod, Evaluate, ranking
from wdsopt.search.discrete import GENE, Scores
from wdsopt.search.generations import crossover_setting, mutation_setting, population_setting
from wdsopt.search.run import Run

_ONE_POINT = operators.CROSSOVERS.index("one-point")
_FLIP = operators.MUTATIONS.index("neighbour")  # a bit has one neighbour


class BinaryGeneticAlgorithm(ContinuousMethod):
    """A genetic algorithm for valve openings, which codes each number as a string of bits.

    It uses tournament selection, one-point crossover and bit-flip mutation. Give the settings as
    keywords. The defaults are those of Awad et al. (2003), where they give one.

    Raises
    ------
    InputError
        If a setting is unknown or out of range.

    References
    ----------
    Awad, Kawamura, Jinno and Kuno (2003).
    """

    key = "ga"
    title = "Binary GA"
    summary = "Breeds strings of bits by tournaments, one-point crossover and mutation."
    citation = "Awad, Kawamura, Jinno and Kuno (2003)"

    population = population_setting(60, doc="Strings in each generation.")
    generations = param.Integer(
        500, bounds=(1, 1_000_000), label="Generations", doc="End after this many."
    )
    mutation_rate = mutation_setting(0.05, doc="The chance that each bit of a child flips.")
    crossover_rate = crossover_setting(
        1.0, doc="The chance that two parents swap their tails.", precedence=1
    )
    bits = param.Integer(
        12, bounds=(2, 30), label="Bits", doc="The length of each number's code.", precedence=1
    )
    gray_code = param.Boolean(
        True,
        label="Gray code",
        doc="Neighbouring numbers differ by one bit, which plain binary lacks.",
        precedence=1,
    )
    elites = param.Integer(
        10,
        bounds=(0, 10_000),
        label="Elites",
        doc="The best parents, which compete with the children for a place.",
        precedence=1,
    )

    def evolve(
        self, evaluate: Evaluate, size: int, starts: np.ndarray, run: Run
    ) -> Iterator[tuple[float, Scores]]:
        rng, count = run.rng, self.population
        children = self.encode(np.concatenate([starts, rng.random((count, size))])[:count])
        strings, scores = children[:0], np.zeros((2, 0))
        for generation in range(1, self.generations + 1):
            strings = np.concatenate([strings[: self.elites], children])
            scores = np.hstack([scores[:, : self.elites], evaluate(self.decode(children))])
            survivors = ranking(Scores(*scores))[:count]
            strings, scores = strings[survivors], scores[:, survivors]
            yield generation / self.generations, Scores(*scores)
            children = strings[operators.tournament(rng, np.arange(float(count)), count, 2)]
            operators.cross(rng, children, _ONE_POINT, float(self.crossover_rate))
            options = np.full(children.shape[1], 2, dtype=np.int64)
            operators.mutate(rng, children, options, _FLIP, float(self.mutation_rate))

    def encode(self, points: np.ndarray) -> np.ndarray:
        """Convert rows of points in the unit cube to bit strings, rounding to the nearest code."""
        numbers = np.rint(points * (2**self.bits - 1)).astype(np.int64)
        if self.gray_code:
            numbers ^= numbers >> 1
        digits = numbers[..., None] >> np.arange(self.bits)[::-1] & 1
        return digits.reshape(len(points), -1).astype(GENE)

    def decode(self, strings: np.ndarray) -> np.ndarray:
        """Convert rows of bit strings to points in the unit cube."""
        digits = strings.reshape(len(strings), -1, self.bits)
        if self.gray_code:
            digits = np.bitwise_xor.accumulate(digits, axis=2)
        return digits @ 2.0 ** np.arange(self.bits)[::-1] / (2**self.bits - 1)
