"""Compute the limit violations of batches of designs, by the rules of the final check."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from wdsopt.hydraulics.engine import Solutions
from wdsopt.hydraulics.evaluator import Evaluator, Solver
from wdsopt.hydraulics.measures import UNUSUAL, Condition, Measure, Outcomes, Trace
from wdsopt.hydraulics.scenarios import PipeChoices, State, Variants
from wdsopt.needs.fire_flow import Fires
from wdsopt.needs.fire_tests import FireTester
from wdsopt.units import HOUR_S

_MOST_TRACED_STEPS = 200
_MOST_TRACED_VALUES = 1_500_000
_PENALTY_M_PER_M3 = 0.02  # for water that a tank gives while empty or takes while full
_UNBALANCED_FIRE_M, _WORST_FIRE_M = 10.0, 1000.0  # the penalty if unsolved, and the largest one
_ALL_FIRES_UP_TO = 16


class Traced(NamedTuple):
    """One design's violations, with its runs step by step."""

    violations: np.ndarray  # [2]: in m and in m/s
    traces: list[Trace]  # one for each condition
    fire_margins_m: np.ndarray  # one for each hydrant


def violation_weights(condition: Condition) -> np.ndarray:
    """[bounded items, 2]: the violation, in m and in m/s, per unit beyond each bound."""
    measure = condition.layout.measure[condition.bounded]
    is_velocity = np.isin(measure, (Measure.LOWEST_VELOCITY, Measure.HIGHEST_VELOCITY))
    is_volume = np.isin(measure, (Measure.PHANTOM_VOLUME, Measure.OVERFILL_VOLUME))
    metres = np.where(is_volume, _PENALTY_M_PER_M3, ~is_velocity)
    metres[measure == Measure.SECONDS_WITHOUT_PRESSURE] = 1 / HOUR_S
    return np.column_stack([metres, is_velocity])


class DesignEvaluator:
    """Evaluates designs under all conditions and fires, with one solver."""

    def __init__(
        self,
        choices: PipeChoices,
        conditions: Sequence[Condition],
        solver: Solver,
        threads: int,
        fires: Fires | None = None,
    ) -> None:
        self.solver, self.conditions, self._choices = solver, conditions, choices
        self._weights = [violation_weights(condition) for condition in conditions]
        network, scenarios = conditions[0].network, [one.scenario for one in conditions]
        unwanted = [m for m in UNUSUAL if not any(np.isfinite(one[m]).any() for one in conditions)]
        self.evaluator = Evaluator(
            network, scenarios, choices, solver=solver, threads=threads, unwanted=unwanted
        )
        room = _MOST_TRACED_VALUES // (len(network.nodes) + len(network.links))
        self._spacing_s = network.times.duration_s // int(np.clip(room, 2, _MOST_TRACED_STEPS))
        gradient = conditions[0].gradient
        self._velocity_scale = gradient.velocity_scale(choices) if gradient else None
        count = len(fires or ())
        for_fires = solver if solver is Solver.NODAL else Solver.CONTINUING
        self.tester = FireTester(network, fires, for_fires, choices, threads) if fires else None
        #: The extra margin that each hydrant must keep, after EPANET has found it short.
        self.fire_caution_m = np.zeros(count)
        self._binding = np.arange(count if count <= _ALL_FIRES_UP_TO else 0)

    def close(self) -> None:
        self.evaluator.close()
        if self.tester:
            self.tester.close()

    def solve(self, designs: np.ndarray, keep: bool) -> Solutions:
        """Each design's violations and pump energy, and with `keep` its heads and flows."""
        violations, heads, flows = np.zeros((len(designs), 2)), [], []
        first: Outcomes | None = None
        for number, outcomes in enumerate(self._outcomes(designs, keep)):
            violations += self._violations(number, outcomes.values[:, 0])
            violations[~outcomes.solved[:, 0]] = np.inf
            first = first or outcomes
            heads.append(outcomes.head_m)
            flows.append(outcomes.flow_m3s)
        assert first
        violations[:, 0] += self._fire_violations(designs, first, violations.sum(axis=1))
        kwh = first.values[:, 0, self.evaluator.layout[Measure.PUMP_ENERGY_KWH].start]
        if not keep:
            return Solutions(violations[:, :0], violations[:, :0], violations, kwh)
        head_m = np.hstack(heads)
        head_m[np.isinf(violations[:, 0])] = np.nan
        return Solutions(head_m, np.hstack(flows), violations, kwh)

    def traces(self, designs: np.ndarray, hydrants: np.ndarray | None = None) -> list[Traced]:
        """Run each design step by step. If `hydrants` are given, the others are assumed to pass."""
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
            for design, trace in zip(designs, runs[-1], strict=True):
                self._scale_for_gradient(condition, design, trace.values)
        return [
            self.judged(traces, self._fire_margins_m(design, traces[0], hydrants))
            for design, traces in zip(designs, zip(*runs, strict=True), strict=True)
        ]

    def fire_start(self, first: Trace) -> State | None:
        """The state that fires start from after this run; None for the fires' own."""
        tester = self.tester
        return tester.fires.start(first.state, first.layout, first.values) if tester else None

    def judged(self, traces: Sequence[Trace], fire_margins_m: np.ndarray) -> Traced:
        """Total the violations of one design's runs and fire margins."""
        violations = np.array([self._fire_shortfalls_m(fire_margins_m).sum(), 0.0])
        for number, trace in enumerate(traces):
            violations += self._violations(number, trace.values) if trace.solved else np.inf
        return Traced(violations, list(traces), fire_margins_m)

    def margins(self, designs: np.ndarray, per_velocity: float) -> np.ndarray:
        """[designs, bounded items]: margins in m (m/s times `per_velocity`); NaN if unsolved."""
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
            self._scale_for_gradient(condition, designs, outcomes.values[:, 0])
            yield outcomes

    def _scale_for_gradient(
        self, condition: Condition, designs: np.ndarray, values: np.ndarray
    ) -> None:
        """Scale the highest velocities, so that one bound serves for every size of a pipe."""
        if condition.gradient and self._velocity_scale is not None:
            links, decision = self._choices.links, self._choices.decision
            items = condition.layout[Measure.HIGHEST_VELOCITY].start + links
            values[..., items] *= self._velocity_scale[
                np.arange(len(links)), designs[..., decision]
            ]

    def _fire_margins_m(
        self, design: np.ndarray, first: Trace, which: np.ndarray | None
    ) -> np.ndarray:
        margins_m = np.full(len(self.fire_caution_m), np.inf)
        if self.tester and first.solved:
            which, start = (
                self.tester.all_hydrants if which is None else which,
                self.fire_start(first),
            )
            margins_m[which] = self.tester.margins(Variants(design[None]), which, start).margin_m[0]
        return margins_m

    def _fire_shortfalls_m(
        self, margins_m: np.ndarray, which: np.ndarray | slice = slice(None)
    ) -> np.ndarray:
        short_m = (self.fire_caution_m[which] - margins_m).clip(0, _WORST_FIRE_M)
        return np.nan_to_num(short_m, nan=_UNBALANCED_FIRE_M)

    def _fire_violations(
        self, designs: np.ndarray, first: Outcomes, others: np.ndarray
    ) -> np.ndarray:
        """Each design's total fire shortfall in m, testing the few binding hydrants first.

        A design that passes those is tested at all hydrants, and its worst is added to them. So
        whether a design passes is exact, but by how much it fails depends on earlier batches.
        """
        total_m = np.zeros(len(designs))
        if not (tester := self.tester):
            return total_m

        def shortfalls_m(rows: np.ndarray, which: np.ndarray) -> np.ndarray:
            state = State(*(part[rows] for part in first.state))
            start = tester.fires.start(state, self.evaluator.layout, first.values[rows, 0])
            margins = tester.margins(Variants(designs[rows]), which, start)
            return self._fire_shortfalls_m(margins.margin_m, which)

        rows = np.flatnonzero(np.isfinite(others))
        total_m[rows] = shortfalls_m(rows, self._binding).sum(axis=1)
        rest, passing = (
            np.setdiff1d(tester.all_hydrants, self._binding),
            rows[(others + total_m)[rows] == 0],
        )
        if len(rest) and len(passing):
            short_m = shortfalls_m(passing, rest)
            total_m[passing] = short_m.sum(axis=1)
            worst = rest[short_m.argmax(axis=1)[short_m.any(axis=1)]]
            self._binding = np.union1d(self._binding, worst)
        return total_m

    def _violations(self, number: int, values: np.ndarray) -> np.ndarray:
        excess = self.conditions[number].excess(values).clip(0, 1e300)
        return (excess[..., None] * self._weights[number]).sum(axis=-2)
