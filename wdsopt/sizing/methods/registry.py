"""The methods that size pipes."""

from wdsopt.search.discrete import DiscreteMethod
from wdsopt.search.genetic import GeneticAlgorithm
from wdsopt.sizing.methods.auto.method import Auto
from wdsopt.sizing.methods.presets import PRESETS

#: By their names on the command line.
METHODS: dict[str, type[DiscreteMethod]] = {
    method.key: method for method in (Auto, GeneticAlgorithm, *PRESETS)
}
DEFAULT_METHOD = Auto.key
