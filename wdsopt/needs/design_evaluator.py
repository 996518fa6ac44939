"""Compute the limit violations of batches of designs, by the rules of the final check."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from wdsopt.hydraulics.engine import Solutions
from wdsopt.hydraulics.evaluator import Evaluator, Solver
from wdsopt.hydraulics.measures import UNUSUAL, Condition, Measure, Outcomes, Trace
from wdsopt.hydraulics.scenarios import PipeChoices, State, Variants
from wdsopt.needs.fire_tests import FireTester
from wdsopt.needs.requirements import Requirements
from wdsopt.needs.scorer import Scorer, violation_weights
from wdsopt.network.model import Network
from wdsopt.units import DAY_S

_MOST_TRACED_STEPS = 200
_MOST_TRACED_VALUES = 1_500_000
_UNBALANCED_FIRE_M, _WORST_FIRE_M = 10.0, 1000.0  # the penalty if unsolved, and the largest one
_ALL_FIRES_UP_TO = 16


class Traced(NamedTuple):
    """One design's violations, with its runs step by step."""

    violations: np.ndarray  # [2]: in m and in m/s
    traces: list[Trace]  # one for each condition
    fire_margins_m: np.ndarray  # one for each hydrant


class DesignEvaluator:
    """Evaluates designs under all conditions and fires, with one solver."""

    def __init__(
        self,
        requirements: Requirements,
        network: Network,
        choices: PipeChoices,
        solver: Solver,
        threads: int,
        *,
        with_fires: bool = True,
        conditions: Sequence[Condition] | None = None,
    ) -> None:
        """`conditions` replace those that the requirements give for this solver."""
        conditions = conditions or requirements.conditions(network, solver)
        self.solver, self.conditions, self._choices = solver, conditions, choices
        self._requirements = requirements
        ends_late = conditions[-1].scenario.end_s == requirements.days * DAY_S > 0
        self._has_later = ends_late and len(conditions) > 1
        fires = requirements.fires if with_fires else None
        self._weights = [violation_weights(condition) for condition in conditions]
        scenarios = [condition.scenario for condition in conditions]
        unwanted = [m for m in UNUSUAL if not any(np.isfinite(one[m]).any() for one in conditions)]
        # The network of the later days has the same first period, and then repeats its schedule.
        self.evaluator = Evaluator(
            conditions[
                -1
            ].network,  # with later days it repeats its schedule, after the same period
            scenarios,
            choices,
            solver=solver,
            threads=threads,
            unwanted=unwanted,
        )
        #: The outage's condition, and the scorer of its other starts, if those differ.
        self._outage = -1
        self._scorer = None
        for number, scenario in enumerate(scenarios):
            if len(scenario.closed_links) and requirements.outages:
                self._outage = number
                self._scorer = Scorer(requirements, network, solver, threads, choices=choices)
        room = _MOST_TRACED_VALUES // (len(network.nodes) + len(network.links))
        self._traced_steps = int(np.clip(room, 2, _MOST_TRACED_STEPS))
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
        if self._scorer:
            self._scorer.close()

    def solve(self, designs: np.ndarray, keep: bool) -> Solutions:
        """Each design's violations and pump energy, and with `keep` its heads and flows."""
        violations, heads, flows = np.zeros((len(designs), 2)), [], []
        first: Outcomes | None = None
        # The later days cost the most, so only designs that pass all the rest are run through them.
        defers_later = self._has_later and not keep
        count = len(self.conditions) - defers_later
        for number, outcomes in enumerate(islice(self._outcomes(designs, keep), count)):
            violations += self._violations(number, outcomes.values[:, 0])
            violations[~outcomes.solved[:, 0]] = np.inf
            first = first or outcomes
            heads.append(outcomes.head_m)
            flows.append(outcomes.flow_m3s)
        assert first
        passing = np.flatnonzero(violations.sum(axis=1) == 0)
        if defers_later and len(passing):
            later = self._outcome(count, designs[passing], None, keep=False)
            violations[passing] = self._violations(count, later.values[:, 0])
            violations[passing[~later.solved[:, 0]]] = np.inf
            passing = np.flatnonzero(violations.sum(axis=1) == 0)
        if self._scorer and len(passing):
            values = np.tile(self.evaluator.layout.initial, (len(passing), 1))
            self._lower_to_worst_outage(designs[passing], values)
            violations[passing] += self._violations(self._outage, values)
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
            span_s = condition.scenario.end_s - condition.scenario.start_s
            spacing_s = span_s // self._traced_steps
            runs.append(self.evaluator.traces(Variants(designs), number, spacing_s, **options))
            if number == self._outage:
                values = np.array([trace.values for trace in runs[-1]])
                self._lower_to_worst_outage(designs, values)
                runs[-1] = [
                    replace(trace, values=own) for trace, own in zip(runs[-1], values, strict=True)
                ]
            for design, trace in zip(designs, runs[-1], strict=True):
                self._scale_for_gradient(condition, design, trace.values)
        return [
            self.judged(traces, self._fire_margins_m(design, traces[0], hydrants))
            for design, traces in zip(designs, zip(*runs, strict=True), strict=True)
        ]

    def fire_start(self, first: Trace) -> State | None:
        """The state that fires start from after this run; None for the fires' own."""
        return self._requirements.fire_start(first.state, first.layout, first.values)

    def judged(self, traces: Sequence[Trace], fire_margins_m: np.ndarray) -> Traced:
        """Total the violations of one design's runs and fire margins."""
        violations = np.array([self._fire_shortfalls_m(fire_margins_m).sum(), 0.0])
        for number, trace in enumerate(traces):
            violations += self._violations(number, trace.values) if trace.solved else np.inf
        return Traced(violations, list(traces), fire_margins_m)

    def margins(self, designs: np.ndarray, per_velocity: float) -> np.ndarray:
        """[designs, bounded items]: margins in m (m/s times `per_velocity`); NaN if unsolved."""
        parts = []
        for number, outcomes in enumerate(self._outcomes(designs, False)):
            condition = self.conditions[number]
            weights = self._weights[number]
            if number == self._outage:
                self._lower_to_worst_outage(designs, outcomes.values[:, 0])
            margins = -condition.excess(outcomes.values[:, 0]) * (weights @ (1, per_velocity))
            parts.append(np.where(outcomes.solved, margins, np.nan))
        return np.hstack(parts)

    def _outcomes(self, designs: np.ndarray, keep: bool) -> Iterator[Outcomes]:
        state = None
        for number in range(len(self.conditions)):
            outcomes = self._outcome(number, designs, state, keep)
            state = state or outcomes.state
            yield outcomes

    def _outcome(
        self, number: int, designs: np.ndarray, state: State | None, keep: bool
    ) -> Outcomes:
        condition = self.conditions[number]
        outcomes = self.evaluator.evaluate(
            Variants(designs),
            (number,),
            start=state if condition.follows_first else None,
            velocities=condition.limits_velocity,
            needed_head_m=condition.min_head_m if keep else None,
        )
        self._scale_for_gradient(condition, designs, outcomes.values[:, 0])
        return outcomes

    def _lower_to_worst_outage(self, designs: np.ndarray, values: np.ndarray) -> None:
        """Lower the junctions' heads in `values` to the least in an outage from any hour."""
        assert self._scorer
        margins_m = self._scorer.run(Variants(designs)).events.outage_m.min(axis=1)
        junctions = self._requirements.outage_junctions
        heads_m = self._requirements.outage_heads_m + margins_m
        heads_m[np.isinf(heads_m)] = np.inf  # these have no minimum
        values[:, junctions] = np.minimum(values[:, junctions], heads_m)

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
            start = self._requirements.fire_start(
                state, self.evaluator.layout, first.values[rows, 0]
            )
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
