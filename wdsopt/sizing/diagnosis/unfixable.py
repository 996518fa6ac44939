"""Ease the limits that no pipe size can meet, so that the search can meet the others."""

from contextlib import closing
from weakref import WeakKeyDictionary

import numpy as np

from wdsopt.hydraulics.measures import Measure
from wdsopt.needs.check import solve_conditions
from wdsopt.needs.design_evaluator import DesignEvaluator
from wdsopt.needs.findings import Limit
from wdsopt.sizing.diagnosis.obstacles import (
    Obstacle,
    Reason,
    fire_obstacles,
    junction_obstacles,
    obstacles_with_largest,
)
from wdsopt.sizing.problem.definition import SizingProblem
from wdsopt.sizing.problem.no_worse import ease_fire_flows, ease_limits

_UNFIXABLE_REASONS = Reason.ABOVE_SOURCE, Reason.CUT_OFF, Reason.VALVE
# Metres that a junction may lose, and the share of its flow that a hydrant must keep. Any new pipe
# moves flows a little, and over a period the tanks' cycles too.
_SLACK, _SLACK_OVER_A_PERIOD = (0.02, 0.99), (0.3, 0.95)

_cache: WeakKeyDictionary[SizingProblem, tuple[Obstacle, ...]] = WeakKeyDictionary()


def ease_unfixable(problem: SizingProblem) -> SizingProblem:
    """Ease the limits of unfixable junctions and hydrants to about today's values.

    If there are none, `problem` itself is returned.
    """
    slack_m, share = _SLACK_OVER_A_PERIOD if problem.loadings.whole_period else _SLACK
    junctions, hydrants = (
        [
            name
            for one in unfixable_obstacles(problem)
            if one.worst.limit is limit
            for name in one.elements
        ]
        for limit in (Limit.MIN_PRESSURE, Limit.FIRE_FLOW)
    )
    eased = ease_limits(problem, junctions, slack_m) if junctions else problem
    return ease_fire_flows(eased, hydrants, share) if hydrants else eased


def unfixable_obstacles(problem: SizingProblem) -> tuple[Obstacle, ...]:
    """The hydrants, and in a reinforcement the junctions, that fail whatever the pipe sizes."""
    if problem not in _cache:
        has_junctions = problem.is_reinforcement and problem.loadings.has_today
        _cache[problem] = (
            *(_junctions(problem) if has_junctions else ()),
            *fire_obstacles(problem),
        )
    return _cache[problem]


def _junctions(problem: SizingProblem) -> tuple[Obstacle, ...]:
    """The obstacles of junctions that are too low today, and that no pipe can help.

    Over a period the largest pipes prove nothing, since they distort the tank levels, so
    intermediate sizes are tried.
    """
    broken = problem.loadings.broken_today()
    low = {one.element for one in broken if one.measure is Measure.LOWEST_HEAD and not one.case}
    if not (low and problem.loadings.whole_period):
        return obstacles_with_largest(problem, low) if low else ()
    space, (solver, _) = problem.space, problem.loadings.choose_solver("auto")
    condition = problem.loadings.longest_condition(space.network, solver)
    evaluator = DesignEvaluator(
        problem.loadings,
        space.network,
        space.choices,
        solver,
        1,
        with_fires=False,
        conditions=[condition],
    )
    with closing(evaluator):
        holds = np.logical_or.reduce(evaluator.margins(space.intermediate_designs, 1.0) >= 0)
    junctions = space.network.nodes.junction_ids
    low -= {junctions[item] for item in condition.bounded[holds] if item < len(junctions)}
    (today,) = solve_conditions([problem.loadings.longest_condition(space.base)])
    return tuple(
        one for one in junction_obstacles(problem, today, low) if one.reason in _UNFIXABLE_REASONS
    )
