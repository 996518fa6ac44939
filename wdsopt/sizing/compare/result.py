"""What a comparison shows: each contender's spread, success rate and convergence."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from wdsopt.assessment.side_effects import SideEffects
from wdsopt.network.model import Network
from wdsopt.network.units import Units
from wdsopt.search.budget import Budget
from wdsopt.search.progress import StudyResult
from wdsopt.sizing.compare.contenders import Contender
from wdsopt.sizing.compare.seed_runs import SeedRun
from wdsopt.sizing.problem.definition import SizingProblem
from wdsopt.sizing.result import CheckedDesign

_CURVE_POINTS = 200


class Summary(NamedTuple):
    """A run that EPANET rejects counts as infinitely dear, except in the mean."""

    label: str
    runs: int
    feasible_runs: int
    successes: int
    best: float
    median: float
    mean: float  # of the feasible runs
    worst: float
    seconds: float  # the median

    @property
    def success_rate(self) -> float:
        return self.successes / self.runs


class Band(NamedTuple):
    """The best cost so far, over seeds. NaN where too few runs have a feasible design yet."""

    spent: np.ndarray  # evaluations, or seconds where the budget is time alone
    lower: np.ndarray  # quartile
    median: np.ndarray
    upper: np.ndarray


@dataclass(frozen=True, eq=False, kw_only=True)
class Standings:
    """The runs that have finished. It is the `detail` of a comparison's progress."""

    contenders: tuple[Contender, ...] = field(repr=False)
    seeds: tuple[int, ...]
    budget: Budget  # of each run
    trials: tuple[SeedRun, ...] = field(repr=False)  # by seed, then by contender
    target_cost: float | None  # None: the cheapest that any run found
    tolerance: float  # a run succeeds within this share above the target

    @property
    def planned_runs(self) -> int:
        return len(self.contenders) * len(self.seeds)

    @property
    def is_by_time(self) -> bool:
        return self.budget.evaluations is None

    @cached_property
    def success_cost(self) -> float | None:
        """The most that a successful run's design costs."""
        cheapest = min((trial.cost for trial in self.trials if trial.feasible), default=None)
        target = cheapest if self.target_cost is None else self.target_cost
        return None if target is None else target * (1 + self.tolerance) * (1 + 1e-9)

    def succeeded(self, trial: SeedRun) -> bool:
        return trial.feasible and self.success_cost is not None and trial.cost <= self.success_cost

    def trials_of(self, label: str) -> list[SeedRun]:
        return [trial for trial in self.trials if trial.label == label]

    @cached_property
    def summaries(self) -> tuple[Summary, ...]:
        """Of each contender that has finished a run, the lowest median cost first."""
        labels = [one.label for one in self.contenders if self.trials_of(one.label)]
        return tuple(sorted(map(self._summary, labels), key=lambda s: (s.median, s.mean, s.best)))

    def band(self, label: str) -> Band:
        """For a contender that has finished a run."""
        column = 1 if self.is_by_time else 0
        end = self.budget.evaluations or self.budget.seconds or 0
        spent = np.linspace(0, end, _CURVE_POINTS + 1)[1:]
        asked = np.append(spent[:-1], np.inf)  # a run's last step may overshoot its budget
        costs = np.array(
            [
                np.append(np.inf, rows[:, 2])[np.searchsorted(rows[:, column], asked, "right")]
                for rows in (trial.improvements for trial in self.trials_of(label))
            ]
        )
        lower = np.quantile(costs, 0.25, axis=0, method="lower")
        upper = np.quantile(costs, 0.75, axis=0, method="higher")
        curves = lower, np.median(costs, axis=0), upper
        return Band(spent, *(np.where(np.isinf(curve), np.nan, curve) for curve in curves))

    def _summary(self, label: str) -> Summary:
        trials = self.trials_of(label)
        costs = np.array([trial.cost if trial.feasible else np.inf for trial in trials])
        feasible = costs[np.isfinite(costs)]
        return Summary(
            label=label,
            runs=len(trials),
            feasible_runs=len(feasible),
            successes=sum(map(self.succeeded, trials)),
            best=float(costs.min()),
            median=float(np.median(costs)),
            mean=float(feasible.mean()) if len(feasible) else math.inf,
            worst=float(costs.max()),
            seconds=float(np.median([trial.seconds for trial in trials])),
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class Comparison(Standings, StudyResult):
    """`evaluations` and `seconds` are summed over its runs, resumed ones included."""

    problem: SizingProblem = field(repr=False)
    #: The cheapest feasible design of any run, checked again here. None if there is none.
    best: CheckedDesign | None = field(repr=False)
    resumed_runs: int  # taken from an earlier comparison

    @property
    def feasible(self) -> bool:
        return self.best is not None and self.best.feasible

    @property
    def network(self) -> Network:
        """With the best design, if there is one."""
        return self.best.network if self.best else self.problem.network

    @property
    def side_effects(self) -> SideEffects | None:
        """Of the best design."""
        return self.best.side_effects if self.best else None

    def verdict(self, units: Units | None = None) -> str:
        if self.best is None:
            return "No finished run has a design that EPANET accepts, so the network is unchanged."
        return f"Cheapest design: {self.best.cost:,.0f}. {self.best.verdict(units)}"
