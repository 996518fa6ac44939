"""Search the periods one after another, each from the state that the last one left."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from wdsopt.changes.valves import FULLY_OPEN
from wdsopt.hydraulics.simulation import Simulation, simulate
from wdsopt.search.budget import Budget
from wdsopt.search.continuous import ContinuousMethod
from wdsopt.search.parts import SubRun, share_of
from wdsopt.search.progress import Progress
from wdsopt.search.run import Run
from wdsopt.units import format_clock
from wdsopt.valves.installation import install
from wdsopt.valves.objective import ValveObjective
from wdsopt.valves.performance import measure
from wdsopt.valves.periods import Span, spans_to_solve
from wdsopt.valves.problem import ValveProblem
from wdsopt.valves.result import PeriodSearch

# Without a budget, a method runs to its own end unless that would take more than this many link
# solves: about ten seconds. Counting work, not time, keeps a seed repeatable.
_USUAL_WORK = 8_000_000
_FEWEST_EVALUATIONS = 150
_PACE_HEADROOM = 3


@dataclass(frozen=True, eq=False)
class ScheduleState:
    """The `detail` of the study's progress: the schedule so far, open where not yet searched."""

    problem: ValveProblem
    uncontrolled: Simulation
    openings: np.ndarray  # a row for each of the problem's spans
    period: int  # being searched
    search: PeriodSearch  # of that period, so far

    def simulate(self) -> Simulation:
        """Simulate the schedule so far with EPANET, keeping every time step."""
        return simulate(install(self.problem, self.openings), every_step=True)


class Scheduler:
    """Searches each period in turn. Rows of `openings` and `searches` follow the spans."""

    def __init__(
        self, problem: ValveProblem, objective: ValveObjective, uncontrolled: Simulation, run: Run
    ) -> None:
        self._problem, self._objective, self._run = problem, objective, run
        self._uncontrolled, self._before = uncontrolled, measure(problem, uncontrolled)
        self._sources = spans_to_solve(problem.loaded_network, problem.spans)
        self._levels = list(dict.fromkeys(self._sources))
        self.openings = np.full((len(self._sources), len(problem.pipes)), FULLY_OPEN)
        self.searches = [PeriodSearch()] * len(self._sources)

    def search(self, methods: Sequence[ContinuousMethod], fraction_done: float) -> None:
        """The first method sets the valves. Any others solve the same periods, for comparison.

        `fraction_done` is the share of the study that came before the schedule.
        """
        objective, links = self._objective, self._problem.links
        turns = [(span, method) for span in self._levels for method in methods]
        marks = np.linspace(fraction_done, 1, len(turns) + 1).tolist()
        starts: tuple[np.ndarray, ...] = ()
        for turn, (span, method) in enumerate(turns):
            if self._run.is_over:
                return
            budget = self._share(len(turns) - turn)
            part = self._part_of_run(span, method, budget, marks[turn : turn + 2])
            method.search(objective.box(links, span, *starts), part)
            if method is methods[-1] and span.end_s > span.start_s and objective.network.has_memory:
                starts = (self.openings[self._sources.index(span)].copy(),)
                objective.advance(links, span, starts[0])

    def _part_of_run(
        self, span: Span, method: ContinuousMethod, budget: Budget, fractions: list[float]
    ) -> Run:
        """Make the sub-run for one method and one span, which reports to the whole run."""
        run, problem = self._run, self._problem
        rows = [row for row, source in enumerate(self._sources) if source == span]
        period, earlier = min(rows[0], len(problem.periods) - 1), self.searches[rows[0]]
        clock = format_clock(problem.network.times.start_clock_s + span.start_s)
        status = f"{method.title} at {clock}" if len(problem.periods) > 1 else method.title

        def relay(progress: Progress) -> None:
            fraction = fractions[0] + progress.fraction * (fractions[1] - fractions[0])
            found, search = progress.detail, earlier
            if found is None:  # the first population is still being solved
                run.report(self._overall_error_m(), status=status, fraction=fraction)
                return
            if not earlier.evaluations:  # else this method runs only for comparison
                self.openings[rows] = found.point
                search = PeriodSearch(progress.evaluations, found.cost)
            curve = found.improvements
            curve = np.vstack([curve, (progress.evaluations, found.cost)]) if len(curve) else curve
            search = replace(search, convergence={**earlier.convergence, method.key: curve})
            for row in rows:
                self.searches[row] = search
            state = ScheduleState(problem, self._uncontrolled, self.openings.copy(), period, search)
            run.report(self._overall_error_m(), detail=state, status=status, fraction=fraction)

        return SubRun(run, budget, relay)

    def _share(self, searches_left: int) -> Budget:
        run = self._run
        if run.budget.is_unlimited:
            usual = _USUAL_WORK // sum(map(self._objective.work, self._levels))
            return Budget(
                evaluations=max(usual, _FEWEST_EVALUATIONS * self._objective.batch_factor)
            )
        share = share_of(run, 1 / searches_left)
        if share.seconds and run.evaluations and not share.evaluations:
            # A generous guess at what fits in the time, by which SCE-UA sizes its population.
            fitting = _PACE_HEADROOM * share.seconds * run.evaluations / run.seconds
            return replace(share, evaluations=max(int(fitting), _FEWEST_EVALUATIONS))
        return share

    def _overall_error_m(self) -> float:
        before = self._before
        searched_m = np.array([one.rms_error_m for one in self.searches[: len(before.weights)]])
        errors_m = np.where(np.isfinite(searched_m), searched_m, before.rms_error_m)
        return float(np.sqrt(before.weights @ errors_m**2))
