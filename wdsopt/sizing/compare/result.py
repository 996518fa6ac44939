"""The result of a comparison: each contender's spread, success rate and convergence."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from wdsopt.assessment.side_effects import SideEffects
from wdsopt.changes.plan import Plan, study_plan
from wdsopt.network.model import Network
from wdsopt.search.budget import Budget
from wdsopt.search.progress import StudyResult
from wdsopt.sizing.compare.contenders import Contender
from wdsopt.sizing.compare.seed_runs import SeedRun
from wdsopt.sizing.problem.definition import SizingProblem
from wdsopt.sizing.result import CheckedDesign
from wdsopt.units import Units

_CURVE_POINTS = 200


class Summary(NamedTuple):
    """Statistics of one contender's runs.

    A run that EPANET rejects counts as an infinite cost, except in the mean.
    """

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
    """The quartiles over seeds of the best cost so far. NaN until enough runs are feasible."""

    spent: np.ndarray  # evaluations, or seconds where the budget is time alone
    lower: np.ndarray  # quartile
    median: np.ndarray
    upper: np.ndarray


@dataclass(frozen=True, eq=False, kw_only=True)
class Standings:
    """The finished runs of a comparison. It is also the `detail` of a comparison's progress.

    `Comparison` describes the attributes.
    """

    contenders: tuple[Contender, ...] = field(repr=False)
    seeds: tuple[int, ...]
    budget: Budget
    trials: tuple[SeedRun, ...] = field(repr=False)
    target_cost: float | None
    tolerance: float

    @property
    def planned_runs(self) -> int:
        """The number of runs in the whole comparison: contenders times seeds."""
        return len(self.contenders) * len(self.seeds)

    @property
    def is_by_time(self) -> bool:
        """Whether the budget limits only time, so that convergence is plotted against seconds."""
        return self.budget.evaluations is None

    @cached_property
    def success_cost(self) -> float | None:
        """The highest cost that counts as a success. None without a target or a feasible run."""
        cheapest = min((trial.cost for trial in self.trials if trial.feasible), default=None)
        target = cheapest if self.target_cost is None else self.target_cost
        return None if target is None else target * (1 + self.tolerance) * (1 + 1e-9)

    def succeeded(self, trial: SeedRun) -> bool:
        """Whether a run's design is feasible and costs no more than `success_cost`."""
        return trial.feasible and self.success_cost is not None and trial.cost <= self.success_cost

    def trials_of(self, label: str) -> list[SeedRun]:
        """The finished runs of the contender with this label."""
        return [trial for trial in self.trials if trial.label == label]

    @cached_property
    def summaries(self) -> tuple[Summary, ...]:
        """Statistics of each contender that has finished a run, the lowest median cost first.

        Each has the `label`, the numbers of `runs`, `feasible_runs` and `successes`, the
        `success_rate`, the `best`, `median`, `mean` and `worst` cost, and the median `seconds`. A
        run that EPANET rejects counts as an infinite cost, except in the mean.
        """
        labels = [one.label for one in self.contenders if self.trials_of(one.label)]
        return tuple(sorted(map(self._summary, labels), key=lambda s: (s.median, s.mean, s.best)))

    def band(self, label: str) -> Band:
        """Compute a contender's convergence curve, with its spread over seeds.

        Parameters
        ----------
        label
            The label of a contender that has finished a run.

        Returns
        -------
        Band
            The `lower` quartile, `median` and `upper` quartile of the best cost so far, at 200
            values of the budget `spent`: evaluations, or seconds if `is_by_time`. A cost is NaN
            while too few runs have a feasible design.
        """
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
    """The runs of `compare_methods`, their statistics and the cheapest design.

    It also has the attributes of `StudyResult`. Its `evaluations` and `seconds` are summed over all
    runs, resumed ones included.

    Attributes
    ----------
    problem
        The problem that every run solved.
    contenders
        Each method with its `settings`, its `engine` and the `label` that names it.
    seeds
        The seeds with which each contender runs.
    budget
        The budget of each run.
    trials
        The finished runs, ordered by seed and then by contender. Each has a `label`, `seed`,
        `cost`, `feasible`, `evaluations`, `seconds` and `design`.
    target_cost
        The cost that a successful run must reach. None means the cheapest that any run found.
    tolerance
        The share by which a successful run may exceed the target.
    best
        The cheapest feasible design of any run, checked again with EPANET. None if there is none.
    resumed_runs
        The number of runs taken from an earlier comparison.
    """

    problem: SizingProblem = field(repr=False)
    best: CheckedDesign | None = field(repr=False)
    resumed_runs: int

    @property
    def feasible(self) -> bool:
        """Whether any run found a design that EPANET accepts."""
        return self.best is not None and self.best.feasible

    @property
    def network(self) -> Network:
        """The network with the best design, or unchanged if there is none."""
        return self.best.network if self.best else self.problem.network

    @property
    def plan(self) -> Plan:
        """The best design as changes to the user's file, or no changes if there is none."""
        return self.best.plan if self.best else study_plan(self.problem.network)

    @property
    def side_effects(self) -> SideEffects | None:
        """The side effects of the best design, or None if there is none."""
        return self.best.side_effects if self.best else None

    def verdict(self, units: Units | None = None) -> str:
        """Describe the cheapest design and its check, in `units` or else the network's own."""
        if self.best is None:
            return "No finished run has a design that EPANET accepts, so the network is unchanged."
        return f"Cheapest design: {self.best.cost:,.0f}. {self.best.verdict(units)}"
