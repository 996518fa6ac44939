"""Score many settings of the valves over a span of time, from the state that earlier ones left.

A valve's loss is added to its pipe's minor loss, which is the same law as that of the throttle
valve in the export, on a smaller network.
"""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from wdsopt.changes.valves import FULLY_OPEN, loss_coefficient
from wdsopt.hydraulics.evaluator import Evaluator, Solver
from wdsopt.hydraulics.measures import UNUSUAL, Measure, Outcomes
from wdsopt.hydraulics.scenarios import Scenario, State, Variants
from wdsopt.needs.requirements import PRIMARY
from wdsopt.needs.scorer import violation_weights
from wdsopt.network.patterns import demands_m3s
from wdsopt.search.continuous import BoxObjective
from wdsopt.search.discrete import Scores
from wdsopt.valves.events import ValveEvents
from wdsopt.valves.periods import Span
from wdsopt.valves.problem import ValveProblem

# Optima lie on a limit. This keeps them inside it when the export is solved from other flows.
_MARGIN_M = 0.001
# The search sees one day, and tanks start the later days at other levels.
_LATER_DAYS_MARGIN_M = 0.25
# A junction without demand adds nothing to the failure index, yet is not feasible.
_LEAST_DEMAND_M3S = 1e-9
_HEADS = Measure.LOWEST_HEAD, Measure.HIGHEST_HEAD
_SET_BY_LATER_OPENINGS = Measure.HIGHEST_HEAD, Measure.LOWEST_VELOCITY, Measure.HIGHEST_VELOCITY
_CARRIED_OVER = Measure.REFILLED_HEAD, Measure.PHANTOM_VOLUME, Measure.OVERFILL_VOLUME


class ValveObjective:
    """Scores valve openings by RMS pressure error and failure index, one span at a time.

    With tanks, each run continues to the end with the valves open, to see the later effects.
    """

    def __init__(
        self,
        problem: ValveProblem,
        spans: Iterable[Span],
        threads: int = 1,
        solver: Solver = PRIMARY,
    ) -> None:
        self.network = network = problem.loaded_network
        requirements = problem.requirements
        if solver is PRIMARY and not requirements.other_solvers[Solver.TIGHT]:
            solver = Solver.TIGHT
        condition = requirements.period_condition(network, solver)
        layout, whole = condition.layout, condition.scenario
        is_head = np.isin(layout.measure, (*_HEADS, Measure.FINAL_HEAD))
        bounds = condition.bounds - layout.sign * is_head * _MARGIN_M
        if requirements.days:
            bounds[: network.nodes.junction_count] += _LATER_DAYS_MARGIN_M  # the lowest heads
        self._condition, self._layout = replace(condition, bounds=bounds), layout
        self._numbers = {span: 2 * number for number, span in enumerate(dict.fromkeys(spans))}
        scenarios: list[Scenario] = []
        for start_s, end_s in self._numbers:
            own = replace(whole, start_s=start_s, end_s=end_s, state_at_s=end_s)
            scenarios += [
                replace(own, includes_end=start_s == end_s),
                replace(whole, start_s=end_s),
            ]
        unwanted = () if np.isfinite(bounds[layout[UNUSUAL[1]]]).any() else UNUSUAL[1:]
        self._evaluator = Evaluator(
            network, scenarios, solver=solver, threads=threads, unwanted=unwanted
        )
        self._events = ValveEvents(problem, self._numbers, solver, threads)
        self._weights = {span: self._failure_weights(span) for span in self._numbers}
        targets_m = network.head_at(problem.targets_m)
        self._judged = np.flatnonzero(np.isfinite(targets_m))
        self._targets_m = targets_m[self._judged]
        self._state: State | None = None
        self._past = layout.initial[None].copy()

    def close(self) -> None:
        self._evaluator.close()
        self._events.close()

    def work(self, span: Span) -> int:
        """Estimate one evaluation's cost, as links times time steps in EPANET."""
        number, work = self._numbers[span], self._evaluator.work
        return (
            1 + (work(number) + self._looks_ahead(span) * work(number + 1)) // self.batch_factor**2
        )

    @property
    def batch_factor(self) -> int:
        """The factor on a short search's evaluations: 2 where batches make them cheaper."""
        return 2 if self._evaluator.width > 1 else 1

    def box(self, links: np.ndarray, span: Span, *starts: np.ndarray) -> BoxObjective:
        """Return the bounded objective for valves on `links`. All open is always a start point."""
        shut, wide = np.zeros(len(links)), np.full(len(links), FULLY_OPEN)
        return BoxObjective(
            lambda rows: self.score(links, span, rows),
            shut,
            wide,
            (wide, *starts),
            self._evaluator.width,
        )

    def score(self, links: np.ndarray, span: Span, openings: np.ndarray) -> Scores:
        """The RMS error (m) and failure index (m³/s × m) of each row of openings."""
        layout, number = self._layout, self._numbers[span]
        own = self._run(links, number, openings, self._state)
        solved, values = own.solved[:, 0], own.values[:, 0]
        if self.network.tanks:
            values = layout.joined(values, self._past)
        if self._looks_ahead(span):
            ahead = self._run(links, number + 1, np.full_like(openings, FULLY_OPEN), own.state)
            is_later = np.isin(layout.measure, _SET_BY_LATER_OPENINGS)
            ahead.values[..., is_later] = layout.initial[is_later]
            solved, values = solved & ahead.solved[:, 0], layout.joined(values, ahead.values[:, 0])
        mean_m = values[:, layout[Measure.MEAN_HEAD]][:, self._judged]
        variance = values[:, layout[Measure.MEAN_SQUARED_HEAD]][:, self._judged] - mean_m**2
        squares = ((mean_m - self._targets_m) ** 2 + np.maximum(variance, 0)).mean(axis=1)
        error_m = np.sqrt(squares) * self.network.options.specific_gravity
        failure = (self._condition.excess(values).clip(0, 1e300) * self._weights[span]).sum(axis=1)
        shortfall_m = self._events.shortfall_m(_throttled(links, openings), span, self._state)
        failure += self._weights[span].max(initial=_LEAST_DEMAND_M3S) * shortfall_m
        return Scores(np.where(solved, error_m, np.inf), np.where(solved, failure, np.inf))

    def advance(self, links: np.ndarray, span: Span, openings: np.ndarray) -> None:
        """Run through `span`, and start later evaluations from the state that it leaves."""
        own = self._run(links, self._numbers[span], openings[None], self._state)
        if own.solved.all():
            carried = np.isin(self._layout.measure, _CARRIED_OVER)
            self._past[:, carried] = self._layout.joined(own.values[0], self._past)[:, carried]
            self._state = own.state

    def _looks_ahead(self, span: Span) -> bool:
        return bool(self.network.tanks) and span.end_s > span.start_s

    def _run(
        self, links: np.ndarray, scenario: int, openings: np.ndarray, start: State | None
    ) -> Outcomes:
        return self._evaluator.evaluate(
            _throttled(links, openings),
            (scenario,),
            start=start,
            velocities=self._condition.limits_velocity,
        )

    def _failure_weights(self, span: Span) -> np.ndarray:
        """Weight a junction's violation by its demand, and any other by the total demand."""
        demand_m3s = np.maximum(demands_m3s(self.network, span.start_s), _LEAST_DEMAND_M3S)
        weights = np.full(len(self._layout), demand_m3s.sum())
        for measure in _HEADS:
            weights[self._layout[measure]][: len(demand_m3s)] = demand_m3s
        return weights[self._condition.bounded] * violation_weights(self._condition).sum(axis=1)


def _throttled(links: np.ndarray, openings: np.ndarray) -> Variants:
    return Variants(throttled=links, added_loss=loss_coefficient(openings))
