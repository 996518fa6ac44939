"""Build a Pareto front from many short annealing chains, each with its own price for resilience.

A chain starts from a point of the front and takes its price from the front's slope there. Every
design that it evaluates is offered to the front, which fills the non-convex parts that no weighted
sum would find.
"""

import numpy as np

from wdsopt.hydraulics.loopflow.engine import LoopFlowEngine
from wdsopt.needs.engines import NodalEngine
from wdsopt.search.discrete import Archive, Scores
from wdsopt.search.generations import BudgetedObjective
from wdsopt.search.run import Run
from wdsopt.sizing.front.moves import FrontChains, neighbourhood_of, propose
from wdsopt.sizing.front.pareto import Front
from wdsopt.sizing.front.resilience import measure, resilience_tables
from wdsopt.sizing.methods.objective import SizingObjective

_HOTTEST, _COLDEST = 0.1, 0.002  # of the mean cost of a decision
_PENALTIES = 0.3, 30.0  # per metre outside the limits, in the same unit
_SHORTEST_CHAIN, _LENGTH_PER_DECISION = 8, 10  # a chain's length, in steps
_STRIDE_DECAY_STEPS = 50  # after which a chain starts with half as many moves
_PENALTY_GROWTH, _PENALTY_DECAY = 1.2, 0.99  # factors per infeasible and per feasible step
_END_SHARE = 0.04  # of chains, at each end of the front


class FrontSearch:
    """`front` only ever improves. `archive` has the least bad designs, should none be feasible."""

    def __init__(self, objective: SizingObjective, run: Run, most_points: int) -> None:
        self._objective, self._rng, self._most_points = objective, run.rng, most_points
        self._tables = resilience_tables(objective.problem)
        self._neighbourhood = neighbourhood_of(objective.space)
        decisions, junctions = len(objective.option_counts), len(self._tables.required_head_m)
        self.front, self.archive = Front.empty(decisions), Archive(1)
        self._budgeted = BudgetedObjective(objective, run, self.archive)
        chains = _chain_count(objective)
        self._chains = FrontChains(
            designs=np.tile(objective.space.largest_design, (chains, 1)),
            surplus=np.zeros((chains, junctions)),
            friction=np.zeros((chains, decisions)),
            price=np.zeros(chains),
            temperature=np.zeros(chains),
            moves=np.zeros(chains, np.int64),
        )
        self._energy, self._violation, self._penalty = np.zeros((3, chains))
        self._cooling, self._stride = np.zeros((2, chains))
        self._steps_left = np.zeros(chains, np.int64)
        self._steps = 0
        # A design that keeps every pipe costs nothing, so its cost cannot set a temperature.
        self._least_scale = objective.space.option_cost[:, :2].max(axis=1).mean() or 1.0
        # These also compile the kernels.
        for design in objective.starting_designs:
            self.offer(design)
        propose(self._rng, self._tables, self._neighbourhood, self._chains)

    def offer(self, design: np.ndarray) -> None:
        """Evaluate a design without charging the budget, even if the run is over."""
        cost, violation, *_ = self._evaluate(design[None])
        self.archive.offer(design[None], Scores(cost, violation))

    def step(self) -> None:
        """Move every chain once. Raises `BudgetSpent` if the run ends on the way."""
        chains = self._chains
        if not self._steps_left.all():
            self._restart(np.flatnonzero(self._steps_left == 0))
        designs = propose(self._rng, self._tables, self._neighbourhood, chains)
        measured = self._budgeted.measures(designs, self._evaluate)
        cost, violation, resilience, surplus, friction = measured
        energy = cost - chains.price * resilience
        draw = self._rng.standard_exponential(len(energy))
        threshold = self._energy + self._penalty * self._violation + chains.temperature * draw
        accepted = energy + self._penalty * violation < threshold
        for kept, found in (
            (self._energy, energy),
            (self._violation, violation),
            (chains.designs, designs),
            (chains.surplus, surplus),
            (chains.friction, friction),
        ):
            kept[accepted] = found[accepted]
        # Only feasible designs count, so an infeasible chain's penalty keeps growing.
        self._penalty *= np.where(self._violation > 0, _PENALTY_GROWTH, _PENALTY_DECAY)
        self._penalty.clip(1e-30, 1e30, out=self._penalty)
        # Far from the best for its price, a chain gains by making many moves at once.
        self._stride *= np.where(accepted, 1.3, 0.7)
        self._stride.clip(1, 2 * designs.shape[1], out=self._stride)
        chains.moves[:] = self._stride
        chains.temperature[:] *= self._cooling
        self._steps_left -= 1
        self._steps += 1
        if len(self.front) > 1.5 * self._most_points:
            self.front = self.front.thinned(self._most_points)

    def _evaluate(self, designs: np.ndarray) -> tuple[np.ndarray, ...]:
        solutions = self._objective.engine.solve(designs)
        cost, violation = self._objective.scores(designs, solutions.violations)
        measures = measure(self._tables, designs, solutions)
        offered = np.where(violation == 0, measures.resilience, np.nan)
        self.front = self.front.merged(cost, offered, designs)
        return cost, violation, *measures

    def _restart(self, rows: np.ndarray) -> None:
        chains, count, decisions = self._chains, len(rows), len(self._objective.option_counts)
        if len(self.front):
            points, chains.price[rows] = _starts(self._rng, self.front, count)
            chains.designs[rows] = self.front.designs[points]
        else:
            chains.designs[rows], chains.price[rows] = self.archive.best.design, 0.0
        mean_cost = self._objective.space.cost(chains.designs[rows]) / decisions
        mean_worth = chains.price[rows] / decisions  # far above cost at the expensive end
        scale = np.maximum(mean_cost, self._least_scale)
        longest = min(_LENGTH_PER_DECISION * decisions, self._steps / 2)
        length = self._log_uniform(_SHORTEST_CHAIN, max(longest, 2 * _SHORTEST_CHAIN), count)
        # Later chains may start hotter, since low temperatures have stopped gaining.
        hottest = _HOTTEST * min(1 + self._steps / (2 * _LENGTH_PER_DECISION * decisions), 10)
        heat = self._log_uniform(_COLDEST, hottest, count)
        self._steps_left[rows] = length
        chains.temperature[rows] = (scale + 0.1 * mean_worth) * heat
        self._cooling[rows] = (_COLDEST / heat) ** (1 / length)
        self._penalty[rows] = (scale + 3 * mean_worth) * self._log_uniform(*_PENALTIES, count)
        self._energy[rows] = np.inf
        self._stride[rows] = self._log_uniform(1, self._longest_stride, count)
        chains.moves[rows] = 0  # its first step solves the design that it starts from

    @property
    def _longest_stride(self) -> float:
        """The most moves per step that a chain may start with.

        Slow engines afford too few steps for single moves, which otherwise give a better front.
        """
        if not _is_slow(self._objective):
            return 1.0
        return 1 + 4 * len(self._objective.option_counts) / (1 + self._steps / _STRIDE_DECAY_STEPS)

    def _log_uniform(self, low: float, high: float, count: int) -> np.ndarray:
        return low * (high / low) ** self._rng.random(count)


def _is_slow(objective: SizingObjective) -> bool:
    return not isinstance(objective.engine, LoopFlowEngine)


def _chain_count(objective: SizingObjective) -> int:
    """Few chains get further on a budget, but fast solves need large batches to amortise Python."""
    if _is_slow(objective):
        return 32 if isinstance(objective.engine, NodalEngine) else 16
    return 256 if len(objective.space.network.links) < 50 else 64


def _starts(rng: np.random.Generator, front: Front, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Draw starting points, more densely where the front can gain most area, and their prices."""
    costs, resilience, last = front.costs, front.resilience, len(front) - 1
    if not last:
        return np.zeros(count, int), max(costs[0], 1.0) * 10 ** rng.uniform(-2, 1, count)
    along = np.append(0, np.sqrt(np.diff(costs) * np.diff(resilience)).cumsum())
    end_share = _END_SHARE + 5 / len(front)  # a short front has most to gain at its ends
    place = rng.uniform(-end_share, 1 + end_share, count)
    points = np.interp(place * along[-1], along, np.arange(last + 1)).round().astype(int)
    reach = 1 + (last / 8 * rng.random(count) ** 2).astype(int)
    low, high = np.maximum(points - reach, 0), np.minimum(points + reach, last)
    slope = (costs[high] - costs[low]) / (resilience[high] - resilience[low])
    # Past either end, the price runs to an extreme, which stretches the front.
    beyond = (place - place.clip(0, 1)) / end_share
    return points, slope * 100**beyond * rng.lognormal(0, 0.3, count)
