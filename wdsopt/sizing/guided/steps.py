"""Solve a design, and propose the next one from what its hydraulics say."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from wdsopt.checking.epanet_engine import EpanetEngine
from wdsopt.hydraulics.measures import Trace
from wdsopt.hydraulics.scenarios import DESIGN_DTYPE
from wdsopt.sizing.guided.choice import choose_moves
from wdsopt.sizing.guided.forecast import Forecaster
from wdsopt.sizing.guided.linear import Topology
from wdsopt.sizing.mains import Mains
from wdsopt.sizing.objective import SizingObjective
from wdsopt.sizing.proofs import branch_pipes


class Trial(NamedTuple):
    """A design that EPANET has solved."""

    design: np.ndarray
    cost: float
    violation: float
    traces: list[Trace]

    @property
    def rank(self) -> tuple[float, float]:
        return self.violation, self.cost


class Plan(NamedTuple):
    """How bold a step is to be."""

    free: np.ndarray  # [decisions]: those that may change
    bias: np.ndarray  # [decisions]: a factor on prices
    friction: np.ndarray | float  # the share of a saving that is ignored, and of a price added
    optimism: float  # see `Forecaster.forecasts`
    leap_ms: float = 0.0  # a pipe may skip sizes while it stays slower than this
    spare: float = 0.0  # the share of each margin that is left unused
    reserve_m: float = 0.0  # by which a broken limit is to be cleared
    urgency: float = 100.0  # see `choose_moves`

    def usable_m(self, margins_m: np.ndarray) -> np.ndarray:
        return np.where(margins_m < 0, margins_m - self.reserve_m, margins_m * (1 - self.spare))


class Stepper:
    """Shared by all lanes."""

    def __init__(self, objective: SizingObjective, is_over: Callable[[], bool]) -> None:
        assert isinstance(objective.engine, EpanetEngine)
        self.objective, self._engine, self.is_over = objective, objective.engine, is_over
        self.space, self.mains = objective.space, Mains(objective.space)
        topology, conditions = Topology(self.mains), objective.problem.conditions
        self._forecasters = [Forecaster(topology, condition) for condition in conditions]
        self._fastest_ms = conditions[0].max_velocity_ms[self.mains.link]
        self._decisions = np.arange(len(objective.option_counts))
        self._options = np.arange(self.space.option_cost.shape[1])

    @cached_property
    def branches(self) -> np.ndarray:
        """The decisions that move no flow, and so cannot upset a tank or a control."""
        is_branch = branch_pipes(self.space.network)[self.mains.link]
        return self.mains.by_decision(is_branch, np.logical_and)

    def solve(self, design: np.ndarray) -> Trial:
        design = design.astype(DESIGN_DTYPE)
        violations, traces = self._engine.trace(design)
        cost, violation = self.objective.scores(design[None], violations[None])
        return Trial(design, float(cost[0]), float(violation[0]), traces)

    def propose(self, trial: Trial, plan: Plan, rng: np.random.Generator) -> np.ndarray:
        design, costs = trial.design, self.space.option_cost
        options = np.where(plan.free, self._options_from(trial, plan.leap_ms, rng), design)
        moves = self.mains.moves(design, options)
        forecasts = []
        for forecaster, trace in zip(self._forecasters, trial.traces, strict=True):
            for forecast in forecaster.forecasts(design, trace, moves, plan.optimism, rng):
                if self.is_over():
                    return design
                forecasts.append(forecast)
        prices = plan.bias * (costs[self._decisions, options] - costs[self._decisions, design])
        prices += plan.friction * np.abs(prices)
        prices[options == design] = np.inf
        made = choose_moves(forecasts, prices, plan.usable_m, plan.urgency, rng, self.is_over)
        return np.select(list(made), list(options), design)

    def sized_for(self, trial: Trial, velocity_ms: float) -> np.ndarray:
        """The smallest options that would carry a trial's flows no faster than this."""
        velocities_ms = self._peak_flows_m3s(trial) * self.mains.velocity_per_flow.T
        gentle = velocities_ms <= np.minimum(velocity_ms, self._fastest_ms)
        gentle = self.mains.by_decision(gentle, np.logical_and)
        return np.where(gentle, self._options[:, None], self.space.largest_design).min(axis=0)

    def peak_velocities_ms(self, trial: Trial) -> np.ndarray:
        """For each decision."""
        per_flow = self.mains.link_velocity_per_flow(trial.design)[self.mains.link]
        return self.mains.by_decision(self._peak_flows_m3s(trial) * per_flow, np.maximum)

    def _peak_flows_m3s(self, trial: Trial) -> np.ndarray:
        """For each main."""
        flows = [np.abs(self.mains.merged(trace.flow_m3s)).max(axis=0) for trace in trial.traces]
        return np.max(flows, axis=0)[self.mains.link]

    def _options_from(self, trial: Trial, leap_ms: float, rng: np.random.Generator) -> np.ndarray:
        """[2, decisions]: a smaller option and a larger, mostly the next ones."""
        design, costs = trial.design, self.space.option_cost
        # Replacing and duplicating interleave, so the next smaller option may well be dearer.
        cheaper = costs < costs[self._decisions, design, None]
        cheaper &= self._options < design[:, None]
        nearest = np.where(cheaper, self._options, -1).max(axis=1)
        skips = (rng.geometric(0.8, (2, len(design))) - 1).astype(design.dtype)
        smaller = np.where(nearest < 0, design - 1, nearest) - skips[0]
        smaller = np.minimum(smaller, self.sized_for(trial, leap_ms))
        return np.clip([smaller, design + 1 + skips[1]], 0, self.space.largest_design)
