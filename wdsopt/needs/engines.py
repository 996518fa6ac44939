"""The engines for any network: EPANET, and the nodal solver with confirmation by EPANET."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from wdsopt.hydraulics.engine import Solutions
from wdsopt.hydraulics.evaluator import Solver
from wdsopt.hydraulics.measures import Condition
from wdsopt.hydraulics.scenarios import PipeChoices
from wdsopt.hydraulics.threads import in_parallel
from wdsopt.needs.design_evaluator import DesignEvaluator, Traced
from wdsopt.needs.requirements import PRIMARY, Requirements
from wdsopt.network.model import LinkKind, Network

_NEAR_MISS_M = 1.0  # a hydrant with more margin is left to the final check
_CAUTION, _CLEARANCE = 1.2, 1e-3  # a bound tightens by a factor on EPANET's excess, plus a gap


class EpanetEngine:
    """An `Engine` that solves any network with EPANET.

    A design that passes at the file's own accuracy is checked again by EPANET converged tightly,
    unless that does not converge, and where anything switches by EPANET 2.3 too.
    """

    name, width = "epanet", 1

    def __init__(
        self,
        requirements: Requirements,
        network: Network,
        choices: PipeChoices,
        threads: int = 1,
        *,
        every_solver: bool = False,
    ) -> None:
        """With `every_solver`, designs are checked as if something could switch."""
        conditions = requirements.conditions(network)
        # Where nothing switches, the tight solution is the true one, and one solve will do.
        self._tight_first = not (every_solver or switches(conditions))
        by_solver = {Solver.TIGHT: conditions, PRIMARY: conditions}
        if not self._tight_first:
            by_solver = {PRIMARY: conditions, **requirements.confirming_conditions(network)}
        self._evaluators = [
            DesignEvaluator(
                requirements,
                network,
                choices,
                solver,
                threads,
                with_fires=solver is PRIMARY or self._tight_first,
                conditions=own,
            )
            for solver, own in by_solver.items()
        ]
        self.judge = self._evaluators[0]
        self.conditions: Sequence[Condition] = conditions

    def violations(self, designs: np.ndarray) -> np.ndarray:
        return self._solve(designs, keep=False).violations

    def solve(self, designs: np.ndarray) -> Solutions:
        return self._solve(designs, keep=True)

    def traces(self, designs: np.ndarray) -> list[Traced]:
        """Run each design step by step, in the calling thread. Thread-safe."""
        found = self._evaluators[0].traces(designs)
        for evaluator, row in product(self._evaluators[1:], range(len(designs))):
            if self._needs_more(found[row].violations):
                (other,) = evaluator.traces(designs[row : row + 1])
                if not evaluator.tester:
                    other = other._replace(fire_margins_m=found[row].fire_margins_m)
                # The last conditions are solved by the first solver alone.
                other.traces.extend(found[row].traces[len(other.traces) :])
                found[row] = other if self._overrules(evaluator, other.violations) else found[row]
        return found

    def excesses(self, design: np.ndarray, hydrants: np.ndarray) -> list[np.ndarray] | None:
        """For each condition, how far each item is beyond its bound in the worst solver.

        The last array is the `hydrants`' shortfalls. None if the design does not balance. The
        solvers run in parallel.
        """
        runs = in_parallel(
            lambda evaluator: evaluator.traces(design[None], hydrants)[0],
            self._evaluators,
            len(self._evaluators),
        )
        worst = [np.zeros(len(condition.bounds)) for condition in self.conditions]
        for evaluator, (violations, traces, _) in zip(self._evaluators, runs, strict=True):
            if np.isfinite(violations).all():
                for excess, condition, trace in zip(
                    worst, evaluator.conditions, traces, strict=False
                ):
                    np.maximum.at(excess, condition.bounded, condition.excess(trace.values))
            elif evaluator.solver is not Solver.TIGHT:
                return None
        return [*worst, np.nan_to_num(-runs[0].fire_margins_m, nan=1.0).clip(min=0)]

    def close(self) -> None:
        for evaluator in self._evaluators:
            evaluator.close()

    def _solve(self, designs: np.ndarray, keep: bool) -> Solutions:
        first = self._evaluators[0].solve(designs, keep)
        for evaluator in self._evaluators[1:]:
            if len(rows := np.flatnonzero(self._needs_more(first.violations))):
                second = evaluator.solve(designs[rows], keep)
                overrules = self._overrules(evaluator, second.violations)
                for kept, other in zip(first[:3], second[:3], strict=True):
                    kept[rows[overrules], : other.shape[1]] = other[overrules]
        return first

    def _needs_more(self, violations: np.ndarray) -> np.ndarray:
        return violations.sum(axis=-1) == (np.inf if self._tight_first else 0)

    def _overrules(self, evaluator: DesignEvaluator, violations: np.ndarray) -> np.ndarray:
        total = violations.sum(axis=-1)
        is_counted = np.isfinite(total) | (evaluator.solver is Solver.NEWER)
        return is_counted & ((total > 0) | self._tight_first)


class NodalEngine:
    """An `Engine` that solves any network with the nodal solver. EPANET confirms designs."""

    name = "nodal"

    def __init__(
        self, requirements: Requirements, network: Network, choices: PipeChoices, threads: int
    ) -> None:
        self.judge = DesignEvaluator(requirements, network, choices, Solver.NODAL, threads)
        self._epanet = EpanetEngine(requirements, network, choices, threads)
        self.width = self.judge.evaluator.width

    @property
    def conditions(self) -> Sequence[Condition]:
        return self.judge.conditions

    def violations(self, designs: np.ndarray) -> np.ndarray:
        return self.judge.solve(designs, keep=False).violations

    def solve(self, designs: np.ndarray) -> Solutions:
        return self.judge.solve(designs, keep=True)

    def traces(self, designs: np.ndarray) -> list[Traced]:
        """Run each design step by step, in the calling thread. Thread-safe."""
        return self.judge.traces(designs)

    def margins(self, designs: np.ndarray, per_velocity: float) -> np.ndarray:
        """[designs, bounded items of all conditions]: margins in metres; NaN where unsolved."""
        return self.judge.margins(designs, per_velocity)

    def confirm(self, design: np.ndarray, own: Traced, safe: Traced | None) -> bool:
        """Whether EPANET passes a design, whose run in the nodal solver is `own`.

        If not, each bound that it broke is tightened, but no further than the `safe` run allows.
        """
        excesses = self._epanet.excesses(design, np.flatnonzero(own.fire_margins_m < _NEAR_MISS_M))
        if excesses is None or not any(excess.any() for excess in excesses):
            return excesses is not None
        conditions, traces, short_m = list(self.conditions), own.traces, excesses.pop()
        caution_m = own.fire_margins_m + _CAUTION * short_m + _CLEARANCE
        caution_m = np.minimum(caution_m, safe.fire_margins_m) if safe else caution_m
        np.fmax(self.judge.fire_caution_m, caution_m * (short_m > 0), out=self.judge.fire_caution_m)
        for number, (old, excess) in enumerate(zip(conditions, excesses, strict=True)):
            sign, bounds = old.layout.sign, old.bounds.copy()
            items = old.bounded[excess[old.bounded] > 0]
            wanted = (sign * traces[number].values - _CAUTION * excess - _CLEARANCE)[items]
            if safe:
                wanted = np.maximum(wanted, (sign * safe.traces[number].values)[items])
            bounds[items] = sign[items] * np.fmin(wanted, (sign * bounds)[items])
            conditions[number] = replace(
                old, bounds=np.where(np.isfinite(bounds), bounds, old.bounds)
            )
        self.judge.conditions = conditions
        return False

    def close(self) -> None:
        self.judge.close()
        self._epanet.close()


def switches(conditions: Sequence[Condition]) -> bool:
    """Whether statuses or tanks can turn a tiny convergence error into a different solution."""
    network = conditions[0].network
    links = network.links
    return bool(
        any(condition.whole_period for condition in conditions)
        or network.options.pressure_driven
        or (links.kind != LinkKind.PIPE).any()
        or links.is_controlled.any()
    )
