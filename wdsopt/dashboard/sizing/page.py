"""The pipe sizing page."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, lru_cache, partial
from typing import Any

import numpy as np

from wdsopt.changes.catalogue import Catalogue
from wdsopt.dashboard import fields
from wdsopt.dashboard.main_area import MainArea
from wdsopt.dashboard.runner import SLOW_START, Job, preparing
from wdsopt.dashboard.sizing import by_hand
from wdsopt.dashboard.sizing.design_views import DesignViews
from wdsopt.dashboard.sizing.inputs import (
    SizingInputs,
    SizingSearch,
    default_inputs,
    problem_of,
    reinforcement_inputs,
)
from wdsopt.dashboard.sizing.replay import Replay, step_name
from wdsopt.dashboard.sizing.search_views import SearchViews
from wdsopt.dashboard.sizing.sidebar import SizingSidebar
from wdsopt.dashboard.study_page import StudyPage
from wdsopt.dashboard.table_view import TableView
from wdsopt.dashboard.text import Tone
from wdsopt.dashboard.workspace import Workspace
from wdsopt.examples.sizing import published_cost_of
from wdsopt.exports.report_data import ReportData, Table
from wdsopt.plots.composable.sizing import front_chart, nearest_point
from wdsopt.search.discrete import SearchState
from wdsopt.search.generations import Generational
from wdsopt.search.progress import Progress
from wdsopt.search.settings import settings_of
from wdsopt.sizing.diagnosis.obstacles import Obstacle, easing_could_help, obstacles_with_largest
from wdsopt.sizing.front.pareto import Front
from wdsopt.sizing.front.result import FrontResult
from wdsopt.sizing.front.study import trace_front
from wdsopt.sizing.methods.registry import METHODS
from wdsopt.sizing.methods.variants.kinds import VARIANTS
from wdsopt.sizing.problem.definition import SizingProblem
from wdsopt.sizing.result import CheckedDesign, checked_design
from wdsopt.sizing.study import size_pipes
from wdsopt.wording import name_some, named


class SizingPage(StudyPage):
    """Finds the least-cost pipe sizes, or the front of cost against resilience."""

    key, title, example = "sizing", "Pipe sizing", "hanoi"
    Inputs, Search = SizingInputs, SizingSearch
    adopted_name = "the sized network"

    def __init__(self, workspace: Workspace, area: MainArea) -> None:
        self._cached_problem: tuple[Any, Callable[[], SizingProblem]] | None = None
        self._uploaded_catalogue: Catalogue | None = None
        self._live_design: bytes | None = None
        self._diagnosis: tuple[Any, tuple[Obstacle, ...]] = None, ()  # a problem and its obstacles
        self._logged_problem: Any = None  # the problem whose search the log is of
        self._front_shown: Front | None = None
        super().__init__(workspace, area)
        self.search.param.watch(self._rearrange, "goal")
        self.inputs.param.watch(self._rearrange, "default_role")
        self.search.param.watch(lambda *_: self.refresh(), ["engine", "overlay", "show_loops"])
        self.search.param.watch(self._set_pace, "pace")
        self._rearrange()

    @property
    def problem(self) -> Callable[[], SizingProblem]:
        """A cached factory for the problem, which is a new object whenever the inputs change.

        Call it in the background, since the first call may be slow.
        """
        if not self._cached_problem or self._cached_problem[0] != self.fingerprints():
            make = partial(problem_of, settings_of(self.inputs), self.workspace.network, self.needs)
            self._cached_problem = self.fingerprints(), cache(make)
        return self._cached_problem[1]

    @property
    def chosen(self) -> CheckedDesign | None:
        """The result's design, or the selected point of a front."""
        result = self.current_result
        return result.chosen if isinstance(result, FrontResult) else result

    def tone(self) -> Tone:
        return "caution" if getattr(self.result, "meets_the_rest", False) else super().tone()

    def default_inputs(self) -> dict[str, Any]:
        network_state = self.workspace.network_state
        defaults = default_inputs(network_state.network, network_state.example)
        # Prices may be uploaded before the network.
        if self._uploaded_catalogue and not network_state.example:
            defaults["catalogue"] = self._uploaded_catalogue
        is_sized_upload = not (network_state.example or network_state.network.is_unsized)
        # Saved inputs may predate these, and must go on stating the same problem.
        if is_sized_upload and self.key not in self.workspace.work.inputs:
            defaults |= reinforcement_inputs(network_state.network)
        return defaults

    def build(self) -> tuple[Sequence[Any], dict[str, Sequence[Any]]]:
        workspace, views = self.workspace, self.views
        self._designs = DesignViews(workspace, views)
        self._searches, self._replay = SearchViews(), Replay(workspace, self.refresh)
        hint = "Press Run to trace what resilience costs."
        self._front = self.chart("front", hint, self._click_front)
        self._choice_task = workspace.background_task()
        self._changes = TableView(workspace, "The pipes to lay will be listed here.")
        # Its errors are ignored, since Run will report them.
        self._diagnosis_task = workspace.background_task(on_error=lambda _: None)
        self.by_hand = by_hand.ByHand(self, lambda: self.problem, lambda: self.chosen)
        self._sidebar = SizingSidebar(self, lambda: self.by_hand.is_open, self._use_catalogue)
        self._no_worse_button = fields.button(
            "Ask only for no worse than today there, and run",
            self._run_no_worse,
            workspace,
            **{**fields.SNUG, "margin": (2, 10), "visible": False},
        )
        self.above, self.below = [self._no_worse_button], [self._replay]
        curve, histogram = self._searches.convergence.figure, views.histogram_view
        return self._sidebar.controls, {
            "Map": (views.map_view, curve, histogram, views.contours),
            "Before and after": (views.contours,),
            "Difference": (views.difference, curve, histogram),
            "Population": (self._searches.heat_map.figure, curve, self._searches.diversity.figure),
            by_hand.VIEW: (views.map_view, self.by_hand, histogram),
            "Catalogue": (self._sidebar.catalogue, views.map_view),
            "Tables": (self.tables,),
        }

    def introduction(self) -> tuple[str, ...]:
        if self.workspace.network.is_unsized:
            return (
                "This network is unsized, so it has no pressures yet",
                "Its diameters are placeholders. Check the prices and the limits, then press Run.",
            )
        violating, needs = self._designs.violating_today(), self.needs
        if len(violating) == 1:
            state = f"Today, junction {name_some(violating, 3)} is outside the pressure limits."
        elif violating:
            state = f"Today, {len(violating):,} junctions are outside the pressure limits."
        elif needs.fire_flow or needs.outage or needs.loading_cases:
            state = "Ordinary pressures are within the limits. The run tests the other needs too."
        else:
            state = "Today's pressures are within the limits."
        if self.search.goal == "front":
            return "Trace what each step up in resilience costs", f"{state} Press Run."
        if self.inputs.is_reinforcing:
            return "Find the cheapest new pipes that meet the needs", f"{state} Press Run."
        return "Find the cheapest pipe sizes that meet the limits", f"{state} Press Run."

    def announce(self) -> None:
        obstacles = self._obstacles_before_run()
        if snapshot := self._replay.snapshot:
            cost, violation = snapshot.best.cost, snapshot.best.violation
            state = "It breaks the limits." if violation else "It meets the limits."
            headline = f"{step_name(snapshot)}: the best design costs {cost:,.0f}"
            self.banner.say(headline, f"{state} Drag the slider to its end for the result.")
            return
        if not obstacles:
            super().announce()
            return
        junctions = named("junction", (node for one in obstacles for node in one.elements), most=3)
        self.banner.say(
            f"Even the largest pipes leave {junctions} outside the limits, as today",
            *(obstacle.describe(self.workspace.units) for obstacle in obstacles),
            tone="caution",
        )

    def job(self) -> Job:
        search, problem = self.search, self.problem
        self._running_problem, self._live_design = problem, None
        self._searches.begin()
        self._no_worse_button.visible, self._logged_problem, log = (
            False,
            problem,
            self._searches.log,
        )
        self._replay.offer(())
        self._searches.convergence.point_at(None)
        self._front_shown = None
        self._set_pace()
        options = search.arguments()

        def run(study: Callable[..., Any], on_progress: Any, stop: Any) -> Any:
            def log_and_show(progress: Progress) -> None:
                log.record(progress)
                on_progress(progress)

            with preparing(on_progress, stop):
                built = problem()
            return study(built, **options, on_progress=log_and_show, stop=stop)

        if search.goal == "front":
            return partial(run, trace_front)
        method = self._sidebar.picker.method()
        if search.pace > 0 and isinstance(method, Generational) and not method.generations:
            method.generations = max(1, round(search.seconds * search.pace))
        return partial(run, partial(size_pipes, method=method))

    def draw(self) -> None:
        result, units = self.current_result, self.workspace.units
        self._sidebar.draw()
        self.by_hand.draw()
        is_logged = result and self._logged_problem is self.problem and not self.is_outdated
        snapshots = self._searches.log.snapshots if is_logged else ()
        self._replay.offer(() if self.by_hand.is_open else snapshots)
        design = (self.by_hand.design if self.by_hand.is_open else None) or self.chosen
        if snapshot := self._replay.snapshot:
            self._preview(snapshot.best.design)
        else:
            self._live_design = None
            self._designs.show(design) if design else self._designs.show_today()
        self._searches.convergence.point_at(snapshot.evaluations if snapshot else None)
        self._searches.draw_feasible(snapshots)
        self._designs.show_loops(self.search.show_loops or self.search.engine in VARIANTS)
        if isinstance(result, FrontResult):
            self._draw_front(result.front, result.point)
        else:
            self._draw_front(None)
            if result and not self.is_outdated and not self.is_adopted:
                self._searches.record_result(result, self.fingerprints())
        has_curve = result and not isinstance(result, FrontResult)
        self._draw_search(result.history if has_curve else (), result and result.problem)
        self.draw_tables()
        if self.view_choice.shows(self._changes):
            tables = self.report_data.tables if self.report_data and result else ()
            self._changes.show(
                [_main_columns(one) for one in tables if one.name == "changes"], units
            )
        self._diagnose_before_run()
        self._no_worse_button.visible = (
            bool(self._obstacles_before_run()) or self._can_offer_no_worse()
        )

    def findings(self, report_data: ReportData) -> tuple[str, ...]:
        is_variant = self.result.engine in VARIANTS
        return (
            (report_data.verdict, self.result.engine_note) if is_variant else (report_data.verdict,)
        )

    def draw_progress(self, progress: Progress) -> None:
        detail = progress.detail
        if isinstance(detail, SearchState):
            self._searches.record_population(progress, self._running_problem().space)
            self._draw_search(progress.history, self._running_problem())
            self._searches.draw_feasible(self._searches.log.snapshots)
            self._preview(detail.best.design)
        elif isinstance(detail, Front) and len(detail):
            self._draw_front(detail)
            if self._live_design is None:
                self._preview(detail.designs[0])

    def _use_catalogue(self, catalogue: Catalogue) -> None:
        self._uploaded_catalogue = self.inputs.catalogue = catalogue

    def _preview(self, design: np.ndarray) -> None:
        if design.tobytes() != self._live_design:
            self._live_design = design.tobytes()
            self._designs.preview(
                partial(checked_design, self._running_problem(), design, quickly=True)
            )

    def _draw_search(self, history: Sequence[Any], problem: SizingProblem | None) -> None:
        problem_key = self.fingerprints() if self.search.overlay else "none"
        published = published_cost_of(problem) if problem else None
        self._searches.draw_curve(history, published, problem_key)
        if self.view_choice.shows(self._searches.heat_map.figure):
            self._searches.draw_population(self.workspace.units)

    def _rearrange(self, *_: object) -> None:
        views, curve = self.views, self._searches.convergence.figure
        if self.search.goal == "front":
            self.view_choice.offer({"Map": (views.map_view, self._front, views.histogram_view)})
        elif self.inputs.is_reinforcing:
            self.view_choice.offer({"Map": (views.map_view, curve, self._changes)})
        else:
            self.view_choice.offer(
                {"Map": (views.map_view, curve, views.histogram_view, views.contours)}
            )

    def _set_pace(self, *_: object) -> None:
        """Apply the pace. A slow start is only for GAs, whose generations would flash by."""
        search = self.search
        is_genetic = search.goal == "cost" and issubclass(METHODS[search.method], Generational)
        self.runner.pace = search.pace if is_genetic or search.pace != SLOW_START else 0

    def _draw_front(self, front: Front | None, chosen: int | None = None) -> None:
        self._front_shown = front
        if front:
            title = "Resilience by cost: click a point to see its design"
            self._front.show(front_chart, front, chosen, title)
        else:
            self._front.clear()

    def _click_front(self, cost: float, resilience: float) -> None:
        if not (front := self._front_shown):  # the chart is still the last run's
            return
        point = nearest_point(front, cost, resilience)
        if self.runner.is_active:
            self._preview(front.designs[point])
        elif isinstance(result := self.current_result, FrontResult):
            self._choice_task.request(partial(result.choose, point), self.set_result)

    def _diagnose_before_run(self) -> None:
        """Find out whether today's violations are ones that no design can remove."""
        problem = self.problem
        if self._diagnosis[0] is problem or not self._is_before_run:
            return
        self._diagnosis = problem, ()
        if (
            self.inputs.no_worse
            or self.inputs.is_reinforcing
            or not (violating := self._designs.violating_today())
        ):
            return

        def found(obstacles: tuple[Obstacle, ...]) -> None:
            if self._diagnosis[0] is problem and obstacles:
                self._diagnosis = problem, obstacles
                self.refresh()

        self._diagnosis_task.request(lambda: obstacles_with_largest(problem(), violating), found)

    @property
    def _is_before_run(self) -> bool:
        return self.result is None or self.is_outdated

    def _obstacles_before_run(self) -> tuple[Obstacle, ...]:
        problem, obstacles = self._diagnosis
        return obstacles if problem is self.problem and self._is_before_run else ()

    def _can_offer_no_worse(self) -> bool:
        """Whether the limits are out of reach at junctions that miss them today as well."""
        if not (self.report_data and self.chosen) or self.is_outdated or self.inputs.no_worse:
            return False
        if getattr(self.chosen, "meets_the_rest", False):
            return False
        return easing_could_help(self.chosen.obstacles) and bool(self._designs.violating_today())

    def _run_no_worse(self) -> None:
        self.inputs.no_worse = True
        self.start()


@lru_cache(1)
def _main_columns(changes: Table) -> Table:
    wanted = "Pipe", "Action", "New diameter", "Needed for"
    return replace(changes, columns=tuple(one for one in changes.columns if one.title in wanted))
