"""Size pipes with few solves, by choosing each step from the last solution's sensitivities."""

import math
from contextlib import nullcontext, suppress
from itertools import chain

import numpy as np

from wdsopt.hydraulics.measures import Measure
from wdsopt.hydraulics.threads import in_parallel
from wdsopt.monitoring import Interrupted
from wdsopt.search.discrete import Archive, Scores
from wdsopt.search.run import Run
from wdsopt.sizing.methods.engines import beyond_loop_flow
from wdsopt.sizing.methods.guided.iterated_search import IteratedSearch
from wdsopt.sizing.methods.guided.reinforcing import ReinforcementSearch
from wdsopt.sizing.methods.guided.rounding import compile_rounding
from wdsopt.sizing.methods.guided.steps import Evaluation, Stepper
from wdsopt.sizing.methods.objective import SizingObjective
from wdsopt.sizing.problem.definition import SizingProblem
from wdsopt.sizing.problem.roles import Role

_REPEATABLE_SEARCHERS = 2  # under a budget of evaluations, so that threads do not change the result
_STEPS_PER_FORECAST = 4  # where every move can be probed
_FEWEST_STEPS = 50  # that a budget of evaluations should afford
_LONGEST_INTERVAL = 12  # the longest search between confirmations, in durations of one
_STEPS_PER_CONFIRMATION = 1
# While the cost falls by more than this share in so many steps, the searchers do not probe.
_FAST_SAVING, _RECENT_STEPS = 0.02, 3
_PROBING_WORK, _FEWEST_PROBING_STEPS = 3_000_000, 10  # links × time steps
_LEAST_PROBED_SHARE = 0.1  # of the decisions; with fewer, forecasts gain more in the time
_QUICK_CHECK_S = 0.5
_FLOWS_PER_SEARCHER = 2000
_USUAL_VELOCITY_MS = 0.7


def guided_search(objective: SizingObjective, run: Run) -> Archive:
    """Search until `run` is over. Searchers run in parallel, each solving a batch per step."""
    with run.off_the_clock("Compiling the search"):
        compile_rounding()
    stepper = Stepper(objective, lambda: run.is_over)
    tracker = _BestTracker(stepper, run)
    start = _start(stepper, _todays_sizes(objective.problem), tracker, run)
    evaluations = run.budget.evaluations
    count = (
        _REPEATABLE_SEARCHERS if evaluations else _searcher_count(tracker.best, objective.threads)
    )
    width = min(stepper.width, 1 + evaluations // _FEWEST_STEPS) if evaluations else stepper.width
    if stepper.fires:  # a design's fires fill the solver's width by themselves
        width = 1

    is_exact = bool(objective.problem.is_reinforcement and stepper.fires)

    def searchers_from(first: Evaluation) -> list[IteratedSearch | ReinforcementSearch]:
        return [
            ReinforcementSearch(stepper, first, rng)
            if is_exact
            else IteratedSearch(stepper, first, rng, width)
            for rng in run.rng.spawn(count)
        ]

    searchers = searchers_from(start)
    lower_bound = 0.0, float(stepper.space.cost(stepper.space.option_cost.argmin(axis=1)))

    def step(searcher: IteratedSearch | ReinforcementSearch) -> tuple[list[Evaluation], int]:
        with run.until_over(), suppress(Interrupted):
            return searcher.step(tracker.best)
        return [], 0

    costs, probes = [math.inf] * _RECENT_STEPS, _affordable_probes(stepper, start) * (width > 1)
    probes_all = probes > 2 * len(start.design)
    while not run.is_over and tracker.best.rank > lower_bound:
        stepping = searchers[: int(min(count, max(run.evaluations_left // width, 1)))]
        if isinstance(first := searchers[0], ReinforcementSearch):
            if first.is_finished:
                # Where no repair of today's network is found, come down from the largest sizes.
                if not (tracker.best.violation and _has_feasible_largest(stepper, tracker)):
                    break
                is_exact = False
                searchers = searchers_from(tracker.best)
                continue
            stepping = stepping[:1] if tracker.best.violation else stepping  # until one is feasible
        costs.append(math.inf if tracker.best.violation else tracker.best.cost)
        has_slowed = costs[-1] > (1 - _FAST_SAVING) * costs[-1 - _RECENT_STEPS]
        can_probe = run.evaluations_left > _FEWEST_PROBING_STEPS * probes
        for number, searcher in enumerate(
            searchers
        ):  # forecasts allow longer steps; probes are exact
            is_due = (
                (number or len(costs) % _STEPS_PER_FORECAST)
                if probes_all
                else number and has_slowed
            )
            searcher.probes = probes if can_probe and is_due else 0
        found, solves = zip(*in_parallel(step, stepping, objective.threads), strict=True)
        if restart := tracker.add([*chain(*found)], sum(solves), lower_bound):
            searchers = searchers_from(restart)
    return tracker.final_archive()


class _BestTracker:
    """The best so far. Only what EPANET has confirmed enters the archive as feasible."""

    best: Evaluation

    def __init__(self, stepper: Stepper, run: Run) -> None:
        self._stepper, self._run, self._archive = stepper, run, Archive()
        self._needs_confirming = stepper.width > 1
        self._confirmed: Evaluation | None = None
        self._steps = 0
        self._interval = 1  # the time until the next confirmation, in durations of one
        loadings = stepper.objective.problem.loadings
        self._check_s = loadings.check_seconds - loadings.fire_seconds  # few fires need confirming
        self._due = 0.0 if run.budget.evaluations else 2 * self._check_s  # see `_now`

    def add(
        self, trials: list[Evaluation], solves: int, lower_bound: tuple[float, float] = (-1, 0)
    ) -> Evaluation | None:
        """Report a step. If EPANET rejects the best, return where the searchers restart."""
        run, restart = self._run, None
        run.spend(solves)
        if fires := self._stepper.fires:  # here, so that threads change nothing
            for trial in trials:
                fires.record_failures(trial.run)
        self._steps += 1
        self.best = min(
            [*([self.best] if self._steps > 1 else []), *trials], key=lambda one: one.rank
        )
        self._offer([trial for trial in trials if trial.violation or not self._needs_confirming])
        if self._is_unconfirmed() and not self._confirmed and self._is_today(self.best):
            self._confirmed = self.best  # its bounds were relaxed only where EPANET passes it
            self._offer([self.best])
        is_due = self._now() >= self._due and self._has_time_to_confirm()
        if self._is_unconfirmed() and (
            is_due or self.best.rank <= lower_bound or not self._confirmed
        ):
            with suppress(Interrupted), run.until_over() if self._confirmed else nullcontext():
                restart = self._confirm()
        status = "Meeting the limits" if self._archive.best.violation else "Downsizing"
        self._archive.report(run, status=status)
        return restart

    def final_archive(self) -> Archive:
        """Return the archive, with an unconfirmed best if the final check has time to reject it."""
        if self._is_unconfirmed() and self._stepper.fires and self._check_s < _QUICK_CHECK_S:
            self._confirm()
        check_s = self._stepper.objective.problem.loadings.check_seconds
        only_today = self._confirmed and self._is_today(
            self._confirmed
        )  # there is nothing else to show
        if self._is_unconfirmed() and (only_today or self._run.has_time_for(2.5 * check_s)):
            self._offer([self.best])
        return self._archive

    def _is_unconfirmed(self) -> bool:
        return (
            self._needs_confirming and not self.best.violation and self.best is not self._confirmed
        )

    def _is_today(self, trial: Evaluation) -> bool:
        unchanged = self._stepper.space.unchanged_design
        return unchanged is not None and bool((trial.design == unchanged).all())

    def _has_time_to_confirm(self) -> bool:
        run = self._run
        return not run.is_over and run.seconds + self._check_s < (run.budget.seconds or math.inf)

    def _now(self) -> float:
        """In steps under a budget of evaluations, so that a seed repeats; else in seconds."""
        return self._steps if self._run.budget.evaluations else self._run.seconds

    def _confirm(self) -> Evaluation | None:
        trial, started = self.best, self._now()
        judged = self._stepper.confirmed(trial, self._confirmed)
        took = _STEPS_PER_CONFIRMATION if self._run.budget.evaluations else self._now() - started
        self._interval = min(self._interval + 2, _LONGEST_INTERVAL) if judged is trial else 1
        self._due = self._now() + took * self._interval
        if judged is trial:
            self._confirmed = trial
            self._offer([trial])
            return None
        judged = judged or self._confirmed or trial._replace(violation=math.inf)
        self._offer([judged])
        self.best = self._confirmed or judged
        return judged

    def _offer(self, trials: list[Evaluation]) -> None:
        if trials:
            designs, costs, violations, _ = zip(*trials, strict=True)
            self._archive.offer(np.array(designs), Scores(np.array(costs), np.array(violations)))


def _has_feasible_largest(stepper: Stepper, tracker: _BestTracker) -> bool:
    """Offer the largest design to the tracker, and tell whether its best is then feasible."""
    tracker.add(stepper.solve(stepper.space.largest_design[None]), 1)
    return not tracker.best.violation


def _affordable_probes(stepper: Stepper, start: Evaluation) -> int:
    steps = sum(trace[Measure.STEPS][0] + 2 for trace in start.traces)  # a cold start costs two
    batches = _PROBING_WORK // (steps * len(stepper.space.network.links) * stepper.width)
    probes = min(stepper.width * int(batches), 2 * len(start.design) + 1)
    return probes if batches > 1 and probes >= _LEAST_PROBED_SHARE * len(start.design) else 0


def _searcher_count(start: Evaluation, threads: int) -> int:
    """Use few searchers on a small network, where a step is mostly Python and holds the GIL."""
    flows = sum(trace.flow_m3s.size for trace in start.traces)
    return min(threads, 2 + flows // _FLOWS_PER_SEARCHER)


def _todays_sizes(problem: SizingProblem) -> np.ndarray | None:
    """Today's design, or None where the loop-flow search would not use it either."""
    space = problem.space
    is_all_new = (space.roles[space.base.links.is_pipe] == Role.SIZED).all()
    return None if is_all_new and not beyond_loop_flow(problem) else space.present_design


def _start(
    stepper: Stepper, present: np.ndarray | None, tracker: _BestTracker, run: Run
) -> Evaluation:
    """Evaluate the starting design. Today's sizes come first, even if they are infeasible.

    The largest sizes are the surest to meet minimum pressures. They fail other limits, and then
    pipes are sized for a usual velocity at the flows that the largest carry.
    """

    def attempt(design: np.ndarray) -> Evaluation:
        trials = stepper.solve(design[None])
        return tracker.add(trials, 1) or trials[0]

    today = None if present is None else attempt(present)
    repairs_today = stepper.objective.problem.is_reinforcement and stepper.fires  # from today alone
    if today and (
        not today.violation or run.is_over or (repairs_today and today.violation < math.inf)
    ):
        return today
    largest = attempt(stepper.space.largest_design)
    if today is None and 0 < largest.violation < math.inf and not run.is_over:
        return attempt(stepper.sized_for(largest, _USUAL_VELOCITY_MS))
    return today or largest
