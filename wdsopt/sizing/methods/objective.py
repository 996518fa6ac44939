"""The sizing objective: the cost and violation of designs, computed on an engine."""

from functools import cached_property

import numpy as np

from wdsopt.hydraulics.engine import Engine
from wdsopt.search.discrete import Archive, Scores
from wdsopt.search.run import Run
from wdsopt.sizing.methods.engines import beyond_loop_flow
from wdsopt.sizing.methods.weighted_penalty import WeightedPenalty
from wdsopt.sizing.problem.definition import SizingProblem

#: The metres of head that one m/s outside a velocity limit counts as.
VELOCITY_PENALTY_WEIGHT = 10.0


class SizingObjective:
    def __init__(self, problem: SizingProblem, engine: Engine, threads: int = 1) -> None:
        self.problem, self.engine, self.threads = problem, engine, threads
        self.space = problem.space

    @property
    def option_counts(self) -> np.ndarray:
        return self.space.option_counts

    @property
    def starting_designs(self) -> np.ndarray:
        """The largest design, which meets minimum pressures if any does, and then today's.

        A problem that the loop-flow solver could search starts without today's, on either engine.
        """
        largest, present = self.space.largest_design, self.space.present_design
        is_real = present is not None and beyond_loop_flow(self.problem)
        return np.array([largest, present] if is_real else [largest])

    @property
    def width(self) -> int:
        return self.engine.width * self.threads if self.engine.width > 1 else 1

    def largest_alone(self, run: Run) -> Archive:
        """Evaluate only the largest design: for no budget, or a provably infeasible problem."""
        archive, largest = Archive(), self.starting_designs[:1]
        archive.offer(largest, self.evaluate(largest))
        run.spend(1)
        archive.report(run)
        return archive

    def evaluate(self, designs: np.ndarray) -> Scores:
        return self.scores(designs, *self._measured(designs))

    def scores(
        self, designs: np.ndarray, violations: np.ndarray, pump_kwh: np.ndarray | None = None
    ) -> Scores:
        total = violations[:, 0] + VELOCITY_PENALTY_WEIGHT * violations[:, 1]
        cost = self.space.cost(designs)
        if self.problem.energy and pump_kwh is not None:
            cost = cost + self.problem.cost_per_kwh * pump_kwh
        return Scores(cost, total)

    def _measured(self, designs: np.ndarray) -> tuple[np.ndarray, np.ndarray | None]:
        """The violations, and the pumps' energy if it has a price."""
        if not self.problem.energy:
            return self.engine.violations(designs), None
        solutions = self.engine.solve(designs)
        return solutions.violations, solutions.pump_kwh

    def evaluate_linear(
        self, designs: np.ndarray, per_metre: float, per_velocity: float
    ) -> tuple[np.ndarray, ...]:
        """Cost, violation, and the cost plus a price for each metre and m/s outside the limits."""
        violations, pump_kwh = self._measured(designs)
        cost, violation = self.scores(designs, violations, pump_kwh)
        finite = np.where(np.isfinite(violations), violations, 0.0)
        penalised = cost + per_metre * finite[:, 0] + per_velocity * finite[:, 1]
        return cost, violation, np.where(np.isfinite(violation), penalised, np.inf)

    def evaluate_weighted(self, designs: np.ndarray, factor: float) -> tuple[np.ndarray, ...]:
        """Cost, violation, and the cost under van Dijk's penalty with PF = `factor`."""
        solutions = self.engine.solve(designs)
        cost, violation = self.scores(designs, solutions.violations, solutions.pump_kwh)
        added = self._weighted.surcharge(designs, solutions, factor)
        # Some violations belong to no pipe, such as a tank that ends the day too low.
        unattributed = (added == 0) | np.isinf(violation)
        added[unattributed] = (1 + self.space.option_cost.max(axis=1).sum()) * (
            1 + violation[unattributed]
        )
        return cost, violation, np.where(violation > 0, cost + added, cost)

    @cached_property
    def _weighted(self) -> WeightedPenalty:
        return WeightedPenalty(self.problem)
