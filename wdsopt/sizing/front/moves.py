"""Propose a neighbour for each chain, in compiled code.

A move gives a new option to a connected run of pipes that share one, since resilience rewards
pipes of equal size that meet. Most moves are first tried on the estimate in `Measures`, which needs
no solve. The rest are not screened, since the estimate ignores water taking another route.
"""

from typing import NamedTuple

import numpy as np

from wdsopt.compiled import inline_kernel, lean_kernel
from wdsopt.sizing.front.resilience import ResilienceTables, uniformity
from wdsopt.sizing.methods.neighbours import (
    RaggedArray,
    decision_adjacency,
    decision_incidence,
    random_item,
)
from wdsopt.sizing.problem.space import DesignSpace

_UNSCREENED_SHARE = 0.25
_TRIES_PER_MOVE = 10
_LONGEST_RUN = 32


class Neighbourhood(NamedTuple):
    option_counts: np.ndarray
    option_cost: np.ndarray
    junctions_of: RaggedArray  # for each decision
    neighbours_of: RaggedArray  # for each decision: itself, and those that share a node with it


class FrontChains(NamedTuple):
    """The state of the chains that moves depend on, with a row for each chain."""

    designs: np.ndarray
    surplus: np.ndarray
    friction: np.ndarray
    price: np.ndarray  # the cost that a whole unit of resilience is worth
    temperature: np.ndarray  # in units of cost
    moves: np.ndarray  # how many to make at once


def neighbourhood_of(space: DesignSpace) -> Neighbourhood:
    count = len(space.members)
    at_junctions = decision_incidence(space)[:, : space.network.nodes.junction_count]
    return Neighbourhood(
        space.option_counts,
        space.option_cost,
        RaggedArray.from_pairs(count, *at_junctions.nonzero()),
        RaggedArray.from_pairs(count, *decision_adjacency(space).nonzero()),
    )


@inline_kernel
def _new_option(
    rng: np.random.Generator, neighbourhood: Neighbourhood, design: np.ndarray, decision: int
) -> int:
    """Usually the next size up or down; sometimes a neighbour's, or any."""
    now, count, draw = int(design[decision]), neighbourhood.option_counts[decision], rng.random()
    if draw < 0.3:
        other = design[random_item(neighbourhood.neighbours_of, decision, rng.random())]
        option = int(rng.random() * count) if draw < 0.08 else int(other)
        if option != now and option < count:
            return option
    step = 1 if now == 0 or (now < count - 1 and rng.random() < 0.5) else -1
    return min(now + step, count - 1)


@inline_kernel
def _estimated_value(
    tables: ResilienceTables,
    neighbourhood: Neighbourhood,
    chains: FrontChains,
    row: int,
    design: np.ndarray,
    decision: int,
) -> float:
    """The terms of `price × resilience - cost` that one decision enters."""
    option = design[decision]
    resilience = -chains.friction[row, decision] * tables.resistance[decision, option]
    for item in range(
        neighbourhood.junctions_of.starts[decision], neighbourhood.junctions_of.starts[decision + 1]
    ):
        junction = neighbourhood.junctions_of.items[item]
        resilience += chains.surplus[row, junction] * uniformity(tables, design, junction)
    return chains.price[row] * resilience - neighbourhood.option_cost[decision, option]


@inline_kernel
def _draw_move(
    rng: np.random.Generator,
    neighbourhood: Neighbourhood,
    design: np.ndarray,
    first: int,
    run: np.ndarray,
) -> tuple[int, int]:
    """Fill `run` with decisions connected to `first`; return how many, and their new option."""
    old, new = design[first], _new_option(rng, neighbourhood, design, first)
    wanted = 1 if rng.random() < 0.5 else int(len(run) ** rng.random()) + 1
    run[0], length, grown = first, 1, 0
    design[first] = -1  # marks those already in the run
    near = neighbourhood.neighbours_of
    while grown < length < wanted:
        for item in range(near.starts[run[grown]], near.starts[run[grown] + 1]):
            other = near.items[item]
            fits = design[other] == old and new < neighbourhood.option_counts[other]
            if fits and length < wanted and rng.random() < 0.75:
                run[length], design[other] = other, -1
                length += 1
        grown += 1
    for member in range(length):
        design[run[member]] = old
    return length, new


@inline_kernel
def _move_unscreened(
    rng: np.random.Generator, neighbourhood: Neighbourhood, design: np.ndarray, run: np.ndarray
) -> None:
    """Make one to three unscreened moves near each other, so that one can offset another."""
    first = int(rng.random() * len(design))
    for _ in range(1 + int(3 * rng.random() ** 2)):
        length, new = _draw_move(rng, neighbourhood, design, first, run)
        for decision in run[:length]:
            design[decision] = new
        for _ in range(2):
            first = random_item(neighbourhood.neighbours_of, first, rng.random())


def propose(
    rng: np.random.Generator,
    tables: ResilienceTables,
    neighbourhood: Neighbourhood,
    chains: FrontChains,
) -> np.ndarray:
    """Return a neighbour of each chain's design, or the same design where `moves` is 0."""
    designs = chains.designs.copy()
    _make_moves(rng, tables, neighbourhood, chains, designs, np.zeros(_LONGEST_RUN, np.int64))
    return designs


@lean_kernel
def _make_moves(
    rng: np.random.Generator,
    tables: ResilienceTables,
    neighbourhood: Neighbourhood,
    chains: FrontChains,
    designs: np.ndarray,
    run: np.ndarray,
) -> None:
    for row in range(len(designs)):
        design, wanted, made = designs[row], chains.moves[row], 0
        tries = 0 if rng.random() < _UNSCREENED_SHARE else _TRIES_PER_MOVE * wanted
        while tries > 0 and made < wanted:
            tries -= 1
            first = int(rng.random() * len(design))
            old, gain = design[first], 0.0
            length, new = _draw_move(rng, neighbourhood, design, first, run)
            for decision in run[:length]:
                gain -= _estimated_value(tables, neighbourhood, chains, row, design, decision)
                design[decision] = new
                gain += _estimated_value(tables, neighbourhood, chains, row, design, decision)
            if gain > chains.temperature[row] * np.log(rng.random()):
                made += 1
            else:
                for decision in run[:length]:
                    design[decision] = old
        if wanted and not made:
            _move_unscreened(rng, neighbourhood, design, run)
