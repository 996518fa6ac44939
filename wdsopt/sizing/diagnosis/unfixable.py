"""Set aside what no pipe can cure, so that the search cures the rest."""

from contextlib import closing
from weakref import WeakKeyDictionary

import numpy as np

from wdsopt.checking.check import solve_conditions
from wdsopt.checking.design_evaluator import DesignEvaluator
from wdsopt.checking.findings import Limit
from wdsopt.hydraulics.measures import Measure
from wdsopt.sizing.diagnosis.obstacles import (
    Obstacle,
    Reason,
    fire_obstacles,
    junction_obstacles,
    out_of_reach,
)
from wdsopt.sizing.problem.definition import SizingProblem
from wdsopt.sizing.problem.no_worse import ease_fire_flows, ease_limits

_NOT_THE_PIPES = Reason.ABOVE_SOURCE, Reason.CUT_OFF, Reason.VALVE
# Metres that a junction may lose, and the share of its flow that a hydrant must keep. Any new pipe
# moves flows a little, and over a period the tanks' cycles too.
_SLACK, _SLACK_OVER_A_PERIOD = (0.02, 0.99), (0.3, 0.95)

_known: WeakKeyDictionary[SizingProblem, tuple[Obstacle, ...]] = WeakKeyDictionary()


def within_reach(problem: SizingProblem) -> SizingProblem:
    """With only what they have today asked of those that are `beyond_help`; else `problem`."""
    slack_m, share = _SLACK_OVER_A_PERIOD if problem.loadings.whole_period else _SLACK
    junctions, hydrants = (
        [name for one in beyond_help(problem) if one.worst.limit is limit for name in one.elements]
        for limit in (Limit.MIN_PRESSURE, Limit.FIRE_FLOW)
    )
    eased = ease_limits(problem, junctions, slack_m) if junctions else problem
    return ease_fire_flows(eased, hydrants, share) if hydrants else eased


def beyond_help(problem: SizingProblem) -> tuple[Obstacle, ...]:
    """The hydrants, and in a reinforcement the junctions, that fail however wide the pipes."""
    if problem not in _known:
        has_junctions = problem.is_reinforcement and problem.loadings.has_today
        _known[problem] = (
            *(_junctions(problem) if has_junctions else ()),
            *fire_obstacles(problem),
        )
    return _known[problem]


def _junctions(problem: SizingProblem) -> tuple[Obstacle, ...]:
    """Over a period the largest pipes prove nothing, since they upset the tanks."""
    broken = problem.loadings.broken_today()
    low = {node for case, measure, node, _ in broken if measure is Measure.LOWEST_HEAD and not case}
    if not (low and problem.loadings.whole_period):
        return out_of_reach(problem, low) if low else ()
    space, (solver, _) = problem.space, problem.loadings.choose_solver("auto")
    condition = problem.loadings.conditions(space.network, solver)[0]
    with closing(DesignEvaluator(space.choices, [condition], solver, 1)) as judge:
        holds = np.logical_or.reduce(judge.margins(space.middling_designs, 1.0) >= 0)
    junctions = space.network.nodes.junction_ids
    low -= {junctions[item] for item in condition.bounded[holds] if item < len(junctions)}
    (today,) = solve_conditions(problem.loadings.conditions(space.base)[:1])
    return tuple(
        one for one in junction_obstacles(problem, today, low) if one.reason in _NOT_THE_PIPES
    )
