"""Set aside what no pipe can cure, so that the search cures the rest."""

from wdsopt.hydraulics.measures import Measure
from wdsopt.sizing.diagnosis import Reason, hydrants_beyond_help, out_of_reach
from wdsopt.sizing.no_worse import ease_fire_flows, ease_limits
from wdsopt.sizing.problem import SizingProblem

# Over a period the largest pipes may fail by draining a tank, which proves nothing of others.
_WHATEVER_THE_TANKS = Reason.ABOVE_SOURCE, Reason.CUT_OFF, Reason.VALVE


def within_reach(problem: SizingProblem) -> SizingProblem:
    """With no worse than today asked wherever today's pipes and the largest both fail.

    That is for hydrants, and in a reinforcement for junctions too. Without any, it is `problem`.
    """
    if problem.is_reinforcement and problem.loadings.has_today:
        broken = problem.loadings.broken_today()
        low = {
            node for case, measure, node, _ in broken if measure is Measure.LOWEST_HEAD and not case
        }
        junctions = [
            junction
            for obstacle in (out_of_reach(problem, low) if low else ())
            if obstacle.reason in _WHATEVER_THE_TANKS or not problem.loadings.whole_period
            for junction in obstacle.elements
        ]
        problem = ease_limits(problem, junctions) if junctions else problem
    hydrants = hydrants_beyond_help(problem)
    return ease_fire_flows(problem, hydrants) if hydrants else problem
