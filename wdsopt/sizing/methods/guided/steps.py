"""Solve a design, and propose the next one from its sensitivities."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from wdsopt.hydraulics.measures import Measure, Trace
from wdsopt.hydraulics.scenarios import DESIGN_DTYPE
from wdsopt.needs.design_evaluator import Traced
from wdsopt.needs.engines import EpanetEngine, NodalEngine
from wdsopt.network.connectivity import branch_pipes
from wdsopt.sizing.methods.guided.fires import FireForecaster
from wdsopt.sizing.methods.guided.forecast import Forecast, Forecaster, TabulatedForecast
from wdsopt.sizing.methods.guided.linear import Topology
from wdsopt.sizing.methods.guided.move_selection import choose_moves
from wdsopt.sizing.methods.guided.pumping import energy_shares
from wdsopt.sizing.methods.objective import VELOCITY_PENALTY_WEIGHT, SizingObjective
from wdsopt.sizing.problem.mains import Mains

_LARGEST_MARGIN_M = 1e4
_LARGER_OPTIONS, _SMALLER_OPTIONS = 4, 2
_LEAST_CAPACITY_RATIO = 1.001


class Evaluation(NamedTuple):
    """A design that has been solved."""

    design: np.ndarray
    cost: float
    violation: float
    run: Traced

    @property
    def traces(self) -> list[Trace]:
        return self.run.traces

    @property
    def rank(self) -> tuple[float, float]:
        return self.violation, self.cost


class Plan(NamedTuple):
    """The parameters of one step."""

    free: np.ndarray  # [decisions]: those that may change
    bias: np.ndarray  # [decisions]: a factor on prices
    change_penalty: np.ndarray | float  # the share by which savings are cut and prices raised
    rerouting: float  # see `Forecaster.forecasts`
    skip_velocity_ms: float = 0.0  # a pipe may skip sizes while it stays slower than this
    spare: float = 0.0  # the share of each margin that is left unused
    reserve_m: float = 0.0  # by which a broken limit is to be cleared
    shortfall_weight: float = 100.0  # see `choose_moves`
    probes: int = 0  # solves with which to measure the moves' effects, in place of forecasting them
    is_exact: bool = False  # offer more options, and choose among them by an integer programme
    only_larger: bool = False  # a quick repair, which forecasts only the failing fires

    def usable_m(self, margins_m: np.ndarray) -> np.ndarray:
        return np.where(margins_m < 0, margins_m - self.reserve_m, margins_m * (1 - self.spare))


class Stepper:
    """Solves and proposes designs. All searchers share one."""

    def __init__(self, objective: SizingObjective, is_over: Callable[[], bool]) -> None:
        assert isinstance(objective.engine, EpanetEngine | NodalEngine)
        self.objective, self._engine, self.is_over = objective, objective.engine, is_over
        self.space, self.mains = (
            objective.space,
            Mains(objective.space, objective.problem.conditions[0].gradient),
        )
        self._topology, self.width = Topology(self.mains), objective.engine.width
        self._build_forecasters()
        judge = objective.engine.judge
        self.fires = (
            FireForecaster(self._topology, judge, self.space.choices) if judge.tester else None
        )
        self._fastest_ms = objective.problem.conditions[0].max_velocity_ms[self.mains.link]
        self._decisions = np.arange(len(objective.option_counts))
        self._options = np.arange(self.space.option_cost.shape[1])

    @cached_property
    def branches(self) -> np.ndarray:
        """The decisions that move no flow, and so cannot upset a tank or a control."""
        is_branch = branch_pipes(self.space.network)[self.mains.link]
        return self.mains.by_decision(is_branch, np.logical_and)

    def solve(self, designs: np.ndarray) -> list[Evaluation]:
        designs = np.array(designs, DESIGN_DTYPE)
        return list(map(self._trial, designs, self._engine.traces(designs)))

    def confirmed(self, trial: Evaluation, safe: Evaluation | None) -> Evaluation | None:
        """A feasible trial if EPANET agrees. If not, the same under stricter bounds, or None."""
        engine = self._engine
        if isinstance(engine, EpanetEngine) or engine.confirm(
            trial.design, trial.run, safe.run if safe else None
        ):
            return trial
        self._build_forecasters()
        judged = self._trial(
            trial.design, engine.judge.judged(trial.traces, trial.run.fire_margins_m)
        )
        return judged if judged.violation else None

    def _trial(self, design: np.ndarray, traced: Traced) -> Evaluation:
        kwh = traced.traces[0][Measure.PUMP_ENERGY_KWH]
        cost, violation = self.objective.scores(design[None], traced.violations[None], kwh)
        return Evaluation(design, float(cost[0]), float(violation[0]), traced)

    def _build_forecasters(self) -> None:
        self._forecasters = [
            Forecaster(self._topology, one, self.width > 1) for one in self._engine.conditions
        ]

    def propose(
        self, trial: Evaluation, plan: Plan, rng: np.random.Generator
    ) -> tuple[np.ndarray, int]:
        """The next design, and the solves that it took to find."""
        design, costs, solves = trial.design, self.space.option_cost, 0
        offered = (
            self._every_option(design)
            if plan.is_exact
            else self._options_from(trial, plan.skip_velocity_ms, rng)
        )
        options = np.where(
            plan.free & ((offered > design) | (not plan.only_larger)), offered, design
        )
        if plan.probes:
            options = self._sample_moves(trial, options, plan.probes, rng)
            solves = 1 + int((options != design).sum())
            forecasts: list[Forecast] = [self._probed(design, options)]
        else:
            moves, forecasts = self.mains.moves(design, options), []
            if self.fires:
                forecasts.append(
                    self.fires.forecast(
                        design,
                        trial.run,
                        moves,
                        plan.rerouting,
                        plan.only_larger,
                        rng,
                        self.is_over,
                    )
                )
            for forecaster, trace in zip(self._forecasters, trial.traces, strict=True):
                for forecast in forecaster.forecasts(design, trace, moves, plan.rerouting, rng):
                    if self.is_over():
                        return design, 0
                    forecasts.append(forecast)
        prices = plan.bias * (costs[self._decisions, options] - costs[self._decisions, design])
        if per_kwh := self.objective.problem.cost_per_kwh:
            first, moves = trial.traces[0], self.mains.moves(design, options)
            shares = energy_shares(self._topology, design, first, moves, rng)
            prices += per_kwh * first[Measure.PUMP_ENERGY_KWH] * shares
        prices += plan.change_penalty * np.abs(prices)
        prices[options == design] = np.inf
        made = choose_moves(
            forecasts,
            prices,
            plan.usable_m,
            plan.shortfall_weight,
            rng,
            self.is_over,
            plan.is_exact,
        )
        return np.select(list(made), list(options), design), solves

    def _sample_moves(
        self, trial: Evaluation, options: np.ndarray, most: int, rng: np.random.Generator
    ) -> np.ndarray:
        """Keep the moves that are likeliest to matter: large savings, and fast pipes widened."""
        design, costs = trial.design, self.space.option_cost
        saving = np.abs(costs[self._decisions, design] - costs[self._decisions, options[0]])
        worth = np.array([saving, self.peak_velocities_ms(trial) ** 2]) * (options != design)
        worth /= worth.sum(axis=1, keepdims=True) + 1e-300
        # The first to arrive in an exponential race are a weighted draw without replacement.
        order = (
            (rng.standard_exponential(worth.shape) / (worth + 1e-12 * (options != design) + 1e-300))
            .ravel()
            .argsort()
        )
        return np.where(order.argsort().reshape(worth.shape) < most - 1, options, design)

    def _probed(self, design: np.ndarray, options: np.ndarray) -> TabulatedForecast:
        """Solve each move by itself. One that cannot be solved is taken out of `options`."""
        assert isinstance(self._engine, NodalEngine)
        sides, decisions = np.nonzero(options != design)
        designs = np.tile(design, (1 + len(sides), 1))
        designs[1 + np.arange(len(sides)), decisions] = options[sides, decisions]
        found = self._engine.margins(designs, VELOCITY_PENALTY_WEIGHT).clip(
            -_LARGEST_MARGIN_M, _LARGEST_MARGIN_M
        )
        margins, changes = found[0], found[1:] - found[0]
        fails = np.isnan(changes).any(axis=1)
        options[sides[fails], decisions[fails]], changes[fails] = design[decisions[fails]], 0.0
        at_risk = margins + changes.clip(max=0).sum(axis=0) < 0
        effects = np.zeros((at_risk.sum(), *options.shape))
        effects[:, sides, decisions] = changes[:, at_risk].T
        return TabulatedForecast(margins[at_risk], effects)

    def cheaper_options(self, design: np.ndarray) -> np.ndarray:
        """For each decision, the nearest smaller option that costs less, or -1."""
        # Replacing and duplicating interleave, so the next smaller option may well cost more.
        costs = self.space.option_cost
        cheaper = (costs < costs[self._decisions, design, None]) & (self._options < design[:, None])
        return np.where(cheaper, self._options, -1).max(axis=1)

    def sized_for(self, trial: Evaluation, velocity_ms: float) -> np.ndarray:
        """The smallest options that would carry a trial's flows no faster than this."""
        velocities_ms = self._peak_flows_m3s(trial) * self.mains.velocity_per_flow.T
        slow_enough = velocities_ms <= np.minimum(velocity_ms, self._fastest_ms)
        slow_enough = self.mains.by_decision(slow_enough, np.logical_and)
        return np.where(slow_enough, self._options[:, None], self.space.largest_design).min(axis=0)

    def peak_velocities_ms(self, trial: Evaluation) -> np.ndarray:
        """The highest velocity in each decision's pipes."""
        per_flow = self.mains.link_velocity_per_flow(trial.design)[self.mains.link]
        return self.mains.by_decision(self._peak_flows_m3s(trial) * per_flow, np.maximum)

    def _peak_flows_m3s(self, trial: Evaluation) -> np.ndarray:
        """The largest flow in each main."""
        flows = [np.abs(self.mains.merged(trace.flow_m3s)).max(axis=0) for trace in trial.traces]
        return np.max(flows, axis=0)[self.mains.link]

    def _every_option(self, design: np.ndarray) -> np.ndarray:
        """[moves, decisions]: keeping the pipe, and the nearest `_worthwhile` options."""
        above = self._worthwhile & (self._options > design[:, None])
        below = self._worthwhile & (self._options < design[:, None])
        ups = np.sort(np.where(above, self._options, len(self._options)))[:, :_LARGER_OPTIONS]
        downs = -np.sort(np.where(below, -self._options, 0))[:, :_SMALLER_OPTIONS]
        kept = np.zeros((len(design), 1), int)
        options = np.hstack([kept, np.where(downs > 0, downs, -1), ups]).T
        options = np.where((options < 0) | (options == len(self._options)), design, options)
        return options[(options != design).any(axis=1) | (np.arange(len(options)) == 0)]

    @cached_property
    def _worthwhile(self) -> np.ndarray:
        """[decisions, options]: those that carry more than every cheaper one."""
        costs, capacity = self.space.option_cost, self.mains.by_decision(self.mains.capacity.T).T
        order = costs.argsort(axis=1, kind="stable")
        ranked = np.take_along_axis(capacity, order, axis=1)
        best = np.maximum.accumulate(np.hstack([0 * ranked[:, :1], ranked[:, :-1]]), axis=1)
        return np.take_along_axis(
            ranked > _LEAST_CAPACITY_RATIO * best, order.argsort(axis=1), axis=1
        )

    def _options_from(
        self, trial: Evaluation, skip_velocity_ms: float, rng: np.random.Generator
    ) -> np.ndarray:
        """[2, decisions]: a smaller option and a larger, mostly the next ones."""
        design, nearest = trial.design, self.cheaper_options(trial.design)
        skips = (rng.geometric(0.8, (2, len(design))) - 1).astype(design.dtype)
        smaller = np.where(nearest < 0, design - 1, nearest) - skips[0]
        smaller = np.minimum(smaller, self.sized_for(trial, skip_velocity_ms))
        return np.clip([smaller, design + 1 + skips[1]], 0, self.space.largest_design)
