"""The shortfall that valve openings cause in the fires, loading cases and outage of the needs."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from wdsopt.hydraulics.evaluator import Evaluator
from wdsopt.hydraulics.measures import UNUSUAL, Measure
from wdsopt.hydraulics.scenarios import Scenario, Solver, State, Variants
from wdsopt.needs.events import closed_by
from wdsopt.needs.fire_tests import FireTester, quicker_solver
from wdsopt.needs.scorer import EventRunner, outage_margins_m, shortfall_m
from wdsopt.valves.periods import Span, spans_to_solve
from wdsopt.valves.problem import ValveProblem

_MOST_HYDRANTS = 16  # those with least to spare; the check tests them all
_MARGIN_M = 0.01


class ValveEvents:
    """Runs events with one period's openings held throughout, from that period's state.

    Fires and loading cases count in the periods that they overlap, and the outage in every period.
    """

    def __init__(
        self, problem: ValveProblem, spans: Iterable[Span], solver: Solver, threads: int
    ) -> None:
        self._requirements = requirements = problem.requirements
        network = problem.loaded_network
        self._at_peak = EventRunner(
            requirements,
            network,
            solver,
            threads,
            hydrants=_tightest_hydrants(problem),
            starts_s=(),
            with_cases=True,
        )
        self._peak_spans = _spans_at_peak(problem) if self._at_peak.times_s else set()
        self._outage_spans = list(spans) if problem.outage else []
        outage = Scenario(closed_links=closed_by(problem.outage, network), is_event=True)
        scenarios = [replace(outage, start_s=start, end_s=end) for start, end in self._outage_spans]
        self._outages = Evaluator(
            network, scenarios, solver=solver, threads=threads, unwanted=UNUSUAL
        )

    def close(self) -> None:
        self._at_peak.close()
        self._outages.close()

    def shortfall_m(self, variants: Variants, span: Span, state: State | None) -> np.ndarray:
        """Each variant's total shortfall of head in the events that count in this span."""
        total_m = np.zeros(variants.rows)
        if span in self._peak_spans:
            score = self._at_peak.run(variants, {}, state)
            total_m += shortfall_m(score.fire_m - _MARGIN_M)
            total_m += shortfall_m(score.case_m - _MARGIN_M).sum(axis=1)
        if self._outage_spans:
            requirements = self._requirements
            found = self._outages.evaluate(variants, [self._outage_spans.index(span)], start=state)
            head_m = found.values[:, 0, self._outages.layout[Measure.LOWEST_HEAD]]
            margins_m = outage_margins_m(requirements, np.where(found.solved, head_m, np.nan))
            total_m += shortfall_m(margins_m - _MARGIN_M)
        return total_m


def _tightest_hydrants(problem: ValveProblem) -> np.ndarray:
    network = problem.loaded_network
    if not (fires := problem.requirements.fires):
        return np.zeros(0, int)
    with FireTester(network, fires, quicker_solver(network, fires)) as tester:
        return np.sort(tester.margins().margin_m[0].argsort()[:_MOST_HYDRANTS])


def _spans_at_peak(problem: ValveProblem) -> set[Span]:
    """The spans whose openings hold during a fire, and those that are solved in their place."""
    start_s = problem.requirements.fire_time_s
    end_s = start_s + problem.fire_duration_s
    solved = spans_to_solve(problem.loaded_network, problem.spans)
    found: set[Span] = set()
    for span, stand_in in zip(problem.spans, solved, strict=True):
        if span.start_s <= end_s and (start_s < span.end_s or start_s == span.start_s):
            found |= {span, stand_in}
    return found
