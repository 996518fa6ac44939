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
_AT_MOST = (0.25, 0.77, 0.96)  # the chances of changing at most one, two and three decisions
_NEAR, _ONWARD = 0.7, 0.65  # that a further one is found by a walk, and that the walk goes on
_OPPOSITE = 0.8  # that it goes the other way than the last
_STRIDE, _LEAP = 0.12, 0.02  # that a change is of two sizes or more, and of any number


class MoveTables(NamedTuple):
    option_counts: np.ndarray
    option_cost: np.ndarray
    neighbours: RaggedArray  # the decisions whose pipes meet a decision's own


class Chains(NamedTuple):
    design: np.ndarray  # [WIDTH, decisions]
    cost: np.ndarray  # [WIDTH]
    violation: np.ndarray  # [WIDTH]: as every search scores it
    excess: np.ndarray  # [WIDTH]: as the penalty counts it
    correction: np.ndarray  # the solver's, for `design`
    weight: np.ndarray  # [1]: the penalty for a unit of excess
    random: np.ndarray  # [1]: the generator's state
    best_design: np.ndarray
    best_score: np.ndarray  # [2]: violation and cost
    # The move on trial in each lane.
    changed: np.ndarray  # [WIDTH, MOST_CHANGES, 2]: decision, or −1 for none, and former option
    trial_cost: np.ndarray
    allowance: np.ndarray  # the highest energy at which it is accepted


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
        allowance=np.zeros(WIDTH),
    )


@inline_kernel
def uniform(chains: Chains) -> float:
    """From [0, 1), by Knuth's 64-bit linear congruence, of which only the high bits are used."""
    state = chains.random[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    chains.random[0] = state
    return np.int64(state >> np.uint64(32)) * 2.0**-32


@inline_kernel
def energy(chains: Chains, lane: int) -> float:
    return chains.cost[lane] + chains.weight[0] * chains.excess[lane]


@inline_kernel
def propose(moves: MoveTables, chains: Chains, lane: int, temperature: float) -> None:
    """Draw the threshold first, so that a move that fails on cost alone needs no solve."""
    allowance = energy(chains, lane) - temperature * math.log(1.0 - uniform(chains))
    chains.allowance[lane], chains.trial_cost[lane] = allowance, chains.cost[lane]
    for _ in range(_MOST_DRAWS):
        extra = _draw_move(moves, chains, lane)
        if extra != 0 and chains.cost[lane] + extra < allowance:
            chains.trial_cost[lane] += extra
            return
        take_back(chains, lane)


@inline_kernel
def take_back(chains: Chains, lane: int) -> None:
    for change in range(MOST_CHANGES - 1, -1, -1):
        decision = chains.changed[lane, change, 0]
        if decision >= 0:
            chains.design[lane, decision] = chains.changed[lane, change, 1]


@inline_kernel
def _draw_move(moves: MoveTables, chains: Chains, lane: int) -> float:
    """Change a few decisions of a design, and return what that adds to its cost."""
    decisions, draw = len(moves.option_counts), uniform(chains)
    count = 1 + (draw > _AT_MOST[0]) + (draw > _AT_MOST[1]) + (draw > _AT_MOST[2])
    decision, direction = int(uniform(chains) * decisions), 1 if uniform(chains) < 0.5 else -1
    for change in range(MOST_CHANGES):
        chains.changed[lane, change, 0] = -1
    extra = 0.0
    for change in range(count):
        if change and uniform(chains) < _NEAR:
            decision = _nearby(moves, chains, decision)
        elif change:
            decision = int(uniform(chains) * decisions)
        if change and uniform(chains) < _OPPOSITE:
            direction = -direction
        old, last = chains.design[lane, decision], moves.option_counts[decision] - 1
        draw = uniform(chains)
        stride = 1 if draw > _STRIDE else 2 if draw > _LEAP else 1 + int(uniform(chains) * last)
        new = min(max(old + direction * stride, 0), last)
        if new == old and not change:
            break
        chains.changed[lane, change, 0], chains.changed[lane, change, 1] = decision, old
        chains.design[lane, decision] = new
        extra += moves.option_cost[decision, new] - moves.option_cost[decision, old]
    return extra


@inline_kernel
def _nearby(moves: MoveTables, chains: Chains, decision: int) -> int:
    """The end of a short random walk from pipe to pipe."""
    while True:
        decision = random_item(moves.neighbours, decision, uniform(chains))
        if uniform(chains) > _ONWARD:
            return decision
