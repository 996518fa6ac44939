"""Search for a reinforcement by successive integer programmes, each on a new forecast.

In a branch the forecast is exact. In a loop it favours the routes that water already takes, so a
lane that has settled puts an old pipe back, and repairs the design without it.
"""

import math

import numpy as np

from wdsopt.sizing.methods.guided.steps import Evaluation, Plan, Stepper

_MOST_REPAIRS = 5
_CLEARANCE_M = 0.003
_FRICTION_A_REPAIR = 0.08  # so that each repair changes less, and its forecast holds
_FIRST_URGENCY = 1e-4
_PRICE_NOISE = 0.15
_PATIENCE = 40  # steps without a gain, after which there is none to come


class ReinforcementSearch:
    """Each call of `step` solves one design."""

    def __init__(self, stepper: Stepper, start: Evaluation, rng: np.random.Generator) -> None:
        self._stepper, self._rng, self._at = stepper, rng, start
        self._free = np.ones(len(start.design), bool)
        self._repairs = self._idle_steps = self.probes = 0
        self._start, self._best_rank = start, start.rank

    @property
    def is_finished(self) -> bool:
        return self._idle_steps >= _PATIENCE

    def step(self, best: Evaluation) -> tuple[list[Evaluation], int]:
        self._idle_steps = 0 if best.rank < self._best_rank else self._idle_steps + 1
        self._best_rank, at, rng = best.rank, self._at, self._rng
        is_dearer = not best.violation and at.cost >= best.cost
        is_behind = at is self._start and best.rank < at.rank  # it has waited for the first lane
        if is_dearer or is_behind or self._repairs > _MOST_REPAIRS or math.isinf(at.violation):
            at, self._repairs, self._free[:] = best, 0, True
        has_settled = self._idle_steps > 0 and not at.violation
        looped = np.flatnonzero((at.design > 0) & ~self._stepper.branches)
        if has_settled and len(looped) and rng.random() < 0.5:
            design, decision = at.design.copy(), rng.choice(looped)
            design[decision], self._free[decision] = 0, False
        else:
            design, _ = self._stepper.propose(at, self._plan(has_settled, best), rng)
        if self._stepper.is_over():
            return [], 0
        self._at = at if (design == at.design).all() else self._stepper.solve(design[None])[0]
        self._repairs = self._repairs + 1 if self._at.violation else 0
        return [self._at], 1

    def _plan(self, has_settled: bool, best: Evaluation) -> Plan:
        rng, repairs = self._rng, self._repairs
        bias = rng.lognormal(0, _PRICE_NOISE * rng.random() * has_settled, len(self._free))
        if not self._at.design.any() and not repairs:
            # What the first forecast cannot cure at a fair price is left to the next, and truer.
            return Plan(self._free, bias, 0.0, 1.0, urgency=_FIRST_URGENCY, is_exact=True)
        optimism = 0.0 if repairs > 1 else rng.random()
        friction, reserve_m = _FRICTION_A_REPAIR * repairs, _CLEARANCE_M * 2**repairs
        plan = Plan(self._free, bias, friction, optimism, reserve_m=reserve_m, is_exact=True)
        return plan._replace(only_larger=best.violation > 0 and 0 < repairs < _MOST_REPAIRS - 1)
