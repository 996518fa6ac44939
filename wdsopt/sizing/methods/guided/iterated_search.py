"""One line of search: descend, mend what the forecast got wrong, and kick when it settles."""

import math

import numpy as np

from wdsopt.search.discrete import random_designs
from wdsopt.sizing.methods.guided.steps import Evaluation, Plan, Stepper

_PATIENCE = 3  # fruitless steps before a descent counts as settled
_FIRST_PATIENCE = 8  # where solves are dear, the first descent is all there is
_MOST_REPAIRS = 4
_REPAIRS_AT_STAKE = 15  # more of them, if the whole cost were to be saved
_NO_SAVING = 1.1  # a friction at which a pipe is narrowed only if that helps
_FIRST_URGENCY = 0.01
_MOST_TRADING = 200  # pipes that may go on saving while a design is mended
_FEWEST_FREE = 12
_KICK_STEPS = 3  # for which a kick's held pipes or false prices last
_DRIFT = 0.02  # how much dearer than the best a settled design may be, to be kicked next
_WORTH_MENDING = 1.0  # a failing version's further saving, over that of the best that passes
_CREEPING_SAVING = 0.05  # of a mean pipe's cost
_LEAP_MS = 0.1, 1.5


class IteratedSearch:
    """Each call of `step` solves one design, and more cautious versions up to `width`."""

    def __init__(
        self, stepper: Stepper, start: Evaluation, rng: np.random.Generator, width: int
    ) -> None:
        self._width, self.probes = width, 0  # see `Plan`
        self._stepper, self._rng, self._count = stepper, rng, len(start.design)
        self._at = start  # where the next step is planned from
        self._home = start  # the best of this descent
        self._base = start  # what kicks start from
        self._has_settled = False
        self._daring = 1.0  # the share of the decisions that a step may change
        self._spare = 0.4  # see `Plan`; early steps are long, and their forecasts rough
        self._urgency = _FIRST_URGENCY
        self._failures = self._repairs = self._kick_steps = 0
        self._held, self._bias = np.zeros(self._count, dtype=bool), np.ones(self._count)

    def step(self, best: Evaluation) -> tuple[list[Evaluation], int]:
        """What was solved, and how many. Until it first settles, a lane follows the `best`."""
        # Mending a cheap design usually beats coming all the way down from the largest.
        is_mending = 0 < self._home.violation < math.inf and self._failures < 2
        is_ahead = is_mending and self._home.cost < best.cost
        if not self._has_settled and not is_ahead and best.rank < self._home.rank:
            if self._at is self._home or self._at.cost >= best.cost:
                self._at, self._repairs = best, 0
            self._home = best
        patience, solves = _PATIENCE if self._has_settled else _FIRST_PATIENCE, 0
        while self._failures < patience and math.isfinite(self._at.violation):
            plan = self._mending_plan() if self._at.violation else self._saving_plan()
            design, probed = self._stepper.propose(
                self._at, plan._replace(probes=self.probes), self._rng
            )
            solves += probed
            if self._stepper.is_over():
                return [], solves
            if (design != self._at.design).any():
                trials = self._stepper.solve(self._versions(design))
                self._hear(self._chosen(trials))
                return trials, solves + len(trials)
            self._hear(self._at)
            if probed:
                return [], solves
        return [self._kick(best)], solves + 1

    def _versions(self, design: np.ndarray) -> np.ndarray:
        """The design, then others that make only a share of its cuts, or take earlier ones back."""
        if self._width == 1:
            return design[None]
        rng, at, shape = self._rng, self._at, (self._width - 1, self._count)
        # Cuts in branches and in slow pipes disturb the least, so they are the last to be dropped.
        risk = self._stepper.peak_velocities_ms(at) * np.where(self._stepper.branches, 0.3, 1.0)
        risk = risk * rng.lognormal(0, rng.uniform(0, 2, (shape[0], 1)), shape)
        is_mending = at.violation > 0 and not self._home.violation
        before = np.where(
            np.arange(shape[0])[:, None] % 3 * is_mending, self._home.design, at.design
        )
        is_cut = design < before
        order = np.where(is_cut, risk, np.inf).argsort(axis=1).argsort(axis=1)
        kept = 1 - np.geomspace(0.02, 0.9, shape[0])[:, None]
        is_dropped = is_cut & (order >= np.floor(kept * is_cut.sum(axis=1, keepdims=True)))
        versions = np.vstack([design, np.where(is_dropped, before, design)])
        return np.array(list({one.tobytes(): one for one in versions}.values()))

    def _chosen(self, trials: list[Evaluation]) -> Evaluation:
        """The best, unless one that fails saves far more. The best is then kept to fall back on."""
        home, best = self._home, min(trials, key=lambda trial: trial.rank)
        if self._kick_steps or home.violation:
            return trials[0] if self._kick_steps else best
        safe_cost = home.cost if best.violation else min(best.cost, home.cost)
        least_cost = safe_cost - _WORTH_MENDING * (home.cost - safe_cost)
        bolder = [one for one in trials if 0 < one.violation < math.inf and one.cost < least_cost]
        if not bolder:
            return best
        bold = min(bolder, key=lambda one: one.violation / (safe_cost - one.cost) ** 2)
        if best.rank < home.rank:
            self._home = best
        return bold

    def _mending_plan(self) -> Plan:
        """Each attempt aims further clear of the limits, the more so if much is at stake."""
        rng, at = self._rng, self._at
        attempt = self._repairs + self._failures * (at is self._home)
        reserve_m = 1e-3 + attempt * (0.1 * min(at.violation, 1.0) + 0.2 * self._stake(at))
        trading = rng.random(self._count) < _MOST_TRADING / self._count
        friction = np.where(trading, min(0.5 + 0.25 * self._repairs, _NO_SAVING), _NO_SAVING)
        optimism, spare = rng.random(), min(0.2 * attempt, 0.8)
        # A limit out of reach in one step must not enlarge every pipe that helps it by a hair.
        urgency = min(self._urgency * 4**attempt / min(at.violation, 1.0), 100.0)
        free, leap_ms = ~self._held, 0.0
        if self._home.violation:  # there is nothing to fall back on, so this is the descent itself
            free &= rng.random(self._count) < max(self._daring, _FEWEST_FREE / self._count)
            leap_ms = 0.0 if attempt else self._leap_ms()
        return Plan(free, self._bias, friction, optimism, leap_ms, spare, reserve_m, urgency)

    def _saving_plan(self) -> Plan:
        rng, at = self._rng, self._at
        order = rng.random(self._count)
        if rng.random() < 0.5:  # narrowing a slow pipe disturbs the least for what it saves
            order = self._stepper.peak_velocities_ms(at) * (0.5 + order)
        free = np.zeros(self._count, dtype=bool)
        free[order.argsort()[: max(int(self._daring * self._count), _FEWEST_FREE)]] = True
        if self._failures == 1 and len(at.traces[0].times_s) > 1:
            free = self._stepper.branches  # tanks on level controls may defeat every forecast
        leap_ms = 0.0 if self._failures > 1 else self._leap_ms()
        friction, self._spare = 0.3 * rng.random() ** 2, 0.7 * self._spare
        return Plan(free & ~self._held, self._bias, friction, rng.random(), leap_ms, self._spare)

    def _leap_ms(self) -> float:
        return math.exp(self._rng.uniform(*np.log(_LEAP_MS)))

    def _hear(self, trial: Evaluation) -> None:
        home, moved = self._home, trial is not self._at
        promising = trial.cost < home.cost or home.violation > 0
        if self._kick_steps and math.isfinite(trial.violation):
            self._at = self._home = trial
            self._kick_steps -= 1
            if not self._kick_steps:
                self._held[:], self._bias[:] = False, 1.0
        elif trial.rank < home.rank:
            self._advance(trial)
        elif moved and promising and self._is_worth_mending(trial):
            self._at = trial
            self._repairs += 1
        else:
            self._daring *= 1.0 if trial is home else 0.5
            self._at, self._repairs = home, 0
            self._failures += 1

    def _advance(self, trial: Evaluation) -> None:
        """A shortfall that only creeps down will not reach zero, and counts as a failure."""
        if trial.violation > 0.5 * self._home.violation:
            self._urgency = min(2 * self._urgency, 1.0)
        is_creeping = trial.violation > 0.95 * self._home.violation
        if (
            self._width > 1 and not self._home.violation
        ):  # some version nearly always saves a little
            is_creeping = trial.cost > (1 - _CREEPING_SAVING / self._count) * self._home.cost
        self._failures = self._failures + 1 if is_creeping else 0
        self._at = self._home = trial
        self._daring, self._repairs = min(1.0, 1.5 * self._daring), 0

    def _is_worth_mending(self, trial: Evaluation) -> bool:
        extra = int(_REPAIRS_AT_STAKE * self._stake(trial))
        grace = 1 if self._home.violation else 2 + extra // 3
        is_closer = self._repairs < grace or trial.violation < self._at.violation
        is_due = self._repairs < _MOST_REPAIRS + extra
        return 0 < trial.violation < math.inf and is_due and is_closer

    def _stake(self, trial: Evaluation) -> float:
        """The share of the cost that mending `trial` might save."""
        return max(0.0, 1 - trial.cost / self._home.cost) if self._home.cost else 0.0

    def _kick(self, best: Evaluation) -> Evaluation:
        tolerated = best.violation, best.cost * (1 + _DRIFT * self._rng.random())
        if self._home.rank <= max(tolerated, self._base.rank):
            self._base = self._home
        if self._base.rank > (best.violation, best.cost * (1 + _DRIFT)):
            self._base = best
        self._held[:], self._bias[:] = False, 1.0
        self._has_settled, self._daring, self._urgency = True, 1.0, _FIRST_URGENCY
        self._failures = self._repairs = self._kick_steps = 0
        self._at = self._home = self._stepper.solve(self._kicked(self._base)[None])[0]
        return self._at

    def _kicked(self, base: Evaluation) -> np.ndarray:
        """Descent deepens the routes that water already takes, so a kick must open others."""
        rng, design = self._rng, base.design.copy()
        largest = self._stepper.space.largest_design
        if math.isinf(base.violation):
            return random_designs(rng, largest + 1, 1)[0]
        if base.violation and rng.random() < 0.5:
            return self._stepper.sized_for(base, rng.uniform(0.3, 1.5))
        kind = rng.integers(3)
        if kind == 0:  # choke a few pipes, or open small ones, and hold them so
            chosen = rng.integers(self._count, size=1 + self._count // 100)
            design[chosen] = rng.integers(largest[chosen] + 1) * (design[chosen] < rng.integers(3))
            self._held[chosen], self._kick_steps = True, _KICK_STEPS
        elif kind == 1:  # descend under false prices
            self._bias, self._kick_steps = rng.lognormal(0, rng.random(), self._count), _KICK_STEPS
        else:  # enlarge many
            many = rng.random(self._count) < rng.random()
            design[many] += rng.integers(1, 2 + largest.max() // 2, many.sum())
        return np.minimum(design, largest)
