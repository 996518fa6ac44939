"""The search methods for valve openings."""

from wdsopt.search.binary_genetic import BinaryGeneticAlgorithm
from wdsopt.search.continuous import ContinuousMethod
from wdsopt.search.shuffled_complexes import ShuffledComplexEvolution

#: By their names on the command line.
METHODS: dict[str, type[ContinuousMethod]] = {
    method.key: method for method in (ShuffledComplexEvolution, BinaryGeneticAlgorithm)
}
DEFAULT_METHOD = ShuffledComplexEvolution.key
