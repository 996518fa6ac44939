"""Genetic operators, compiled so that they cost less than the evaluations between them."""

from typing import NamedTuple

import numpy as np

from wdsopt.compiled import kernel

SELECTIONS = ("tournament", "roulette")
CROSSOVERS = ("one-point", "two-point", "uniform")
MUTATIONS = ("random", "neighbour", "extreme")
_TOURNAMENT = 0
_ONE_POINT, _TWO_POINT, _UNIFORM = range(3)
_RANDOM, _NEIGHBOUR, _EXTREME = range(3)


@kernel(inline="always")
def _random_below(rng: np.random.Generator, limit: int) -> int:
    return int(rng.random() * limit)  # Generator.integers allocates in compiled code


@kernel()
def tournament(rng: np.random.Generator, fitness: np.ndarray, count: int, size: int) -> np.ndarray:
    """Draw `count` winners, each the lowest in `fitness` of `size` entrants."""
    winners = np.empty(count, np.int64)
    for draw in range(count):
        winner = _random_below(rng, len(fitness))
        for _ in range(size - 1):
            rival = _random_below(rng, len(fitness))
            if fitness[rival] < fitness[winner]:
                winner = rival
        winners[draw] = winner
    return winners


@kernel()
def best_row(cost: np.ndarray, violation: np.ndarray) -> int:
    """The row with the lowest cost among those with the least violation."""
    best = 0
    for row in range(1, len(cost)):
        if (violation[row], cost[row]) < (violation[best], cost[best]):
            best = row
    return best


@kernel()
def roulette(rng: np.random.Generator, fitness: np.ndarray, count: int) -> np.ndarray:
    """Draw `count` members with chances in inverse proportion to their penalised cost."""
    wheel, total = np.empty(len(fitness)), 0.0
    for member in range(len(fitness)):
        total += 1 / min(max(fitness[member], 1e-9), 1e300)
        wheel[member] = total
    drawn = np.empty(count, np.int64)
    for draw in range(count):
        point, low, high = rng.random() * total, 0, len(wheel) - 1
        while low < high:
            middle = (low + high) // 2
            low, high = (middle + 1, high) if wheel[middle] <= point else (low, middle)
        drawn[draw] = low
    return drawn


@kernel()
def cross(rng: np.random.Generator, designs: np.ndarray, kind: int, rate: float) -> None:
    """Swap genes in place between rows 0 and 1, 2 and 3, and so on. `kind` indexes CROSSOVERS."""
    genes = designs.shape[1]
    for row in range(0, len(designs) - 1, 2):
        if rng.random() >= rate:
            continue
        first, last = 0, genes
        if kind != _UNIFORM:
            first = 1 + _random_below(rng, genes - 1)
        if kind == _TWO_POINT:
            other = 1 + _random_below(rng, genes - 1)
            first, last = min(first, other), max(first, other)
        one, two, random_bits = designs[row], designs[row + 1], 0
        for gene in range(first, last):
            if kind == _UNIFORM and gene % 32 == 0:
                random_bits = _random_below(rng, 1 << 32)
            if kind != _UNIFORM or (random_bits >> (gene % 32)) & 1:
                one[gene], two[gene] = two[gene], one[gene]


@kernel()
def mutate(
    rng: np.random.Generator, designs: np.ndarray, option_counts: np.ndarray, kind: int, rate: float
) -> None:
    """Change each gene in place with probability `rate`. `kind` indexes MUTATIONS."""
    if rate <= 0:
        return
    genes, position = designs.shape[1], -1.0
    while True:
        # The gap to the next mutation is geometric, which saves a draw for every gene.
        position += 1 + (np.floor(np.log1p(-rng.random()) / np.log1p(-rate)) if rate < 1 else 0)
        if position >= designs.size:
            return
        row, gene = divmod(int(position), genes)
        top, option = option_counts[gene] - 1, int(designs[row, gene])
        if kind == _RANDOM:
            option = _random_below(rng, top + 1)
        elif kind == _EXTREME:
            option = top if rng.random() < 0.5 else 0
        elif top > 0:
            option += 1 if option == 0 or (option < top and rng.random() < 0.5) else -1
        designs[row, gene] = option


@kernel()
def reset_genes(
    rng: np.random.Generator, designs: np.ndarray, option_counts: np.ndarray, count: int
) -> None:
    """Give `count` different genes of each row a random option, in place."""
    genes = np.arange(designs.shape[1])
    for row in range(len(designs)):
        for drawn in range(min(count, len(genes))):
            pick = drawn + _random_below(rng, len(genes) - drawn)
            genes[drawn], genes[pick] = genes[pick], genes[drawn]
            designs[row, genes[drawn]] = _random_below(rng, option_counts[genes[drawn]])


class Breeding(NamedTuple):
    """The settings of `breed`. The operators are indices into the tuples of their names."""

    children: int
    selection: int
    tournament_size: int
    crossover: int
    crossover_rate: float
    mutation: int


@kernel()
def breed(
    rng: np.random.Generator,
    designs: np.ndarray,
    fitness: np.ndarray,
    option_counts: np.ndarray,
    how: Breeding,
    mutation_rate: float,
) -> np.ndarray:
    """Select, cross and mutate in one call, since passing `rng` to a kernel is the slowest part."""
    if how.selection == _TOURNAMENT:
        parents = tournament(rng, fitness, how.children, how.tournament_size)
    else:
        parents = roulette(rng, fitness, how.children)
    children = np.empty((how.children, designs.shape[1]), designs.dtype)
    for child in range(how.children):
        for gene in range(designs.shape[1]):
            children[child, gene] = designs[parents[child], gene]
    cross(rng, children, how.crossover, how.crossover_rate)
    mutate(rng, children, option_counts, how.mutation, mutation_rate)
    return children


def compile_operators() -> None:
    rng, designs = np.random.default_rng(0), np.zeros((2, 2), np.int16)
    tournament(rng, np.zeros(2), 2, 2)
    cross(rng, designs, 0, 0.0)
    mutate(rng, designs, np.ones(2, np.int64), 0, 0.0)
    reset_genes(rng, designs, np.ones(2, np.int64), 0)
    best_row(np.zeros(2), np.zeros(2))
    roulette(rng, np.ones(2), 2)
    breed(rng, designs, np.ones(2), np.ones(2, np.int64), Breeding(2, 0, 2, 0, 0.0, 0), 0.0)
