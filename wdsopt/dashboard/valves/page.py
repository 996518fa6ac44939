"""The pressure regulation page."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from wdsopt.dashboard.runner import Job
from wdsopt.dashboard.study_page import StudyPage
from wdsopt.dashboard.valves.inputs import (
    ValveInputs,
    ValveSearch,
    default_inputs,
    problem_of,
)
from wdsopt.dashboard.valves.schedule_views import ScheduleViews
from wdsopt.dashboard.valves.sidebar import ValveSidebar
from wdsopt.plots.composable.valves import ShownSchedule
from wdsopt.search.progress import Progress
from wdsopt.search.settings import settings_of
from wdsopt.units import Quantity
from wdsopt.valves.result import ValveResult
from wdsopt.valves.schedule import ScheduleState
from wdsopt.valves.study import regulate_pressure, suggest_valves


class ValvesPage(StudyPage):
    """Places throttling valves and schedules their openings to hold a target pressure."""

    key, title, example = "valves", "Valves", "four-node"
    Inputs, Search = ValveInputs, ValveSearch
    adopted_name = "the network with its valves"

    @property
    def shown_pipes(self) -> tuple[str, ...]:
        """The pipes that the user has given a valve, or else those that were suggested."""
        result = self.current_result
        if not self.inputs.suggest:
            return self.inputs.pipes
        return result.pipes if result and result.placements else ()

    def default_inputs(self) -> dict[str, Any]:
        return default_inputs(self.workspace.network_state.example, self.needs)

    def build(self) -> tuple[Sequence[Any], dict[str, Sequence[Any]]]:
        workspace, views = self.workspace, self.views
        self._schedule = charts = ScheduleViews(self)
        self._sidebar = ValveSidebar(self, lambda: self.shown_pipes)
        # Mostly idle, to leave the processor to the search.
        self._preview_task = workspace.background_task(idle_ratio=3)
        self._cached_schedule: tuple[ValveResult, ShownSchedule] | None = None
        self._previewed = b""
        workspace.param.watch(self._follow_time, "time_s")
        openings, pressures = charts.openings, charts.pressures
        leakage, curve = charts.leakage, charts.convergence
        return self._sidebar.controls, {
            "Map": (views.map_view, openings, pressures, curve),
            "By hour": (openings, pressures, leakage),
            "Before and after": (views.contours,),
            "Difference": (views.difference, leakage, views.histogram_view),
            "Tables": (self.tables,),
        }

    def introduction(self) -> tuple[str, ...]:
        network, inputs = self.workspace.network, self.inputs
        if network.is_unsized:
            return (
                "This network is unsized, so it has no pressures yet",
                "Size it on the Pipe sizing page and adopt the result, or open another.",
            )
        if inputs.suggest:
            step = f"Press Run to find the best {inputs.count} of its pipes for a valve."
        else:
            step = "Press Run." if inputs.pipes else "Click pipes on the map to give them a valve."
        if not (network.times.duration_s or network.has_demand_pattern or inputs.demand_factor):
            step += " For a schedule over the day, first choose a pattern under Demand."
        return "Throttle valves to hold pressure near a target, and so cut leakage", step

    def job(self) -> Job:
        values: dict[str, Any] = settings_of(self.inputs)
        search = self.search
        problem = partial(problem_of, values, self.workspace.network_state, self.needs)
        self._previewed = b""
        options = {
            "method": self._sidebar.picker.method(),
            "compare": search.compare,
            **search.arguments(),
        }

        def work(**hooks: Any) -> ValveResult:
            if values["suggest"]:
                return suggest_valves(problem(), values["count"], **options, **hooks)
            return regulate_pressure(problem(), **options, **hooks)

        return work

    def draw(self) -> None:
        result = self.current_result
        self._preview_task.cancel()
        self._sidebar.draw()
        if result and result.pipes:
            self._schedule.show(self._schedule_of(result))
        else:
            self._schedule.show_today(self.needs.limits, self.inputs.target_pressure_m)
        broken = result.check.violations if result else ()
        self._schedule.mark(
            self.shown_pipes, tuple(f.element for f in broken if not f.limit.is_on_link)
        )
        self._follow_time()
        self.draw_tables(without="convergence")

    def announce_progress(self, progress: Progress) -> None:
        if progress.best is not None:
            error = self.workspace.units[Quantity.PRESSURE].format(progress.best, 2)
            headline = f"So far, pressures are {error} from the target (RMS)"
            self.banner.say(headline, "EPANET checks the schedule when the run ends.")
        elif progress.evaluations:
            self.banner.say(f"{progress.status}…", "The schedule is searched once all are chosen.")
        else:
            super().announce_progress(progress)

    def draw_progress(self, progress: Progress) -> None:
        if not isinstance(state := progress.detail, ScheduleState):
            return
        self._schedule.show_convergence(state.problem, state.period, state.search)
        if state.openings.tobytes() != self._previewed and not self._preview_task.is_busy:
            self._previewed = state.openings.tobytes()
            self._preview_task.request(
                lambda: ShownSchedule.of(
                    state.problem, state.openings, state.uncontrolled, state.simulate()
                ),
                self._preview,
            )

    def _schedule_of(self, result: ValveResult) -> ShownSchedule:
        if not self._cached_schedule or self._cached_schedule[0] is not result:
            runs = result.uncontrolled, result.check.simulation
            self._cached_schedule = result, ShownSchedule.of(result.problem, result.openings, *runs)
        return self._cached_schedule[1]

    def _preview(self, shown: ShownSchedule) -> None:
        self._schedule.show(shown)
        self._schedule.mark(shown.problem.pipes)

    def _follow_time(self, *_: object) -> None:
        if not self.views.is_active:
            return
        self._schedule.follow_time()
        if (result := self.current_result) and not self.runner.is_active:
            period = result.problem.period_at(self.workspace.time_s)
            self._schedule.show_convergence(result.problem, period, result.searches[period])
