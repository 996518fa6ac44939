"""Size pipes with few EPANET solves, by letting each solution say what to change next."""

import math
from contextlib import suppress

import numpy as np

from wdsopt.hydraulics.loopflow.scope import unmodelled
from wdsopt.hydraulics.threads import in_parallel
from wdsopt.monitoring import Interrupted
from wdsopt.search.discrete import Archive, Scores
from wdsopt.search.run import Run
from wdsopt.sizing.guided.lane import Lane
from wdsopt.sizing.guided.rounding import compile_rounding
from wdsopt.sizing.guided.steps import Stepper, Trial
from wdsopt.sizing.objective import SizingObjective
from wdsopt.sizing.problem import SizingProblem
from wdsopt.sizing.roles import Role

_REPEATABLE_LANES = 2  # under a budget of evaluations, so that threads do not change the result
_FLOWS_A_LANE = 2000
_USUAL_VELOCITY_MS = 0.7


def guided_search(objective: SizingObjective, run: Run) -> Archive:
    """Search on an `EpanetEngine` until `run` is over. Lanes run side by side, a solve a step."""
    with run.off_the_clock("Compiling the search"):
        compile_rounding()
    stepper, archive = Stepper(objective, lambda: run.is_over), Archive()
    start, best = _starts(stepper, _todays_sizes(objective.problem), archive, run)
    count = _REPEATABLE_LANES if run.budget.evaluations else _lane_count(best, objective.threads)
    lanes = [Lane(stepper, start, rng) for rng in run.rng.spawn(count)]
    unbeatable = 0.0, float(stepper.space.cost(stepper.space.option_cost.argmin(axis=1)))

    def step(lane: Lane) -> Trial | None:
        with run.until_over(), suppress(Interrupted):
            return lane.step(best)
        return None

    while not run.is_over and best.rank > unbeatable:
        stepping = lanes[: int(min(count, run.evaluations_left))]
        trials = [trial for trial in in_parallel(step, stepping, objective.threads) if trial]
        best = _record([best, *trials], len(trials), archive, run)
    return archive


def _lane_count(start: Trial, threads: int) -> int:
    """On a small network a step is mostly Python, and more lanes would only wait for each other."""
    flows = sum(trace.flow_m3s.size for trace in start.traces)
    return min(threads, 2 + flows // _FLOWS_A_LANE)


def _todays_sizes(problem: SizingProblem) -> np.ndarray | None:
    """None for a new design that either engine could search, so that both start level."""
    space = problem.space
    is_all_new = (space.roles[space.base.links.is_pipe] == Role.SIZED).all()
    return None if is_all_new and not unmodelled(problem.conditions) else space.present_design


def _starts(
    stepper: Stepper, present: np.ndarray | None, archive: Archive, run: Run
) -> tuple[Trial, Trial]:
    """Where lanes start, and the best so far. Today's sizes come first, even if they fail.

    The largest sizes are the surest to meet minimum pressures. They fail other limits, and then
    pipes are sized for a usual velocity at the flows that the largest carry.
    """
    trials: list[Trial] = []

    def attempt(design: np.ndarray) -> Trial:
        trials.append(stepper.solve(design))
        return _record(trials, 1, archive, run)

    if present is not None:
        best = attempt(present)
        if not best.violation or run.is_over:
            return best, best
    best = attempt(stepper.space.largest_design)
    if present is None and 0 < best.violation < math.inf and not run.is_over:
        best = attempt(stepper.sized_for(best, _USUAL_VELOCITY_MS))
        return trials[-1], best
    return trials[0], best


def _record(trials: list[Trial], solved: int, archive: Archive, run: Run) -> Trial:
    """Report a step in which some of `trials` were `solved`, and return the best of them all."""
    designs, costs, violations, _ = zip(*trials, strict=True)
    archive.offer(np.array(designs), Scores(np.array(costs), np.array(violations)))
    run.spend(solved)
    archive.report(run, status="Meeting the limits" if archive.best.violation else "Downsizing")
    return min(trials, key=lambda trial: trial.rank)
