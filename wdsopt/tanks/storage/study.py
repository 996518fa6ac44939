"""Find the cheapest tanks that meet a need."""

import threading
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from wdsopt.hydraulics.reading import read_edited
from wdsopt.hydraulics.scenarios import Solver
from wdsopt.hydraulics.threads import submit
from wdsopt.needs.findings import Limit
from wdsopt.needs.scorer import shortfall_m
from wdsopt.network.editor import InpEditor
from wdsopt.search.budget import Budget, thread_count
from wdsopt.search.progress import OnProgress
from wdsopt.search.run import Run
from wdsopt.search.settings import Settings
from wdsopt.tanks.base_problem import LandPlot
from wdsopt.tanks.planned import PlannedTank
from wdsopt.tanks.storage.base_case import BaseCase
from wdsopt.tanks.storage.checked import CheckedTanks, check_tanks
from wdsopt.tanks.storage.days import MultiDayRun
from wdsopt.tanks.storage.need import Need
from wdsopt.tanks.storage.problem import StorageProblem
from wdsopt.tanks.storage.result import StorageResult
from wdsopt.tanks.storage.siting import SiteQuote, Siting
from wdsopt.tanks.storage.trials import TankTrial

DEFAULT_SECONDS = 25
_SEARCH_BUDGET_LINK_STEPS = 130_000_000  # for the first tank: five to ten seconds
_LATER_SHARE, _ADVICE_SHARE = 0.5, 0.1  # of that
_MOST_CHECKS, _CHECKS_PER_SITE = 5, 3
_MOST_SEARCHES, _MORE_HYDRANTS = 3, 4
_WORTHWHILE = 0.75  # of the shortfall: the most that a tank which cures no junction may leave
_WIDENING_FACTOR = 2.0


class CheapestTanks(Settings):
    """The storage search, which has no settings."""

    key = "storage"
    title = "The cheapest tanks for a need"
    summary = (
        "Screen every site, size a tank at the best, and re-size each with the others in place."
    )


class _Plan(NamedTuple):
    """Tanks, of which the last was chosen among `trials`."""

    tanks: tuple[PlannedTank, ...]
    shortfall_m: float
    siting: Siting
    trials: Sequence[TankTrial] = ()

    def is_better_than(self, other: "_Plan") -> bool:
        if abs(self.shortfall_m - other.shortfall_m) > 0.03 * other.shortfall_m:
            return self.shortfall_m < other.shortfall_m
        return sum(tank.cost for tank in self.tanks) < sum(tank.cost for tank in other.tanks) - 1


def plan_storage(
    problem: StorageProblem,
    *,
    engine: str = "auto",
    budget: Budget | None = None,
    threads: int | None = None,
    on_progress: OnProgress | None = None,
    stop: threading.Event | None = None,
) -> StorageResult:
    """Find the cheapest tanks that meet a need, and check them with EPANET over 14 days.

    The search chooses sites, floors, sizes and risers. It uses no random numbers.

    Parameters
    ----------
    problem
        The need, and the tanks that may be built.
    engine
        The solver of the search: `"auto"`, `"nodal"` or `"epanet"`.
    budget
        The most that the search may spend; it usually ends sooner. None is 25 s for each tank.
        Simulating today's network and the closing check come on top.
    threads
        How many threads solve. None uses every core.
    on_progress
        Called with a `Progress`, whose `detail` is the sites' quotes so far.
    stop
        Set it to end the search with the best tank so far.

    Returns
    -------
    StorageResult
        The tanks, which are none if the need is met today or no tank helps.

    Raises
    ------
    InputError
        If EPANET cannot run the network for 14 days, or no source can feed a fire.

    References
    ----------
    The default prices are those of Walski et al. (1987), Battle of the network models: epilogue,
    Journal of Water Resources Planning and Management 113(2).
    """
    return search_storage(problem, None, engine, budget, threads, on_progress, stop)


def search_storage(
    problem: StorageProblem,
    today: BaseCase | None,
    engine: str = "auto",
    budget: Budget | None = None,
    threads: int | None = None,
    on_progress: OnProgress | None = None,
    stop: threading.Event | None = None,
) -> StorageResult:
    """`plan_storage`, reusing the problem's base case if it has been simulated already."""
    is_given = budget and not budget.is_unlimited
    run = Run(
        budget if is_given else Budget(DEFAULT_SECONDS * problem.count), None, on_progress, stop
    )
    with run.off_the_clock("Simulating 14 days without a tank"):
        today = today or BaseCase(Need(problem), (), thread_count(threads))
        need = today.need
        others = submit(lambda: need.requirements.other_solvers)
        solver, note = need.choose_solver(engine)
        others.result()
        today.before  # noqa: B018 (slow, so computed off the clock)
        search = _StorageSearch(today, run, solver)
    for _ in range(_MOST_SEARCHES):
        plan = search.best_plan()
        with run.off_the_clock("Checking with EPANET"):
            checked = search.checked(plan)
        if plan.shortfall_m or run.is_over or not search.watch_more_hydrants(checked):
            break
    with run.off_the_clock("Looking for what else would help"):
        advice = "" if checked.check.feasible or run.is_stopped else search.advice(checked)
    ids, outcome = problem.network.nodes.ids, run.outcome(CheapestTanks(), feasible=True)
    outcome.update(seed=None, history=())  # nothing is random
    short_today = [ids[node] for node in today.short_nodes]
    if not checked.tanks:  # then the check was of today's network
        short_today += checked.short
    result = StorageResult(
        **outcome,
        **{name: getattr(checked, name) for name in CheckedTanks.__dataclass_fields__},
        quotes=search.first.quotes if today.shortfall_m else (),
        short_today=tuple(dict.fromkeys(short_today)),
        too_high=tuple(ids[node] for node in need.too_high),
        advice=advice,
        days=need.days,
        notes=need.notes,
        engine_note=note,
    )
    return replace(result, ending=run.outcome(CheapestTanks(), result.feasible)["ending"])


class _StorageSearch:
    """Adds tanks one at a time, and then chooses each again with the others in place."""

    def __init__(self, today: BaseCase, run: Run, solver: Solver) -> None:
        self._need, self._run, self._solver, self._threads = today.need, run, solver, today.threads
        self._watched: list[int] = []  # fires that EPANET has found short with a new tank
        self._quotes: tuple[SiteQuote, ...] = ()
        self._which = ""
        self.first = self._siting(today, 1.0)

    def best_plan(self) -> _Plan:
        none, count = _Plan((), self.first.base.shortfall_m, self.first), self._need.problem.count
        if not none.shortfall_m:
            return none
        self.first.search(self._need.problem.candidates)
        partial = self.first.best_value() if count > 1 else None
        best = self._completed(self._planned(self.first) or none)
        # Two small tanks may do for less than the one that does most.
        if partial and best.tanks and partial.shape.site not in (tank.site for tank in best.tanks):
            start = None if self._run.is_over else self._planned(self.first, partial)
            other = self._completed(start) if start else best
            best = other if other.is_better_than(best) else best
        return best

    def checked(self, plan: _Plan) -> CheckedTanks:
        """If EPANET rejects the plan, its last tank is tried with more to spare, then elsewhere."""
        hydrants, earlier = self.first.base.hydrants, plan.tanks[:-1]
        tanks, waiting, fallback = plan.tanks, list(plan.trials), None
        rejected = Counter[LandPlot]()
        for _ in range(_MOST_CHECKS):
            checked = check_tanks(
                self._need, tanks, np.union1d(hydrants, plan.siting.base.hydrants)
            )
            leaves_more = plan.shortfall_m and len(checked.short) > len(self.first.base.short_nodes)
            is_sound = checked.check.solved and not (checked.flaws or leaves_more)
            is_as_planned = (
                plan.shortfall_m or checked.check.feasible or len(self._untested_hydrants(checked))
            )
            if not tanks or (is_sound and is_as_planned):
                return checked
            fallback = fallback or (checked if is_sound else None)
            tried = waiting.pop(0)
            rejected[tried.shape.site] += 1
            has_checks_left = rejected[tried.shape.site] < _CHECKS_PER_SITE
            waiting = [
                one
                for one in waiting
                if one.shape.site != tried.shape.site
                or (
                    has_checks_left
                    and one.spare_m > tried.spare_m + 0.02
                    and one.shape.diameter_m > tried.shape.diameter_m
                )
            ]
            if not (waiting or fallback or self._run.is_stopped):
                waiting = _worthwhile(plan.siting, plan.siting.confirmed(without=rejected))
            if not waiting or self._run.is_stopped:
                break
            tanks = (*earlier, plan.siting.with_start_level(waiting[0]))
        return fallback or check_tanks(self._need, (), hydrants)

    def _untested_hydrants(self, checked: CheckedTanks) -> np.ndarray:
        """Hydrants that fail and that the trials did not include, the worst first."""
        need, nodes = self._need, self._need.network.nodes
        failing = [
            nodes.index[one.element]
            for one in checked.check.violations
            if one.limit is Limit.FIRE_FLOW
        ]
        at = need.fires.hydrants.searchsorted(failing) if need.fires else np.zeros(0, int)
        return at[~np.isin(at, self.first.base.hydrants)]

    def watch_more_hydrants(self, checked: CheckedTanks) -> bool:
        """Restart the search with some untested hydrants that fail. False if there are none."""
        if not len(new := self._untested_hydrants(checked)[:_MORE_HYDRANTS]):
            return False
        self._watched += new.tolist()
        self.first = self._siting(self._base_case(()), _LATER_SHARE)
        return True

    def advice(self, checked: CheckedTanks) -> str:
        """Why the need is not met, and whether one more tank or wider pipes would meet it."""
        siting, sentences = self.first, []
        if checked.tanks:
            siting = self._siting(
                self._base_case(checked.tanks), _ADVICE_SHARE, lambda: self._run.is_stopped
            )
            if not siting.base.shortfall_m:
                return ""
            siting.search(self._free_sites(checked.tanks), refines=False)
        best = next((quote for quote in siting.quotes if not quote.is_estimate), None)
        if checked.tanks and best:
            where = f"One more tank, at {best.tank.site.name},"
            sentences.append(f"{where} would cure {_share(best.share_left)}.")
        elif checked.tanks:
            sentences.append("No further tank was found to help.")
        elif best:
            where = f"The best tank, at {best.tank.site.name} for {best.tank.cost:,.0f},"
            sentences.append(
                f"{where} would cure {_share(best.share_left)}."
                if best.share_left > _WORTHWHILE
                else f"{where} fails EPANET's check."
            )
        elif fault := siting.commonest_fault:
            sentences.append(f"Most tanks that were tried {fault}.")
        else:
            sentences.append(
                "No site that is allowed has the head to lift them, on any tower that is."
            )
        left = self._left_by_wider_pipes(self.first.base)
        if left > 0.95:
            sentences.append("Pipes twice as wide would not help.")
        else:
            sentences.append(f"Pipes twice as wide would cure {_share(left)}, with no tank.")
        return " ".join(sentences)

    def _left_by_wider_pipes(self, base: BaseCase) -> float:
        editor, links = InpEditor(base.network), base.network.links
        for link in np.flatnonzero(links.is_pipe):
            editor.set_pipe(links.ids[link], _WIDENING_FACTOR * links.diameter_m[link])
        wider = MultiDayRun(
            self._need, read_edited(editor), self._solver, self._threads, hydrants=base.hydrants
        )
        left_m = float(shortfall_m(wider.run().margins_m)[0])
        return left_m / base.shortfall_m if base.shortfall_m else 1.0

    def _completed(self, plan: _Plan) -> _Plan:
        """Add tanks while the need is unmet, then choose each again with the others in place."""
        while plan.tanks and plan.shortfall_m and len(plan.tanks) < self._need.problem.count:
            self._which = f"Tank {len(plan.tanks) + 1}: "
            if not (further := self._with_another(plan.tanks)):
                break
            plan = further
        for tank in plan.tanks if plan.tanks[1:] else ():
            self._which = f"Choosing the tank at {tank.site.name} again: "
            again = self._with_another(tuple(other for other in plan.tanks if other is not tank))
            plan = again if again and again.is_better_than(plan) else plan
        return plan

    def _with_another(self, tanks: tuple[PlannedTank, ...]) -> _Plan | None:
        if self._run.is_over:
            return None
        siting = self._siting(self._base_case(tanks), _LATER_SHARE)
        if not siting.base.shortfall_m:
            return _Plan(tanks, 0.0, siting)
        siting.search(self._free_sites(tanks))
        return self._planned(siting)

    def _planned(self, siting: Siting, first: TankTrial | None = None) -> _Plan | None:
        self._report(f"Running the best for {self._need.days} days")
        if not (trials := _worthwhile(siting, siting.confirmed(first))):
            return None
        return _Plan(
            (*siting.base.chosen, siting.with_start_level(trials[0])),
            trials[0].shortfall_m,
            siting,
            trials,
        )

    def _free_sites(self, tanks: Sequence[PlannedTank]) -> list[LandPlot]:
        return [
            site
            for site in self._need.problem.candidates
            if site not in (tank.site for tank in tanks)
        ]

    def _base_case(self, tanks: Sequence[PlannedTank]) -> BaseCase:
        return BaseCase(self._need, tanks, self._threads, self._watched)

    def _siting(
        self, base: BaseCase, share: float, is_over: Callable[[], bool] | None = None
    ) -> Siting:
        def spend(runs: int, status: str = "") -> None:
            self._run.spend(runs)
            if status:
                self._quotes = self._quotes if base.chosen else siting.quotes
                self._report(status)

        searching = base.for_search(self._solver, spend)
        siting = Siting(
            searching, share * _SEARCH_BUDGET_LINK_STEPS, is_over or (lambda: self._run.is_over)
        )
        return siting

    def _report(self, status: str) -> None:
        costs = (one.tank.cost for one in self._quotes if not (one.share_left or one.is_estimate))
        self._run.report(min(costs, default=None), detail=self._quotes, status=self._which + status)


def _worthwhile(siting: Siting, trials: Sequence[TankTrial]) -> list[TankTrial]:
    most_m = _WORTHWHILE * siting.base.shortfall_m
    return [trial for trial in trials if trial.cures > 0 or trial.shortfall_m < most_m]


def _share(left: float) -> str:
    return f"about {min(1 - left, 0.99):.0%} of the shortfall" if left else "all of the shortfall"
