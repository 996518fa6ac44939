"""A schedule on the map and in charts: openings, pressures, leakage and convergence."""

from wdsopt.dashboard.page_views import VIOLATION
from wdsopt.dashboard.study_page import StudyPage
from wdsopt.exports.studies.valves import period_clocks
from wdsopt.needs.limits import Limits
from wdsopt.plots.composable.time_series import clock_hours
from wdsopt.plots.composable.valves import (
    TITLES,
    ShownSchedule,
    error_curves,
    leakage,
    pressure_ranges,
    valve_openings,
)
from wdsopt.plots.link_labels import LinkLabels
from wdsopt.plots.network_map import Marker
from wdsopt.plots.scales import PICKED
from wdsopt.valves.problem import ValveProblem
from wdsopt.valves.result import PeriodSearch

_VALVE = Marker("Motor valve", "diamond", PICKED, filled=True)


class ScheduleViews:
    """The valve page's charts, and its markers and labels on the map."""

    def __init__(self, page: StudyPage) -> None:
        self._workspace, self._views = page.workspace, page.views
        self.openings = page.chart("openings", "Press Run to see how far each valve is open.")
        self.pressures = page.chart("pressures", "")
        self.leakage = page.chart("leakage", "Press Run to see how much leakage is saved.")
        self.convergence = page.chart("errors", "")
        self._labels = LinkLabels(page.views.map.shared, "valve labels", PICKED)
        page.views.map.add_renderers(self._labels.renderers)
        self._shown: ShownSchedule | None = None
        self._labelled: tuple[str, ...] = ()

    def show_today(self, limits: Limits, target_m: float) -> None:
        run, self._shown = self._workspace.network_state.simulation, None
        self._views.show(run, titles=TITLES, limits=limits)
        if run.network.is_unsized:
            self.pressures.clear()
        else:
            self.pressures.show(pressure_ranges, (run,), limits, target_m, self._workspace.units)
        self.openings.clear()
        self.leakage.clear()
        self.convergence.clear("Press Run to watch the error fall.")

    def show(self, shown: ShownSchedule) -> None:
        problem, self._shown, units = shown.problem, shown, self._workspace.units
        self._views.show(*shown.runs, titles=TITLES, limits=problem.limits)
        self.pressures.show(
            pressure_ranges, shown.runs, problem.limits, problem.target_pressure_m, units
        )
        self.openings.show(valve_openings, shown)
        self.leakage.show(leakage, shown)

    def mark(self, pipes: tuple[str, ...], outside: tuple[str, ...] = ()) -> None:
        """Mark the pipes that have a valve, and the junctions that are outside their limits."""
        self._labelled = pipes
        self._views.map.mark(_VALVE, links=pipes)
        self._views.map.mark(VIOLATION, nodes=outside)
        self.follow_time()

    def follow_time(self) -> None:
        """Move the cursors, and write each valve's opening beside it."""
        time_s, shown = self._workspace.time_s, self._shown
        network = shown.runs[1].network if shown else self._workspace.network
        for chart in (self.openings, self.pressures, self.leakage):
            chart.point_at(clock_hours(network, time_s) if network.times.duration_s else None)
        texts = dict.fromkeys(self._labelled, "{}")
        if shown:
            row = zip(
                shown.problem.pipes, shown.openings[shown.problem.period_at(time_s)], strict=True
            )
            texts |= {pipe: f"{{}}: {opening:.0f} %" for pipe, opening in row if pipe in texts}
        self._labels.show({pipe: text.format(pipe) for pipe, text in texts.items()})

    def show_convergence(self, problem: ValveProblem, period: int, search: PeriodSearch) -> None:
        when = f" at {period_clocks(problem)[period]}" if len(problem.periods) > 1 else ""
        if any(map(len, search.convergence.values())):
            self.convergence.show(error_curves, search, when, self._workspace.units)
        else:
            self.convergence.clear(
                f"{'Nothing met the limits' if search.evaluations else 'Not searched'}{when}."
            )
