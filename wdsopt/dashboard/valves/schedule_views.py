"""A schedule on the map and in charts: openings, pressures, leakage and convergence."""

from dataclasses import dataclass

import numpy as np
from bokeh.models import Range1d

from wdsopt.checking.limits import Limits
from wdsopt.dashboard.network_views import VIOLATION, NetworkViews
from wdsopt.dashboard.workspace import Workspace
from wdsopt.exports.studies.valves import period_clocks
from wdsopt.hydraulics.simulation import Simulation
from wdsopt.network.units import Quantity
from wdsopt.plots.charts import LineChart, Series
from wdsopt.plots.day_chart import Band, DayChart
from wdsopt.plots.link_labels import LinkLabels
from wdsopt.plots.network_map import Marker
from wdsopt.plots.scales import AFTER, BEFORE, NEUTRAL, PICKED, SERIES
from wdsopt.valves.installation import seen_on
from wdsopt.valves.methods import METHODS
from wdsopt.valves.performance import Performance, measure
from wdsopt.valves.problem import ValveProblem
from wdsopt.valves.result import PeriodSearch

_VALVE = Marker("Motor valve", "diamond", PICKED, filled=True)
_TITLES = ("Valves open", "Regulated")
_MOST_NAMED_VALVES = len(SERIES)
_METHOD_COLOURS = dict(zip(METHODS, (SERIES[0], SERIES[5]), strict=True))


@dataclass(frozen=True, eq=False)
class Shown:
    """A schedule, with its runs cut down to the user's own network: open, then regulated."""

    problem: ValveProblem
    openings: np.ndarray
    runs: tuple[Simulation, Simulation]
    performances: tuple[Performance, Performance]

    @classmethod
    def of(
        cls, problem: ValveProblem, openings: np.ndarray, before: Simulation, after: Simulation
    ) -> "Shown":
        before, after = (seen_on(problem.loaded_network, run) for run in (before, after))
        performances = measure(problem, before), measure(problem, after)
        return cls(problem, openings[: len(problem.periods)], (before, after), performances)


class ScheduleViews:
    def __init__(self, workspace: Workspace, views: NetworkViews) -> None:
        self._workspace, self._views = workspace, views
        self.openings = DayChart("openings", y_range=Range1d(-4, 104))
        self.pressures, self.leakage = DayChart("pressures"), DayChart("leakage")
        self.convergence = LineChart(name="convergence", x_axis_type="log")
        self._labels = LinkLabels(views.map, "valve labels", PICKED)
        self._shown: Shown | None = None
        self._labelled: tuple[str, ...] = ()

    def show_today(self, limits: Limits, target_m: float) -> None:
        run, self._shown = self._workspace.scene.simulation, None
        self._views.show(run, titles=_TITLES, min_pressure_m=limits.min_pressure_m)
        self._span(run)
        self._draw_pressures([run], limits.judged_junctions(run.network), target_m)
        self.openings.show("Valve openings (%): not run yet", [])
        self.leakage.show("Leakage: not run yet", [])
        self.convergence.show([], "Convergence: not run yet")

    def show(self, shown: Shown) -> None:
        problem, self._shown = shown.problem, shown
        self._views.show(*shown.runs, titles=_TITLES, min_pressure_m=problem.limits.min_pressure_m)
        self._span(shown.runs[1])
        self._draw_pressures(
            list(shown.runs), np.isfinite(problem.targets_m), problem.target_pressure_m
        )
        starts_s = [period.start_s for period in problem.periods]
        is_named = len(problem.pipes) <= _MOST_NAMED_VALVES
        lines = zip(problem.pipes, shown.openings.T, strict=True)
        series = [Series(pipe * is_named, starts_s, openings) for pipe, openings in lines]
        self.openings.show("Valve openings (%), by pipe", series)
        usual = shown.performances[0].mean_leakage or np.nan
        series = [
            Series(title, starts_s, 100 * performance.leakage / usual, colour)
            for title, performance, colour in zip(
                _TITLES, shown.performances, (BEFORE, AFTER), strict=True
            )
        ]
        self.leakage.show("Leakage (mean with valves open = 100)", series)

    def mark(self, pipes: tuple[str, ...], outside: tuple[str, ...] = ()) -> None:
        self._labelled = pipes
        self._views.map.mark(_VALVE, links=pipes)
        self._views.map.mark(VIOLATION, nodes=outside)
        self.follow_time()

    def follow_time(self) -> None:
        """Move the cursors, and write each valve's opening beside it."""
        time_s, shown = self._workspace.time_s, self._shown
        for chart in (self.openings, self.pressures, self.leakage):
            chart.point_at(time_s)
        texts = dict.fromkeys(self._labelled, "{}")
        if shown:
            row = zip(
                shown.problem.pipes, shown.openings[shown.problem.period_at(time_s)], strict=True
            )
            texts |= {pipe: f"{{}}: {opening:.0f} %" for pipe, opening in row if pipe in texts}
        self._labels.show({pipe: text.format(pipe) for pipe, text in texts.items()})

    def show_convergence(self, problem: ValveProblem, period: int, search: PeriodSearch) -> None:
        unit = self._workspace.units[Quantity.PRESSURE]
        series = [
            Series(
                METHODS[key].title,
                np.repeat(curve[:, 0], 2)[1:],
                np.repeat(curve[:, 1] / unit.si, 2)[:-1],
                _METHOD_COLOURS[key],
            )
            for key, curve in search.convergence.items()
            if len(curve)
        ]
        when = f" at {period_clocks(problem)[period]}" if len(problem.periods) > 1 else ""
        title = f"RMS error ({unit.label}){when}, by evaluations"
        if not series:
            title = f"Nothing met the limits{when}" if search.evaluations else f"Not searched{when}"
        self.convergence.show(series, title)

    def _span(self, run: Simulation) -> None:
        for chart in (self.openings, self.pressures, self.leakage):
            chart.span(run.network.times.start_clock_s, run.network.times.duration_s)

    def _draw_pressures(self, runs: list[Simulation], judged: np.ndarray, target_m: float) -> None:
        unit, series, bands = self._workspace.units[Quantity.PRESSURE], [], []
        for title, run, colour in zip(_TITLES, runs, (BEFORE, AFTER), strict=False):
            values = run.pressure_m[:, judged] / unit.si
            if values.size and np.isfinite(values).all():
                series.append(Series(title, run.times_s, values.mean(axis=1), colour))
                bands.append(Band(run.times_s, values.min(axis=1), values.max(axis=1), colour))
        series.append(Series("Target", [0], [target_m / unit.si], NEUTRAL, "dashed", 1.5))
        self.pressures.show(f"Pressure ({unit.label}): mean and range of junctions", series, bands)
