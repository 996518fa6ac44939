"""Judge batches of designs on EPANET, as the closing check would."""

from collections.abc import Mapping, Sequence

import numpy as np

from wdsopt.checking.requirements import PRIMARY
from wdsopt.hydraulics.engine import Solutions
from wdsopt.hydraulics.evaluator import Evaluator, Solver, concatenate
from wdsopt.hydraulics.measures import Condition, Measure, Trace
from wdsopt.hydraulics.scenarios import PipeChoices, Variants
from wdsopt.network.model import LinkKind
from wdsopt.network.units import HOUR_S

_MOST_TRACED_STEPS = 200
_MOST_TRACED_VALUES = 4_000_000
_METRES_A_M3 = 0.02  # what water that a tank makes or loses counts as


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
        self.solver, self._conditions = solver, conditions
        self._weights = [violation_weights(condition) for condition in conditions]
        network, scenarios = conditions[0].network, [one.scenario for one in conditions]
        self.evaluator = Evaluator(network, scenarios, choices, solver=solver, threads=threads)
        room = _MOST_TRACED_VALUES // (len(network.nodes) + len(network.links))
        self._spacing_s = network.times.duration_s // int(np.clip(room, 2, _MOST_TRACED_STEPS))

    def solve(self, designs: np.ndarray, keep: bool) -> Solutions:
        violations, heads, flows, state = np.zeros((len(designs), 2)), [], [], None
        for number, condition in enumerate(self._conditions):
            outcomes = self.evaluator.evaluate(
                Variants(designs),
                (number,),
                start=state if condition.follows_first else None,
                velocities=condition.limits_velocity,
                needed_head_m=condition.min_head_m if keep else None,
            )
            state = state or outcomes.state
            violations += self._violations(number, outcomes.values[:, 0])
            violations[~outcomes.solved[:, 0]] = np.inf
            heads.append(outcomes.head_m)
            flows.append(outcomes.flow_m3s)
        if not keep:
            return Solutions(violations[:, :0], violations[:, :0], violations)
        head_m = np.hstack(heads)
        head_m[np.isinf(violations[:, 0])] = np.nan
        return Solutions(head_m, np.hstack(flows), violations)

    def trace(self, design: np.ndarray) -> tuple[np.ndarray, list[Trace]]:
        violations, traces = np.zeros(2), list[Trace]()
        for number, condition in enumerate(self._conditions):
            parts = self.evaluator.follow(
                Variants(design[None]),
                number,
                start=traces[0].state if condition.follows_first else None,
                velocities=condition.limits_velocity,
                flows=True,
                spacing_s=self._spacing_s,
            )
            traces.append(trace := concatenate(list(parts)))
            violations += self._violations(number, trace.values) if trace.solved else np.inf
        return violations, traces

    def _violations(self, number: int, values: np.ndarray) -> np.ndarray:
        excess = self._conditions[number].excess(values).clip(0, 1e300)
        return (excess[..., None] * self._weights[number]).sum(axis=-2)


class EpanetEngine:
    """An `Engine` for any network.

    A design that passes at the file's own accuracy is judged again by the `others`: by default,
    converged tightly. If that does not converge, the first verdict stands.
    """

    name = "epanet"

    def __init__(
        self,
        choices: PipeChoices,
        conditions: Sequence[Condition],
        threads: int = 1,
        others: Mapping[Solver, Sequence[Condition]] | None = None,
    ) -> None:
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

    def trace(self, design: np.ndarray) -> tuple[np.ndarray, list[Trace]]:
        """One design's violations and its runs, solved in the calling thread. Several may call."""
        violations, traces = self._judges[0].trace(design)
        for judge in self._judges[1:]:
            if self._needs_more(violations):
                other = judge.trace(design)
                if self._overrules(judge, other[0]):
                    violations, traces = other
        return violations, traces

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
