"""Search for a reinforcement by successive integer programmes, each on a new forecast.

In a branch the forecast is exact. In a loop it favours the routes that water already takes, so a
search that has converged restores one old pipe, and repairs the design with that pipe fixed.
"""

import math

import numpy as np

from wdsopt.sizing.methods.guided.steps import Evaluation, Plan, Stepper

_MOST_REPAIRS = 5
_CLEARANCE_M = 0.003
_CHANGE_PENALTY_PER_REPAIR = 0.08  # so that each repair changes less, and its forecast holds
_INITIAL_SHORTFALL_WEIGHT = 1e-4
_PRICE_NOISE = 0.15
_PATIENCE = 40  # steps without a gain, after which the search ends


class ReinforcementSearch:
    """Each call of `step` solves one design."""

    def __init__(self, stepper: Stepper, start: Evaluation, rng: np.random.Generator) -> None:
        self._stepper, self._rng, self._current = stepper, rng, start
        self._free = np.ones(len(start.design), bool)
        self._repairs = self._idle_steps = self.probes = 0
        self._start, self._best_rank = start, start.rank

    @property
    def is_finished(self) -> bool:
        return self._idle_steps >= _PATIENCE

    def step(self, best: Evaluation) -> tuple[list[Evaluation], int]:
        self._idle_steps = 0 if best.rank < self._best_rank else self._idle_steps + 1
        self._best_rank, current, rng = best.rank, self._current, self._rng
        is_costlier = not best.violation and current.cost >= best.cost
        is_behind = (
            current is self._start and best.rank < current.rank
        )  # it waited for the first searcher
        if (
            is_costlier
            or is_behind
            or self._repairs > _MOST_REPAIRS
            or math.isinf(current.violation)
        ):
            current, self._repairs, self._free[:] = best, 0, True
        has_converged = self._idle_steps > 0 and not current.violation
        looped = np.flatnonzero((current.design > 0) & ~self._stepper.branches)
        if has_converged and len(looped) and rng.random() < 0.5:
            design, decision = current.design.copy(), rng.choice(looped)
            design[decision], self._free[decision] = 0, False
        else:
            design, _ = self._stepper.propose(current, self._plan(has_converged, best), rng)
        if self._stepper.is_over():
            return [], 0
        self._current = (
            current if (design == current.design).all() else self._stepper.solve(design[None])[0]
        )
        self._repairs = self._repairs + 1 if self._current.violation else 0
        return [self._current], 1

    def _plan(self, has_converged: bool, best: Evaluation) -> Plan:
        rng, repairs = self._rng, self._repairs
        bias = rng.lognormal(0, _PRICE_NOISE * rng.random() * has_converged, len(self._free))
        if not self._current.design.any() and not repairs:
            # What the first forecast cannot fix cheaply is left to the next, more accurate one.
            return Plan(
                self._free,
                bias,
                0.0,
                1.0,
                shortfall_weight=_INITIAL_SHORTFALL_WEIGHT,
                is_exact=True,
            )
        rerouting = 0.0 if repairs > 1 else rng.random()
        change_penalty, reserve_m = _CHANGE_PENALTY_PER_REPAIR * repairs, _CLEARANCE_M * 2**repairs
        plan = Plan(self._free, bias, change_penalty, rerouting, reserve_m=reserve_m, is_exact=True)
        return plan._replace(only_larger=best.violation > 0 and 0 < repairs < _MOST_REPAIRS - 1)
