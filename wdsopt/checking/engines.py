"""Judge batches of designs on the evaluator, by the rules of the closing check."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from wdsopt.checking.requirements import PRIMARY
from wdsopt.hydraulics.engine import Solutions
from wdsopt.hydraulics.evaluator import Evaluator, Solver
from wdsopt.hydraulics.measures import UNUSUAL, Condition, Measure, Outcomes, Trace
from wdsopt.hydraulics.scenarios import PipeChoices, State, Variants
from wdsopt.hydraulics.threads import in_parallel
from wdsopt.network.model import LinkKind
from wdsopt.network.units import HOUR_S

_MOST_TRACED_STEPS = 200
_MOST_TRACED_VALUES = 1_500_000
_METRES_A_M3 = 0.02  # what water that a tank makes or loses counts as
_CAUTION, _CLEARANCE = 1.2, 1e-3  # a bound is drawn in by this times EPANET's miss, plus this


class Traced(NamedTuple):
    violations: np.ndarray  # [2]
    traces: list[Trace]  # one for each condition


def violation_weights(condition: Condition) -> np.ndarray:
    """[bounded items, 2]: what a unit beyond each bound adds, in metres and in m/s."""
    measure = condition.layout.measure[condition.bounded]
    is_velocity = np.isin(measure, (Measure.LOWEST_VELOCITY, Measure.HIGHEST_VELOCITY))
    is_volume = np.isin(measure, (Measure.PHANTOM_VOLUME, Measure.OVERFILL_VOLUME))
    metres = np.where(is_volume, _METRES_A_M3, ~is_velocity)
    metres[measure == Measure.SECONDS_WITHOUT_PRESSURE] = 1 / HOUR_S
    return np.column_stack([metres, is_velocity])


class _Judge:
    """The conditions under one solver."""

    def __init__(
        self, choices: PipeChoices, conditions: Sequence[Condition], solver: Solver, threads: int
    ) -> None:
        self.solver, self.conditions = solver, conditions
        self._weights = [violation_weights(condition) for condition in conditions]
        network, scenarios = conditions[0].network, [one.scenario for one in conditions]
        unwanted = [m for m in UNUSUAL if not any(np.isfinite(one[m]).any() for one in conditions)]
        self.evaluator = Evaluator(
            network, scenarios, choices, solver=solver, threads=threads, unwanted=unwanted
        )
        room = _MOST_TRACED_VALUES // (len(network.nodes) + len(network.links))
        self._spacing_s = network.times.duration_s // int(np.clip(room, 2, _MOST_TRACED_STEPS))

    def solve(self, designs: np.ndarray, keep: bool) -> Solutions:
        violations, heads, flows = np.zeros((len(designs), 2)), [], []
        for number, outcomes in enumerate(self._outcomes(designs, keep)):
            violations += self._violations(number, outcomes.values[:, 0])
            violations[~outcomes.solved[:, 0]] = np.inf
            heads.append(outcomes.head_m)
            flows.append(outcomes.flow_m3s)
        if not keep:
            return Solutions(violations[:, :0], violations[:, :0], violations)
        head_m = np.hstack(heads)
        head_m[np.isinf(violations[:, 0])] = np.nan
        return Solutions(head_m, np.hstack(flows), violations)

    def traces(self, designs: np.ndarray) -> list[Traced]:
        runs: list[list[Trace]] = []
        for number, condition in enumerate(self.conditions):
            start = None
            if condition.follows_first:
                start = State(
                    *map(np.vstack, zip(*(trace.state for trace in runs[0]), strict=True))
                )
            options: dict[str, Any] = {"start": start, "velocities": condition.limits_velocity}
            runs.append(
                self.evaluator.traces(Variants(designs), number, self._spacing_s, **options)
            )
        return [self.judged(traces) for traces in zip(*runs, strict=True)]

    def judged(self, traces: Sequence[Trace]) -> Traced:
        violations = np.zeros(2)
        for number, trace in enumerate(traces):
            violations += self._violations(number, trace.values) if trace.solved else np.inf
        return Traced(violations, list(traces))

    def margins(self, designs: np.ndarray, per_velocity: float) -> np.ndarray:
        parts = []
        for condition, weights, outcomes in zip(
            self.conditions, self._weights, self._outcomes(designs, False), strict=True
        ):
            margins = -condition.excess(outcomes.values[:, 0]) * (weights @ (1, per_velocity))
            parts.append(np.where(outcomes.solved, margins, np.nan))
        return np.hstack(parts)

    def _outcomes(self, designs: np.ndarray, keep: bool) -> Iterator[Outcomes]:
        state = None
        for number, condition in enumerate(self.conditions):
            outcomes = self.evaluator.evaluate(
                Variants(designs),
                (number,),
                start=state if condition.follows_first else None,
                velocities=condition.limits_velocity,
                needed_head_m=condition.min_head_m if keep else None,
            )
            state = state or outcomes.state
            yield outcomes

    def _violations(self, number: int, values: np.ndarray) -> np.ndarray:
        excess = self.conditions[number].excess(values).clip(0, 1e300)
        return (excess[..., None] * self._weights[number]).sum(axis=-2)


class EpanetEngine:
    """An `Engine` for any network.

    A design that passes at the file's own accuracy is judged again by the `others`: by default,
    converged tightly. If that does not converge, the first verdict stands.
    """

    name, width = "epanet", 1

    def __init__(
        self,
        choices: PipeChoices,
        conditions: Sequence[Condition],
        threads: int = 1,
        others: Mapping[Solver, Sequence[Condition]] | None = None,
    ) -> None:
        self.conditions = conditions
        # Where nothing switches, the tight solution is the true one, and one solve will do.
        self._tight_first = others is None and not switches(conditions)
        by_solver = {
            PRIMARY: conditions,
            **({Solver.TIGHT: conditions} if others is None else others),
        }
        self._judges = [_Judge(choices, own, solver, threads) for solver, own in by_solver.items()]
        if self._tight_first:
            self._judges.reverse()

    def violations(self, designs: np.ndarray) -> np.ndarray:
        return self._solve(designs, keep=False).violations

    def solve(self, designs: np.ndarray) -> Solutions:
        return self._solve(designs, keep=True)

    def traces(self, designs: np.ndarray) -> list[Traced]:
        """Solved in the calling thread. Several may call."""
        found = self._judges[0].traces(designs)
        for judge, row in product(self._judges[1:], range(len(designs))):
            if self._needs_more(found[row].violations):
                (other,) = judge.traces(designs[row : row + 1])
                found[row] = other if self._overrules(judge, other.violations) else found[row]
        return found

    def excesses(self, design: np.ndarray) -> list[np.ndarray] | None:
        """For each condition, how far each item is beyond its bound in the worst solver.

        None if the design does not balance. The solvers work side by side.
        """
        runs = in_parallel(
            lambda judge: judge.traces(design[None])[0], self._judges, len(self._judges)
        )
        worst = [np.zeros(len(condition.bounds)) for condition in self.conditions]
        for judge, (violations, traces) in zip(self._judges, runs, strict=True):
            if np.isfinite(violations).all():
                for excess, condition, trace in zip(worst, judge.conditions, traces, strict=True):
                    np.maximum.at(excess, condition.bounded, condition.excess(trace.values))
            elif judge.solver is not Solver.TIGHT:
                return None
        return worst

    def close(self) -> None:
        for judge in self._judges:
            judge.evaluator.close()

    def _solve(self, designs: np.ndarray, keep: bool) -> Solutions:
        first = self._judges[0].solve(designs, keep)
        for judge in self._judges[1:]:
            if len(rows := np.flatnonzero(self._needs_more(first.violations))):
                second = judge.solve(designs[rows], keep)
                overrules = self._overrules(judge, second.violations)
                for kept, other in zip(first, second, strict=True):
                    kept[rows[overrules]] = other[overrules]
        return first

    def _needs_more(self, violations: np.ndarray) -> np.ndarray:
        return violations.sum(axis=-1) == (np.inf if self._tight_first else 0)

    def _overrules(self, judge: _Judge, violations: np.ndarray) -> np.ndarray:
        total = violations.sum(axis=-1)
        is_heard = np.isfinite(total) | (judge.solver is Solver.NEWER)
        return is_heard & ((total > 0) | self._tight_first)


class NodalEngine:
    """An `Engine` for any network, on the nodal solver. EPANET has the last word on a design."""

    name = "nodal"

    def __init__(
        self,
        choices: PipeChoices,
        conditions: Sequence[Condition],
        epanet: EpanetEngine,
        threads: int,
    ) -> None:
        self._judge, self._epanet = _Judge(choices, conditions, Solver.NODAL, threads), epanet
        self.width = self._judge.evaluator.width

    @property
    def conditions(self) -> Sequence[Condition]:
        return self._judge.conditions

    def violations(self, designs: np.ndarray) -> np.ndarray:
        return self._judge.solve(designs, keep=False).violations

    def solve(self, designs: np.ndarray) -> Solutions:
        return self._judge.solve(designs, keep=True)

    def traces(self, designs: np.ndarray) -> list[Traced]:
        """Solved in the calling thread. Several may call."""
        return self._judge.traces(designs)

    def margins(self, designs: np.ndarray, per_velocity: float) -> np.ndarray:
        """[designs, bounded items of all conditions], in metres; NaN where unsolved."""
        return self._judge.margins(designs, per_velocity)

    def judged(self, traces: Sequence[Trace]) -> Traced:
        return self._judge.judged(traces)

    def confirm(self, design: np.ndarray, traces: Sequence[Trace], safe: Sequence[Trace]) -> bool:
        """Whether EPANET passes a design that has these `traces` here.

        If not, each bound that it broke is drawn in, but no further than the `safe` traces allow.
        """
        excesses = self._epanet.excesses(design)
        if excesses is None or not any(excess.any() for excess in excesses):
            return excesses is not None
        conditions = list(self.conditions)
        for number, (old, excess) in enumerate(zip(conditions, excesses, strict=True)):
            sign, bounds = old.layout.sign, old.bounds.copy()
            items = old.bounded[excess[old.bounded] > 0]
            wanted = (sign * traces[number].values - _CAUTION * excess - _CLEARANCE)[items]
            if safe:
                wanted = np.maximum(wanted, (sign * safe[number].values)[items])
            bounds[items] = sign[items] * np.fmin(wanted, (sign * bounds)[items])
            conditions[number] = replace(
                old, bounds=np.where(np.isfinite(bounds), bounds, old.bounds)
            )
        self._judge.conditions = conditions
        return False

    def close(self) -> None:
        self._judge.evaluator.close()
        self._epanet.close()


def switches(conditions: Sequence[Condition]) -> bool:
    """Whether statuses or tanks can turn a hair of convergence into another answer altogether."""
    network = conditions[0].network
    links = network.links
    return bool(
        conditions[0].whole_period
        or network.options.pressure_driven
        or (links.kind != LinkKind.PIPE).any()
        or links.is_controlled.any()
    )
