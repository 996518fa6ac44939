"""The annealing chains, and the random moves that they try."""

import math
from typing import NamedTuple

import numpy as np

from wdsopt.compiled import inline_kernel
from wdsopt.hydraulics.lanes import WIDTH
from wdsopt.hydraulics.loopflow.tables import LoopArrays
from wdsopt.hydraulics.scenarios import DESIGN_DTYPE
from wdsopt.sizing.methods.neighbours import RaggedArray, random_item

MOST_CHANGES = 4
_MOST_DRAWS = 30
_CHANGE_COUNT_CDF = (
    0.25,
    0.77,
    0.96,
)  # the chances of changing at most one, two and three decisions
_NEARBY_CHANCE = (
    0.7  # the chance that the next decision is found by a random walk from the previous one
)
_CONTINUE_CHANCE = 0.65  # that the walk takes another step
_REVERSE_CHANCE = 0.8  # that a change is in the opposite direction to the previous one
_DOUBLE_STEP_CHANCE = 0.12  # that a change is of two sizes or more
_ANY_STEP_CHANCE = 0.02  # that it is of any number of sizes


class MoveTables(NamedTuple):
    option_counts: np.ndarray
    option_cost: np.ndarray
    neighbours: RaggedArray  # for each decision, those whose pipes share a node with its own


class Chains(NamedTuple):
    design: np.ndarray  # [WIDTH, decisions]
    cost: np.ndarray  # [WIDTH]
    violation: np.ndarray  # [WIDTH]: as every search scores it
    excess: np.ndarray  # [WIDTH]: the violation that the penalty uses
    correction: np.ndarray  # the solver's loop flow corrections for `design`
    weight: np.ndarray  # [1]: the penalty for a unit of excess
    random: np.ndarray  # [1]: the generator's state
    best_design: np.ndarray
    best_score: np.ndarray  # [2]: violation and cost
    # The proposed move in each lane.
    changed: np.ndarray  # [WIDTH, MOST_CHANGES, 2]: decision, or −1 for none, and former option
    trial_cost: np.ndarray
    threshold: np.ndarray  # the highest energy at which it is accepted


def new_chains(decisions: int, work: LoopArrays, seed: int) -> Chains:
    return Chains(
        design=np.zeros((WIDTH, decisions), DESIGN_DTYPE),
        cost=np.zeros(WIDTH),
        violation=np.zeros(WIDTH),
        excess=np.zeros(WIDTH),
        correction=work.correction.copy(),
        weight=np.ones(1),
        random=np.array([seed], np.uint64),
        best_design=np.zeros(decisions, DESIGN_DTYPE),
        best_score=np.full(2, np.inf),
        changed=np.zeros((WIDTH, MOST_CHANGES, 2), np.int64),
        trial_cost=np.zeros(WIDTH),
        threshold=np.zeros(WIDTH),
    )


@inline_kernel
def uniform(chains: Chains) -> float:
    """Draw from [0, 1) with the high bits of Knuth's 64-bit linear congruential generator."""
    state = chains.random[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    chains.random[0] = state
    return np.int64(state >> np.uint64(32)) * 2.0**-32


@inline_kernel
def energy(chains: Chains, lane: int) -> float:
    return chains.cost[lane] + chains.weight[0] * chains.excess[lane]


@inline_kernel
def propose(moves: MoveTables, chains: Chains, lane: int, temperature: float) -> None:
    """Make a random move, drawing the threshold first so that one too costly needs no solve."""
    threshold = energy(chains, lane) - temperature * math.log(1.0 - uniform(chains))
    chains.threshold[lane], chains.trial_cost[lane] = threshold, chains.cost[lane]
    for _ in range(_MOST_DRAWS):
        extra = _draw_move(moves, chains, lane)
        if extra != 0 and chains.cost[lane] + extra < threshold:
            chains.trial_cost[lane] += extra
            return
        undo_move(chains, lane)


@inline_kernel
def undo_move(chains: Chains, lane: int) -> None:
    for change in range(MOST_CHANGES - 1, -1, -1):
        decision = chains.changed[lane, change, 0]
        if decision >= 0:
            chains.design[lane, decision] = chains.changed[lane, change, 1]


@inline_kernel
def _draw_move(moves: MoveTables, chains: Chains, lane: int) -> float:
    """Change a few decisions of a design, and return what that adds to its cost."""
    decisions, draw = len(moves.option_counts), uniform(chains)
    count = (
        1
        + (draw > _CHANGE_COUNT_CDF[0])
        + (draw > _CHANGE_COUNT_CDF[1])
        + (draw > _CHANGE_COUNT_CDF[2])
    )
    decision, direction = int(uniform(chains) * decisions), 1 if uniform(chains) < 0.5 else -1
    for change in range(MOST_CHANGES):
        chains.changed[lane, change, 0] = -1
    extra = 0.0
    for change in range(count):
        if change and uniform(chains) < _NEARBY_CHANCE:
            decision = _nearby(moves, chains, decision)
        elif change:
            decision = int(uniform(chains) * decisions)
        if change and uniform(chains) < _REVERSE_CHANCE:
            direction = -direction
        old, last = chains.design[lane, decision], moves.option_counts[decision] - 1
        draw = uniform(chains)
        stride = (
            1
            if draw > _DOUBLE_STEP_CHANCE
            else 2
            if draw > _ANY_STEP_CHANCE
            else 1 + int(uniform(chains) * last)
        )
        new = min(max(old + direction * stride, 0), last)
        if new == old and not change:
            break
        chains.changed[lane, change, 0], chains.changed[lane, change, 1] = decision, old
        chains.design[lane, decision] = new
        extra += moves.option_cost[decision, new] - moves.option_cost[decision, old]
    return extra


@inline_kernel
def _nearby(moves: MoveTables, chains: Chains, decision: int) -> int:
    """Take a short random walk over adjacent decisions, and return where it ends."""
    while True:
        decision = random_item(moves.neighbours, decision, uniform(chains))
        if uniform(chains) > _CONTINUE_CHANCE:
            return decision
