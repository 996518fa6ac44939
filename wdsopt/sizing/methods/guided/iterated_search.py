"""Iterated local search with feasibility repair: descend, repair, and perturb on converging."""

import math

import numpy as np

from wdsopt.search.discrete import random_designs
from wdsopt.sizing.methods.guided.steps import Evaluation, Plan, Stepper

_PATIENCE = 3  # steps without a gain before a descent counts as converged
_FIRST_PATIENCE = 8  # with expensive solves, the first descent may be the only one
_MOST_REPAIRS = 4
_EXTRA_REPAIRS = 15  # further repairs, times the share of the cost that could be saved
_NO_SAVING = 1.1  # a change penalty at which a pipe is narrowed only if that helps
_INITIAL_SHORTFALL_WEIGHT = 0.01
_MOST_SAVING_IN_REPAIR = 200  # pipes that may go on saving during a repair
_FEWEST_FREE = 12
_PERTURBATION_STEPS = 3  # for which a perturbation's fixed pipes or biased prices last
_ACCEPTANCE_TOLERANCE = 0.02  # the share above the best cost at which a local optimum is accepted
_WORTH_REPAIRING = 1.0  # an infeasible version's extra saving, over the best feasible saving
_NEGLIGIBLE_SAVING = 0.05  # of a mean pipe's cost
_SKIP_VELOCITY_MS = 0.1, 1.5


class IteratedSearch:
    """Each call of `step` solves one design, and more cautious versions up to `width`."""

    def __init__(
        self, stepper: Stepper, start: Evaluation, rng: np.random.Generator, width: int
    ) -> None:
        self._width, self.probes = width, 0  # see `Plan`
        self._stepper, self._rng, self._count = stepper, rng, len(start.design)
        self._current = start  # where the next step is planned from
        self._incumbent = start  # the best of this descent
        self._base = start  # what perturbations start from
        self._has_converged = False
        self._free_share = 1.0  # the share of the decisions that a step may change
        self._spare = 0.4  # see `Plan`; early steps are long, and their forecasts rough
        self._shortfall_weight = _INITIAL_SHORTFALL_WEIGHT
        self._failures = self._repairs = self._perturbation_steps = 0
        self._held, self._bias = np.zeros(self._count, dtype=bool), np.ones(self._count)

    def step(self, best: Evaluation) -> tuple[list[Evaluation], int]:
        """Return the evaluations and the number of solves. The first descent follows `best`."""
        # Repairing a cheap design usually beats coming all the way down from the largest.
        is_repairing = 0 < self._incumbent.violation < math.inf and self._failures < 2
        is_ahead = is_repairing and self._incumbent.cost < best.cost
        if not self._has_converged and not is_ahead and best.rank < self._incumbent.rank:
            if self._current is self._incumbent or self._current.cost >= best.cost:
                self._current, self._repairs = best, 0
            self._incumbent = best
        patience, solves = _PATIENCE if self._has_converged else _FIRST_PATIENCE, 0
        while self._failures < patience and math.isfinite(self._current.violation):
            plan = self._repair_plan() if self._current.violation else self._saving_plan()
            design, probed = self._stepper.propose(
                self._current, plan._replace(probes=self.probes), self._rng
            )
            solves += probed
            if self._stepper.is_over():
                return [], solves
            if (design != self._current.design).any():
                trials = self._stepper.solve(self._versions(design))
                self._update(self._chosen(trials))
                return trials, solves + len(trials)
            self._update(self._current)
            if probed:
                return [], solves
        return [self._restart(best)], solves + 1

    def _versions(self, design: np.ndarray) -> np.ndarray:
        """The design, then versions that make only some reductions, or undo earlier ones."""
        if self._width == 1:
            return design[None]
        rng, current, shape = self._rng, self._current, (self._width - 1, self._count)
        # Reductions in branches and in slow pipes disturb the least, so they are dropped last.
        risk = self._stepper.peak_velocities_ms(current) * np.where(
            self._stepper.branches, 0.3, 1.0
        )
        risk = risk * rng.lognormal(0, rng.uniform(0, 2, (shape[0], 1)), shape)
        is_repairing = current.violation > 0 and not self._incumbent.violation
        before = np.where(
            np.arange(shape[0])[:, None] % 3 * is_repairing, self._incumbent.design, current.design
        )
        is_reduced = design < before
        order = np.where(is_reduced, risk, np.inf).argsort(axis=1).argsort(axis=1)
        kept = 1 - np.geomspace(0.02, 0.9, shape[0])[:, None]
        is_dropped = is_reduced & (order >= np.floor(kept * is_reduced.sum(axis=1, keepdims=True)))
        versions = np.vstack([design, np.where(is_dropped, before, design)])
        return np.array(list({one.tobytes(): one for one in versions}.values()))

    def _chosen(self, trials: list[Evaluation]) -> Evaluation:
        """Choose the best, unless an infeasible one saves far more. Then keep the best too."""
        incumbent, best = self._incumbent, min(trials, key=lambda trial: trial.rank)
        if self._perturbation_steps or incumbent.violation:
            return trials[0] if self._perturbation_steps else best
        safe_cost = incumbent.cost if best.violation else min(best.cost, incumbent.cost)
        least_cost = safe_cost - _WORTH_REPAIRING * (incumbent.cost - safe_cost)
        cheaper = [one for one in trials if 0 < one.violation < math.inf and one.cost < least_cost]
        if not cheaper:
            return best
        to_repair = min(cheaper, key=lambda one: one.violation / (safe_cost - one.cost) ** 2)
        if best.rank < incumbent.rank:
            self._incumbent = best
        return to_repair

    def _repair_plan(self) -> Plan:
        """Plan a repair, with a safety margin that grows with the attempts and the saving."""
        rng, current = self._rng, self._current
        attempt = self._repairs + self._failures * (current is self._incumbent)
        reserve_m = 1e-3 + attempt * (
            0.1 * min(current.violation, 1.0) + 0.2 * self._possible_saving(current)
        )
        may_save = rng.random(self._count) < _MOST_SAVING_IN_REPAIR / self._count
        change_penalty = np.where(may_save, min(0.5 + 0.25 * self._repairs, _NO_SAVING), _NO_SAVING)
        rerouting, spare = rng.random(), min(0.2 * attempt, 0.8)
        # A limit out of reach in one step must not enlarge every pipe that helps slightly.
        shortfall_weight = min(
            self._shortfall_weight * 4**attempt / min(current.violation, 1.0), 100.0
        )
        free, skip_velocity_ms = ~self._held, 0.0
        if (
            self._incumbent.violation
        ):  # there is nothing to fall back on, so this is the descent itself
            free &= rng.random(self._count) < max(self._free_share, _FEWEST_FREE / self._count)
            skip_velocity_ms = 0.0 if attempt else self._draw_skip_velocity_ms()
        return Plan(
            free,
            self._bias,
            change_penalty,
            rerouting,
            skip_velocity_ms,
            spare,
            reserve_m,
            shortfall_weight,
        )

    def _saving_plan(self) -> Plan:
        rng, current = self._rng, self._current
        order = rng.random(self._count)
        if rng.random() < 0.5:  # narrowing a slow pipe disturbs the least for what it saves
            order = self._stepper.peak_velocities_ms(current) * (0.5 + order)
        free = np.zeros(self._count, dtype=bool)
        free[order.argsort()[: max(int(self._free_share * self._count), _FEWEST_FREE)]] = True
        if self._failures == 1 and len(current.traces[0].times_s) > 1:
            free = self._stepper.branches  # tanks on level controls may defeat every forecast
        skip_velocity_ms = 0.0 if self._failures > 1 else self._draw_skip_velocity_ms()
        change_penalty, self._spare = 0.3 * rng.random() ** 2, 0.7 * self._spare
        return Plan(
            free & ~self._held,
            self._bias,
            change_penalty,
            rng.random(),
            skip_velocity_ms,
            self._spare,
        )

    def _draw_skip_velocity_ms(self) -> float:
        return math.exp(self._rng.uniform(*np.log(_SKIP_VELOCITY_MS)))

    def _update(self, trial: Evaluation) -> None:
        """Accept a trial, go on repairing it, or return to the best of this descent."""
        incumbent, moved = self._incumbent, trial is not self._current
        promising = trial.cost < incumbent.cost or incumbent.violation > 0
        if self._perturbation_steps and math.isfinite(trial.violation):
            self._current = self._incumbent = trial
            self._perturbation_steps -= 1
            if not self._perturbation_steps:
                self._held[:], self._bias[:] = False, 1.0
        elif trial.rank < incumbent.rank:
            self._advance(trial)
        elif moved and promising and self._is_worth_repairing(trial):
            self._current = trial
            self._repairs += 1
        else:
            self._free_share *= 1.0 if trial is incumbent else 0.5
            self._current, self._repairs = incumbent, 0
            self._failures += 1

    def _advance(self, trial: Evaluation) -> None:
        """Accept an improvement. A slight one still counts as a failure.

        A violation that shrinks so slowly will not reach zero.
        """
        if trial.violation > 0.5 * self._incumbent.violation:
            self._shortfall_weight = min(2 * self._shortfall_weight, 1.0)
        is_negligible = trial.violation > 0.95 * self._incumbent.violation
        if self._width > 1 and not self._incumbent.violation:
            # Some version nearly always saves a little.
            is_negligible = (
                trial.cost > (1 - _NEGLIGIBLE_SAVING / self._count) * self._incumbent.cost
            )
        self._failures = self._failures + 1 if is_negligible else 0
        self._current = self._incumbent = trial
        self._free_share, self._repairs = min(1.0, 1.5 * self._free_share), 0

    def _is_worth_repairing(self, trial: Evaluation) -> bool:
        extra = int(_EXTRA_REPAIRS * self._possible_saving(trial))
        free_repairs = 1 if self._incumbent.violation else 2 + extra // 3
        is_closer = self._repairs < free_repairs or trial.violation < self._current.violation
        is_due = self._repairs < _MOST_REPAIRS + extra
        return 0 < trial.violation < math.inf and is_due and is_closer

    def _possible_saving(self, trial: Evaluation) -> float:
        """The share of the cost that repairing `trial` might save."""
        return max(0.0, 1 - trial.cost / self._incumbent.cost) if self._incumbent.cost else 0.0

    def _restart(self, best: Evaluation) -> Evaluation:
        tolerated = best.violation, best.cost * (1 + _ACCEPTANCE_TOLERANCE * self._rng.random())
        if self._incumbent.rank <= max(tolerated, self._base.rank):
            self._base = self._incumbent
        if self._base.rank > (best.violation, best.cost * (1 + _ACCEPTANCE_TOLERANCE)):
            self._base = best
        self._held[:], self._bias[:] = False, 1.0
        self._has_converged, self._free_share, self._shortfall_weight = (
            True,
            1.0,
            _INITIAL_SHORTFALL_WEIGHT,
        )
        self._failures = self._repairs = self._perturbation_steps = 0
        self._current = self._incumbent = self._stepper.solve(self._perturbed(self._base)[None])[0]
        return self._current

    def _perturbed(self, base: Evaluation) -> np.ndarray:
        """Perturb a design to open new routes, since descent favours the existing ones."""
        rng, design = self._rng, base.design.copy()
        largest = self._stepper.space.largest_design
        if math.isinf(base.violation):
            return random_designs(rng, largest + 1, 1)[0]
        if base.violation and rng.random() < 0.5:
            return self._stepper.sized_for(base, rng.uniform(0.3, 1.5))
        kind = rng.integers(3)
        if kind == 0:  # shrink a few pipes to the smallest size, or resize small ones, and fix them
            chosen = rng.integers(self._count, size=1 + self._count // 100)
            design[chosen] = rng.integers(largest[chosen] + 1) * (design[chosen] < rng.integers(3))
            self._held[chosen], self._perturbation_steps = True, _PERTURBATION_STEPS
        elif kind == 1:  # descend with randomly biased prices
            self._bias, self._perturbation_steps = (
                rng.lognormal(0, rng.random(), self._count),
                _PERTURBATION_STEPS,
            )
        else:  # enlarge many
            many = rng.random(self._count) < rng.random()
            design[many] += rng.integers(1, 2 + largest.max() // 2, many.sum())
        return np.minimum(design, largest)
