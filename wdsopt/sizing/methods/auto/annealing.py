"""Compiled population annealing, with one chain in each SIMD lane of the loop-flow solver."""

import math
from typing import NamedTuple

import numpy as np

from wdsopt.compiled import inline_kernel, lean_kernel
from wdsopt.hydraulics.lanes import WIDTH
from wdsopt.hydraulics.loopflow.newton import TIGHT, choose, solve_lanes
from wdsopt.hydraulics.loopflow.tables import (
    HEAD_EXCESS,
    VELOCITY_EXCESS,
    WORST_HEAD,
    WORST_VELOCITY,
    Bounds,
    Laws,
    LoopArrays,
    Loops,
    OptionTables,
)
from wdsopt.sizing.methods.auto.moves import (
    MOST_CHANGES,
    Chains,
    MoveTables,
    energy,
    propose,
    undo_move,
    uniform,
)
from wdsopt.sizing.methods.objective import VELOCITY_PENALTY_WEIGHT

_TOURNAMENT_SIZE = 4
_FEASIBLE_SHARE = 0.15  # the share of the chains that the penalty aims to keep feasible
_TOTAL_VIOLATION_WEIGHT = 0.01  # see `_excess`
# Starting from the chain's flows, one Newton step is usually enough to accept or reject a move.
# A new best design is solved again with the tight tolerance.
_LOOSE_TOLERANCE = 1.0


class Cooling(NamedTuple):
    temperature: float
    adaptation: float  # the share by which a step may change the penalty's weight
    replacement: float  # the chance that a step replaces the worst chain


@lean_kernel
def restart(
    laws: Laws,
    loops: Loops,
    bounds: Bounds,
    options: OptionTables,
    work: LoopArrays,
    moves: MoveTables,
    chains: Chains,
) -> None:
    """Solve the designs in `chains.design`, and restart the chains from them."""
    for lane in range(WIDTH):
        chains.trial_cost[lane] = 0.0
        for decision in range(chains.design.shape[1]):
            choose(options, work, lane, decision, chains.design[lane, decision])
            chains.trial_cost[lane] += moves.option_cost[decision, chains.design[lane, decision]]
    solve_lanes(laws, loops, bounds, work, np.bool_(True), TIGHT)
    _keep_best(work, chains)
    for lane in range(WIDTH):
        if _violation(work, lane) == math.inf:
            for row in range(len(work.correction)):
                work.correction[row, lane] = 0.0
        _accept(work, chains, lane)


@lean_kernel
def anneal(
    laws: Laws,
    loops: Loops,
    bounds: Bounds,
    options: OptionTables,
    work: LoopArrays,
    moves: MoveTables,
    chains: Chains,
    steps: int,
    cooling: Cooling,
) -> None:
    """Try a move in every chain, `steps` times."""
    for _ in range(steps):
        for lane in range(WIDTH):
            propose(moves, chains, lane, cooling.temperature)
            _apply_changes(options, work, chains, lane)
        solve_lanes(laws, loops, bounds, work, np.bool_(False), _LOOSE_TOLERANCE)
        has_new_best = False
        for lane in range(WIDTH):
            has_new_best |= _is_best(work, chains, lane)
        if has_new_best:
            solve_lanes(laws, loops, bounds, work, np.bool_(False), TIGHT)
            _keep_best(work, chains)
        for lane in range(WIDTH):
            penalty = chains.weight[0] * _excess(work, lane)
            if chains.trial_cost[lane] + penalty < chains.threshold[lane]:
                _accept(work, chains, lane)
            else:
                _reject(options, work, chains, lane)
        _adapt_weight(chains, cooling)
        if uniform(chains) < cooling.replacement:
            _replace_worst(options, work, chains)


@inline_kernel
def _apply_changes(options: OptionTables, work: LoopArrays, chains: Chains, lane: int) -> None:
    """Copy the options of the changed decisions into the solver's arrays."""
    for change in range(MOST_CHANGES):
        decision = chains.changed[lane, change, 0]
        if decision >= 0:
            choose(options, work, lane, decision, chains.design[lane, decision])


@inline_kernel
def _violation(work: LoopArrays, lane: int) -> float:
    return (
        work.outcome[HEAD_EXCESS, lane]
        + VELOCITY_PENALTY_WEIGHT * work.outcome[VELOCITY_EXCESS, lane]
    )


@inline_kernel
def _excess(work: LoopArrays, lane: int) -> float:
    """The penalised violation: mainly the worst one, so that a main counts once.

    A plain sum would weight a main by the number of junctions that it feeds.
    """
    worst = (
        work.outcome[WORST_HEAD, lane]
        + VELOCITY_PENALTY_WEIGHT * work.outcome[WORST_VELOCITY, lane]
    )
    return worst + _TOTAL_VIOLATION_WEIGHT * _violation(work, lane)


@inline_kernel
def _accept(work: LoopArrays, chains: Chains, lane: int) -> None:
    chains.cost[lane] = chains.trial_cost[lane]
    chains.violation[lane], chains.excess[lane] = _violation(work, lane), _excess(work, lane)
    for row in range(len(work.correction)):
        chains.correction[row, lane] = work.correction[row, lane]


@inline_kernel
def _reject(options: OptionTables, work: LoopArrays, chains: Chains, lane: int) -> None:
    undo_move(chains, lane)
    _apply_changes(options, work, chains, lane)
    for row in range(len(work.correction)):
        work.correction[row, lane] = chains.correction[row, lane]


@inline_kernel
def _is_best(work: LoopArrays, chains: Chains, lane: int) -> bool:
    """Whether the lane's design beats the best so far by more than rounding error."""
    violation, least = _violation(work, lane), chains.best_score[0]
    if violation == least:
        return chains.trial_cost[lane] < chains.best_score[1] * (1 - 1e-11)
    return violation < least * (1 - 1e-7)


@inline_kernel
def _keep_best(work: LoopArrays, chains: Chains) -> None:
    for lane in range(WIDTH):
        if _is_best(work, chains, lane):
            chains.best_score[0] = _violation(work, lane)
            chains.best_score[1] = chains.trial_cost[lane]
            for decision in range(len(chains.best_design)):
                chains.best_design[decision] = chains.design[lane, decision]


@inline_kernel
def _adapt_weight(chains: Chains, cooling: Cooling) -> None:
    """Adapt the penalty to keep the chains near the limits, where the optimum lies."""
    feasible = 0
    for lane in range(WIDTH):
        feasible += chains.excess[lane] == 0
    weight = chains.weight[0] * math.exp(
        cooling.adaptation * (1 - feasible / WIDTH / _FEASIBLE_SHARE)
    )
    chains.weight[0] = min(max(weight, 1e-2 * cooling.temperature), 1e7 * cooling.temperature)


@inline_kernel
def _replace_worst(options: OptionTables, work: LoopArrays, chains: Chains) -> None:
    """Put a copy of one of the better chains in place of the worst."""
    worst, better = 0, int(uniform(chains) * WIDTH)
    for lane in range(WIDTH):
        worst = lane if energy(chains, lane) > energy(chains, worst) else worst
    for _ in range(_TOURNAMENT_SIZE - 1):
        lane = int(uniform(chains) * WIDTH)
        better = lane if energy(chains, lane) < energy(chains, better) else better
    chains.cost[worst], chains.excess[worst] = chains.cost[better], chains.excess[better]
    chains.violation[worst] = chains.violation[better]
    for decision in range(chains.design.shape[1]):
        if chains.design[worst, decision] != chains.design[better, decision]:
            chains.design[worst, decision] = chains.design[better, decision]
            choose(options, work, worst, decision, chains.design[worst, decision])
    for row in range(len(work.correction)):
        correction = chains.correction[row, better]
        chains.correction[row, worst] = work.correction[row, worst] = correction
